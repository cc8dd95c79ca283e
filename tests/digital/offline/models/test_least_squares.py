import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx  # noqa: PT013
from scipy.optimize import curve_fit

from digital import DataError, Model, ModelError, fit_model

T = np.linspace(0.25, 6, 24)
NOISE = np.random.default_rng(0).standard_normal(len(T))


def model(rate, parameters, initial=0, output=None, **more):
    states = {"x": {"rate": rate, "initial": initial}}
    outputs = {"y": {"value": "x", **(output or {})}}
    more = {"time": "t", "start": 0, **more}
    return Model(parameters=parameters, states=states, outputs=outputs, **more)


DECAY = model("-k*x", {"k": 1, "a": 1}, "a")
Y = 3 * np.exp(-0.5 * T) + 0.05 * NOISE


def assert_like_curve_fit(fit, formula, y, t=T, rel=1e-4, **options):
    """The estimates and their standard errors are those of the closed form."""
    ours = [fit.parameters[name] for name in fit.free]
    best, covariance = curve_fit(formula, t, y, np.multiply(ours, 1.01), xtol=1e-13, **options)
    errors = np.sqrt(np.diag(covariance))
    assert fit.converged
    assert (np.abs(ours - best) < 20 * rel * errors).all()
    assert [fit.std_errors[name] for name in fit.free] == approx(errors, rel=10 * rel)


def rise(t, k, start):
    return (1 - np.exp(-k * np.maximum(t - start, 0))) / k


CLOSED_FORMS = {
    "linear": (DECAY, lambda t, k, a: a * np.exp(-k * t), (0.5, 3)),
    "logistic from a tiny start": (
        model("r*x*(1 - x/K)", {"r": 4, "K": 1}, 1e-8),
        lambda t, r, K: K / (1 + (K / 1e-8 - 1) * np.exp(-r * t)),
        (6, 2),
    ),
    "explicit time": (
        model("a*cos(w*t)", {"a": 1, "w": 1}),
        lambda t, a, w: a * np.sin(w * t) / w,
        (2, 1.1),
    ),
    "a tank that runs dry": (
        model("-k*sqrt(x)", {"k": 0.5, "a": 3}, "a"),
        lambda t, k, a: np.maximum(np.sqrt(a) - k * t / 2, 0) ** 2,
        (0.9, 4),
    ),
    "a step at an unknown time": (
        model("step(t - s) - k*x", {"k": 1, "s": 1}),
        rise,
        (0.5, 1.6),
    ),
    "a brief pulse, nonlinear": (
        model("a*1e4*step(t - 2.1)*step(2.1001 - t) - k*x^2", {"a": 1, "k": 1}),
        lambda t, a, k: (t > 2.1) / (1 / a + k * np.abs(t - 2.10005 + 1e-4 / 6)),
        (3, 0.4),
    ),
    "a switch on the state": (
        model("a + b*step(x - 1)", {"a": 1, "b": 1}),
        lambda t, a, b: a * t + b * np.maximum(t - 1 / a, 0),
        (0.42, 0.3),
    ),
    "no state": (
        Model(time="t", parameters={"a": 1, "n": 1}, outputs={"y": "a*t^n"}),
        lambda t, a, n: a * t**n,
        (2, 0.6),
    ),
    "a nonlinear output": (
        model("-k*x", {"k": 1, "c": 1}, 5, {"value": "x/(c + x)"}),
        lambda t, k, c: 1 / (1 + c * np.exp(k * t) / 5),
        (0.8, 0.5),
    ),
    "an integral after the row": (
        model("-k*x^2", {"k": 1, "a": 1}, "a", {"integrating": True}),
        lambda t, k, a: np.log((1 + a * k * (t + 0.25)) / (1 + a * k * t)) / k,
        (0.1, 8),
    ),
    "an integral before the row": (
        model("-k*x", {"k": 1, "a": 1}, "a", {"integrating": "before"}),
        lambda t, k, a: a * np.exp(-k * t) * np.expm1(0.25 * k) / k,
        (0.5, 8),
    ),
    "discrete": (
        Model(
            parameters={"r": 1.2, "a": 0.2},
            states={"x": {"next": "r*x/(1 + x)", "initial": "a"}},
            outputs={"y": "x"},
        ),
        lambda t, r, a: (r - 1) / (1 + ((r - 1) / a - 1) * r ** -(4 * t - 1)),
        (1.8, 0.05),
    ),
}


