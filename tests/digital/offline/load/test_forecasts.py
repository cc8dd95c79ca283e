import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from digital import fit_load, read_record


def test_the_band_holds_95_times_in_100(simulate):
    scores = []
    for seed in range(150):
        u, load = simulate(312, seed)
        fit = fit_load(u, np.r_[load[:288], [np.nan] * 24], harmonics=2)
        scores.append((load[288:] - fit.forecast)[[0, 23]] / fit.forecast_std[[0, 23]])
    # Three standard errors of 150 independent draws, one step and one day ahead.
    assert np.mean(np.abs(scores) < 1.97, axis=0) == pytest.approx([0.95, 0.95], abs=0.053)
    assert np.std(scores, axis=0) == pytest.approx([1, 1], abs=3 / np.sqrt(300))


@pytest.mark.parametrize("lost", [[], [-2], [-9, -7, -6, -4, -2]])
def test_the_forecast_is_the_conditional_mean(lost, simulate):
    """Against the joint normal law of the last samples, written out in full."""
    u, load = simulate(20_012)
    past = np.r_[load[:20_000], [np.nan] * 12]
    past[20_000 + np.array(lost, int)] = np.nan
    fit = fit_load(u, past, harmonics=2)

    t = np.arange(19_980, 20_012)
    y = past[t] - fit.periodic(t)
    A = np.eye(32) + fit.model.a[0] * np.eye(32, k=-1) + fit.model.a[1] * np.eye(32, k=-2)
    drive = fit.model.b[0][0] * u[t] + fit.model.b[0][1] * u[t - 1]
    unknown, known = A[2:, np.isnan(y)], A[2:, ~np.isnan(y)]
    covariance = np.linalg.inv(unknown.T @ unknown)
    mean = covariance @ unknown.T @ (drive[2:] - known @ y[~np.isnan(y)])
    assert fit.forecast == pytest.approx(mean[-12:] + fit.periodic(t[-12:]))
    of_noise = fit.noise_std * np.sqrt(np.diag(covariance)[-12:])
    assert (of_noise < fit.forecast_std).all() and (fit.forecast_std < 1.003 * of_noise).all()


def test_the_error_of_the_estimates_is_that_of_a_regression(simulate):
    u, load = simulate(31)
    fit = fit_load(u, np.r_[load[:30], np.nan], harmonics=1, na=1, nb=1)
    angle = np.arange(1, 31) * 2 * np.pi / 24
    X = np.column_stack([load[:-1], u[1:], np.ones(30), np.sin(angle), np.cos(angle)])
    leverage = X[-1] @ np.linalg.solve(X[:-1].T @ X[:-1], X[-1])
    assert fit.forecast_std == pytest.approx([fit.noise_std * np.sqrt(1 + leverage)])
    assert fit.forecast_upper - fit.forecast == pytest.approx(2.0639 * fit.forecast_std, rel=1e-4)


def test_absent_inputs_repeat_their_last_period_and_say_so(simulate):
    u, load = simulate()
    assumed = fit_load(u, load, horizon=30)
    given = fit_load(np.r_[u, u[-24:], u[-24:-18]], np.r_[load, [np.nan] * 30])
    assert assumed.forecast == pytest.approx(given.forecast)
    assert any("assumed to repeat its last 24" in w for w in assumed.warnings)
    assert not any("assumed" in w for w in given.warnings)
    assert assumed.forecast_at[0] == given.forecast_at[0] == "row 289"


def test_the_horizon_cuts_or_extends_the_trailing_rows(simulate):
    u, load = simulate()
    load[-10:] = np.nan
    none, short, rows, long = (fit_load(u, load, horizon=h).forecast for h in (0, 4, None, 15))
    assert [len(each) for each in (none, short, rows, long)] == [0, 4, 10, 15]
    assert long[:10] == pytest.approx(rows) and rows[:4] == pytest.approx(short)


def test_an_input_far_beyond_the_fit_is_flagged(simulate):
    u, load = simulate()
    fit = fit_load(np.r_[u, 100], np.r_[load, np.nan])
    assert any("reaches 100" in w and "extrapolation" in w for w in fit.warnings)


def test_a_window_forgets_what_is_older(simulate):
    u, load = simulate()
    assert fit_load(u, load, window=5).forecast == pytest.approx(
        fit_load(u[-120:], load[-120:]).forecast
    )


@pytest.mark.parametrize("method", ["newton", "differencing", "fletcher-powell", "matrix-gain"])
@settings(max_examples=2, phases=[Phase.generate])
@given(cut=st.integers(8 * 24, 11 * 24 - 1), window=st.sampled_from([None, 6]), join=st.booleans())
def test_future_loads_cannot_change_a_forecast(cut, window, method, join, simulate):
    u, load = simulate()
    changed = load.copy()
    changed[cut:] = np.random.default_rng(cut).normal(0, 1e6, 288 - cut)
    options = {"window": window, "method": method, "harmonics": 2, "backtest": True}
    options |= {"days": np.arange(288) // 24 != 5, "join_days": join}
    options |= {"passes": 1} if method == "matrix-gain" else {}
    before, after = (fit_load(u, each, **options).backtest for each in (load, changed))
    # Those of the day in which the change begins were made before it too.
    made_earlier = before.t // 24 <= cut // 24
    for name in ("forecast", "lower", "upper", "repeat"):
        same = getattr(before, name) == getattr(after, name)
        assert same[made_earlier].all()
        assert not same[~made_earlier].all()


def test_the_backtest_is_the_forecast_that_a_user_would_have_made(simulate):
    u, load = simulate()
    test = fit_load(u, load, window=6, backtest=True).backtest
    then = fit_load(u, np.r_[load[:264], [np.nan] * 24], window=6)
    assert test.days == 6
    assert test.forecast[-24:] == pytest.approx(then.forecast)
    assert test.upper[-24:] == pytest.approx(then.forecast_upper)
    assert test.repeat_percent_error == pytest.approx(
        100 * np.mean(np.abs(load[120:-24] / load[144:] - 1))
    )
    assert test.by_time_of_day()["error"].mean() == pytest.approx(test.error)


def test_the_backtest_skips_a_day_that_it_cannot_fit(simulate):
    u, load = simulate()
    load[100:144:2] = np.nan
    fit = fit_load(u, load, window=2, backtest=True)
    assert fit.backtest.skipped >= 1
    assert fit.backtest.days + fit.backtest.skipped == 10
    assert any("skipped" in w for w in fit.warnings)


@pytest.mark.slow
def test_working_days_in_victoria(shared_data):
    record = read_record(shared_data / "public" / "elecdemand.csv")
    fit = fit_load(
        {"Temperature": record.numbers("Temperature")},
        record.numbers("Demand"),
        period=48,
        days=record.numbers("WorkDay"),
        window=15,
        backtest=True,
    )
    assert fit.backtest.days == 236
    assert fit.backtest.repeat_percent_error == pytest.approx(4.60, abs=0.005)
    assert fit.backtest.percent_error <= 3.5
    assert "given that period's measured Temperature" in fit.notes[-1]
    assert any("band held only" in w for w in fit.warnings)
