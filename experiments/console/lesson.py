"""What a lesson is made of."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from hybrid import Experiment, SettingError

_TABS = ("patch", "program", "scaling", "equations")


@dataclass(frozen=True, kw_only=True)
class Step:
    """One thing for the class to do, what to predict, and what it will see.

    Attributes:
        do, see: A few sentences of plain text each.
        ask: A question to answer first. `see` is then kept back until the step has run.
        options, answer: The predictions to pick from, and the right one of them.
        settings: If given, the step gets a button that runs these on top of the lesson's.
        experiment, speed, window, equation, shows: If given, these replace the lesson's.
    """

    do: str
    see: str
    settings: Mapping[str, Any] | None = None
    experiment: type[Experiment] | str | None = None
    speed: float | None = None
    window: float | None = None
    ask: str = ""
    options: Sequence[str] = ()
    answer: str = ""
    equation: str = ""
    shows: str = ""

    def __post_init__(self) -> None:
        _check_view(self.speed, self.window, self.shows)
        if isinstance(self.options, str) or not all(isinstance(o, str) for o in self.options):
            raise SettingError("A step's options are a list of texts, such as ['Yes', 'No'].")
        if (self.options or self.answer) and not (self.ask and self.answer in self.options):
            raise SettingError("A step's options go with ask=…, and answer=… is one of them.")


@dataclass(frozen=True, kw_only=True)
class Lesson:
    """A question, a prepared set-up and some steps. A lesson file names one `LESSON`.

    Attributes:
        experiment: An Experiment, the name of a built-in one, or a script beside the lesson.
        settings: The experiment's settings, where they are not its defaults.
        knobs: The settings to show beside the lesson. The rest are a click away.
        pens: The signals on the strip chart. A tuple of names shares one scale.
        reach: The least half-height of a pen's scale, in problem units.
        speed: Simulated seconds in a real one; `math.inf` is flat out.
        window: The seconds that the strip chart shows.
        equation: Plain text that defines the lesson's symbols.
        shows: The tab to open: "patch", "program", "scaling" or "equations".
    """

    title: str
    question: str
    experiment: type[Experiment] | str
    steps: Sequence[Step] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    seed: int = 0
    knobs: Sequence[str] | None = None
    pens: Sequence[str | tuple[str, ...]] = ()
    reach: float = 0.0
    speed: float | None = None
    window: float | None = None
    equation: str = ""
    shows: str = ""

    def __post_init__(self) -> None:
        _check_view(self.speed, self.window, self.shows)
        if not isinstance(self.steps, Sequence) or not all(isinstance(s, Step) for s in self.steps):
            raise SettingError("A lesson's steps are a list of Step(do=…, see=…).")
        if isinstance(self.knobs, str) or isinstance(self.pens, str):
            raise SettingError("A lesson's knobs and pens are lists of names, such as ['y'].")
        if not (isinstance(self.reach, Real) and 0 <= self.reach < math.inf):
            raise SettingError(f"reach must be a number from 0 up, not {self.reach!r}.")


def is_prepared(step: Step) -> bool:
    """Return whether a step has a set-up of its own to run."""
    return step.settings is not None or step.experiment is not None


def _check_view(speed: float | None, window: float | None, shows: str) -> None:
    if shows and shows not in _TABS:
        raise SettingError(f"shows must be one of {', '.join(_TABS)}, not {shows!r}.")
    if speed is not None and not (isinstance(speed, Real) and speed > 0):
        raise SettingError(f"speed must be a number above 0, not {speed!r}.")
    if window is not None and not (isinstance(window, Real) and 1e-6 <= window <= 1e6):
        raise SettingError(f"window must be from 1e-6 to 1e6 seconds, not {window!r}.")
