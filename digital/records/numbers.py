"""A column's cells as numbers: decimal marks, thousands and missing values."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable

import numpy as np

from digital.checks import FloatArray
from digital.records.cells import GROUP_MARKS, MISSING, TRUTH, CellError, Kind, kind_of, shown
from digital.records.workbook import UNCOMPUTED

_NAMES = {".": "point", ",": "comma"}
_OTHER = {".": ",", ",": "."}
_EITHER = r"[+\-−]?[1-9]\d{0,2}[.,]\d{3}"  # 1.234 and 1,234 each have two readings
_TWO_READINGS = re.compile(rf"^{_EITHER}$", re.MULTILINE)
_PROOF = {  # a cell that makes sense with this decimal mark only
    mark: re.compile(
        rf"^(?!{_EITHER}$)[+\-−]?([\d{GROUP_MARKS}{other}]*[{mark}]\d*([eEdD][+\-−]?\d+)?"
        rf"|\d{{1,3}}([{other}]\d{{3}}){{2,}})(?<!^[.,])$",
        re.MULTILINE,
    )
    for mark, other in _OTHER.items()
}
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{GROUP_MARKS}{other}]\d{{3}})+([{mark}]\d*)?")
    for mark, other in _OTHER.items()
}
_CODES_FOR_MISSING = (-999.0, -999.9, -999.25, -9999.0, -99999.0, 9999.0, 99999.0, 9.9e37, 9.91e37)


def proven_marks(cells: Iterable[str]) -> set[str]:
    """Return the decimal marks that some cell has beyond doubt."""
    text = "\n".join(cells)
    return {mark for mark, proof in _PROOF.items() if mark in text and proof.search(text)}


def parse_numbers(
    cells: list[str], marks_elsewhere: Callable[[], set[str]], separator: str | None
) -> tuple[FloatArray, list[str]]:
    """Return the numbers, with NaN for missing cells, and any doubts about them."""
    text = "\n".join(cells)
    mark, doubts = _decimal_mark(cells, text, marks_elsewhere, separator)
    values = None
    if _OTHER[mark] not in text and "_" not in text:  # Python would read 1_0 as 10
        plain = text.replace(",", ".").split("\n") if mark == "," else cells
        try:
            filled = [cell or "nan" for cell in plain] if "" in plain else plain
            values = np.fromiter(map(float, filled), np.float64, len(filled))
        except ValueError:
            values = None
    if values is None:
        values = np.array([_number(row, cell, mark) for row, cell in enumerate(cells)])
    if np.isinf(values).any():
        row = int(np.isinf(values).argmax())
        raise CellError(row, f"{shown(cells[row])} is not finite. Correct it, or empty the cell.")
    return values, doubts + _suspicions(values)


def _decimal_mark(
    cells: list[str], text: str, marks_elsewhere: Callable[[], set[str]], separator: str | None
) -> tuple[str, list[str]]:
    """Go by the column, then by the rest of the file, then by the separator."""
    if "," not in text and separator == ",":
        return ".", []
    doubtful = _TWO_READINGS.search(text)
    if "," not in text and not doubtful:
        return ".", []
    proofs = {
        mark: found for mark in _OTHER if mark in text and (found := _PROOF[mark].search(text))
    }
    if not proofs:
        proofs = {mark: found for mark in _OTHER if (found := _PROOF[mark].search(text))}

    def fault(found: re.Match[str], problem: str) -> CellError:
        return CellError(text.count("\n", 0, found.start()), f"{shown(found[0])} {problem}")

    if len(proofs) == 2:
        first, second = sorted(proofs.values(), key=lambda found: found.start())
        raise fault(
            second, f"has another decimal mark than {shown(first[0])} above it. Use one throughout."
        )
    if not doubtful:
        return next(iter(proofs), "."), []

    used = doubtful[0][-4]
    marks = set(proofs) or marks_elsewhere()
    if len(marks) == 1:
        (mark,) = marks
        grouped = re.search(rf"^(?={_EITHER}$).*[{_OTHER[mark]}].*$", text, re.MULTILINE)
        if not grouped or re.search(rf"[{_OTHER[mark]}]\d{{3}}[.,]", text):
            return mark, []
        return mark, [
            (
                f"{shown(grouped[0])} was read as {re.sub('[.,]', '', grouped[0])}, "
                f"because other numbers have a decimal {_NAMES[mark]}"
            )
        ]
    if _OTHER[used] not in text:
        whole = separator == ";" and any(cell.lstrip("-").isdigit() for cell in cells)
        if used == "," and separator == ";":
            return used, []
        if used == "." and "," not in marks and not whole:
            doubt = (
                f"the point of {shown(doubtful[0])} was read as a decimal mark, though files with "
                "semicolons often have it between thousands. If so, save the file without it"
            )
            return used, [doubt] if separator == ";" else []
    raise fault(
        doubtful,
        f"may be {doubtful[0].replace(',', '.')} or {re.sub('[.,]', '', doubtful[0])}. "
        "Save the file without thousands separators, or with one more decimal.",
    )


def _number(row: int, cell: str, mark: str) -> float:
    if _OTHER[mark] not in cell and "_" not in cell:
        try:
            return float(cell.replace(",", "."))
        except ValueError:
            pass
    text = unicodedata.normalize("NFC", cell).lower().replace("−", "-")
    if text in MISSING:
        return math.nan
    if text in TRUTH:
        return TRUTH[text]
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(f"[{GROUP_MARKS}{_OTHER[mark]}]", "", text)
    if _OTHER[mark] not in text and "_" not in text:
        try:
            return float(text.replace(",", ".").replace("d", "e"))  # Fortran writes 1.0D+00
        except ValueError:
            pass
    raise CellError(row, _not_a_number(cell))


def _not_a_number(cell: str) -> str:
    if cell == UNCOMPUTED:
        return (
            "the formulas were never computed, so this one has no saved value. Open the workbook "
            "in a spreadsheet, recalculate it, and save it."
        )
    if kind_of(cell) is Kind.TIME:
        return f"{shown(cell)} is a date or a time, not a number. Choose another column."
    if re.fullmatch(r"\([\d.,]+\)|[\d.,]+-", cell):
        return f"{shown(cell)} is not a number. Write a minus sign before a negative one."
    if kind_of(cell) is Kind.ERROR:
        return f"{shown(cell)} is a spreadsheet's error. Mend the formula, or empty the cell."
    return f"{shown(cell)} is not a number. Correct it, or choose another column."


def _suspicions(values: FloatArray) -> list[str]:
    """Point out numbers that are probably not measurements."""
    found = []
    known = values[~np.isnan(values)]
    coded = np.isin(known, _CODES_FOR_MISSING)
    if coded.any() and not coded.all():
        code, rest = float(known[coded][0]), known[~coded]
        low, high = float(rest.min()), float(rest.max())
        if not low - (high - low) <= code <= high + (high - low):
            found.append(
                f"{code:g} lies far from the other numbers. If it means missing, empty those cells"
            )
    stands_out = len(known) > 5 and 3 * float(np.abs(known[:-1]).max()) < abs(known[-1]) < 1e300
    if stands_out and math.isclose(known[:-1].sum(), known[-1], rel_tol=1e-6):
        found.append("the last number is the sum of the others. If it is a total, delete it")
    return found