@pytest.mark.parametrize("case", CLOSED_FORMS)
def test_against_a_closed_form(case):
    equations, formula, truth = CLOSED_FORMS[case]
    y = formula(T, *truth) + 0.01 * NOISE
    fit = fit_model(equations, {"t": T, "y": y})
    assert_like_curve_fit(fit, formula, y, rel=1e-3)
    assert fit.experiments[0].predicted["y"] == approx(y, abs=0.04)
    assert not fit.undetermined


@pytest.mark.parametrize("rate", ["b*u - k*x", "b*u - k*x + 1e-12*x^2"])
@pytest.mark.parametrize("start", [0, 0.25, 0.6])
def test_a_delayed_input(rate, start):
    u = np.sign(np.sin(1.7 * T))

    def formula(t, k, b, tau):
        return b * sum(
            du * rise(t, k, at + tau) for at, du in zip(T, np.diff(u, prepend=0), strict=True)
        )

    y = formula(T, 0.8, 2, 0.37) + 0.01 * NOISE
    equations = model(rate, {"k": 1, "b": 1, "tau": start}, inputs={"u": {"delay": "tau"}})
    assert_like_curve_fit(fit_model(equations, {"t": T, "u": u, "y": y}), formula, y)


def test_a_discrete_delay_may_be_a_fraction():
    u = np.random.default_rng(1).standard_normal(40)
    y = 2 * np.interp(np.arange(40) - 1.3, np.arange(-1, 40), [0, *u])
    equations = Model(
        parameters={"b": 1, "d": 1.5},
        inputs={"u": {"delay": "d"}},
        states={"x": {"next": "b*u"}},
        outputs={"y": "x"},
    )
    fit = fit_model(equations, {"u": u, "y": np.append(0, y[:-1])})
    assert fit.parameters == approx({"b": 2, "d": 1.3})


def test_an_input_pulse_between_far_measurements_is_not_jumped():
    data = {"t": [0, 500, 500.001, 600, 700], "u": [0, 1000, 0, 0, 0]}
    data["y"] = [0, np.nan, np.nan, 1 / (0.5 + 1), 1 / (0.5 + 2)]
    fit = fit_model(model("a*u - k*x^2", {"a": 1, "k": 0.02}, inputs={"u": {}}), data)
    assert fit.parameters == approx({"a": 2, "k": 0.01}, rel=1e-4)


def test_unsorted_repeated_and_missing_rows():
    t = np.concatenate([T[::-1], T[:6]])
    y = np.concatenate([Y[::-1], Y[:6] + 0.03])
    y[[3, 8]] = np.nan
    kept = (t.copy(), y.copy())
    fit = fit_model(DECAY, {"t": t, "y": y})
    seen = ~np.isnan(y)
    assert_like_curve_fit(fit, CLOSED_FORMS["linear"][1], y[seen], t[seen])
    assert "sorted" in fit.warnings[0]
    np.testing.assert_array_equal((t, y), kept)


