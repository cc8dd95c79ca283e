"""The engineer's terms, against continuous plants that SciPy samples."""

import numpy as np
import pytest
from scipy.signal import cont2discrete, dstep

from digital import ArmaxModel, fit_armax, sampled_model
from digital.offline.armax.analysis.plant import Plant


def exact(model):
    return Plant.of(model, np.zeros((len(model.coefficients),) * 2))


@pytest.mark.parametrize("period", [0.02, 0.5])
@pytest.mark.parametrize(
    ("numerator", "denominator"),
    [
        ([2], [5, 1]),
        ([-0.7], [8, 9, 1]),
        ([3], [0.25, 0.2, 1]),
        ([-4, 2], [8, 9, 1]),
        ([3, 1], [5, 1]),
        ([5], [0.2, 1, 0]),
        ([1], [-2, 1]),
        ([2], [6, 11, 6, 1]),
    ],
)
def test_sampling_is_undone(numerator, denominator, period):
    (b,), a, _ = cont2discrete((numerator, denominator), period)
    direct = len(numerator) == len(denominator)
    model = ArmaxModel(a[1:], b[1 - direct :], delay=8 - direct, period=period)
    form = exact(model).continuous(0)
    assert form.numerator == pytest.approx(numerator, rel=1e-5)
    assert form.denominator == pytest.approx(denominator, rel=1e-5)
    assert form.dead_time == pytest.approx(7 * period)


@pytest.mark.parametrize("denominator", [[5, 1], [8, 9, 1]])
def test_a_fraction_of_a_sample_of_dead_time(denominator):
    early = sampled_model([2], denominator, 0.5, read_delay=0.2)
    form = exact(ArmaxModel(early.a, early.b, delay=3, period=0.5)).continuous(0)
    assert (*form.numerator, form.dead_time) == pytest.approx((2, 1.3), abs=1e-3)


def test_frequency_damping_and_an_integrator():
    model = sampled_model([3], [0.25, 0.2, 1, 0], 0.1)
    found = exact(ArmaxModel(model.a, model.b[0][1:], period=0.1)).dynamics(("u",))
    assert found.integrator and found.gain["u"] == pytest.approx(3) and not found.time_constants
    assert found.oscillations == [pytest.approx({"frequency": 2, "damping": 0.2})]


def test_the_errors_are_the_scatter_over_records(record, plant):
    figures, errors = [], []
    for seed in range(60):
        fit = fit_armax(*record(seed=seed), order=2, starts=1, period=0.1)
        step, found = fit.step_response(samples=12), fit.dynamics
        for rows, each, curve in (
            (figures, vars(found), step.value),
            (errors, found.std_errors, step.std_error),
        ):
            rows.append([each["gain"]["u"], *each["oscillations"][0].values(), curve[2], curve[9]])
    assert np.mean(errors, axis=0) == pytest.approx(np.std(figures, axis=0), rel=0.25)
    assert step.value == pytest.approx(dstep(fit.to_scipy(), n=12)[1][0][:, 0])
