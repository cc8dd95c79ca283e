"""One setting: its type and limits, and how it is read from text and written back."""

import contextlib
import dataclasses
import math
import os
import types
import typing
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from analog import PatchError
from analog.naming import unknown
from analog.synthesis.systems import as_ratio, is_system
from hybrid.errors import SettingError

_TRUTHS = {"true": True, "yes": True, "on": True, "1": True}
_TRUTHS |= {"false": False, "no": False, "off": False, "0": False}
_KINDS = {int: "a whole number", float: "a finite number", bool: "true or false", str: "text"}
_LISTS = (tuple, list, Sequence)
_TEXTS = (str, Any, object)
MOST_ITEMS = 10_000


def setting(
    default: Any = ...,
    help: str = "",
    *,
    unit: str = "",
    choices: Sequence[Any] = (),
    low: float | None = None,
    high: float | None = None,
) -> Any:
    """Declare a setting of an experiment, as in `period: float = setting(0.1, "…", unit="s")`.

    The annotation gives its type: int, float, bool, str, Path, a `Literal`, a tuple of one of
    them, or any of these `| None`. A setting of another type can be given only from Python. A
    default of `...` is worked out by the experiment's `defaults`. `low` and `high` are the limits
    of a number, or of each number in a tuple.
    """
    details = {"help": help, "unit": unit, "choices": tuple(choices), "low": low, "high": high}
    default = tuple(default) if isinstance(default, list) else default
    return dataclasses.field(default=default, metadata=details)


@dataclass(frozen=True)
class Setting:
    """The description of a setting."""

    name: str
    annotation: Any
    default: Any
    help: str = ""
    unit: str = ""
    choices: tuple[Any, ...] = ()
    low: float | None = None
    high: float | None = None

    def __post_init__(self) -> None:
        if typing.get_origin(item := self._item()) is typing.Literal and not self.choices:
            object.__setattr__(self, "choices", typing.get_args(item))

    @property
    def is_list(self) -> bool:
        """Whether a value is a tuple, written with commas."""
        kind = self._alternatives()[0]
        return (typing.get_origin(kind) or kind) in _LISTS

    @property
    def kind(self) -> Any:
        """The type of a value, or of each item of a list."""
        item = self._item()
        return type(self.choices[0]) if typing.get_origin(item) is typing.Literal else item

    def format(self, value: Any) -> str:
        """Return a value as `--set` takes it."""
        if isinstance(value, tuple | list):
            return ",".join(map(self.format, value))
        if value is None or isinstance(value, bool):
            return str(value).lower()
        if is_system(value):
            with contextlib.suppress(PatchError):
                top, bottom = as_ratio(value)
                period = value.dt is True or float(value.dt or 0)  # True is an unknown period
                ratio = f"[{self.format(top)}]/[{self.format(bottom)}]"
                return ratio + (f" dt={self.format(period)}" if period else "")
        return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)

    def parse(self, text: str) -> Any:
        """Return the value that this text stands for."""
        text = text.strip()
        if text.lower() == "none" and type(None) in self._alternatives():
            return None
        if not (self.is_list or ("," in text and self._may_be_several())):
            return self._parse_item(text)
        items = text.strip("()[] ").removesuffix(",")
        return tuple(self._parse_item(item.strip()) for item in items.split(",")) if items else ()

    def check(self, value: Any) -> Any:
        """Return a value as its plain Python type, or raise a SettingError."""
        if value is None and type(None) in self._alternatives():
            return None
        if isinstance(value, str) and (self.is_list or self.kind not in _TEXTS):
            return self.check(self.parse(value))
        is_several = self._may_be_several() and isinstance(value, Iterable)
        if not (self.is_list or is_several):
            return self._check_item(value)
        items = tuple(value) if isinstance(value, Iterable) else (value,)
        if len(items) > MOST_ITEMS:
            raise SettingError(f"{self.name} takes at most {MOST_ITEMS:,} values.")
        return tuple(map(self._check_item, items))

    def _alternatives(self) -> tuple[Any, ...]:
        if typing.get_origin(self.annotation) in (types.UnionType, typing.Union):
            return tuple(sorted(typing.get_args(self.annotation), key=lambda k: k is type(None)))
        return (self.annotation,)

    def _may_be_several(self) -> bool:
        """Tell whether the type is such as `float | tuple[float, ...]`."""
        return any(typing.get_origin(kind) is tuple for kind in self._alternatives()[1:])

    def _item(self) -> Any:
        kind = self._alternatives()[0]
        return (typing.get_args(kind) or (float,))[0] if self.is_list else kind

    def _parse_item(self, text: str) -> Any:
        if self.kind is Path:
            return Path(text)
        if self.kind not in (*_KINDS, *_TEXTS):
            raise SettingError(
                f"{self.name} holds a {getattr(self.kind, '__name__', self.kind)}, which cannot be "
                "written as text. Give it from Python, or make settings of the numbers in it."
            )
        try:
            if self.kind is bool:
                return _TRUTHS[text.lower()]
            if self.kind is int and text.lstrip("+-").isdecimal():
                return int(text)
            return float(text) if self.kind in (int, float) else text
        except (KeyError, ValueError):
            raise self._wrong(text) from None

    def _check_item(self, value: Any) -> Any:
        kind = self.kind
        if kind in (int, float):
            value = self._check_number(value)
        elif kind is str and isinstance(value, os.PathLike):
            value = os.fspath(value)
        elif kind is bool and value in (0, 1):
            value = bool(value)
        elif kind in _KINDS and not isinstance(value, kind):
            raise self._wrong(value)
        if self.choices and value not in self.choices:
            spelled = {str(choice).lower(): choice for choice in self.choices}
            if str(value).lower() not in spelled:
                problem = unknown(self.name, value, map(str, self.choices))
                options = f" The choices are {', '.join(spelled)}." if "?" in problem else ""
                raise SettingError(problem + options)
            value = spelled[str(value).lower()]
        return value

    def _check_number(self, value: Any) -> float:
        is_whole = isinstance(value, Integral)
        if isinstance(value, bool) or not isinstance(value, Real):
            raise self._wrong(value)
        if abs(value) > 1e300 or math.isnan(value):  # type: ignore[operator]
            raise self._wrong(value)
        if self.kind is int and not (is_whole or float(value).is_integer()):
            raise self._wrong(value)
        number: float = self.kind(value)
        low, high = self.low, self.high
        if (low is not None and number < low) or (high is not None and number > high):
            limits = [
                f"{word} {edge:,.10g}"
                for word, edge in (("at least", low), ("at most", high))
                if edge is not None
            ]
            unit = f" {self.unit}" if self.unit else ""
            raise SettingError(f"{self.name} must be {' and '.join(limits)}{unit}, not {number:g}.")
        return number

    def _wrong(self, value: Any) -> SettingError:
        each = ", for each item between the commas" if self.is_list else ""
        shown = repr(value) if len(repr(value)) <= 60 else repr(value)[:60] + "…"
        return SettingError(f"{self.name} must be {_KINDS[self.kind]}{each}, not {shown}.")
