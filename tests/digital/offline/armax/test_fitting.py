import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from digital import ArmaxModel, DataError, fit_armax


def misses(fit, model):
    """The largest error, in standard errors."""
    truth = model.coefficients | {"level": model.level}
    return max(abs(v - truth[name]) / fit.std_errors[name] for name, v in fit.estimates.items())


@given(st.integers(-9, 9), st.integers(-9, 9), st.floats(-1e3, 1e3))
def test_units_and_offsets_change_nothing(record, in_power, out_power, offset):
    u, y = record(rows=200)
    fit = fit_armax(u, y, order=2, starts=1)
    other = fit_armax(u * 10.0**in_power, (y + offset) * 10.0**out_power, order=2, starts=1)
    assert other.model.a + other.model.c == pytest.approx(fit.model.a + fit.model.c, abs=1e-7)
    ratio = 10.0 ** (out_power - in_power)
    assert other.estimates["b1"] / ratio == pytest.approx(fit.estimates["b1"])
    assert other.std_errors["b2"] / ratio == pytest.approx(fit.std_errors["b2"])


@pytest.mark.parametrize("method", ["newton", "fletcher-powell", "matrix-gain", "scalar-gain"])
def test_every_method_finds_the_plant_in_any_units(record, plant, method):
    u, y = record()
    passes = 5 if "gain" in method else None
    fit = fit_armax(u, y, order=2, method=method, passes=passes)
    assert fit.estimates == pytest.approx(plant.coefficients, abs=0.35 if passes else 0.15)
    other = fit_armax(u * 1e6, y * 1e-6, order=2, method=method, passes=passes)
    assert other.model.a + other.model.c == pytest.approx(fit.model.a + fit.model.c, abs=1e-6)
    assert fit.loss == pytest.approx(fit.residuals @ fit.residuals / 2)
    if passes:
        assert [each.step for each in fit.history[2:]] == [f"pass {k}" for k in range(1, 6)]


@pytest.mark.parametrize("start", [None, "matrix-gain", {"a1": -1.2, "b1": 1.3, "c1": -3}])
def test_fletcher_powell_agrees_with_newton(record, start):
    u, y = record(rows=300)
    best = fit_armax(u, y, order=2)
    passes = 2 if start == "matrix-gain" else None
    fit = fit_armax(u, y, order=2, method="fletcher-powell", start=start, passes=passes)
    assert fit.converged
    assert fit.estimates == pytest.approx(best.estimates, abs=1e-5)
    assert fit.std_errors == pytest.approx(best.std_errors, rel=1e-3)


def test_a_recursion_that_falls_short_says_so(record):
    fit = fit_armax(*record(), order=2, method="scalar-gain", passes=1, gain=0.01)
    assert not fit.converged and "not converged" in fit.warnings[0]


def test_the_history_runs_as_in_table_4(record):
    u, y = record()
    fit = fit_armax(u, y, order=2)
    steps, losses = zip(*((each.step, each.loss) for each in fit.history), strict=True)
    assert steps[:3] == ("start", "least squares", "Gauss-Newton") and steps[-1] == "Newton"
    assert losses[0] == pytest.approx(len(y) * y.var() / 2) and (np.diff(losses) < 0).all()
    assert fit.history[1].estimates["c1"] == 0 and fit.history[-1].estimates == fit.estimates


def test_restarts_escape_local_minima(record):
    gains = []
    for seed in range(8):
        u, y = record(ArmaxModel([-0.5], [1], [0.3]), 150, seed)
        one, many = (fit_armax(u, y, order=2, starts=count) for count in (1, 6))
        if abs(one.model.noise_zeros).max() < 0.999:
            gains.append(one.loss - many.loss)
    assert min(gains) > -1e-6 and max(gains) > 0.05


def test_each_input_has_its_own_order_and_delay(record):
    model = ArmaxModel([-0.7], [[1, -0.5, 0.3], [2]], [0.4, 0.2], delay=[0, 7])
    fit = fit_armax(*record(model), na=1, nb=[3, 1], nc=2, delay=[0, 7])
    assert list(fit.estimates) == ["a1", "b0[u1]", "b1[u1]", "b2[u1]", "b7[u2]", "c1", "c2"]
    assert misses(fit, model) < 4


def test_no_input(record):
    model = ArmaxModel([-1.5, 0.7], (), [0.5])
    assert misses(fit_armax(None, record(model)[1], na=2, nc=1), model) < 4


