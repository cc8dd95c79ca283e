"""The combinations of settings that a sweep runs, each checked before any work."""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from hybrid.errors import SettingError
from hybrid.experiment.setting import Setting
from hybrid.experiment.study import Study, _lookup
from hybrid.machine.machine import checked_count

Vary: TypeAlias = Mapping[Any, Iterable[Any]]

MOST_CELLS = 10_000
MOST_RUNS = 200_000


@dataclass(frozen=True)
class Axis:
    """A varied setting, or several that change together, with a row of values for each step."""

    settings: tuple[Setting, ...]
    steps: list[tuple[Any, ...]]

    @property
    def names(self) -> list[str]:
        """The names of the settings."""
        return [each.name for each in self.settings]

    def label(self, step: tuple[Any, ...]) -> str:
        """Return a step as `--set` takes it."""
        return " / ".join(s.format(value) for s, value in zip(self.settings, step, strict=True))


def build_grid(
    experiment: Study | type[Study], vary: Vary, seeds: int
) -> tuple[list[Axis], list[Study]]:
    """Return the axes, and an instance for each combination. The last axis changes fastest."""
    kind = experiment if isinstance(experiment, type) else type(experiment)
    if not issubclass(kind, Study):
        raise SettingError(
            f"A sweep needs an Experiment or a Study, not {experiment!r}. "
            "Load a script with hybrid.load_experiment(path)."
        )
    if not isinstance(vary, Mapping):
        raise SettingError(f"vary is values by name, such as {{'gain': [1, 2]}}, not {vary!r}.")
    checked_count("The number of seeds", seeds, 1)
    axes = [_axis(kind, key, values) for key, values in vary.items()]
    names = [name for axis in axes for name in axis.names]
    if twice := [name for name in names if names.count(name) > 1]:
        raise SettingError(f"{twice[0]} is varied twice. Give all its values in one list.")
    cells = math.prod(len(axis.steps) for axis in axes)
    if cells > MOST_CELLS or cells * seeds > MOST_RUNS:
        raise SettingError(
            f"{cells:,} combinations with {seeds:,} seeds are {cells * seeds:,} runs. A sweep "
            f"takes at most {MOST_CELLS:,} combinations and {MOST_RUNS:,} runs. "
            "Take fewer values or seeds, or split the sweep."
        )
    fixed = {} if isinstance(experiment, type) else experiment.changes
    return axes, [
        build_cell(kind, fixed, dict(zip(names, itertools.chain(*steps), strict=True)))
        for steps in itertools.product(*(axis.steps for axis in axes))
    ]


def build_cell(kind: type[Study], fixed: Mapping[str, Any], varied: Mapping[str, Any]) -> Study:
    """Return an instance with these settings. If they are refused, say which were varied."""
    try:
        return kind(**{**fixed, **varied})
    except SettingError as error:
        if not varied:
            raise
        settings = [_lookup(kind, name) for name in varied]
        raise SettingError(f"With {describe(settings, varied)}: {error}") from None


def describe(settings: Iterable[Setting], values: Mapping[str, Any]) -> str:
    """Return a combination as `key=value key=value`."""
    return " ".join(f"{each.name}={each.format(values[each.name])}" for each in settings)


def _axis(kind: type[Study], key: str | tuple[str, ...], values: Iterable[Any]) -> Axis:
    together = isinstance(key, tuple)
    settings = tuple(_lookup(kind, name) for name in (key if isinstance(key, tuple) else (key,)))
    if isinstance(values, str | set | frozenset) or not isinstance(values, Iterable):
        raise SettingError(f"The values of {key} must be a list, not {values!r}.")
    given = list(itertools.islice(values, MOST_CELLS + 1))
    if not 1 <= len(given) <= MOST_CELLS:
        raise SettingError(f"{key} needs from 1 to {MOST_CELLS:,} values to vary over.")
    axis = Axis(settings, [])
    seen = set()
    for value in given:
        row = tuple(value) if together and isinstance(value, Iterable) else (value,)
        if len(row) != len(settings):
            raise SettingError(f"Each step of {key} needs {len(settings)} values, not {value!r}.")
        step = tuple(each.check(item) for each, item in zip(settings, row, strict=True))
        if (label := axis.label(step)) in seen:
            raise SettingError(f"{key} has the value {label} twice. Give each value once.")
        seen.add(label)
        axis.steps.append(step)
    return axis
