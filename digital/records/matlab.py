"""From a MATLAB file's variables to a table: a column for each vector of one length."""

import io
import math
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from digital.checks import DataError, did_you_mean
from digital.records import limits
from digital.records.cells import shown
from digital.records.grid import Grid
from digital.records.table import Table
from digital.records.timebase import stated_timebase

_SAVE = "save('record.mat', 't', 'u', 'y', '-v7')"
_SHORTEST_RECORD = 10  # a shorter vector beside the record is taken for parameters
_LISTED = 6
_ROWS_AT_ONCE = 10_000
_DEEPEST = 20


@dataclass
class _Contents:
    """A file's variables and their fields, by the names that MATLAB would take for them."""

    columns: dict[str, NDArray[Any]] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    scalars: list[list[str]] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)

    def add(self, name: str, value: Any, depth: int = 0) -> None:
        if (kind := _object_class(value)) is not None:
            self.unread.append(f"{name or kind[0]} (a {kind[1]})")
        elif hasattr(value, "toarray"):
            limits.check_size(math.prod(value.shape), limits.MAX_CELLS, "cells")
            self.add(name, value.toarray(), depth)
        elif not isinstance(value, np.ndarray) or not value.size or depth > _DEEPEST:
            return
        elif value.dtype.names:
            for key in value.dtype.names:
                self._add_each(value[key].ravel(), name, f".{key}", "()", depth)
            self._label_signals(name, value.ravel())
        elif value.dtype.kind == "O":
            self._add_each(value, name, "", "{}", depth)
        else:
            self._add_array(name, value.squeeze())

    def _add_each(self, array: NDArray[Any], name: str, key: str, marks: str, depth: int) -> None:
        """Add the cells of a cell array, or the field `key` of each struct in an array of them."""
        items = array.ravel("F")
        if len(items) == 1:
            self.add(name + key, items[0], depth + 1)
        elif all(_is_plain(item) and item.size <= 1 for item in items):
            texts = [str(item.flat[0]) if item.size else "" for item in items]
            self._add_array(name + key, np.reshape(texts, array.shape, order="F").squeeze())
        else:
            for number, item in enumerate(items, 1):
                self.add(f"{name}{marks[0]}{number}{marks[1]}{key}", item, depth + 1)

    def _add_array(self, name: str, array: NDArray[Any]) -> None:
        if array.dtype.kind == "c" or array.ndim > 2:
            size = "×".join(map(str, array.shape))
            self.unread.append(f"{name} ({'complex' if array.dtype.kind == 'c' else size})")
        elif array.ndim == 2:
            tall = array.shape[0] >= array.shape[1]
            for number, column in enumerate(array.T if tall else array, 1):
                self.columns[f"{name}(:,{number})" if tall else f"{name}({number},:)"] = column
        elif array.ndim == 1:
            self.columns[name] = array
        elif array.dtype.kind != "U":
            self.scalars.append([name.rpartition(".")[2], str(array)])

    def _label_signals(self, name: str, structs: NDArray[Any]) -> None:
        """Note the names that Simulink saves beside its signals' values."""
        if {"values", "label"} <= set(structs.dtype.names or ()):
            for number, label in enumerate(structs["label"], 1):
                if _is_plain(label) and label.size == 1:
                    one = f"{name}({number})" if len(structs) > 1 else name
                    self.labels[f"{one}.values"] = str(label.flat[0])


def is_matlab(data: bytes, suffix: str) -> bool:
    """Tell whether `data` is a MAT-file. Version 4 has no mark, but zeros in its first bytes."""
    if data[126:128] in (b"IM", b"MI") and b"\0" in data[124:126]:
        return True
    marked = re.match(rb"MATLAB \d\.\d MAT-file", data) is not None
    return marked or (suffix.lower() == ".mat" and b"\0\0" in data[:4])