@pytest.mark.parametrize(("skipped", "initial"), [(0, "zero"), (200, "estimate")])
def test_the_level_is_in_the_records_units(record, skipped, initial):
    model = ArmaxModel((-1.5, 0.7), (1, 0.5), (-1, 0.2), level=40)
    generator = np.random.default_rng(0)
    u = generator.choice([3.0, 9.0], 700)
    y = model.simulate(u, generator.standard_normal(700))
    fit = fit_armax(u[skipped:], y[skipped:], order=2, level="estimate", initial=initial)
    assert misses(fit, model) < 4 and not fit.warnings


def test_removing_the_means_implies_a_level(record):
    u, y = record()
    model = fit_armax(u + 3, y + 50, order=2).model
    level = (1 + sum(model.a)) * (y.mean() + 50) - sum(model.b[0]) * (u.mean() + 3)
    assert model.level == pytest.approx(level)


@pytest.mark.parametrize("options", [{"order": 2}, {}, {"order": 2, "method": "fletcher-powell"}])
@pytest.mark.parametrize("digits", [16, 6])
def test_noise_free_data_gives_the_plant(record, options, digits):
    u, y = record(ArmaxModel((-1.5, 0.7), (1, 0.5), noise_std=0), rows=120)
    fit = fit_armax(u, y.round(digits), **options)
    assert fit.model.a + fit.model.b[0] == pytest.approx((-1.5, 0.7, 1, 0.5), abs=1e-5)
    assert "free of noise" in fit.warnings[0]


@pytest.mark.parametrize(("a", "rows"), [([-1.02], 700), ([-2, 1], 12_000)])
def test_an_output_that_dwarfs_its_noise_is_not_free_of_it(record, a, rows):
    u, y = record(ArmaxModel(a, [1], delay=2, noise_std=0.3), rows)
    fit = fit_armax(u, y, level="none", max_order=len(a), max_delay=5)
    assert np.std(y) > 3e4 and fit.model.delay == (2,)
    assert fit.noise_std == pytest.approx(0.3, rel=0.1)
    assert fit.checks.verdicts and not any("free of noise" in line for line in fit.warnings)


def test_orders_of_an_absent_input_are_not_dropped_silently():
    assert "no input" in fit_armax(None, Y, na=1, nb=2).warnings[0]


def test_the_callers_arrays_are_left_alone(record):
    u, y = record()
    kept = y.copy(), u.copy()
    fit = fit_armax(u, y, order=2)
    assert np.array_equal(y, kept[0]) and np.array_equal(u, kept[1])
    y[:], u[:] = 0, 0
    assert fit.predict() + fit.residuals == pytest.approx(kept[0])


Y, U = np.random.default_rng(0).standard_normal((2, 50))


@pytest.mark.parametrize(
    ("y", "u", "options", "message"),
    [
        (Y, np.ones(50), {}, "input u is constant"),
        (np.ones(50), U, {}, "output y is constant"),
        (Y, {"p": U, "q": 3 * U + 1}, {}, "p and q are identical"),
        (Y, np.c_[U, U**2, U + U**2], {}, "u1, u2 and u3 are linearly dependent"),
        (Y[:9], U[:9], {"order": 2}, "too few rows: 9"),
        ([], None, {}, "too few rows: 0"),
        (Y * np.nan, U, {}, "too few rows: 0"),
        (Y, U, {"order": 1, "delay": 60}, "too few rows"),
        (Y, np.r_[U[:6], np.nan, U[7:]], {}, "missing in row 7"),
        (np.r_[Y[:-1], np.inf], U, {}, "inf in row 50"),
        (["a"] * 50, U, {}, "real numbers"),
        (Y, U[1:], {}, "differ in length"),
        (Y, np.array([U, Y]), {}, "a row for each sample"),
        (np.c_[Y, U], None, {}, "one output at a time"),
        (Y, U, {"order": -1}, "order must be a whole number"),
        (Y, U, {"order": 2.0}, "order must be a whole number"),
        (Y, U, {"nb": [1, 2]}, "2 values for 1 input"),
        (Y, U, {"method": "magic"}, "method must be one of"),
        (Y, U, {"order": 1, "passes": 3}, "are for matrix-gain"),
        (Y, U, {"method": "matrix-gain", "starts": 2}, "has one start"),
        (Y, U, {"order": 1, "start": {"a2": 1}}, "start names 'a2'"),
        (np.r_[np.nan, Y[1:]], U, {"method": "matrix-gain"}, "row 1 has none"),
    ],
)
def test_refusals(y, u, options, message):
    with pytest.raises(DataError, match=message):
        fit_armax(u, y, **options)
