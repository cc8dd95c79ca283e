from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from digital import DataError, fit_load

OSLO = ZoneInfo("Europe/Oslo")
HOUR = np.timedelta64(1, "h")


def hourly(start, count):
    return np.datetime64(start, "m") + HOUR * np.arange(count)


def in_oslo(month, day, count=288, minutes=60):
    first = datetime(2024, month, day, tzinfo=OSLO).astimezone(UTC)
    stamps = [(first + timedelta(minutes=minutes * n)).astimezone(OSLO) for n in range(count)]
    return stamps, np.array([each.hour + each.minute / 60 for each in stamps])


def naive(stamps):
    return [each.replace(tzinfo=None) for each in stamps]


@pytest.mark.parametrize("start", [(3, 25), (10, 21)], ids=["spring", "autumn"])
@pytest.mark.parametrize("form", ["offsets", "zone", "utc", "bare", "newest first"])
def test_daylight_saving_leaves_the_fit_exact(start, form, simulate, theta, truth):
    stamps, hours = in_oslo(*start)
    u, load = simulate(noise=0, t=hours)
    options = {
        "offsets": {"times": stamps},
        "zone": {"times": naive(stamps), "timezone": "Europe/Oslo"},
        "utc": {"times": [each.astimezone(UTC) for each in stamps], "timezone": "Europe/Oslo"},
        "bare": {"times": naive(stamps)},
        "newest first": {"times": naive(stamps)[::-1]},
    }[form]
    way = -1 if form == "newest first" else 1
    fit = fit_load(u[::way], load[::way], harmonics=2, **options)
    assert theta(fit) == pytest.approx(truth, abs=1e-6)
    said = " ".join(fit.notes + fit.warnings)
    assert "aylight saving" in said
    assert ("2024-03-31 0" if start[0] == 3 else "2024-10-27 02:00") in said
    assert "missing" not in said


def test_a_forecast_crosses_the_change_of_the_clock(simulate):
    stamps, hours = in_oslo(10, 17, 264)
    _, load = simulate(264, t=hours)
    fit = fit_load(None, load[:240], times=naive(stamps[:240]), timezone="Europe/Oslo", horizon=5)
    assert [each[11:] for each in fit.forecast_at[1:]] == [
        *("01:00+02:00", "02:00+02:00", "02:00+01:00", "03:00+01:00")
    ]


def test_half_hours_that_come_twice_may_be_sorted_together(simulate):
    stamps, _ = in_oslo(10, 24, minutes=30)
    u, load = simulate()
    clock = np.array(naive(stamps), "datetime64[m]")
    order = np.argsort(clock, kind="stable")
    fit = fit_load(u[order], load[order], times=clock[order], backtest=True, window=3)
    assert fit.period == 48
    assert fit.forecast == pytest.approx(fit_load(u, load, times=stamps, window=3).forecast)
    assert len(fit.backtest.load) == 288 - 3 * 48


def test_the_phase_counts_from_midnight(simulate, theta, truth):
    u, load = simulate(noise=0, t=7.5 + np.arange(288))
    fit = fit_load(u, load, times=hourly("2024-01-08T07:30", 288), harmonics=2)
    assert theta(fit) == pytest.approx(truth, abs=1e-6)
    assert fit.to_dict()["origin"] == "2024-01-08 00:00"
    assert (
        len(fit_load(u, load, times=hourly("2024-01-08T07:30", 288), harmonics=12).forecast) == 24
    )


@pytest.mark.parametrize("times", [hourly("2024-01-08", 288), np.round(np.arange(288) / 24, 3)])
def test_absent_rows_are_gaps(times, simulate):
    u, load = simulate()
    kept = np.ones(288, bool)
    kept[100:107] = False
    fit = fit_load(u[kept], load[kept], times=times[kept])
    assert fit.forecast == pytest.approx(fit_load(u, np.where(kept, load, np.nan)).forecast)
    assert fit.warnings[0].startswith("7 load(s) are missing, in 1 gap(s)")


def test_dates_without_times_are_spread_over_their_days(simulate, theta, truth):
    u, load = simulate(noise=0)
    dates = hourly("2024-01-08", 288).astype("datetime64[D]")
    fit = fit_load(u[5:-3], load[5:-3], times=dates[5:-3], harmonics=2)
    assert theta(fit) == pytest.approx(truth, abs=1e-6)
    assert "spread evenly" in fit.warnings[0]
    with pytest.raises(DataError, match="2024-01-10 has 23 rows where other days have 24"):
        fit_load(None, load[1:], times=np.delete(dates, 50))