@pytest.mark.parametrize("key", ["noise_column", "weight_column"])
def test_stated_noises_and_weights(key):
    sigma = 0.02 + 0.01 * T
    data = {"t": T, "y": Y, "noise_column": sigma, "weight_column": 7 / sigma**2}
    fit = fit_model(model("-k*x", {"k": 1, "a": 1}, "a", {key: key}), data)
    stated = key == "noise_column"
    assert_like_curve_fit(fit, CLOSED_FORMS["linear"][1], Y, sigma=sigma, absolute_sigma=stated)
    squares = np.sum(((Y - fit.experiments[0].predicted["y"]) / sigma) ** 2)
    assert fit.sum_of_squares == approx(squares * (1 if stated else 7))
    assert fit.aic - 2 * fit.neg_log_likelihood == approx(4 if stated else 6)


def test_a_noise_may_be_a_parameter_and_a_wrong_one_is_noticed():
    data, plain = {"t": T, "y": Y}, fit_model(DECAY, {"t": T, "y": Y})
    fit = fit_model(model("-k*x", {"k": 1, "a": 1, "s": 1}, "a", {"noise": "s"}), data)
    s = np.sqrt(plain.sum_of_squares / len(T))
    assert (fit.parameters["s"], fit.std_errors["s"]) == approx((s, s / np.sqrt(48)), rel=1e-4)
    assert fit.aic == approx(plain.aic)
    wrong = fit_model(model("-k*x", {"k": 1, "a": 1}, "a", {"noise": s / 5}), data)
    assert "5.2 times the size" in wrong.warnings[0]


def test_experiments_share_parameters():
    parameters = {"k": 1, "a": {"start": 1, "per_experiment": True}}
    y = np.concatenate([Y, 5 * np.exp(-0.5 * T) - 0.05 * NOISE[::-1]])
    table = {"t": np.tile(T, 2), "y": y, "run": ["low"] * 24 + ["high"] * 24}
    fit = fit_model(
        model("-k*x", parameters, "a", experiment="run", derived={"area": "a/k"}), table
    )
    assert fit.free == ("k", "a[low]", "a[high]")
    assert_like_curve_fit(fit, lambda t, k, *a: np.repeat(a, 24) * np.exp(-k * t), y, table["t"])
    assert fit.derived == approx({"area[low]": 6, "area[high]": 10}, rel=0.02)
    listed = fit_model(
        model("-k*x", parameters, "a"), [{"t": T, "y": y[:24]}, {"t": T, "y": y[24:]}]
    )
    assert listed.parameters["a[2]"] == approx(fit.parameters["a[high]"])


@settings(max_examples=8)
@given(st.integers(-9, 9), st.integers(-6, 6), st.sampled_from([0, 1900]))
def test_units_and_the_origin_of_time_do_not_matter(size, pace, origin):
    s, h = 10.0**size, 10.0**pace
    equations = model("-k*x^2", {"k": 1 / s / h, "a": s}, "a", start=origin * h)
    y = 1 / (1 / 3 + 0.4 * T) + 0.01 * NOISE
    fit = fit_model(equations, {"t": (origin + T) * h, "y": y * s})
    (k, a), _ = curve_fit(lambda t, k, a: 1 / (1 / a + k * t), T, y)
    assert (fit.parameters["k"] * s * h, fit.parameters["a"] / s) == approx((k, a), rel=1e-5)


@pytest.mark.parametrize("start", [0.001, 0.16, 5])
def test_equations_that_blow_up_for_trial_values_or_at_the_start(start):
    fit = fit_model(model("k*x^2", {"k": start}, 1), {"t": T, "y": 1 / (1 - 0.165 * T)})
    assert fit.parameters["k"] == approx(0.165, rel=1e-7)
    assert fit.converged


def test_equations_that_never_have_a_solution():
    with pytest.raises(ModelError, match="cannot be solved at its starting values.*divide by zero"):
        fit_model(model("k/x", {"k": 1}, 0), {"t": T, "y": Y})


