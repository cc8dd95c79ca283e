"""Numbers and time stamps in their several notations."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from digital import DataError


def column(read, cells, separator="\t", beside="7"):
    return read(
        "".join(f"{a}{separator}{b}\n" for a, b in [("x", "y"), *((c, beside) for c in cells)])
    )


@pytest.mark.parametrize(
    ("cells", "separator", "expected"),
    [
        (
            ["1e3", "+.5", "5.", "1.0D-02", "−2", "TRUE", "false"],
            ",",
            [1e3, 0.5, 5, 0.01, -2, 1, 0],
        ),
        (['"1,234.5"', '"1,234"', "2"], ",", [1234.5, 1234, 2]),
        (["1.234,5", "1.234", "0,5"], ";", [1234.5, 1234, 0.5]),
        (["1 234,5", "1\u202f234", "2"], ";", [1234.5, 1234, 2]),
        (["1'234.5", "2"], ";", [1234.5, 2]),
        (["1,234,567", "1,234"], "\t", [1234567, 1234]),
        (["1.234.567", "1.234"], "\t", [1234567, 1234]),
        (["1,234", "0,234"], "\t", [1.234, 0.234]),
        (["1,234", "2,345"], ";", [1.234, 2.345]),
        (["1.234", "2"], "\t", [1.234, 2]),
        (["1,5E-03", "2"], ";", [0.0015, 2]),
    ],
)
def test_notations(read, cells, separator, expected):
    record = column(read, cells, separator)
    assert_array_equal(record.numbers("x"), expected)
    assert record.warnings == []


def test_points_between_semicolons_may_be_thousands(read):
    record = column(read, ["1.871", "1.872"], ";")
    assert_array_equal(record.numbers("x"), [1.871, 1.872])
    assert "between thousands" in record.warnings[0]
    record = column(read, ["1.871", "1.872"], ";", beside="0.5")
    assert (record.numbers("x")[0], record.warnings) == (1.871, [])


def test_a_clock_runs_on_past_midnight(read):
    record = column(read, ["23:59:00", "00:00:00", "00:01:00"])
    assert_array_equal(np.diff(record.times("x")), [60, 60])
    assert "line 3" in record.warnings[0]


def test_the_other_columns_settle_a_notation_aloud(read):
    record = column(read, ["1.234", "987"], ";", beside="0,5")
    assert_array_equal(record.numbers("x"), [1234, 987])
    assert "'1.234' was read as 1234" in record.warnings[0]
    assert_array_equal(column(read, ["1,234", "9"], beside="0,5").numbers("x"), [1.234, 9])


@pytest.mark.parametrize(
    ("cells", "separator", "message"),
    [
        (["5", "1,234"], "\t", "may be 1.234 or 1234"),
        (["5", '"1,234"'], ",", "may be 1.234 or 1234"),
        (["987", "1.234"], ";", "may be 1.234 or 1234"),
        (["1.5", "2,5"], ";", "another decimal mark"),
        (["1.5", "12,34.5"], ";", "not a number"),
        (["1", "1_000"], ",", "not a number"),
        (["1", "1 2"], ",", "not a number"),
        (["1", "12%"], ",", "not a number"),
        (["1", "(2.5)"], ",", "minus sign"),
        (["1", "-inf"], ",", "not finite"),
        (["1", "1e999"], ",", "not finite"),
        (["1", "2024-01-31"], ",", "a date"),
        (["1", "NA"], ",", "missing"),
    ],
)
def test_a_doubtful_number_is_refused(read, cells, separator, message):
    with pytest.raises(DataError, match=f"line 3 .row 2 of the data., column 'x': .*{message}"):
        column(read, [*cells, "3"], separator).numbers("x")


@pytest.mark.parametrize(
    "spelling", ["", "NA", "n/a", "NaN", "null", "None", "-", "?", ".", "#N/A", "-1.#IND"]
)
def test_missing_values(read, spelling):
    values = column(read, [spelling, "1.5", spelling], ",").numbers("x", missing=True)
    assert_array_equal(values, [math.nan, 1.5, math.nan])


@pytest.mark.parametrize(
    ("cells", "warning"),
    [(["1", "-999", "2"], "-999 lies far"), (["2"] * 6 + ["12"], "sum of the others")],
)
def test_numbers_that_are_probably_not_data(read, cells, warning):
    record = column(read, cells)
    assert_array_equal(record.numbers("x"), list(map(float, cells)))
    assert warning in record.warnings[0]


@given(
    rows=st.lists(st.tuples(*[st.floats(allow_infinity=False)] * 3), min_size=1, max_size=8),
    separator=st.sampled_from([",", ";", "\t", "  ", ", "]),
    comma=st.booleans(),
    header=st.booleans(),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"]),
)
def test_any_table_reads_back_exactly(read, rows, separator, comma, header, end, encoding):
    rows = [*rows, (0.5, 0.5, 0.5)]
    lines = [separator.join(map(repr, row)) for row in rows]
    if comma and "," not in separator:
        lines = [line.replace(".", ",") for line in lines]
    record = read(end.join([separator.join("abc")] * header + lines).encode(encoding))
    assert_array_equal(np.transpose([record.numbers(n, missing=True) for n in (1, 2, 3)]), rows)


@pytest.mark.parametrize(
    "cells",
    [
        ["2024-01-31T23:30", "2024-02-01T00:00:00.000"],
        ["2024/1/31 23:30", "2024/1/31 24:00"],
        ["31/01/2024 23:30", "01/02/2024 00:00"],
        ["1/31/24 11:30 PM", "2/1/24 12:00 AM"],
        ["31.01.2024 23:30", "01.02.2024 0:00"],
        ["31-Jan-2024 23:30:00", "1 February 2024"],
        ["Wed, Jan 31, 2024 23:30", "Feb 1 2024"],
        ["202401312330", "20240201T000000"],
    ],
)
def test_time_stamps(read, cells):
    record = column(read, cells)
    expected = np.array(["2024-01-31T23:30", "2024-02-01"], "datetime64[us]")
    assert_array_equal(record.times("x"), expected)
    assert record.utc_offsets("x") is None


def test_offsets_give_the_true_instant_and_the_local_clock(read):
    cells = ["2024-10-27T02:30+02:00", "2024-10-27 02:30 +0100", "2024-10-27T02:30Z"]
    record = column(read, [*cells, "2024-10-27T02:30-01"])
    instants = record.times("x")
    assert_array_equal(instants, np.datetime64("2024-10-27T00:30") + np.arange(4) * 60)
    assert_array_equal(instants + record.utc_offsets("x"), np.datetime64("2024-10-27T02:30"))


@pytest.mark.parametrize("separator", [",", " "])
def test_a_date_takes_the_time_of_day_beside_it(read, separator):
    record = read("date,time,y\n2024-01-31,23:30,1\n2024-02-01,00:15,2\n".replace(",", separator))
    assert np.diff(record.times("date")) == np.timedelta64(45, "m")


def test_times_that_are_numbers(read):
    assert_array_equal(column(read, ["1871", "1872.5"]).times("x"), [1871, 1872.5])
    assert_array_equal(column(read, ["0:00:01.5", "25:01:00"]).times("x"), [1.5, 90060])


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/01/2024", "01/02/2024"], "the day first or the month first"),
        (["13/01/2024", "01/14/2024"], "another order"),
        (["2024-02-28", "2024-02-30"], "not a date"),
        (["2024-02-28", "24-02-29"], "not a date"),
        (["2024-02-28", "2024-02-28 25:00"], "not a date"),
        (["2024-02-28", "2024-02-28 10:00 CET"], "not a date"),
        (["2024-02-28 10:00Z", "2024-02-28 11:00"], "has an offset"),
        (["2024-02-28", ""], "missing"),
    ],
)
def test_a_doubtful_time_is_refused(read, cells, message):
    with pytest.raises(DataError, match=f"line 3 .*{message}"):
        column(read, cells).times("x")
