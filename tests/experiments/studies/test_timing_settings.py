"""Each kind of timing, set from the command line, against what theory says that it does."""

import numpy as np
import pytest
from scipy import signal, stats

# The thesis' plant at a period of 1 s (eq. 4.18).
NUMERATOR, DENOMINATOR = [0.254032, 1.819798], [1, 0.356675, 0.242640]
NOISE_NUMERATOR = [1, 0.975817, 0.242640]


@pytest.fixture
def record(cli, tmp_path):
    """Run an experiment, on the ideal machine unless told otherwise, and read samples.csv."""

    def run(name="matrix-gain", **settings):
        words = [
            f"--set={key}={value}" for key, value in ({"hardware": "ideal"} | settings).items()
        ]
        assert cli("run", name, *words, "--out", tmp_path).exit_code == 0
        return np.genfromtxt(tmp_path / "samples.csv", delimiter=",", names=True)

    return run


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    """The pictures take a hundred times as long as these runs."""
    from experiments.report import run

    monkeypatch.setattr(run, "run_page", lambda *_: run.Page("", ""))


def response(u, lag=0.0, delay=0.0):
    """The plant behind a first-order lag, read `delay` after each change of u."""
    denominator = np.trim_zeros(np.convolve(DENOMINATOR, [lag, 1]), "f")
    plant = signal.lti(NUMERATOR, denominator)
    _, y, _ = signal.lsim(plant, np.repeat(u, 10), np.arange(10 * len(u)) / 10, interp=False)
    return y[round(10 * delay) :: 10]


@pytest.mark.parametrize(
    ("settings", "theory"),
    [
        ({}, {}),
        ({"read_delay": 0.3}, {"delay": 0.3}),
        ({"dac_settling": 0.2}, {"lag": 0.2}),
        ({"anti_alias": 0.4}, {"lag": 1 / (2 * np.pi * 0.4)}),
        ({"dac_time": 0.2}, {}),
        # u changes first, and the read waits for e.
        ({"dac_time": 0.2, "joint_transfer": False}, {"delay": 0.2}),
    ],
)
def test_delays_and_lags_give_the_continuous_response(record, settings, theory):
    rows = record(samples=30, noise_std=0, **settings)
    assert rows["y"] == pytest.approx(response(rows["u"], **theory), abs=1e-4)


def test_skew_reads_the_fourth_channel_three_conversions_late_unless_all_are_held(record):
    def y(**settings):
        return record("kw-instant", iterations=20, **settings)["y"]

    prompt, skewed = y(), y(adc_time=0.01)
    assert np.abs(skewed - prompt).max() > 0.05
    assert skewed == pytest.approx(y(read_delay=0.03), abs=1e-9)
    assert y(adc_time=0.01, simultaneous_hold=True) == pytest.approx(prompt, abs=1e-9)


def test_jitter_is_uniform_and_does_not_add_up(record):
    errors = record(samples=400, clock_jitter=0.2)["t"] - np.arange(1, 401)
    assert np.abs(errors).max() <= 0.2
    assert stats.kstest(errors, stats.uniform(-0.2, 0.4).cdf).pvalue > 0.001


def test_a_tick_waits_for_the_logic_clock(record):
    times = record(samples=20, logic_period=0.07)["t"]
    assert times == pytest.approx(np.ceil(np.arange(1, 21) / 0.07 - 1e-9) * 0.07)


def test_polling_is_late_by_part_of_a_round_and_an_interrupt_by_a_constant(record):
    def lateness(**settings):
        times = record(samples=30, hardware="eai690", poll_time=0.013, **settings)["t"]
        # Two calls and two loads for the DACs, then a call and a conversion.
        return times - np.arange(1, 31) - 230e-6

    polled = lateness()
    assert polled.min() >= 0 and polled.max() <= 0.013 + 2e-6
    assert np.ptp(polled) > 0.01
    assert lateness(interrupts=True) == pytest.approx(20e-6, abs=2e-6)


def test_a_disturbance_on_its_own_clock_is_the_same_at_any_period(record):
    quiet = {"amplitude": 0, "disturbance_period": 0.5}
    fast, slow = record(samples=1500, **quiet)["y"], record(samples=50, period=3, **quiet)["y"]
    assert slow == pytest.approx(fast[2:150:3], abs=1e-9)
    held = signal.cont2discrete((NOISE_NUMERATOR, DENOMINATOR), 0.5)
    pulse = signal.lfilter(held[0][0], held[1], np.eye(200)[0])
    assert fast.var() == pytest.approx(pulse @ pulse, rel=0.1)