def test_several_starts_leave_a_local_minimum():
    wave = Model(
        time="t", parameters={"w": {"start": 1, "min": 0, "max": 6}}, outputs={"y": "sin(w*t)"}
    )
    data = {"t": T, "y": np.sin(4 * T) + 0.05 * NOISE}
    stuck = fit_model(wave, data, starts=1)
    assert stuck.parameters["w"] < 2 and "may be a local minimum" in stuck.warnings[0]
    assert fit_model(wave, data).parameters["w"] == approx(4, abs=0.02)
    for seed in range(3):
        fit = fit_model(wave, data, starts=8, seed=seed)
        assert len(fit.minima) == 8 and fit.parameters["w"] == approx(4, abs=0.02)


def test_a_bound_and_a_fixed_parameter():
    fit = fit_model(model("-k*x", {"k": {"start": 1, "min": 0.6}, "a": 1}, "a"), {"t": T, "y": Y})
    shape = np.exp(-0.6 * T)
    assert fit.parameters == {"k": 0.6, "a": approx(shape @ Y / (shape @ shape))}
    assert fit.converged and "k is at its lower bound" in fit.warnings[0]
    held = model("-k*x", {"k": {"start": 1, "fixed": True}, "a": 1}, "a")
    fixed = fit_model(held, {"t": T, "y": Y}, parameters={"k": 0.6})
    assert fixed.parameters == approx(fit.parameters)
    assert fixed.std_errors["k"] == 0


@pytest.mark.parametrize(
    ("rate", "whole", "named", "words"),
    [
        ("-b*c*x", "b*c", ("b", "c"), "only b*c matters"),
        ("-b/c*x + 1e-12*x^2", "b/c", ("b", "c"), "only b/c matters"),
        ("-(b + c)*x", "b + c", ("b", "c"), "only b + c matters"),
        ("-b*c^2*x", "b*c^2", ("b", "c"), "b by +1 % and c by -0.5 %"),
        ("-b*x", "b", ("c",), "no effect on the fit"),
    ],
)
def test_a_combination_that_the_data_leave_open_is_named(rate, whole, named, words):
    fit = fit_model(
        model(rate, {"a": 1, "b": 1, "c": 2}, "a", derived={"k": whole}), {"t": T, "y": Y}
    )
    plain = fit_model(DECAY, {"t": T, "y": Y})
    assert fit.undetermined == named and words in fit.warnings[0]
    assert all(fit.std_errors[name] == np.inf for name in named)
    assert fit.derived["k"] == approx(plain.parameters["k"], rel=1e-5)
    assert [fit.std_errors[n] for n in "ak"] == approx([plain.std_errors[n] for n in "ak"], 1e-4)
    assert fit.principal_axes[-1][0] == np.inf and fit.converged


def test_an_offset_near_zero_is_not_in_doubt():
    equations = model("-k*x", {"k": 1, "a": 1, "c": 0}, "a", {"value": "x + c"})
    assert not fit_model(equations, {"t": T, "y": Y}).warnings


def test_the_region_and_the_loss_along_a_parameter():
    line = Model(
        time="t", parameters={"a": 1, "b": 1}, outputs={"y": {"value": "a + b*t", "noise": 2}}
    )
    fit = fit_model(line, {"t": T, "y": 1 + T + 2 * NOISE}, confidence=0.95)
    X = np.column_stack([np.ones(24), T]) / 2
    chi2 = -2 * np.log(0.05)
    assert fit.covariance == approx(np.linalg.inv(X.T @ X))
    for length, direction in fit.principal_axes:
        assert np.sum((X @ direction * length) ** 2) == approx(chi2)
    assert fit.loss_along("b", 3)[1] == approx([chi2 / 2, 0, chi2 / 2], abs=1e-3)


