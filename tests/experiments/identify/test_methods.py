import numpy as np
import pytest
from scipy.optimize import least_squares

from experiments.identify.experiment import Identify


def test_the_default_run_finds_the_spring_to_one_per_cent():
    result = Identify().run()
    assert result.truth == {"k": 1, "c": 0.4, "g": 2, "b": 1}
    assert result.estimates == pytest.approx(result.truth, rel=0.01)
    assert result.warnings == []
    assert (result.trace.overload_count, result.trace.missed_deadlines) == (0, 0)
    found = result.to_dict()
    assert list(found["std_errors"]) == list(found["cramer_rao"]) == ["k", "c", "g", "b"]
    assert 0 < found["response_error"] < 0.01
    assert len(result.plot().axes) == 2 * 4


@pytest.mark.parametrize("method", ["sensitivity", "kiefer-wolfowitz", "extended-kalman"])
def test_a_method_reaches_the_off_line_optimum(method):
    """SciPy fits the recorded samples, and gives the bound, with no code of ours."""
    result = Identify(plant="pendulum", method=method, hardware="ideal", samples=1500).run(3)
    u, y, h = result.samples["u"], result.samples["y"], result.settings["period"]

    def errors(p):
        def rates(x, u):
            return np.array([x[1], -p[0] * np.sin(x[0]) - p[1] * x[1] + p[2] * u])

        x, angles = np.zeros(2), []
        for level in u:
            angles.append(x[0])
            k1 = rates(x, level)
            k2 = rates(x + h / 2 * k1, level)
            k3 = rates(x + h / 2 * k2, level)
            x = x + h / 6 * (k1 + 2 * k2 + 2 * k3 + rates(x + h * k3, level))
        return (angles - y) / result.settings["noise_std"]

    fit = least_squares(errors, [19.6, 1.5, 8], max_nfev=2)
    bound = np.sqrt(np.diag(np.linalg.inv(fit.jac.T @ fit.jac)))
    assert list(result.cramer_rao.values()) == pytest.approx(bound, rel=0.02)
    assert list(result.std_errors.values()) == pytest.approx(bound, rel=0.4)
    assert (np.abs(list(result.estimates.values()) - fit.x) < 2 * bound).all()
    assert result.warnings == []


def test_the_intervals_cover_the_truth_over_seeds(plant):
    lag = plant({"x": "b*u - a*x"}, a=2, b=3)
    runs = [Identify(plant=lag, hardware="ideal", samples=600).run(seed) for seed in range(20)]
    errors = np.array([[r.estimates[x] - r.truth[x] for x in "ab"] for r in runs])
    std_errors, bounds = (
        np.array([list(getattr(r, key).values()) for r in runs])
        for key in ("std_errors", "cramer_rao")
    )
    assert np.sqrt(np.mean((errors / bounds) ** 2)) < 1.5
    assert 0.84 <= np.mean(np.abs(errors) < 1.96 * std_errors) <= 1


def test_spsa_needs_two_copies_and_follows_the_tanks_ridge():
    result = Identify(plant="tanks", method="spsa", hardware="ideal").run()
    assert result.components["integrators"] == 2 + 2 * 2
    assert result.estimates == pytest.approx(result.truth, rel=0.05)


def test_one_copy_is_time_shared_where_nine_do_not_fit():
    at_once = Identify(method="kiefer-wolfowitz", hardware="ideal").patch()
    assert sum(part.kind == "integrator" for part in at_once.components) == 2 + 9 * 2
    result = Identify(method="kiefer-wolfowitz", samples=2000).run()
    assert result.components["integrators"] == 2 + 2
    assert result.estimates == pytest.approx(result.truth, rel=0.02)
    assert result.trace.missed_deadlines == 0


def test_the_published_gain_finds_a_lag(plant):
    lag = plant({"x": "b*u - a*x"}, a=2, b=3)
    settings = {"method": "kiefer-wolfowitz", "gain_rule": "published", "samples": 2000}
    result = Identify(plant=lag, **settings).run()
    assert result.estimates == pytest.approx(result.truth, rel=0.02)
    assert result.to_dict()["std_errors"] == {"a": None, "b": None}


def test_every_method_sees_the_same_input_and_noise():
    first, *others = (
        Identify(plant="motor", method=method, hardware="ideal", samples=60).run(5).samples
        for method in ("sensitivity", "kiefer-wolfowitz", "spsa", "extended-kalman")
    )
    assert not np.array_equal(np.sign(first["voltage"]), np.sign(first["load"]))
    for other in others:
        for name in ("voltage", "load", "current", "speed"):
            assert other[name] == pytest.approx(first[name], abs=1e-5 * np.ptp(first[name]))


def test_the_filter_is_slow_on_the_640_and_not_on_a_modern_processor():
    hybrid, digital = (Identify(method=m).time_scale for m in ("sensitivity", "extended-kalman"))
    assert digital > 2.5 * hybrid
    assert Identify(method="extended-kalman", flop_time=1e-9).time_scale < hybrid / 5
