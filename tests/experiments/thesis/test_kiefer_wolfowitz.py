"""Both Kiefer-Wolfowitz experiments, against values computed without the machine."""

from itertools import islice

import numpy as np
import pytest

import hybrid
from experiments.thesis.kw.finding_c import picture
from experiments.thesis.kw.instant import KwInstant
from experiments.thesis.kw.integral import KwIntegral


def median_errors(experiment, seeds):
    results = [experiment.run(seed) for seed in range(seeds)]
    errors = [[r.estimates[name] / r.truth[name] - 1 for name in "abc"] for r in results]
    return np.median(np.abs(errors), axis=0)


@pytest.mark.parametrize("hardware", ["ideal", "eai690"])
def test_the_published_gain_finds_a(hardware):
    assert median_errors(KwInstant(estimate="a", hardware=hardware), seeds=9)[0] < 0.15


def adaptive_search(inputs, noises):
    """kw-instant's adaptive search in closed form, for a column of u and of e for each seed."""
    count = inputs.shape[1]
    estimates, gain = np.full((3, count), 4.0), 10 * np.eye(3)[..., None] * np.ones(count)
    x, r, w = np.zeros(count), np.zeros((3, count)), np.zeros((3, count))
    shifts, lowest, decay = np.array([[0], [1], [-1]]), np.array([[0], [0], [0.25]]), np.exp(-0.1)
    for n, (u, e) in enumerate(zip(inputs, noises, strict=True), 1):
        alpha, next_alpha = 0.5 / n**0.125, 0.5 / (n + 1) ** 0.125
        poles = estimates[2] + alpha * shifts
        errors = x + e + (estimates[0] - poles) * r - estimates[1] * w
        slopes = np.array([r[0], -w[0], (errors[1] - errors[2]) / (2 * alpha)])
        weighted = (gain * slopes).sum(axis=1)
        step = weighted / (1 + (slopes * weighted).sum(axis=0))
        gain -= step[:, None] * weighted
        estimates = (estimates - step * errors[0]).clip(lowest + next_alpha, 9 - next_alpha)
        # y = x + e, and x' = 6u + e − x over the period of 0.1 s.
        rest, kept = 6 * u + e, np.exp(-0.1 * poles)
        r = r * kept + (rest + e) * (1 - kept) / poles + (x - rest) * (decay - kept) / (poles - 1)
        w = w * kept + u * (1 - kept) / poles
        x = rest + (x - rest) * decay
    return estimates.T


def test_the_adaptive_search_on_the_machine_is_its_closed_form():
    experiment = KwInstant(estimate="abc", gain_rule="adaptive", hardware="ideal", iterations=300)

    def draws(io):
        yield io.delay(0)
        return np.array(list(islice(experiment.excitation(io), 300)))

    u, e = experiment.machine().run(draws).returned.T[..., None]
    assert list(experiment.run().estimates.values()) == pytest.approx(adaptive_search(u, e)[0])


def test_the_adaptive_gain_finds_all_three():
    rng, shape = np.random.default_rng(0), (20_000, 25)
    estimates = adaptive_search(rng.choice([-0.5, 0.5], shape), rng.normal(0, 0.5, shape))
    medians = np.median(np.abs(estimates / (1, 6, 2) - 1), axis=0)
    # A separate program gave these. The median of 25 has a standard error of 1.17/5 of itself.
    np.testing.assert_array_less(medians, np.array([0.014, 0.008, 0.017]) * (1 + 3 * 1.17 / 5))


def test_a_late_read_lets_c_run_away_and_says_so():
    settings = {"estimate": "abc", "gain_rule": "adaptive", "hardware": "ideal"}
    result = KwInstant(read_delay=0.05, iterations=1000, **settings).run()
    assert result.estimates["c"] > 8
    assert any("c runs away" in warning for warning in result.warnings)


@pytest.mark.parametrize("held", [False, True])
def test_skew_that_biases_c_is_warned_of(held):
    settings = {"estimate": "abc", "hardware": "ideal", "iterations": 5, "adc_time": 0.001}
    warnings = KwInstant(simultaneous_hold=held, **settings).run().warnings
    assert any("1.0% of a period apart" in warning for warning in warnings) != held


def test_the_manual_s_picture_has_three_criteria_and_four_searches(capsys):
    left, right = picture(iterations=20, seeds=1).axes
    assert [line.get_xdata()[line.get_ydata().argmin()] for line in left.lines[:3]] == [9, 9, 2]
    assert len(right.lines[:-1]) == len(capsys.readouterr().out.splitlines()) == 4


