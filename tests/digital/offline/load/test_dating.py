"""One load across a change of the clock, as grid operators and spreadsheets date it."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from digital import fit_load

BERLIN, CHICAGO = ZoneInfo("Europe/Berlin"), ZoneInfo("America/Chicago")
HOUR = timedelta(hours=1)


def starts(zone, month, day, count=240, step=HOUR):
    first = datetime(2024, month, day, tzinfo=zone).astimezone(UTC)
    return [(first + n * step).astimezone(zone) for n in range(count)]


def bare(stamp):
    return stamp.replace(tzinfo=None)


def load_at(stamps):
    hours = np.array([each.hour + each.minute / 60 for each in stamps])
    noise = np.random.default_rng(0).normal(0, 5, len(stamps))
    return (1500 + 200 * np.sin(np.pi * hours / 12) + noise).round(1)


@pytest.fixture
def fit(cli, tmp_path):
    def fit(heading, cells, load, *options):
        rows = "".join(f"{cell},{value}\n" for cell, value in zip(cells, load, strict=True))
        (tmp_path / "load.csv").write_text(f"{heading},MW\n{rows}", encoding="utf-8")
        arguments = ("--output", "MW", "--harmonics", 2, "--json", *options)
        outcome = cli("fit", "load", tmp_path / "load.csv", *arguments)
        return outcome.json if outcome.exit_code == 0 else outcome.stderr

    return fit


def assert_right(result, stamps, load):
    expected = fit_load(None, load, times=stamps, harmonics=2)
    assert result["period"] == expected.period
    assert result["forecast"] == pytest.approx(expected.forecast)


@pytest.mark.parametrize("day", [(1, 3), (3, 25), (10, 21)])
@pytest.mark.parametrize(
    "form",
    [
        "{0:%d.%m.%Y %H:%M} - {1:%d.%m.%Y %H:%M}",
        "{0:%d/%m/%Y %X (%Z)} - {1:%d/%m/%Y %X (%Z)}",
        "{0:%Y-%m-%dT%H:%M%z}/{1:%Y-%m-%dT%H:%M%z}",
        "{0:%Y-%m-%d %H:%M}-{1:%H:%M}",
        "{0:%d.%m.%Y},{0:%H:%M} – {1:%H:%M}",
        "{0:%d.%m.%Y %H:%M}-{1:%d.%m.%Y %H:%M}",
        "{0:%Y-%m-%d %H:%M %Z}",
    ],
)
def test_intervals(fit, form, day):
    *stamps, _ = edges = starts(BERLIN, *day, count=433, step=HOUR / 2)
    cells = [form.format(*pair) for pair in zip(stamps, edges[1:], strict=True)]
    result = fit("MTU (CET/CEST)" + ",Time" * form.count(","), cells, load_at(stamps))
    assert_right(result, stamps, load_at(stamps))
    assert result["warnings"] == []


def test_empty_rows_for_the_hour_that_is_skipped(fit):
    stamps = starts(BERLIN, 3, 25)
    cells, load = [f"{each:%d.%m.%Y %H:%M} - {each:%H}:59" for each in stamps], load_at(stamps)
    cells.insert(146, "31.03.2024 02:00 - 03:00")
    result = fit("Time (CET/CEST)", cells, [*load[:146], "", *load[146:]])
    assert_right(result, stamps, load)
    assert "Line 148 has no load" in " ".join(result["notes"])


@pytest.mark.parametrize("day", [(3, 5), (10, 30)])
@pytest.mark.parametrize(
    "form",
    ["plain", "24:00 and DST", "milliseconds", "two columns", "by the new clock", "bare hours"],
)
def test_hours_by_their_ends(fit, form, day):
    stamps = starts(CHICAGO, *day)
    cells = {
        "plain": [bare(each) + HOUR for each in stamps],
        "24:00 and DST": [f"{s:%m/%d/%Y} {s.hour + 1:02}:00{' DST' * s.fold}" for s in stamps],
        "milliseconds": [bare(s) + HOUR + timedelta(0, 0, 3000 * (s.day % 3 - 1)) for s in stamps],
        "two columns": [f"{each:%m/%d/%Y},{each.hour + 1}:00" for each in stamps],
        "by the new clock": [bare((s.astimezone(UTC) + HOUR).astimezone(CHICAGO)) for s in stamps],
        "bare hours": [f"{each:%m/%d/%Y} {each.hour + 1:02}{'*' * each.fold}" for each in stamps],
    }[form]
    heading = "Day," * (form == "two columns") + "Hour Ending"
    result = fit(heading, cells, load_at(stamps), "--timezone", "America/Chicago")
    assert_right(result, stamps, load_at(stamps))
    assert result["warnings"] == []


def test_the_hour_that_ends_at_midnight_is_in_the_day_before(fit, tmp_path):
    stamps = starts(CHICAGO, 1, 8, 19 * 24)
    load = np.where([each.weekday() < 5 for each in stamps], load_at(stamps), 900)
    options = ("--days", "working", "--window", 5, "--backtest", "--out", tmp_path / "out")
    result = fit("Hour Ending", [bare(each) + HOUR for each in stamps], load, *options)
    expected = fit_load(None, load, times=stamps, harmonics=2, days="working", window=5)
    assert result["forecast"] == pytest.approx(expected.forecast)
    assert (result["forecast_at"][0], result["backtest"]["days"]) == ("2024-01-29 01:00", 10)


@pytest.mark.parametrize("day", [(3, 5), (10, 30)])
@pytest.mark.parametrize("numbering", ["by the clock", "straight through"])
def test_a_column_of_dates_and_one_of_hours(fit, numbering, day):
    stamps = starts(CHICAGO, *day)
    dates = [each.date() for each in stamps]
    if numbering == "by the clock":
        hours = [f"{each.hour + 1:02}{'X' * each.fold}" for each in stamps]
    else:
        hours = [row - dates.index(date) + 1 for row, date in enumerate(dates)]
    cells = [f"{date},{hour}" for date, hour in zip(dates, hours, strict=True)]
    result = fit("Date,Hr_End", cells, load_at(stamps), "--timezone", "America/Chicago")
    assert_right(result, stamps, load_at(stamps))


@pytest.mark.parametrize(
    ("heading", "epoch", "unit", "digits"),
    [
        *(("Time", 25569, 86400, digits) for digits in (3, 5, 10)),
        ("when", 25569, 86400, 6),
        ("", 719529, 86400, 8),
        ("ts", 0, 1, 0),
        ("stamp", 0, 0.001, 0),
    ],
)
def test_dates_as_numbers(fit, heading, epoch, unit, digits):
    stamps = starts(UTC, 1, 8, 480, HOUR / 4)[5:]
    cells = [f"{epoch + each.timestamp() / unit:.{digits}f}" for each in stamps]
    result = fit(heading, cells, load_at(stamps))
    assert_right(result, stamps, load_at(stamps))
    assert result["forecast_at"][0].startswith("2024-01-13 00:00")


def test_serial_days_take_their_times_from_any_column(fit):
    stamps = starts(UTC, 1, 8, step=HOUR / 2)
    del stamps[100]
    cells = [f"{each:%X},{25569 + each.timestamp() // 86400:.0f}" for each in stamps]
    assert_right(fit("Time,Date", cells, load_at(stamps)), stamps, load_at(stamps))


def test_stamps_headed_utc_are_put_on_the_local_clock(fit):
    stamps = starts(BERLIN, 3, 25)
    cells = [bare(each.astimezone(UTC)) for each in stamps]
    result = fit("Time (UTC)", cells, load_at(stamps), "--timezone", "Europe/Berlin")
    assert_right(result, stamps, load_at(stamps))


@pytest.mark.parametrize(("row", "cell"), [(0, ""), (0, "?!"), (70, "2024-01-39"), (239, "")])
def test_one_bad_stamp_is_named_and_mended(fit, row, cell):
    stamps = starts(UTC, 1, 8, step=HOUR / 2)
    cells = [cell if n == row else bare(each) for n, each in enumerate(stamps)]
    result = fit("when", cells, load_at(stamps))
    assert_right(result, stamps, load_at(stamps))
    assert f"Line {row + 2} has no time" in result["warnings"][0]


def test_a_bad_stamp_beside_a_gap_is_refused(fit):
    stamps = starts(UTC, 1, 8)
    cells = [*map(bare, stamps[:50]), "", *map(bare, stamps[55:])]
    assert "line 52" in fit("when", cells, load_at(stamps)[4:])


def test_times_without_dates(fit):
    stamps = starts(UTC, 1, 8, step=HOUR / 2)
    load, rows = load_at(stamps), np.arange(240)
    assert fit("at", [f"{each:%X}" for each in stamps], load)["period"] == 48
    assert fit("minutes", 30 * rows, load)["period"] == 48
    assert "give --period 48" in fit("slot", rows % 48 + 1, load)["warnings"][0]
    assert "give --period" in fit("time", rows / 2, load)["warnings"][0]
    assert fit("time", rows / 2, load, "--period", 48)["warnings"] == []
    assert (
        "cannot be read"
        in fit("when", [f"{s:%d janv. %H:%M}" for s in stamps], load)["warnings"][0]
    )
