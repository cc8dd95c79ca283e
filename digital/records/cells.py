"""What one cell looks like, and how messages show it."""

import re
from enum import Enum, auto

from digital.checks import DataError

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "#na", "#nv", "<na>", "nan", "-nan", "+nan", "nat", "\\n"}
    | {"null", "none", "nil", "missing", "-", "--", "---", "–", "—", "?", ".", "..", "*"}
    | {"1.#qnan", "-1.#qnan", "1.#ind", "-1.#ind", "nan(ind)", "-nan(ind)"}  # Microsoft's C
    | {"n/e"}  # not expected, in the tables of ENTSO-E
    | {"#n/d", "#n/b", "#н/д"}  # #N/A in other languages
)
SHEET_ERROR = r"#[¡¿]?[A-ZÀ-ÞА-Я/0]+[!?]|#GETTING_DATA|Err:\d{3}"
TRUTH = {"true": 1.0, "false": 0.0}
GROUP_MARKS = " \u00a0\u202f\u2009'’"  # between thousands, whatever the decimal mark
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +"

_NUMBER = re.compile(
    rf"[+\-−]?((\d+[.,]?\d*|[.,]\d+|\d{{1,3}}([{GROUP_MARKS}.,]\d{{3}})+([.,]\d*)?)"
    r"([ed][+\-−]?\d+)?|inf|infinity)|true|false",
    re.IGNORECASE,
)
_MONTH = rf"({'|'.join(MONTHS)})[a-z]*\.?"
_CLOCK = r"\d+:\d\d[\d:.,]*( ?[ap]m)?"
_ZONE = r" ?([a-z]{0,4}([+-][\d:]+)?|\([a-z]{2,5}\)|\*)"
_STAMP = (
    rf"({WEEKDAY})?(\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}|\d{{4}}-\d\d|\d{{8}}t\d+z?"
    rf"|\d\d?[-. ]*{_MONTH}[-, ]*\d{{2,4}}|{_MONTH} \d\d?,? \d{{4}})"
    rf"((t|,? +| - ){_CLOCK}{_ZONE})?|(\d+ days?,? )?{_CLOCK}"
)
_TIME = re.compile(
    rf"({_STAMP})(( +([-–—]|to) +|[–—/]|-(?=\d\d?:))(?=.*:)({_STAMP}))?", re.IGNORECASE
)  # a stamp, or an interval
_ERROR = re.compile(rf"{SHEET_ERROR}|#{{3,}}")
_LONGEST_VALUE = 100
_LONGEST_SHOWN = 40


class Kind(Enum):
    """What a cell holds."""

    MISSING = auto()
    NUMBER = auto()
    TIME = auto()
    WORD = auto()
    ERROR = auto()  # a spreadsheet's, which stands for a value and so makes no row a heading


VALUES = (Kind.NUMBER, Kind.TIME)


class CellError(DataError):
    """A fault in one row of a column. The record adds the file, the line and the column."""

    def __init__(self, row: int, problem: str) -> None:
        super().__init__(problem)
        self.row = row


def kind_of(cell: str) -> Kind:
    """Tell what `cell` looks like, in any country's notation."""
    if len(cell) > _LONGEST_VALUE:
        return Kind.WORD
    if cell.lower() in MISSING and cell != "Na":  # sodium may head a column
        return Kind.MISSING
    if _NUMBER.fullmatch(cell):
        return Kind.NUMBER
    if _ERROR.fullmatch(cell):
        return Kind.ERROR
    return Kind.TIME if _TIME.fullmatch(cell) else Kind.WORD


def shown(text: str) -> str:
    """Return `text` quoted for a message: short, and with no control characters."""
    return repr(text if len(text) <= _LONGEST_SHOWN else text[: _LONGEST_SHOWN - 3] + "...")
