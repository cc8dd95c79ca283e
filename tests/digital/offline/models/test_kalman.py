import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx  # noqa: PT013
from scipy.integrate import solve_ivp
from scipy.linalg import expm, solve_continuous_lyapunov
from scipy.signal import lfilter
from scipy.stats import multivariate_normal

from digital import Model, ModelError, fit_model
from digital.linear.exponential import sample
from digital.solving import kalman

RANDOM = np.random.default_rng(0)


def likelihood(data, **tables):
    return fit_model(Model(**tables), data).neg_log_likelihood


def gaussian(y, mean, covariance):
    seen = ~np.isnan(y)
    return -multivariate_normal(mean[seen], covariance[np.ix_(seen, seen)]).logpdf(y[seen])


@pytest.mark.parametrize("gaps", [False, True])
def test_the_likelihood_equals_statsmodels_compiled_or_not(monkeypatch, gaps):
    from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

    random = np.random.default_rng(1)
    y, u = random.normal(size=(300, 2)), random.normal(size=(300, 2))
    if gaps:
        y[:150][random.random((150, 2)) < 0.3] = np.nan
    peer = KalmanFilter(2, 2, tolerance=0)
    peer.bind(y)
    peer["transition"], peer["design"] = [[0.7, 0.2], [-0.3, 0.5]], [[1, 0], [0.5, 2]]
    peer["selection"], peer["state_cov"] = np.eye(2), [[0.25, 0.06], [0.06, 0.09]]
    peer["obs_cov"] = [[1, -0.1], [-0.1, 0.04]]
    peer["state_intercept"] = np.array([u[:, 0] + 0.1, -u[:, 1]])
    peer["obs_intercept"] = np.array([0 * u[:, 0], 0.3 * u[:, 0]])
    peer.initialize_known(np.array([1.0, 0]), np.diag([4.0, 1]))
    values = []
    for limit in (np.inf, 0):
        monkeypatch.setattr(kalman, "_WORTH_COMPILING", limit)
        values.append(
            likelihood(
                {"u": u[:, 0], "v": u[:, 1], "y": y[:, 0], "z": y[:, 1]},
                inputs={"u": {}, "v": {}},
                states={
                    "a": {
                        "next": "0.7*a + 0.2*b + u + 0.1",
                        "noise": 0.5,
                        "initial": 1,
                        "initial_std": 2,
                    },
                    "b": {"next": "-0.3*a + 0.5*b - v", "noise": 0.3, "initial_std": 1},
                },
                outputs={
                    "y": {"value": "a", "noise": 1},
                    "z": {"value": "a/2 + 2*b + 0.3*u", "noise": 0.2},
                },
                correlations={"a": {"b": 0.4}, "y": {"z": -0.5}},
            )
        )
    assert values[0] == values[1]
    assert values[0] == approx(-peer.loglike(), abs=1e-8)


@given(st.integers(0, 1000), st.floats(-4, 6), st.floats(-3, 2))
def test_sampling_agrees_with_scipy_however_stiff(seed, stiffness, length):
    random = np.random.default_rng(seed)
    A = np.triu(random.normal(size=(3, 3)), 1) - np.diag([0.5, 1.7, 3 + 10**stiffness])
    root, h = random.normal(size=(3, 3)), 10**length
    transition, integral, noise = (each[1] for each in sample(A, np.array([0, h]), root @ root.T))
    steady = solve_continuous_lyapunov(A, -root @ root.T)
    assert transition == approx(expm(A * h), abs=1e-9)
    assert integral == approx(np.linalg.solve(A, transition - np.eye(3)), abs=1e-10)
    assert noise == approx(steady - transition @ steady @ transition.T, abs=1e-9)