def test_v1_is_the_determinant():
    z = Y + 0.01 * NOISE[::-1]
    both = Model(
        time="t", parameters={"a": 1, "b": 1}, outputs={"y": "a*exp(-t/2)", "z": "b*exp(-t/2)"}
    )
    fit = fit_model(both, {"t": T, "y": Y, "z": z}, loss="V1")
    shape, measured = np.exp(-T / 2), np.column_stack([Y, z])
    best = shape @ measured / (shape @ shape)  # with the same regressor, it is least squares
    errors = measured - np.outer(shape, best)
    assert list(fit.parameters.values()) == approx(best, rel=1e-5)
    assert fit.loss == approx(np.linalg.det(errors.T @ errors) / 24, rel=1e-5)
    assert fit.covariance == approx(errors.T @ errors / 24 / (shape @ shape), rel=1e-2)


def test_a_users_loss_finds_the_median():
    y = np.random.default_rng(0).laplace(3, 1, 401)
    level = Model(parameters={"m": 1}, outputs={"y": "m"})
    fit = fit_model(level, {"y": y}, loss=lambda errors: np.nansum(np.abs(errors)))
    assert fit.parameters["m"] == approx(np.median(y), abs=2e-4)
    assert fit.std_errors["m"] == approx(401**-0.5, rel=0.35)
    assert fit.loss == approx(np.abs(y - np.median(y)).sum(), abs=1e-3)


def test_the_result_shows_itself_and_survives_pickling():
    fit = fit_model(model("-k*x", {"k": 1, "a": 1}, "a", title="<b>"), {"t": T, "y": Y})
    copy = pickle.loads(pickle.dumps(fit))
    assert str(copy) == str(fit) and "Least squares, on 24 measurements" in str(fit)
    times, outputs = copy.simulate()
    assert outputs["y"] == approx(fit.parameters["a"] * np.exp(-fit.parameters["k"] * times))
    assert "<p>&lt;b&gt;</p>" in fit._repr_html_()
    assert "<svg" in fit.plot()._repr_svg_()


def test_dates_count_in_days():
    days = np.datetime64("2024-02-27") + np.arange(24)
    fit = fit_model(model("-k*x", {"k": 1}, 1), {"t": days, "y": np.exp(-0.1 * np.arange(24))})
    assert fit.parameters["k"] == approx(0.1) and "in days" in fit.warnings[0]


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        ({"t": T, "Y": Y}, {}, r"unknown column 'y'. Did you mean 'Y'\? .*outputs.y"),
        ({"t": T, "y": Y[1:]}, {}, "t has 24 rows, but y has 23"),
        ({"t": T, "y": Y * np.nan}, {}, "no measurement of y"),
        ({"t": T, "y": Y * np.inf}, {}, "must be finite"),
        ({"t": T * np.nan, "y": Y}, {}, r"t\[0\] is nan"),
        ({"t": T, "y": ["a"] * 24}, {}, "real numbers"),
        ({"t": -T, "y": Y}, {}, "after the last row"),
        ({"t": [1], "y": [1]}, {}, "cannot determine 2 unknown"),
        (Y, {}, "must be a file"),
        ([], {}, "empty"),
        ({"t": T, "y": Y}, {"steps": 2}, "without state noise"),
        ({"t": T, "y": Y}, {"confidence": 0.01}, "such as 0.95"),
        ({"t": T, "y": Y}, {"loss": "V3"}, "V1, V2"),
        ({"t": T, "y": Y}, {"loss": abs}, "one number"),
        ({"t": T, "y": Y}, {"starts": 0}, "from 1 to"),
        ({"t": T, "y": Y}, {"parameters": {"K": 1}}, "Did you mean 'k'"),
    ],
)
def test_refusals(data, options, words):
    with pytest.raises(DataError, match=words):
        fit_model(DECAY, data, **options)


def test_an_input_before_its_first_row():
    data = {"t": T, "u": np.ones(24), "y": rise(T, 0.5, 0)}
    assert (
        "u is taken as 0"
        in fit_model(model("u - k*x", {"k": 1}, inputs={"u": {}}), data).warnings[0]
    )
    fit = fit_model(model("u - k*x", {"k": 1}, inputs={"u": {"before": 1}}), data)
    assert fit.parameters["k"] == approx(0.5) and not fit.warnings
