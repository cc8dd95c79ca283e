import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares

from digital import DataError, fit_load

METHODS = ["newton", "fletcher-powell", "matrix-gain", "differencing"]


@pytest.mark.parametrize("method", ["newton", "fletcher-powell", "differencing"])
def test_a_record_without_noise_gives_the_truth(method, simulate, theta, truth):
    u, load = simulate(noise=0)
    fit = fit_load(u, load, harmonics=2, method=method)
    assert theta(fit) == pytest.approx(truth, abs=1e-4)
    assert fit.converged


@pytest.mark.parametrize("method", ["newton", "fletcher-powell"])
def test_the_minimum_and_its_errors_are_scipys(method, simulate, theta, truth):
    u, load = simulate()
    load[[50, 51, 200]] = np.nan
    angles = np.outer(np.arange(288), [1, 2]) * 2 * np.pi / 24

    def errors(p):
        y = load - p[4] - np.sin(angles) @ p[5:7] - np.cos(angles) @ p[7:]
        e = y[2:] + p[0] * y[1:-1] + p[1] * y[:-2] - p[2] * u[2:] - p[3] * u[1:-1]
        return e[np.isfinite(e)]

    peer = least_squares(errors, truth, jac="3-point", x_scale="jac", ftol=1e-14, xtol=1e-14)
    variance = 2 * peer.cost / (len(peer.fun) - 9)
    fit = fit_load(u, load, harmonics=2, method=method)
    assert theta(fit) == pytest.approx(peer.x, abs=1e-4)
    assert fit.noise_std**2 == pytest.approx(variance)
    covariance = variance * np.linalg.inv(peer.jac.T @ peer.jac)
    assert theta(fit.to_dict()["std_errors"]) == pytest.approx(
        np.sqrt(np.diag(covariance)), rel=1e-4
    )


def test_fletcher_powell_is_not_lost_near_a_unit_root():
    for seed in range(8):
        wander = np.cumsum(np.random.default_rng(seed).normal(size=240))
        newton, descent = (fit_load(None, wander, method=m) for m in ("newton", "fletcher-powell"))
        assert descent.converged
        assert descent.forecast == pytest.approx(newton.forecast, abs=1e-3)


def test_differencing_is_least_squares_weighted_for_its_coloured_noise(simulate, theta):
    u, load = simulate()
    dq, du = load[24:] - load[:-24], u[24:] - u[:-24]
    X, z = np.column_stack([-dq[1:-1], -dq[:-2], du[2:], du[1:-1]]), dq[2:]
    weight = np.linalg.inv(2 * np.eye(len(z)) - np.eye(len(z), k=24) - np.eye(len(z), k=-24))
    inverse = np.linalg.inv(X.T @ weight @ X)
    fit = fit_load(u, load, harmonics=2, method="differencing")
    assert theta(fit)[:4] == pytest.approx(inverse @ X.T @ weight @ z)
    assert theta(fit.to_dict()["std_errors"])[:4] == pytest.approx(
        fit.noise_std * np.sqrt(np.diag(inverse))
    )


def test_differencing_finds_the_dynamics_whatever_the_shape(simulate, theta):
    u, load = simulate()
    spikes = np.resize(np.random.default_rng(1).normal(0, 300, 24), 288)
    plain, spiky = (
        fit_load(u, q, harmonics=1, method="differencing") for q in (load, load + spikes)
    )
    assert theta(spiky)[:4] == pytest.approx(theta(plain)[:4])


def test_the_matrix_gain_nears_the_minimum_and_says_that_it_is_not_there(simulate):
    u, load = simulate(960)
    best = fit_load(u, load, harmonics=2)
    few, more, boosted = (
        fit_load(u, load, harmonics=2, method="matrix-gain", **options)
        for options in ({"passes": 1}, {"passes": 5}, {"passes": 5, "extra_gain": 30_000})
    )
    assert best.noise_std < boosted.noise_std < more.noise_std < few.noise_std
    miss = [abs(each.estimates["mean"] - best.estimates["mean"]) for each in (boosted, more)]
    assert miss[0] < miss[1] / 2
    assert not few.converged and "Not converged" in few.warnings[0]


@pytest.mark.parametrize("method", METHODS)
def test_units_do_not_matter_and_arrays_are_left_alone(method, simulate):
    u, load = simulate(120)
    u.flags.writeable = load.flags.writeable = False
    options = {"method": method} | ({"passes": 2, "extra_gain": 1000} if "gain" in method else {})
    plain, scaled = fit_load(u, load, **options), fit_load(1e9 * u, 1e-12 * load, **options)
    assert scaled.model.a == pytest.approx(plain.model.a, rel=1e-6)
    assert 1e12 * scaled.forecast == pytest.approx(plain.forecast, rel=1e-6)
    assert 1e12 * scaled.forecast_std == pytest.approx(plain.forecast_std, rel=1e-5)


