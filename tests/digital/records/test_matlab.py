"""MATLAB's files: vectors, matrices and structs, and what only MATLAB can read."""

import struct

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import savemat

from digital import DataError, read_record
from digital.records.sampling import find_sampling

T = np.arange(40) * 0.25
U, Y = np.random.default_rng(0).normal(size=(2, 40))
ALL = np.column_stack([T, U, Y])
SIGNALS = np.array([(U, "drive"), (Y, "speed")], [("values", "O"), ("label", "O")])


@pytest.fixture
def mat(tmp_path):
    def read(variables, sheet=None, **options):
        savemat(tmp_path / "a.mat", variables, **options)
        return read_record(tmp_path / "a.mat", sheet=sheet)

    return read


@pytest.mark.parametrize(
    ("variables", "u", "y", "options"),
    [
        ({"t": T, "u": U, "y": Y}, "u", "y", {}),
        ({"y": Y, "u": U, "tout": T}, "u", "y", {"oned_as": "column", "do_compression": True}),
        ({"t": T, "u": U, "y": Y}, "u", "y", {"format": "4"}),
        ({"u": U, "y": Y, "Ts": 0.25, "den": [1, 2, 3], "who": "Ada"}, "u", "y", {}),
        ({"u": U[None, None], "y": Y, "fs": 4}, "u", "y", {}),
        ({"data": ALL}, 2, "data(:,3)", {}),
        ({"data": ALL.T}, "data2", 3, {}),
        ({"t": T, "z": ALL[:, 1:]}, "z1", "z2", {}),
        ({"run": {"time": T, "in": U, "out": {"y": Y}}}, "run.in", "y", {}),
        ({"out": {"time": T, "signals": SIGNALS}}, "drive", "out.signals(2).values", {}),
        ({"s": np.array(list(map(tuple, ALL)), [(n, "O") for n in "tuy"])}, "u", "y", {}),
        ({"c": np.array([T, U, Y, None], object)[:3]}, "c{2}", 3, {}),
        ({"at": [f"10:00:{t:05.2f}" for t in T], "u": U, "y": Y}, "u", "y", {}),
    ],
)
def test_variables_become_columns(mat, variables, u, y, options):
    record = mat(variables, **options)
    assert_array_equal(record.numbers(u), U)
    assert_array_equal(record.numbers(y), Y)
    assert find_sampling(record, None, [record.name(u), record.name(y)]).period == 0.25
    assert record.warnings == []


def test_other_types_of_number(mat):
    record = mat({"on": U > 0, "n": np.int16(100 * U), "y": np.r_[np.nan, 1.234 + 0 * Y[1:]]})
    assert_array_equal(record.numbers("on"), U > 0)
    assert_array_equal(record.numbers("n"), np.int16(100 * U))
    assert_array_equal(record.numbers("y", missing=True)[:2], [np.nan, 1.234])


def test_vectors_of_two_lengths(mat):
    variables = {"ue": U, "ye": Y, "uv": U[:20], "yv": Y[:20]}
    assert "and not uv (20), yv (20)" in mat(variables).warnings[0]
    with pytest.raises(DataError, match=r"no column 'yv'.*as the sheet"):
        mat(variables).numbers("yv")
    chosen = mat(variables, sheet="yv")
    assert (chosen.names, len(chosen), chosen.warnings) == (("uv", "yv"), 20, [])
    with pytest.raises(DataError, match="no variable 'yw'"):
        mat(variables, sheet="yw")


def element(kind, body):
    return struct.pack("<II", kind, len(body)) + body + b"\0" * (-len(body) % 8)


def test_an_object_is_named_with_the_way_round_it(mat, tmp_path):
    def with_a_table(variables):
        savemat(tmp_path / "a.mat", variables)
        flags = element(6, struct.pack("<II", 17, 0))  # the class of opaque objects
        names = b"".join(element(1, text) for text in (b"log", b"MCOS", b"timetable"))
        with (tmp_path / "a.mat").open("ab") as file:
            file.write(element(14, flags + names + element(14, b"")))
        return read_record(tmp_path / "a.mat")

    with pytest.raises(DataError, match=r"timetable\) cannot be read.*y = T\.y"):
        with_a_table({})
    assert "timetable" in with_a_table({"y": Y}).warnings[0]
    assert (
        "z (complex), v (2×3×4)" in mat({"y": Y, "z": Y * 1j, "v": np.ones((2, 3, 4))}).warnings[0]
    )


def test_what_cannot_be_read(mat, read, tmp_path):
    with pytest.raises(DataError, match="no vector or matrix"):
        mat({"k": 2.0})
    mat({"y": Y})
    with pytest.raises(DataError, match="damaged MATLAB file"):
        read((tmp_path / "a.mat").read_bytes()[:-50])
    with pytest.raises(DataError, match=r"version 7\.3.*'-v7'"):
        read(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    with pytest.raises(DataError, match="Octave's text format"):
        read("# name: u\n# type: matrix\n1\n2\n\n# name: y\n# type: matrix\n3\n4\n")
