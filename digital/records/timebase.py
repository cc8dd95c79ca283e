"""The period and the first time, where a file states them among its settings."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from digital.records.headings import SECONDS_IN, time_unit

_SAMPLE = r"sampl(?:e|ing)[ _]?"
_IN_SECONDS = rf"delta[ _]?x|increment|[xt][ _]?(?:inc(?:r(?:ement)?)?|interval)|{_SAMPLE}interval"
_PERIOD = (
    rf"{_IN_SECONDS}|{_SAMPLE}(?:period|time)|time[ _]?(?:step|interval)|delta[ _]?t|(?-i:dt|Ts)"
)
_RATE = rf"(?:{_SAMPLE}|scan[ _]?)(?:rate|freq(?:uency)?)|(?-i:[Ff]s)"
_START = r"[xt]0|[xt][ _]?(?:org|origin|zero|start)|start"
_PER_SECOND = re.compile(r"([kKMG]?)(?:[Hh][Zz]|Sa?/s|[Ss][Pp][Ss]|[Ss]amples/s(?:ec(?:ond)?)?)")
_PREFIXES = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
_LONGEST = 1000


def _setting(names: str) -> re.Pattern[str]:
    return re.compile(
        rf"(?:^|(?<=[\t,;.])|(?<=[\d,;] ))\s*(?P<name>{names})"
        r" *(?:[(\[](?P<before>[^)\]]{1,12})[)\]])?[\s:=,;]+(?:ch\d:)?"
        # Not the first part of a date, or of 1,000.
        r"(?![1-9]\d{0,2}[,\t]0\d\d(?!\d))(?P<value>[+-]?(?:\d+(?:[.,]\d+)?|\.\d+)(?:e[+-]?\d+)?)"
        r"(?![\d:/-]|[.,]\d)(?:(?P<gap>[ \t]?)(?P<after>(?:[^\W\d]|[°%])[\w/]*))?",
        re.IGNORECASE,
    )


_PERIODS, _RATES, _STARTS = map(_setting, (_PERIOD, _RATE, _START))


@dataclass(frozen=True)
class Timebase:
    """The `step` that the setting `name` states.

    `origins` has the grid's row at which each part of the table starts, with its time. If
    `scales`, the first column counts the steps from that time.
    """

    name: str
    step: float
    unit: str | None
    origins: tuple[tuple[int, float], ...] = ((0, 0.0),)
    scales: bool = False


def stated_timebase(settings: Iterable[list[str]]) -> Timebase | None:
    """Return the period or the rate that some row of `settings` states."""
    texts = _texts(settings)
    for match in filter(None, map(_PERIODS.search, texts)):
        written = match["before"] or match["after"] or ""
        unit = time_unit(written)
        if written and not unit and (match["before"] or match["gap"] != "\t"):
            continue  # such as an increment of 5 V
        if unit is None and re.fullmatch(_IN_SECONDS, match["name"], re.IGNORECASE):
            unit = "s"
        if 0 < (step := _value(match) * SECONDS_IN[unit or "s"]) < float("inf"):
            return Timebase(match["name"], float(f"{step:.9g}"), unit and "s")
    for match in filter(None, map(_RATES.search, texts)):
        written = match["before"] or match["after"] or "Hz"
        if (per_second := _PER_SECOND.fullmatch(written)) and 1e-30 < _value(match) < 1e30:
            step = 1 / (_value(match) * _PREFIXES[per_second[1]])
            return Timebase(match["name"], float(f"{step:.9g}"), "s")
    return None


def stated_start(settings: Iterable[list[str]]) -> float:
    """Return the first sample's time in seconds, or 0 if no row of `settings` states it."""
    for match in filter(None, map(_STARTS.search, reversed(_texts(settings)))):
        return _value(match) * SECONDS_IN[time_unit(match["after"] or "") or "s"]
    return 0.0


def is_timebase_setting(cell: str) -> bool:
    """Tell whether `cell` holds such a setting whole, as "tInc = 1e-05" does."""
    return any(pattern.match(cell[:_LONGEST]) for pattern in (_PERIODS, _RATES, _STARTS))


def _texts(settings: Iterable[list[str]]) -> list[str]:
    return ["\t".join(cells)[:_LONGEST] for cells in settings]


def _value(match: re.Match[str]) -> float:
    return float(match["value"].replace(",", "."))