@given(
    period=st.integers(2, 30),
    share=st.floats(0, 1),
    na=st.integers(0, 3),
    nb=st.integers(1, 3),
    inputs=st.integers(0, 2),
)
def test_any_orders_continue_a_noiseless_record(period, share, na, nb, inputs):
    from scipy.signal import lfilter

    random = np.random.default_rng(period)
    harmonics, count = round(share * (period // 2)), 4 * period + 40
    angles = np.outer(np.arange(count), np.arange(harmonics + 1)) * 2 * np.pi / period
    load = np.cos(angles + random.normal(size=harmonics + 1)).sum(axis=1)
    u = random.normal(size=(count, inputs))
    for column in u.T:
        load += lfilter(random.normal(size=nb), np.poly(np.linspace(0.2, 0.7, na)), column)
    past = np.where(np.arange(count) < count - 7, load, np.nan)
    fit = fit_load(u, past, period=period, harmonics=harmonics, na=na, nb=nb)
    assert fit.forecast == pytest.approx(load[-7:], abs=1e-6)


def test_heating_and_cooling(simulate):
    temperature = 18 + 8 * np.sin(np.arange(400) / 9) + np.random.default_rng(0).normal(size=400)
    wind, _ = simulate(400)
    load = 50 + 2 * np.maximum(15 - temperature, 0) + 5 * np.maximum(temperature - 22, 0) - wind
    fit = fit_load({"T": temperature, "wind": wind}, load, heating=15, cooling=22, na=0, nb=1)
    assert fit.model.input_names == ("heating(T)", "cooling(T)", "wind")
    assert np.ravel(fit.model.b) == pytest.approx([2, 5, -1])
    cold = fit_load({"T": temperature}, load, heating=15, cooling=40)
    assert cold.model.b[1] == (0, 0) and cold.std_errors["b0[cooling(T)]"] == np.inf
    assert any("Not identifiable" in w and "b0[cooling(T)]" in w for w in cold.warnings)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("level", [0.0, 7.5])
def test_a_constant_load_is_forecast_as_it_is(method, level, simulate):
    options = {"passes": 1} if "gain" in method else {}
    fit = fit_load(simulate(216)[0], np.full(216, level), method=method, backtest=True, **options)
    assert fit.forecast == pytest.approx(np.full(24, level), abs=1e-9)
    assert fit.forecast_std == pytest.approx(np.zeros(24), abs=1e-9)
    assert f"The load is {level:g} throughout" in fit.warnings[0]
    assert fit.backtest.coverage == 1
    assert np.isnan(fit.backtest.percent_error) == (level == 0)


def test_zeros_among_real_loads_are_named(simulate):
    u, load = simulate()
    load[250] = 0
    fit = fit_load(u, load, backtest=True)
    assert any("exactly 0, the first at row 251" in w for w in fit.warnings)
    assert np.isfinite(fit.backtest.percent_error)


@pytest.mark.parametrize("method", METHODS)
def test_a_growing_load_is_flagged(method):
    load = 1.02 ** np.arange(300) + np.random.default_rng(0).normal(0, 0.01, 300)
    fit = fit_load(None, load, method=method, horizon=50_000, harmonics=1)
    assert any("grows without end" in w for w in fit.warnings)


@pytest.mark.parametrize(
    ("samples", "options", "message"),
    [
        (0, {}, "no values"),
        (20, {}, "too short: 20 load.* one period of 24"),
        (26, {"harmonics": 12}, "too short: 29 parameters"),
        (28, {"method": "differencing"}, "too short for differencing"),
        (96, {"backtest": True}, "too short for a backtest"),
        (288, {"harmonics": 13}, "13 harmonics are too many .* 12 at most"),
        (288, {"period": 1}, "period must be"),
        (288, {"na": 5000}, "limit is 1,000"),
        (288, {"nb": 0}, "nb must be"),
        (288, {"horizon": 10**9}, "horizon must be"),
        (288, {"window": 0}, "window must be"),
        (288, {"method": "best"}, "method must be one of"),
        (288, {"passes": 3}, "belong to the method matrix-gain"),
        (288, {"heating": 20, "cooling": 10}, "swap them"),
        (288, {"days": "working"}, "need dates"),
        (288, {"days": [0] * 288}, "no load falls"),
        (288, {"days": [2] * 288}, "true or false"),
        (288, {"timezone": "UTC"}, "needs dates"),
        (288, {"times": range(100)}, "100 times for 288 loads"),
    ],
)
def test_refusals(samples, options, message, simulate):
    u, load = simulate(samples)
    with pytest.raises(DataError, match=message):
        fit_load(u, load, **options)


def test_harmonics_that_the_gaps_hide_are_refused(simulate):
    u, load = simulate()
    load[np.arange(288) % 24 > 9] = np.nan
    with pytest.raises(DataError, match="only 8 of the period's 24 times"):
        fit_load(u, load)


def test_bad_signals(simulate):
    u, load = simulate()
    with pytest.raises(DataError, match="differ in length"):
        fit_load(u[:-1], load)
    with pytest.raises(DataError, match="inf in row 289"):
        fit_load(None, np.r_[load, np.inf])
    with pytest.raises(DataError, match="real numbers"):
        fit_load(None, ["1", "2"])


def test_the_result_shows_itself_with_names_as_text(simulate):
    u, load = simulate()
    fit = fit_load({"<script>": u}, load, harmonics=2)
    assert "sin(2πkt/24)" in str(fit) and "0 at the first row" in str(fit)
    assert "<script>" not in fit._repr_html_() and "&lt;script&gt;(t-1)" in fit._repr_html_()
    assert fit.periodic([0]) == pytest.approx(sum(map(fit.estimates.get, ("mean", "cos1", "cos2"))))


@pytest.mark.parametrize(("root", "doubted"), [(0.98, False), (0.997, True)])
def test_a_residual_that_outlasts_the_record_is_doubted(root, doubted):
    fit = fit_load(None, 500 + 100 * root ** np.arange(288), na=1, harmonics=0)
    assert fit.model.a == pytest.approx([-root])
    assert any("hardly settles" in line for line in fit.warnings) == doubted
