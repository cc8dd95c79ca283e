"""Lines that name each of their values, such as "u:1.00, y:0.52" or "Temp = 21.5 C"."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from digital.records.grid import Row

_NUMBER = r"[+\-−]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|(?i:nan|inf|ovf|true|false)\b)"
_BETWEEN = " \t,;|>\n"
_WRAPPING = str.maketrans("", "", '{}"')
_PAIR = re.compile(rf"([^:=]*?)[:=][\s,]*(?:({_NUMBER})|[A-Za-z]+(?=[\s,;|]|$))")
_LEAD = re.compile(rf"\s*({_NUMBER})[ \t,;|]+")
_LABEL = re.compile(r"[^\W\d][\w./°%-]*( [^\W\d][\w./-]*){0,3}( \d\d?)?( ?[(\[][^)\]]{1,12}[)\]])?")
_UNIT = re.compile(
    r"[°*%º]\S{0,3}|deg\S*|\S+/\S+|[uµmckhM]?([smgVAWNKCFLl]|Hz|Pa|bar|[Oo]hms?)|rpm|RPM|ppm|rad|lu?x"
)
_LONGEST_LINE = 2000
_MOST_LABELS = 200


@dataclass(frozen=True)
class Labels:
    """The `units` that follow the values, by label. With `lead`, a bare number comes first."""

    units: dict[str, str]
    lead: bool
    in_turn: bool  # a sample takes several lines

    def rows(self, lines: Iterable[tuple[int, str]], others: list[int]) -> Iterator[Row]:
        """Yield the samples in `lines`, and add the lines that hold none to `others`."""
        longest_first = sorted(self.units, key=len, reverse=True)
        named = re.compile(rf"(?<![^\W\d])({'|'.join(map(re.escape, longest_first))})\s*[:=]")
        sample: dict[str, str] = {}
        first = 0
        for number, line in lines:
            before, *pieces = named.split(line.translate(_WRAPPING))
            if not pieces:
                others += [number] * any(map(str.isalnum, line))
                continue
            pairs = [("", before)] * self.lead + list(zip(pieces[::2], pieces[1::2], strict=True))
            for place, (label, text) in enumerate(pairs):
                if sample and (label in sample or not (place or self.in_turn)):
                    yield first, self._cells(sample)
                    sample = {}
                first = first if sample else number
                value = text.strip(_BETWEEN).removesuffix(" -")
                sample[label] = value.removesuffix(self.units.get(label, ""))
        if sample:
            yield first, self._cells(sample)

    @property
    def names(self) -> list[str]:
        """A heading for each cell of a row."""
        return [""] * self.lead + list(self.units)

    def _cells(self, sample: dict[str, str]) -> list[str]:
        return [sample.get(label, "").strip() for label in self.names]


def find_labels(lines: list[str]) -> Labels | None:
    """Return the labels that most of `lines` have, or None if the values are bare."""
    lines = [line.translate(_WRAPPING) for line in lines if any(map(str.isalnum, line))]
    if 2 * sum(":" in line or "=" in line for line in lines) <= len(lines):
        return None
    parsed = [found for line in lines if (found := _parse(line[:_LONGEST_LINE]))]
    counts = Counter(label for _, units in parsed for label in units)
    most = max(counts.values(), default=0)
    usual = {label for label, count in counts.items() if count > max(most / 20, 1)}
    parsed = [(lead, units) for lead, units in parsed if set(units) <= usual]
    if 2 * len(parsed) <= len(lines) or len(usual) > _MOST_LABELS:
        return None
    fullest = max((units for _, units in parsed), key=len)
    units = fullest | {label: unit for _, found in parsed for label, unit in found.items()}
    lead = 2 * sum(lead for lead, _ in parsed) > len(parsed)
    if lead and len(units) < 2:
        return None  # such as 1.5, Mon 10:00
    return Labels(units, lead, in_turn=len(fullest) < len(units))


def _parse(line: str) -> tuple[bool, dict[str, str]] | None:
    """Return whether a bare number leads `line`, and the unit after each label's value."""
    lead = _LEAD.match(line)
    place, label, numbers = lead.end() if lead else 0, "", 0
    units: dict[str, str] = {}
    while pair := _PAIR.match(line, place):
        unit, text = "", pair[1].strip(" >")
        if label:
            unit, text = _unit_and_label(pair[1])
            units[label] = unit
        if not _LABEL.fullmatch(text):
            return None
        label, place, numbers = text, pair.end(), numbers + bool(pair[2])
    unit = line[place:].strip(_BETWEEN)
    if not numbers or len(unit) > 12 or re.match(r"[\d.]", unit) or re.search(r"[\s,;:]", unit):
        return None
    return lead is not None, units | {label: unit}


def _unit_and_label(text: str) -> tuple[str, str]:
    """Divide what stands between one value and the next value's colon."""
    if len(apart := re.split(r"[,;|\t]|(?<=\S)  | - ", text, maxsplit=1)) == 2:
        unit = apart[0].strip()
        return (unit, apart[1].strip(_BETWEEN)) if not re.match(r"[\d.]", unit) else ("", "")
    unit, _, label = text.strip().partition(" ")
    return (unit, label) if label and _UNIT.fullmatch(unit) else ("", text.strip())
