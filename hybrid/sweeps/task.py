"""One run of a sweep, made in whichever process has it."""

from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, NamedTuple, TypeAlias

from digital.plain import plain
from hybrid.errors import ProgramError
from hybrid.experiment.blame import explanation
from hybrid.experiment.result import FORMAT, Result
from hybrid.experiment.study import Study

Run: TypeAlias = dict[str, Any]

#: True while a sweep's run is being made, so that a study that sweeps starts no more processes.
inside_a_run: ContextVar[bool] = ContextVar("inside_a_run", default=False)


class Task(NamedTuple):
    """A combination of settings, by its place in the grid, and a seed."""

    cell: int
    seed: int


#: Takes a task's run, or the reason that there is none.
Deliver: TypeAlias = Callable[[Task, Run | str], None]


def attempt(make: Callable[[], Study], seed: int) -> Run | str:
    """Return the run without its trace and samples, or the reason that it failed."""
    token = inside_a_run.set(True)
    try:
        result = make().run(seed)
        if not isinstance(result, Result):
            raise ProgramError(f"run() must return a hybrid.Result, not {result!r}.")
        run = result.to_dict()
        for name, value in (*run["estimates"].items(), *run["truth"].items()):
            if not isinstance(value, int | float | None):
                raise ProgramError(f"Estimates and truths are numbers, and {name} is {value!r}.")
    except (Exception, SystemExit) as error:
        return explanation(error)
    finally:
        inside_a_run.reset(token)
    return run


def failed_run(study: Study, seed: int, reason: str) -> Run:
    """Return a run that has `error` in place of its results."""
    return {
        "format": FORMAT,
        "experiment": study.name or type(study).__name__,
        "seed": seed,
        "settings": plain(study.settings),
        "error": reason,
        "warnings": [],
    }