def test_the_read_delay_moves_the_minimum_in_c():
    experiment = KwInstant(hardware="ideal")
    c, delays = np.array([1.5, 2, 2.04, 2.62, 4])[:, None], np.array([0, 0.001, 0.01])
    # ε = e + (2 − ĉ)x, where x' = e − ĉx and e is held.
    stationary = np.expm1(-0.1 * c) ** 2 / c**2 / -np.expm1(-0.2 * c)
    fresh = (1 - (2 - c) * np.expm1(-c * delays) / c) ** 2
    expected = 0.25 * (fresh + (2 - c) ** 2 * np.exp(-2 * c * delays) * stationary)
    measured = experiment.criterion(c.ravel(), delays)
    assert measured == pytest.approx(expected, rel=1e-7)
    assert c[measured.argmin(axis=0), 0].tolist() == [2, 2.04, 2.62]
    assert (np.diff(experiment.criterion([1, 2, 3, 5, 7, 9], [0.025])[:, 0]) < 0).all()


@pytest.mark.parametrize(
    ("run_samples", "expected"),
    [(10, (0.447,)), (100, (0.845,)), (10, (0.135, 4.83)), (100, (0.776, 5.538))],
)
def test_the_mean_integral_criterion_has_its_biased_minimum(run_samples, expected):
    least = KwIntegral(estimate="ab"[: len(expected)], run_samples=run_samples).minimum()
    assert tuple(least.values()) == pytest.approx(expected, abs=0.003)


def test_the_stationary_integral_criterion_falls_all_the_way_in_c():
    short, long = KwIntegral(run_samples=200), KwIntegral(run_samples=201)
    rates = [
        long.mean_criterion(1, 6, c) - short.mean_criterion(1, 6, c) for c in (0.5, 1, 2, 4, 8)
    ]
    assert np.array(rates) / 0.025 == pytest.approx([1.369, 1.145, 1, 0.868, 0.708], abs=1e-3)


def test_figure_4_9_takes_about_170_seconds():
    result = KwIntegral().run()
    assert result.trace.seconds == pytest.approx(170, rel=0.25)
    assert (result.trace.missed_deadlines, result.trace.overload_count) == (0, 0)
    assert [mode for _, mode in result.trace.modes[:7]] == ["IC", "OP", "HOLD"] * 2 + ["IC"]
    assert any("least at a = 0.135" in warning for warning in result.warnings)


def test_without_noise_the_integral_criterion_leads_to_the_truth():
    settings = {"noise_std": 0, "hardware": "ideal", "run_samples": 30, "iterations": 60}
    result = KwIntegral(estimate="a", **settings).run()
    assert result.estimates["a"] == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("estimate", ["a", "ab", "abc"])
@pytest.mark.parametrize("gain_rule", ["published", "adaptive"])
@pytest.mark.parametrize(("kind", "iterations"), [(KwInstant, 200), (KwIntegral, 8)])
def test_the_690_keeps_up_without_overload(kind, iterations, gain_rule, estimate):
    trace = kind(estimate=estimate, gain_rule=gain_rule, iterations=iterations).run().trace
    assert (trace.missed_deadlines, trace.overload_count) == (0, 0)


def test_held_parameters_do_not_dilute_a_sweep():
    result = hybrid.sweep(KwInstant(iterations=20), {"estimate": ["a", "ab"]}, seeds=3, jobs=0)
    for cell, names in zip(result.cells, ("a", "ab"), strict=True):
        errors = [run["estimates"][n] - run["truth"][n] for run in cell.runs for n in names]
        assert list(cell.estimates) == list(names)
        assert cell.rms == pytest.approx(np.sqrt(np.mean(np.square(errors))))


@pytest.mark.parametrize(("source", "name"), [("amplitude", "b"), ("noise_std", "c")])
def test_a_parameter_that_nothing_excites_is_warned_of(source, name):
    warnings = KwInstant(estimate="abc", iterations=5, **{source: 0}).run().warnings
    assert f"With {source}=0, the data does not determine {name}." in warnings


def test_a_very_short_run_is_patched_and_measured():
    # So soon after IC, ε is the held noise e, whose variance is 0.25.
    experiment = KwIntegral(period=1e-5, run_samples=2)
    assert experiment.mean_criterion(1, 6, 2) == pytest.approx(0.25 * 2e-4, rel=1e-3)
    assert experiment.gain == pytest.approx(KwIntegral().gain / 2e-4)


def test_a_longer_period_neither_overloads_j_nor_throws_the_search_to_its_bounds():
    result = KwIntegral(period=0.1, estimate="a", iterations=6).run()
    assert result.trace.overload_count == 0
    assert result.estimates["a"] == pytest.approx(0.86, abs=0.5)


def test_kw_integral_says_first_that_it_is_biased_and_its_command_finds_a(cli):
    first, floored = KwIntegral().run().warnings
    assert first.startswith("This method is biased by design")
    assert floored.startswith("a has wandered down to 0")
    first, *_ = KwIntegral(a=2.0, iterations=2).run().warnings
    found = cli(*first.partition("use: hybrid ")[2].split(), "--json").json
    assert found["estimates"]["a"] == pytest.approx(2, abs=0.25)
    assert not found["warnings"]
