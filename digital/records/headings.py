"""What a heading says of time: whether its column holds times, and in which unit."""

import re
from enum import IntEnum

SECONDS_IN = {"ns": 1e-9, "µs": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}

_UNITS = {
    "ns": r"ns|nanos(ec(ond)?s?)?",
    "µs": r"[uµμ]s(ecs?)?|micros(ec(ond)?s?)?",
    "ms": r"ms(ecs?)?|millis(e[ck](ond|unde)?[sn]?)?",
    "s": r"s|se[ckg]s?|seconde?[sn]?|sekunden?|segundos?",
    "min": r"mins?|minut(e[sn]?|os?)",
    "h": r"h|hrs?|hours?|stunden?|heures?|horas?",
    "d": r"d|days?|tage?|jours?",
}
_TIME = re.compile(
    r"(date|up|run|sim)?time(stamp)?s?|date|stamp|elapsed|epoch|clock|tout|millis|micros|mtu"
    r"|(uhr|mess|lauf)?zeit(stempel)?|datum|temps|tiempo|fecha|tempo|tijd|tid|czas|čas|aika"
    r"|время|дата|时间|時間|時刻|시간"
)
_QUALIFIER = re.compile(r"t|in|of|rel(ative)?|abs(olute)?|local|utc|unix|sample|start|end(ing)?")
_AXIS = re.compile(r"x([ _-]?(axis|values?))?", re.IGNORECASE)
_COUNTER = re.compile(
    r"(column )?\d*|#|[ijknx]|no|nr|num(ber)?|id|idx|index|row(name)?|count(er)?|seq(uence)?"
    r"|scan|sweep|point|record|step|sample",
    re.IGNORECASE,
)


class Timing(IntEnum):
    """How surely a heading names times. T may be a temperature, and "rise time" a signal."""

    NONE = 0
    MAYBE = 1
    SURE = 2


def timing(heading: str) -> Timing:
    """Tell how surely `heading` names a column of times."""
    words = _words(re.split(r"[(\[/]", heading)[0])
    named = [word for word in words if _TIME.fullmatch(word)]
    if all(word in named or _unit(word) or _QUALIFIER.fullmatch(word) for word in words):
        if named:
            return Timing.SURE
        if "t" in words or any(_unit(word) for word in words):
            return Timing.MAYBE
    return Timing.MAYBE if named or (not words and time_unit(heading)) else Timing.NONE


def time_unit(heading: str) -> str | None:
    """Return the key of `SECONDS_IN` that ends `heading`, as in "Time (ms)", "t_ms" or "millis"."""
    words = _words(heading)
    return _unit(words[-1]) if words and "hh" not in words else None


def is_axis(heading: str) -> bool:
    """Tell whether `heading` is an instrument's name for its horizontal axis."""
    return _AXIS.fullmatch(heading.partition("(")[0].strip()) is not None


def is_counter(heading: str) -> bool:
    """Tell whether `heading` is empty, or a name for the rows' numbers."""
    words = _words(heading)
    return all(_COUNTER.fullmatch(word.removesuffix("s") or word) for word in words)


def _words(heading: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading[:100])
    return re.findall(r"[^\W_]+", spaced.lower())


def _unit(word: str) -> str | None:
    return next((unit for unit, names in _UNITS.items() if re.fullmatch(names, word)), None)
