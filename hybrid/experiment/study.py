"""Anything with settings that `hybrid run` and `hybrid sweep` can run."""

from __future__ import annotations

import dataclasses
import functools
import inspect
import typing
from collections.abc import Callable, Hashable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Self, dataclass_transform

from analog.naming import unknown
from hybrid.errors import ProgramError, SettingError
from hybrid.experiment.result import Result
from hybrid.experiment.setting import Setting, setting

if TYPE_CHECKING:
    from digital.drawing import Figure

Progress = Callable[[float], None]


@dataclass_transform(kw_only_default=True, frozen_default=True)
class Study:
    """A named computation whose annotated class attributes are its settings.

    A subclass is a frozen dataclass with keyword arguments. Its docstring explains it. Write an
    `Experiment` for one patch and one program, and a Study for anything else.
    """

    name: ClassVar[str] = ""
    _given: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        inherited = getattr(cls, "__dataclass_fields__", {})
        annotations = dict(inspect.get_annotations(cls))
        annotations.pop("name", None)
        for key, value in list(vars(cls).items()):
            is_declared = isinstance(value, dataclasses.Field)
            if key in inherited and not is_declared:
                # A bare new default keeps the help and the limits of the setting that it changes.
                annotations.setdefault(key, inherited[key].type)
                setattr(cls, key, setting(value, **inherited[key].metadata))
            elif is_declared and key not in annotations:
                is_list = isinstance(value.default, tuple)
                annotations[key] = tuple[float, ...] if is_list else type(value.default)
            elif key in annotations and isinstance(value, list) and key[0] != "_":
                setattr(cls, key, tuple(value))
        for key in annotations.keys() - inherited.keys():
            if "ClassVar" not in str(annotations[key]):
                _check_declaration(key, vars(cls).get(key))
            is_taken = any(_is_method(getattr(base, key, None)) for base in cls.__bases__)
            if is_taken and key != "tasks":  # which an experiment with a `program` does not need
                raise SettingError(f"Rename the setting {key!r}: an experiment needs that name.")
        cls.__annotations__ = annotations
        documentation = cls.__doc__
        dataclasses.dataclass(frozen=True, kw_only=True)(cls)
        cls.__doc__ = documentation
        for key in ("run", "result"):
            if inspect.isfunction(method := vars(cls).get(key)):
                setattr(cls, key, _giving_figures(method))

    def __new__(cls, /, **given: Any) -> Self:
        """Refuse a setting that does not exist, and offer the nearest."""
        for key in given:
            _lookup(cls, key)
        return super().__new__(cls)

    def __post_init__(self) -> None:
        declared = _declared(type(self))
        automatic = [name for name in declared if getattr(self, name) is ...]
        for name, described in declared.items():
            if name not in automatic:
                object.__setattr__(self, name, described.check(getattr(self, name)))
        given = {
            name: getattr(self, name)
            for name, described in declared.items()
            if not _is_same(getattr(self, name), described.default)
        }
        object.__setattr__(self, "_given", given)
        defaults = self.defaults()
        for name in automatic:
            if name not in defaults:
                raise SettingError(f"The setting {name!r} has no default. Give it a value.")
            object.__setattr__(self, name, declared[name].check(defaults[name]))
        self.check()

    @classmethod
    def describe(cls) -> list[Setting]:
        """Return the settings, each with the default that it has when none is given."""
        defaults = cls().settings
        return [
            dataclasses.replace(described, default=defaults[name])
            for name, described in _declared(cls).items()
        ]

    @classmethod
    def parse(cls, texts: Mapping[str, str]) -> Self:
        """Return an instance with settings given as text, as `--set` gives them."""
        return cls(**{key: _lookup(cls, key).parse(text) for key, text in texts.items()})

    @property
    def settings(self) -> dict[str, Any]:
        """All the settings, as used."""
        return {name: getattr(self, name) for name in _declared(type(self))}

    @property
    def changes(self) -> dict[str, Any]:
        """The settings that must be given to make this instance again."""
        return dict(self._given)

    def replace(self, **changes: Any) -> Self:
        """Return a copy with other settings. Defaults that depend on them follow."""
        return type(self)(**(self._given | changes))

    def defaults(self) -> dict[str, Any]:
        """Return the values of the settings declared with `...`, which may depend on the others."""
        return {}

    def check(self) -> None:
        """Raise a SettingError if the settings do not go together. This runs before any work."""

    def run(self, seed: int = 0, progress: Progress | None = None) -> Result:
        """Do the work. `progress` is told now and then what fraction is done."""
        raise SettingError(f"{type(self).__name__} needs a method run(self, seed, progress).")

    def figures(self, result: Result) -> list[tuple[str, str, Figure]]:
        """Return a heading, a caption and a figure for each extra plot of the report."""
        return []


def _giving_figures(method: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a method that makes a Result, so that `Result.plot` finds the study's own figures."""

    @functools.wraps(method)
    def wrapped(self: Study, /, *arguments: Any, **keywords: Any) -> Any:
        result = method(self, *arguments, **keywords)
        if isinstance(result, Result):
            setattr(result, "_further", self.figures)  # noqa: B010
        return result

    return wrapped


def _declared(cls: Any) -> dict[str, Setting]:
    """Return the settings by name: the class's own first, then those that it inherits."""
    if "_settings" not in vars(cls):
        cls._settings = _describe_fields(cls)
    declared: dict[str, Setting] = cls._settings
    return declared


def _describe_fields(cls: Any) -> dict[str, Setting]:
    fields = {field.name: field for field in dataclasses.fields(cls)}
    hints = typing.get_type_hints(cls)
    homes = {
        name: max(n for n, base in enumerate(cls.__mro__) if name in inspect.get_annotations(base))
        for name in fields
    }
    return {
        name: Setting(name, hints[name], fields[name].default, **fields[name].metadata)
        for name in sorted(fields, key=homes.__getitem__)
    }


def _lookup(cls: Any, key: str) -> Setting:
    if key not in _declared(cls):
        if isinstance(value := getattr(cls, key, None), int | float | tuple):
            raise SettingError(
                f"{key} is not a setting of {cls.__name__}, because it has no annotation. "
                f"Write `{key}: {type(value).__name__} = {value!r}`."
            )
        hint = " The seed is given apart, as --seed or run(seed=…)." if key == "seed" else ""
        raise SettingError(unknown("setting", key, _declared(cls)) + hint)
    return _declared(cls)[key]


def _is_same(value: Any, default: Any) -> bool:
    return value is default or (value == default) is True  # an array compares item by item


def _check_declaration(key: str, value: Any) -> None:
    if key == "seed":
        raise ProgramError(
            "The seed is not a setting, because every run is given one. Draw random numbers from "
            "io.random(name), or in a Study from the seed that run() gets."
        )
    default = value.default if isinstance(value, dataclasses.Field) else value
    if not isinstance(default, Hashable):
        raise ProgramError(
            f"The setting {key!r} cannot have a {type(default).__name__} as its default. Write "
            "numbers as a tuple, or take the annotation away to make it a constant."
        )


def _is_method(attribute: object) -> bool:
    return inspect.isroutine(attribute) or isinstance(attribute, property)