def test_stamps_may_stray_by_seconds(simulate):
    u, load = simulate()
    late = np.random.default_rng(0).integers(0, 30, 288) * np.timedelta64(1, "s")
    fit = fit_load(u, load, times=hourly("2024-01-08", 288) + late)
    assert fit.forecast == pytest.approx(fit_load(u, load).forecast)


def test_daily_values_have_a_weekly_period_across_daylight_saving():
    days = [datetime(2024, 3, 1, tzinfo=OSLO) + timedelta(n) for n in range(70)]
    week = [5.0, 1, 2, 6, 6, 7, 6]
    fit = fit_load(None, week * 10, times=days, harmonics=3)
    assert fit.forecast == pytest.approx(week)


def test_working_days_are_joined_and_a_holiday_is_left_out(simulate):
    times = hourly("2024-01-08", 19 * 24)  # from a Monday to a Friday
    u, load = simulate(len(times))
    working = np.is_busday(times.astype("datetime64[D]"), holidays=["2024-01-17"])
    fit = fit_load(None, load, times=times, days="working", holidays=["2024-01-17"])
    assert fit.forecast == pytest.approx(fit_load(None, load[working]).forecast)
    assert fit.forecast == pytest.approx(fit_load(None, load, days=working).forecast)
    assert fit.forecast_at[0] == "2024-01-29 00:00"
    assert fit_load(u, load, times=times, days="sun-tue").forecast_at[0] == "2024-01-28 00:00"


def test_unjoined_days_let_the_residual_run_through_the_weekend(simulate, theta, truth):
    times = hourly("2024-01-08", 22 * 24)
    u, load = simulate(len(times), noise=0)
    past = np.where(np.is_busday(times.astype("datetime64[D]")), load, 800)
    past[-72:] = np.nan
    fit = fit_load(u, past, times=times, days="working", join_days=False, harmonics=2)
    assert theta(fit) == pytest.approx(truth, abs=1e-6)
    assert fit.forecast == pytest.approx(load[-24:])
    assert any("48 row(s) without a load are not of the chosen days" in w for w in fit.warnings)


@pytest.mark.parametrize(
    ("row", "stamp", "options", "message"),
    [
        (13, "2024-03-25T12:00", {}, "2024-03-25 12:00 comes twice, in rows 13 and 14"),
        (13, "2024-03-25T13:25", {}, "not evenly spaced: 2024-03-25 13:25 follows"),
        (287, "9024-03-25T13:00", {}, "widest gap .* to 9024"),
        (5, "NaT", {}, "no row may lack one"),
        (0, "2024-03-25", {"timezone": "Europe/Oslo"}, "2024-03-31 02:00 does not exist"),
        (0, "2024-03-25", {"timezone": "Mars/Base"}, "no time zone"),
        (0, "2024-03-25", {"days": "holidays"}, "days must be working"),
        (0, "2024-03-25", {"days": "working", "holidays": ["20240401"]}, "holidays must be"),
        (0, "2024-03-25", {"holidays": ["2024-04-01"]}, "choose days by name"),
    ],
)
def test_refusals(row, stamp, options, message, simulate):
    times = hourly("2024-03-25", 288)
    times[row] = np.datetime64(stamp, "m")
    with pytest.raises(DataError, match=message):
        fit_load(None, simulate()[1], times=times, **options)


def test_a_period_that_is_no_day_is_flagged(simulate):
    stamps, _ = in_oslo(1, 8, minutes=30)
    fit = fit_load(None, simulate()[1], times=stamps, period=24)
    assert "is 12 hours. A day has 48 samples" in fit.warnings[0]


@pytest.mark.parametrize(
    "form",
    ["%Y-%m-%dT%H", "%G-W%V-%uT%H:%M", "%Y%m%dT%H%M+0000", "%d.%m.%Y %H:%M", "%d %b %Y %H:%M"],
)
def test_times_as_text_are_read_as_a_file_would_be(form, simulate):
    times, (_, load) = hourly("2024-01-08", 288), simulate()
    texts = [each.strftime(form) for each in times.tolist()]
    assert fit_load(None, load, times=texts).forecast_at[0].startswith("2024-01-20 00:00")