def test_irregular_and_repeated_times_against_the_joint_distribution():
    t = np.sort(np.append(RANDOM.uniform(0, 10, 25), [4, 4]))
    y, sigma = RANDOM.normal(size=27), RANDOM.uniform(0.2, 1, 27)
    y[5] = np.nan
    covariance = np.exp(-0.5 * np.abs(t - t[:, None])) + np.diag(sigma**2)
    ours = likelihood(
        {"t": t, "y": y, "s": sigma},
        time="t",
        start=-1,
        states={"x": {"rate": "-0.5*x", "noise": 1, "initial": 2, "initial_std": 1}},
        outputs={"y": {"value": "x", "noise_column": "s"}},
    )
    assert ours == approx(gaussian(y, 2 * np.exp(-0.5 * (t + 1)), covariance), abs=1e-10)


def test_integrating_and_correlated_noise_against_the_joint_distribution():
    """x is a Wiener process W, and y the increments of ∫x dt + V/2. V has ρ = 0.6 with W."""
    ends = np.array([0, 0.5, 1.5, 1.7, 3, 4, 5])
    y = RANDOM.normal(size=6)
    s, t = np.minimum(ends, ends[:, None]), np.maximum(ends, ends[:, None])
    mixed = np.where(ends[:, None] < ends, s**2 / 2, s * t - s**2 / 2)
    whole = s**2 * (3 * t - s) / 6 + 0.25 * s + 0.6 * 0.5 * (mixed + mixed.T)
    ours = likelihood(
        {"t": ends[:-1], "y": y},
        time="t",
        states={"x": {"rate": "0", "noise": 1}},
        outputs={"y": {"value": "x", "integrating": True, "noise_density": 0.5}},
        correlations={"x": {"y": 0.6}},
    )
    assert ours == approx(gaussian(y, 0 * y, np.diff(np.diff(whole), axis=0)), abs=1e-10)


@pytest.mark.parametrize(
    ("text", "a", "b"),
    [
        ("-(1 + sin(2*t))*x + u", lambda t, u: -1 - np.sin(2 * t), lambda t, u: u),
        ("-x + u*cos(3*t)", lambda t, u: -1, lambda t, u: u * np.cos(3 * t)),
        ("-u^2*x + 1", lambda t, u: -u * u, lambda t, u: 1),
        ("-x + u + step(t - 2.5)", lambda t, u: -1, lambda t, u: u + (t >= 2.5)),
    ],
)
def test_time_varying_matrices_against_the_moment_equations(text, a, b):
    t, u, y = np.arange(6.0), np.array([1, -1, 0.5, 2, 0, 1]), RANDOM.normal(size=6)
    mean, variance, expected = 0.0, 0.0, 0.0
    for k in range(6):
        S, error = variance + 0.09, y[k] - mean * (1 + t[k])
        S += variance * ((1 + t[k]) ** 2 - 1)
        expected += (np.log(2 * np.pi * S) + error**2 / S) / 2
        gain = variance * (1 + t[k]) / S
        mean, variance = mean + gain * error, variance - gain**2 * S
        for span, held in (((k, k + 0.5), u[k - 1] if k else 0), ((k + 0.5, k + 1), u[k])):
            mean, variance = solve_ivp(
                lambda t, z, u=held: [a(t, u) * z[0] + b(t, u), 2 * a(t, u) * z[1] + 0.25],
                (span[0], span[1] - 1e-12),
                [mean, variance],
                "DOP853",
                rtol=1e-10,
                atol=1e-12,
            ).y[:, -1]
    ours = likelihood(
        {"t": t, "u": u, "y": y},
        time="t",
        inputs={"u": {"delay": 0.5}},
        states={"x": {"rate": text, "noise": 0.5}},
        outputs={"y": {"value": "(1 + t)*x", "noise": 0.3}},
    )
    assert ours == approx(expected, abs=1e-3)


def arma(seed, rows=500):
    """x⁺ = 0.8 x + u + 0.5 e and y = x + e, with e of size 0.3."""
    u, e = np.random.default_rng(seed).standard_normal((2, rows))
    return {"u": u, "y": lfilter([0, 1], [1, -0.8], u) + lfilter([1, -0.3], [1, -0.8], 0.3 * e)}


