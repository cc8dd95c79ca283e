"""A plant's equations as the page edits them: their limits, and the line of a mistake."""

import functools
import re
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from digital import ModelError
from digital.language.text import tables_in
from experiments.console.watchdog import within
from experiments.identify.experiment import Identify
from experiments.identify.shipped import ModelText, shipped_plants
from experiments.teaching.solving import SolveModel
from hybrid import Experiment

PLANT = "plant"
MOST_BYTES, MOST_LINES = 6000, 120
MOST_SECONDS, MOST_SECONDS_TO_SUM_UP = 6.0, 30.0
_OWN_NAME = "model.toml"
_TOML_LINE = re.compile(r" ?\(at line (\d+), column \d+\)")
_TABLES = "parameters|inputs|states|outputs|derived|terms|correlations"
_KEY = re.compile(rf"\b({_TABLES})\.(\w+)(?:\.(\w+))?")
_NAMED = re.compile(rf"(?:unknown key|(?:{_TABLES}):) '([^']+)'|^(format|title|time|start)\b")
_HEADER = re.compile(r"\s*\[\s*([^\]]*?)\s*\]")
_shipped = functools.cache(shipped_plants)  # each frame asks for them

Value = TypeVar("Value")


class TypedText(ModelText):
    """Equations that came from a page, and so are held to its limits."""


class Mistake(NamedTuple):
    """Why equations were refused, and the line from 1 if it is known."""

    line: int | None
    reason: str


def takes_equations(kind: type[Experiment]) -> bool:
    """Return whether an experiment's `plant` may be a model as text."""
    return issubclass(kind, Identify | SolveModel)


def shipped_for(experiment: Experiment) -> tuple[str, ...]:
    """Return the names of the plants that an experiment offers."""
    return tuple(_shipped()) if isinstance(experiment, Identify) and text_of(experiment) else ()


@functools.lru_cache(maxsize=64)
def names_in(text: str, table: str) -> tuple[str, ...]:
    """Return the names in a table of equations that have been accepted."""
    tables = tables_in(text)
    tables["outputs"] = tables.get("outputs") or tables.get("states", ())
    return tuple(tables.get(table, ()))


def own_text(experiment: Experiment) -> str:
    """Return the equations of a plant that is not a shipped one."""
    plant = getattr(experiment, PLANT, None)
    return plant.text if isinstance(plant, ModelText) else ""


def text_of(experiment: Experiment) -> str:
    """Return the plant's equations, if the page may edit them."""
    if not takes_equations(type(experiment)):
        return ""
    return own_text(experiment) or _shipped().get(experiment.settings[PLANT], "")


def is_same(first: Experiment, second: Experiment) -> bool:
    """Return whether two set-ups agree, in their equations too."""
    return first == second and own_text(first) == own_text(second)


def file_name(experiment: Experiment) -> str:
    """Return the name under which the equations are downloaded."""
    return str(experiment.settings[PLANT]) if own_text(experiment) else _OWN_NAME


def is_too_long(text: str) -> bool:
    """Return whether a text is beyond the page's limits."""
    return len(text.encode(errors="replace")) > MOST_BYTES or text.count("\n") >= MOST_LINES


def typed(text: str, experiment: Experiment) -> ModelText:
    """Return equations from the page as the value of `plant`."""
    if is_too_long(text):
        raise ModelError(
            f"The page takes up to {MOST_LINES} lines and {MOST_BYTES:,} bytes. Save a larger "
            "model as a file, and open it with `hybrid console FILE.toml`."
        )
    if not text.strip():
        raise ModelError("There are no equations. Choose a plant to start from.")
    return TypedText(file_name(experiment), text)


def is_typed(experiment: Experiment) -> bool:
    """Return whether the plant's equations came from a page."""
    return isinstance(getattr(experiment, PLANT, None), TypedText)


def limited(experiment: Experiment, work: Callable[[], Value], *, is_long: bool = False) -> Value:
    """Do some work, within the page's time limit if the plant was typed."""
    seconds = MOST_SECONDS_TO_SUM_UP if is_long else MOST_SECONDS
    return within(seconds, work) if is_typed(experiment) else work()


def set_up(kind: type[Experiment], plant: object, work: Callable[[], Value]) -> Value:
    """Build a run. That solves its plant, so it is limited unless the plant is the user's file."""
    is_free = not takes_equations(kind) or type(plant) is ModelText
    return work() if is_free else within(MOST_SECONDS, work)


def scaled_equations(experiment: Experiment) -> list[str]:
    """Return the equation of each integrator in machine units, where the compiler gave them."""
    return list(getattr(experiment, "scaled_equations", ())) if text_of(experiment) else []


def locate(message: str, text: str) -> Mistake:
    """Return a message about these equations, with the line that it is about."""
    reason = re.sub(r"^\S+\.toml(: | cannot be the plant: )", "", message)
    lines = text.split("\n")
    if found := _TOML_LINE.search(reason):
        return Mistake(min(int(found[1]), len(lines)), reason.replace(found[0], ""))
    if "(at end of document)" in reason:
        return Mistake(len(text.rstrip().split("\n")), reason)
    keys = _keys(lines)
    if found := _KEY.search(reason):
        wanted = [part for part in found.groups() if part]
        for depth in (3, 2):
            for number, key in keys:
                if key[:depth] == wanted[:depth]:
                    return Mistake(number, reason)
    if found := _NAMED.search(reason):
        name = found[1] or found[2]
        return Mistake(next((number for number, key in keys if name in key), None), reason)
    return Mistake(None, reason)


def _keys(lines: list[str]) -> list[tuple[int, list[str]]]:
    """Return the number of each line that opens a table or sets a key, and that key in full."""
    table: list[str] = []
    keys = []
    for number, line in enumerate(lines, start=1):
        if header := _HEADER.match(line):
            keys.append((number, table := _parts(header[1])))
        elif "=" in line and not line.lstrip().startswith("#"):
            keys.append((number, table + _parts(line.partition("=")[0])))
    return keys


def _parts(key: str) -> list[str]:
    return [part.strip(" \t\"'") for part in key.split(".")]
