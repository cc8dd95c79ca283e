"""Encodings, workbooks, real records, and files that are no record."""

import gzip
import random
from contextlib import suppress
from datetime import datetime, time

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from digital import DataError, read_record
from digital.records import limits
from digital.records.sampling import find_sampling


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("utf-8-sig", "Température"),
        ("utf-16", "温度"),
        ("utf-16-le", "Température"),
        ("cp1252", "Température °C"),
        ("cp1250", "Průtok"),
        ("cp1251", "Температура"),
        ("cp932", "温度"),
        ("mac_roman", "Température"),
    ],
)
def test_a_name_is_found_in_any_encoding(read, encoding, name):
    record = read(f"{name};y\n1,5;2\n3;4\n".encode(encoding))
    assert_array_equal(record.numbers(name.upper()), [1.5, 3])
    assert bool(record.warnings) != encoding.startswith("utf")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (random.Random(0).randbytes(5000), "binary"),
        (gzip.compress(b"1,2\n"), "gzip"),
        (b"PK\x03\x04 and no more", "damaged workbook"),
        (b"\xd0\xcf\x11\xe0", "old .xls"),
        (b"<!DOCTYPE html>\n<p>\n404\n</p>", "HTML"),
        (b'{"y": [\n1,\n2\n]}', "JSON"),
        (b"1,2\n" * 99 + b"3,\0\n4,5\n", "line 100 holds zero bytes"),
        (b"1," * 600_000, "characters on line 1"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_table(read, content, message):
    with pytest.raises(DataError, match=message):
        read(content)


def test_what_is_no_file(tmp_path):
    with pytest.raises(DataError, match="folder"):
        read_record(tmp_path)
    with pytest.raises(DataError, match="no such file"):
        read_record(tmp_path / "absent.csv")


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_ROWS", "MAX_CELLS"])
def test_limits(read, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1000)
    with pytest.raises(DataError, match="more than 1,000"):
        read("1,2\n" * 100_000)


PIECES = [*'\n\n\n,,;\t "#-.|', "1", "2.5", "1,234", "u", "NA", "2024-01-31", "10:00", "é", "Total"]
PIECES += ["12:00:00 -> ", "u:", "y=", "time", "x-axis", "Delta_X", " - ", "1 s", "data:\n"]


@given(st.lists(st.sampled_from(PIECES), max_size=40).map("".join))
def test_any_text_gives_columns_or_a_message(read, text):
    with suppress(DataError):
        record = read(text)
        assert len(set(record.names)) == len(record.names) > 0
        for name in record.names:
            for convert in (record.texts, record.numbers, record.times):
                with suppress(DataError):
                    assert len(convert(name)) == len(record) > 0
        assert find_sampling(record, None, []).starts[0] == 0


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbook(tmp_path):
    rows = [["Run 3"], [], ["day", "at", "u", "y"], [None, None, "V", "K"]]
    rows += [
        [datetime(2024, 1, 31), time(hour), 1.234, y] for hour, y in enumerate([1, None, "2,5"])
    ]
    record = read_record(workbook(tmp_path / "a.xlsx", About=[["notes"]], Data=rows))
    assert record.names == ("day", "at", "u", "y")
    assert record.lines.tolist() == [5, 6, 7]
    assert_array_equal(record.numbers("u"), [1.234] * 3)
    assert_array_equal(record.numbers("y", missing=True), [1, np.nan, 2.5])
    assert_array_equal(record.times("day"), np.datetime64("2024-01-31T00") + np.arange(3))
    assert record.warnings == []


def test_sheets(tmp_path):
    path = workbook(tmp_path / "a.xlsx", First=[[1], [2], [3]], Second=[[4], [5], [6]])
    assert "'First' was read" in read_record(path).warnings[0]
    for sheet in (2, "2", "second"):
        assert_array_equal(read_record(path, sheet=sheet).numbers(1), [4, 5, 6])
    with pytest.raises(DataError, match="Its sheets are 'First', 'Second'"):
        read_record(path, sheet="Third")


def test_a_formula_without_a_value_is_not_a_missing_value(tmp_path):
    path = workbook(tmp_path / "a.xlsx", Data=[["u", "y"], [1, "=A2*2"], [2, 4], [3, 6]])
    with pytest.raises(DataError, match=r"line 2 .*no saved value"):
        read_record(path).numbers("y", missing=True)


def test_the_samples_of_a_run(cli, tmp_path):
    result = cli("run", "matrix-gain", "--set", "samples=30", "--out", tmp_path, "--json").json
    record = read_record(tmp_path / "samples.csv")
    assert record.names[:3] == ("t", "u", "y")
    assert len(record) == 30
    assert record.numbers("a1")[-1] == result["estimates"]["a1"]
    assert record.warnings == []


def test_every_real_record_reads_as_numpy_reads_it(shared_data):
    paths = sorted(shared_data.glob("*/*.*"))
    assert len(paths) >= 13
    for path in paths:
        lines = [line for line in path.read_text("utf-8").splitlines() if line[0] != "#"]
        is_csv = path.suffix == ".csv"
        expected = np.genfromtxt(lines[is_csv:], delimiter="," if is_csv else None)
        record = read_record(path)
        columns = [record.numbers(name, missing=True) for name in record.names]
        assert_array_equal(np.transpose(columns), expected)
        assert record.warnings == []