INNOVATIONS = Model(
    parameters={"a": 0.5, "b": 0.5, "K": 0.1},
    inputs={"u": {}},
    states={"x": {"next": "a*x + b*u", "gain": "K"}},
    outputs={"y": "x"},
)


def arma_errors(data, a, b, K):
    return lfilter([1, -a], [1, K - a], data["y"]) - lfilter([0, b], [1, K - a], data["u"])


@pytest.mark.parametrize("loss", ["V2", "V1", lambda errors: 1e-6 * np.sum(errors**2)])
def test_the_innovations_form_minimises_the_prediction_errors(loss):
    from scipy.optimize import least_squares

    data = arma(0)
    peer = least_squares(lambda p: arma_errors(data, *p), [0.8, 1, 0.5], xtol=1e-14)
    variance = np.mean(peer.fun**2)
    errors = np.sqrt(np.diag(np.linalg.inv(peer.jac.T @ peer.jac)) * variance)
    fit = fit_model(INNOVATIONS, data, loss=loss)
    assert list(fit.parameters.values()) == approx(peer.x, abs=1e-4)
    assert list(fit.std_errors.values()) == approx(errors, rel=0.15)
    assert fit.noise_std**2 == approx(variance, rel=1e-4)
    assert fit.converged and not fit.warnings
    if isinstance(loss, str):
        v2 = (np.log(2 * np.pi * variance) + 1) / 2
        assert fit.loss == approx(variance if loss == "V1" else v2, rel=1e-6)


def test_correlated_discrete_noise_is_the_innovations_form():
    data = arma(1)
    ours = likelihood(
        data,
        inputs={"u": {}},
        states={"x": {"next": "0.8*x + u", "noise": 0.15}},
        outputs={"y": {"value": "x", "noise": 0.3}},
        correlations={"x": {"y": 1}},
    )
    errors = arma_errors(data, 0.8, 1, 0.5)
    assert ours == approx(np.sum(errors**2) / 0.18 + 250 * np.log(2 * np.pi * 0.09), abs=1e-8)


@pytest.mark.parametrize("steps", [(3, 3), (2, 4)])
def test_losses_several_steps_ahead(steps):
    y = lfilter([1], [1, -0.8], RANDOM.normal(size=60))
    model = Model(
        states={"x": {"next": "0.8*x", "noise": 1, "initial_std": 1}},
        outputs={"y": {"value": "x", "noise": 0}},
    )
    ahead, origins = np.arange(steps[0], steps[1] + 1)[:, None], np.arange(61 - steps[1])
    errors = y[origins + ahead - 1] - 0.8**ahead * np.append(0, y)[origins]
    variances = (1 - 0.64**ahead) / 0.36
    v2 = np.mean(np.log(2 * np.pi * variances) + errors**2 / variances) / 2
    assert fit_model(model, {"y": y}, steps=steps).loss == approx(v2)
    assert fit_model(model, {"y": y}, steps=steps, loss="V1").loss == approx(np.mean(errors**2))


def assert_honest(fits, truth):
    """Errors in units of their own standard errors are centred on 0, with a spread of 1."""
    assert all(fit.converged for fit in fits)
    z = np.array(
        [[(f.parameters[n] - v) / f.std_errors[n] for n, v in truth.items()] for f in fits]
    )
    assert (np.abs(z.mean(axis=0)) < 3.5 / np.sqrt(len(z))).all(), z.mean(axis=0)
    assert (np.abs(z.std(axis=0) - 1) < 3.5 / np.sqrt(2 * len(z))).all(), z.std(axis=0)
    assert np.mean(np.abs(z) < 1.96) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / len(z))


@pytest.mark.slow
def test_standard_errors_several_steps_ahead_are_honest():
    truth = {"a": 0.8, "b": 1}
    fits = [
        fit_model(INNOVATIONS, arma(seed), steps=(1, 4), parameters=truth) for seed in range(25)
    ]
    assert_honest(fits, truth)


