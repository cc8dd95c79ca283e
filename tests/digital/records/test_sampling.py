"""The column of times, the period and the runs."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from digital import DataError, read_record
from digital.records.sampling import find_sampling

K = np.arange(120)
NOISE = np.random.default_rng(0).normal(size=len(K)).round(3)


@pytest.fixture(scope="session")
def sample(read):
    """Return the sampling and the warnings of a record with these columns, then u and y."""

    def sample(given=None, before=(), **columns):
        rows = len(next(iter(columns.values())))
        signals = {"u": np.resize(NOISE, rows), "y": np.resize(NOISE[::-1], rows)}
        table = {name: signals[name] for name in before} | columns | signals
        lines = [table, *zip(*table.values(), strict=True)]
        record = read("".join(",".join(map(str, line)) + "\n" for line in lines))
        return find_sampling(record, given, ["u", "y"]), record.warnings

    return sample


def stamps(start, step, form, count=120):
    times = np.datetime64(start, "ms") + np.arange(count) * np.timedelta64(step, "ms")
    return [each.strftime(form) for each in times.tolist()]


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        *(
            ("t", None),
            ("Second", "s"),
            ("X_Value", None),
            ("elapsed", None),
            ("Zeit [min]", "min"),
        ),
        *(("millis", "ms"), ("timeUs", "µs"), ("Relative Time (s)", "s"), ("时间", None)),
        *(("idő", None), ("", None)),
    ],
)
def test_times_under_any_name(sample, name, unit):
    found, warnings = sample(**{name: 0.25 * K})
    assert (found.period, found.unit, found.starts, warnings) == (0.25, unit, (0,), [])
    for times in (np.delete(0.25 * K, 40), np.cumsum(1 + (NOISE > 0) + (NOISE > 1))):
        assert "not evenly spaced" in sample(**{name: times})[1][0]


def test_times_of_an_unknown_name_after_the_signals_are_a_guess_aloud(sample):
    found, warnings = sample(before="uy", idő=0.25 * K)
    assert found.period == 0.25 and "taken for time" in warnings[0]


@pytest.mark.parametrize(
    "columns",
    [
        {"T": 20 + NOISE},
        {"rise time": NOISE},
        {"n": K},
        {"date": ["2024-01-31"] * 120},
        {"v": 0 * K},
    ],
)
def test_other_columns_give_no_period_and_no_warning(sample, columns):
    found, warnings = sample(**columns)
    assert (found.period, found.starts, warnings) == (None, (0,), [])


def test_times_are_preferred_to_a_temperature_and_to_the_rows_numbers(sample):
    assert sample(T=20 + K**1.5, n=K, time=2 * K)[0].column == "time"
    assert sample(n=K, idő=2 * K)[0].column == "idő"


@pytest.mark.parametrize("row", [0, 1, 60, 119])
@pytest.mark.parametrize("cell", ["", "ERR", "1.2.3"])
@pytest.mark.parametrize(
    "times", [2 * K, stamps("2024-01-31", 2000, "%X"), stamps("2024-01-31", 2000, "%Y-%m-%d %X")]
)
def test_a_bad_time_costs_neither_the_column_nor_its_row(sample, times, cell, row):
    found, warnings = sample(when=[*times[:row], cell, *times[row + 1 :]])
    assert f"Line {row + 2} " in warnings[0]
    assert found.period == 2 and len(warnings) == 1
    assert found.rows == 120 or (row == 119 and "left out" in warnings[0])


@pytest.mark.parametrize("wrong", [0, 6000])
def test_a_mistyped_time_starts_no_run(sample, wrong):
    found, warnings = sample(t=np.where(K == 60, wrong, K))
    assert (found.period, found.starts) == (1, (0,)) and "Line 62" in warnings[0]


@pytest.mark.parametrize(
    ("times", "words"),
    [(NOISE, "does not rise"), ([f"{k} janv. 10:00" for k in K], "cannot be read")],
)
def test_times_that_cannot_be_used_are_named(sample, times, words):
    found, warnings = sample(time=times)
    assert found.period is None and words in warnings[0]


@given(
    lengths=st.lists(st.integers(12, 40), min_size=1, max_size=5),
    period=st.sampled_from([1e-6, 0.02, 1, 250]),
    first=st.sampled_from([0, 1, -5]),
    name=st.sampled_from(["time", "t", "idő"]),
)
def test_each_run_starts_where_time_starts_again(sample, lengths, period, first, name):
    times = np.concatenate([period * (first + np.arange(length)) for length in lengths])
    found, warnings = sample(**{name: times})
    assert [run.stop - run.start for run in found.runs] == lengths
    assert (found.period, warnings) == (period, [])


@pytest.mark.parametrize(
    ("columns", "period"),
    [
        ({"micros": (2**32 - 50_000 + 1000 * K) % 2**32}, 1000),
        ({"hour": K % 24}, 1),
        ({"minute": K // 60, "second": K % 60}, 1),
        ({"t": (K / 3).round(1)}, 1 / 3),
        ({"idő": K // 4}, 1 / 4),
        ({"t": [f"{k / 300:.2e}" for k in K]}, 1 / 300),
        ({"t": [f"{k / 2} s" if k > 1 else f"{500 * k}ms" for k in K]}, 0.5),
        ({"t": [f"{k // 24} days {k % 24:02}:00:00" for k in K]}, 3600),
        ({"time": stamps("2024-01-31", 100, "%X")}, 0.1),
        ({"time": [each[:7] for each in stamps("2024-01-31T00:59", 1500, "%M:%S.%f")]}, 1.5),
        ({"time": [each[:12] for each in stamps("2024-01-31", 20, "%X:%f")]}, 0.02),
        ({"time": stamps("2024-02-01T10:00", 5000, "%d/%m/%Y %X")}, 5),
        ({"time": stamps("2024-02-01T23:58", 5000, "%m/%d/%Y %X")}, 5),
        ({"time": stamps("2024-10-27T02:00", 60_000, "%Y-%m-%d %X", 60) * 2}, 60),
    ],
)
def test_a_clock_that_is_coarse_or_turns_over_is_even(sample, columns, period):
    found, warnings = sample(**columns)
    assert (found.period, found.starts, warnings) == (pytest.approx(period, rel=1e-3), (0,), [])


def test_a_coarse_clock_still_shows_a_gap(sample):
    times = stamps("2024-01-31", 100, "%X")
    assert sample(time=times[:50] + times[75:])[1]


def test_times_that_run_backwards(sample):
    with pytest.raises(DataError, match="run backwards"):
        sample(Zeit=-K)
    assert "oldest first" in sample(idő=-K)[1][0]
    assert sample("none", Zeit=-K)[0].column is None


def test_a_range_of_rows(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("u,y\n1,x\n2,5\n3,6\n4,x\n", encoding="utf-8")
    assert read_record(path, rows=(2, 3)).numbers("y").tolist() == [5, 6]
    assert read_record(path, rows=(None, 2)).lines.tolist() == [2, 3]
    with pytest.raises(DataError, match=r"line 5 \(row 4 of the data\)"):
        read_record(path, rows=(2, None)).numbers("y")
    for rows in [(0, 2), (3, 2), (1, 5), (1.5, 2), 3]:
        with pytest.raises(DataError, match="row"):
            read_record(path, rows=rows)