def read_matlab(data: bytes, variable: str | int | None) -> Table:
    """Return the vectors as long as `variable`, or by default those that hold the most numbers."""
    contents = _Contents()
    for name, value in _variables(data):
        contents.add(name, value)
    unread = contents.unread and (
        f"{_listed(contents.unread)} cannot be read. In MATLAB, take the numbers out into real "
        f"vectors, as in y = T.y or y = ts.Data, and then {_SAVE}."
    )
    if not contents.columns:
        raise DataError(unread or f"it has no vector or matrix of numbers. Use {_SAVE}.")
    length = _length(contents.columns, variable)
    limits.check_size(length, limits.MAX_ROWS, "rows")
    columns = {name: each for name, each in contents.columns.items() if len(each) == length}
    limits.check_size(length * len(columns), limits.MAX_CELLS, "cells")

    others = {name: len(each) for name, each in contents.columns.items() if name not in columns}
    sizes = [f"{name} ({size:,})" for name, size in others.items()]
    other = sizes and (
        f"The vectors of {length:,} values were read, and not {_listed(sizes)}. For another "
        "length, give such a variable's name as the sheet."
    )
    doubtful = variable is None and max(others.values(), default=0) >= _SHORTEST_RECORD
    short = [re.sub(r"\((?::,)?(\d+)(?:,:)?\)$", r"\1", name) for name in columns]
    return Table(
        Grid(_rows(list(columns.values())), ","),
        np.arange(length),
        [contents.labels.get(name, name) for name in columns],
        [[name.rpartition(".")[2] for name in short], short, list(columns)],
        [each for each in (unread, doubtful and other) if each],
        [[name.rpartition(".")[2] for name in columns]],
        stated_timebase(contents.scalars),
        left_out=" ".join(each for each in (other, unread) if each),
    )


def _variables(data: bytes) -> list[tuple[str, Any]]:
    if data[124:128] in (b"\0\2IM", b"\2\0MI"):
        raise DataError(f"it is a MATLAB file of version 7.3, which is HDF5. Use {_SAVE}.")
    from scipy.io import loadmat, whosmat

    shapes = []
    with suppress(Exception):  # which it raises at any object
        shapes = [shape for _, shape, _ in whosmat(cast(Any, io.BytesIO(data)))]
    limits.check_size(sum(map(math.prod, shapes)), limits.MAX_CELLS, "cells")  # before unpacking
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = loadmat(cast(Any, io.BytesIO(data)))
    except Exception as error:  # SciPy lets through whatever its parsers raise
        raise DataError(f"it is a damaged MATLAB file. Save it again with {_SAVE}.") from error
    # SciPy does not find an object's name, which is inside it.
    return [("" if n == "None" else n, value) for n, value in found.items() if n[:2] != "__"]


def _object_class(value: Any) -> tuple[str, str] | None:
    """Return the name and the class of what only MATLAB can take apart."""
    kind = type(value).__name__
    if kind == "MatlabFunction":
        return "", "function"
    if kind != "MatlabOpaque":
        return None
    texts = [each.decode("latin-1") for each in value.flat[0] if isinstance(each, bytes)]
    return (texts[0], texts[-1]) if texts else ("", "MATLAB object")


def _is_plain(item: Any) -> bool:
    return type(item) is np.ndarray and item.dtype.kind in "biufU"


def _length(columns: dict[str, NDArray[Any]], variable: str | int | None) -> int:
    if variable is not None:
        start = re.compile(rf"{re.escape(str(variable))}($|[.({{])")
        if not any(map(start.match, columns)):
            guess = did_you_mean(variable, columns, shown)
            raise DataError(
                f"it has no variable {shown(str(variable))}. "
                + f"{guess} It has {_listed(list(columns))}.".lstrip()
            )
        columns = {name: each for name, each in columns.items() if start.match(name)}
    counts = Counter(map(len, columns.values()))
    return max(counts, key=lambda length: length * counts[length])


def _rows(columns: list[NDArray[Any]]) -> Iterator[tuple[int, list[str]]]:
    for first in range(0, len(columns[0]), _ROWS_AT_ONCE):
        texts = (each[first : first + _ROWS_AT_ONCE].astype(str).tolist() for each in columns)
        yield from enumerate(map(list, zip(*texts, strict=True)), first + 1)


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _LISTED:,} more" if len(names) > _LISTED else ""
    return ", ".join(re.sub(r"[\x00-\x1f]", "", name[:80]) for name in names[:_LISTED]) + more