def fine_steps(seed, delay, rows=400, parts=200):
    """Euler's steps of dx = (2 u(t - delay) - 0.7 x + 0.5) dt + 0.4 dw from x = 1 ± 0.5."""
    random = np.random.default_rng(seed)
    u = random.choice([-1.0, 1.0], rows)
    held = np.append(np.zeros(round(delay * parts)), np.repeat(u, parts))[: rows * parts]
    h, fall = 1 / parts, np.exp(-0.7 / parts)
    push = (2 * held + 0.5) * h + 0.4 * np.sqrt(h) * random.standard_normal(rows * parts)
    x = lfilter([1], [1, -fall], np.append(random.normal(1, 0.5), push * np.sqrt(fall)))
    areas = (x[1:] + x[:-1]).reshape(rows, parts).mean(axis=1) / 2
    return u, x[:-1:parts], areas, 0.4 * random.standard_normal(rows)


@pytest.mark.parametrize("integrating", [True, False], ids=["integrating", "delayed"])
@pytest.mark.slow
def test_fine_step_data_give_back_the_truth_with_honest_coverage(integrating):
    truth = {"k": 0.7, "b": 2, "bias": 0.5, "x0": 1, "q": 0.4, "r": 0.4}
    truth |= {} if integrating else {"tau": 1.35}
    model = Model(
        parameters=dict.fromkeys(truth, 1),
        inputs={"u": {"delay": 0 if integrating else "tau"}},
        states={
            "x": {"rate": "b*u - k*x + bias", "noise": "q", "initial": "x0", "initial_std": 0.5}
        },
        outputs={"y": {"value": "x", "noise": "r", "integrating": integrating}},
    )
    fits = []
    for seed in range(30):
        u, samples, areas, noise = fine_steps(seed, truth.get("tau", 0))
        fits.append(fit_model(model, {"u": u, "y": (areas if integrating else samples) + noise}))
    assert_honest(fits, truth)


def test_a_noise_that_is_not_there_ends_at_zero():
    y = 5 + (-1.0) ** np.arange(50)
    model = Model(
        parameters={"q": 1, "r": 3, "m": 0},
        states={"x": {"next": "x", "noise": "q", "initial": "m"}},
        outputs={"y": {"value": "x", "noise": "r"}},
    )
    fit = fit_model(model, {"y": y})
    assert fit.parameters == approx({"q": 0, "r": 1, "m": 5}, abs=1e-4)
    assert fit.std_errors["m"] == approx(50**-0.5, rel=1e-3)
    assert fit.converged and "q is at its bound" in fit.warnings[0]


@pytest.mark.parametrize(
    ("rate", "value", "words"),
    [
        ("1 - x - 2*x*z", "x", "states.x.rate: the term -2*x*z is not linear"),
        ("-x + step(z)", "x", "the term step(z"),
        ("-x", "z + exp(x)", "outputs.y.value: the term exp(x) is not linear"),
    ],
)
def test_a_nonlinear_model_with_state_noise_is_refused(rate, value, words):
    model = Model(states={"x": {"rate": rate, "noise": 1}, "z": "-z"}, outputs={"y": value})
    with pytest.raises(ModelError) as raised:
        fit_model(model, {"y": np.ones(5)})
    assert words in str(raised.value)


def test_a_measurement_with_no_uncertainty_is_explained():
    model = Model(
        states={"x": {"next": "x", "noise": 1}}, outputs={"y": {"value": "x", "noise": 0}}
    )
    with pytest.raises(ModelError, match="y at t = 0 is predicted with no uncertainty"):
        fit_model(model, {"y": np.ones(5)})


def test_a_likelihood_without_a_maximum_is_explained():
    model = Model(
        parameters={"q": 1, "r": 1, "x0": 1},
        states={"x": {"next": "x", "noise": "q", "initial": "x0"}},
        outputs={"y": {"value": "x", "noise": "r"}},
    )
    fit = fit_model(model, {"y": np.sin(np.arange(40) / 3)})
    assert not fit.converged and "has no maximum" in fit.warnings[0]
