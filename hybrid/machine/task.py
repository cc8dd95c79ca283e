"""A program with a priority, and the forms in which a machine takes its programs."""

import dataclasses
import math
from collections.abc import Callable, Generator, Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Any, TypeAlias

import simpy

from hybrid.errors import ProgramError
from hybrid.machine.computer.processor import Call
from hybrid.machine.linkage.io import IO

Steps: TypeAlias = Generator[Call | simpy.Event, Any, Any]
Program: TypeAlias = Callable[[IO], Steps]

MOST_TASKS = 1000


@dataclass(frozen=True)
class Task:
    """One of several programs that share the 640.

    Attributes:
        program: A generator function of `io`.
        priority: A higher one preempts a lower one's computing. Equals take turns at their waits.
        name: Its name in the trace and in errors; by default the function's.
        daemon: Whether a run without `until` may end while this task has not.
    """

    program: Program
    priority: float = 0
    _: KW_ONLY
    name: str = ""
    daemon: bool = False

    def __post_init__(self) -> None:
        if not callable(self.program):
            raise not_a_program(self.program)
        if not isinstance(self.priority, Real) or not math.isfinite(self.priority):
            raise ProgramError(f"A task's priority is a finite number, not {self.priority!r}.")
        if not isinstance(self.name, str):
            raise ProgramError(f"A task's name is text, not {self.name!r}.")


Programs: TypeAlias = Program | Task | Sequence[Program | Task] | None


def as_tasks(programs: Programs) -> list[Task]:
    """Return tasks in falling priority, each with a name of its own."""
    if programs is None:
        return []
    given: Sequence[Any] = programs if isinstance(programs, list | tuple) else [programs]
    if len(given) > MOST_TASKS:
        raise ProgramError(f"A machine takes at most {MOST_TASKS:,} tasks, not {len(given):,}.")
    tasks = [each if isinstance(each, Task) else Task(each) for each in given]
    tasks.sort(key=lambda task: -task.priority)
    taken = [task.name for task in tasks if task.name]
    if twice := {name for name in taken if taken.count(name) > 1}:
        raise ProgramError(f"Two tasks have the name {min(twice)!r}. Give each its own.")
    for place, task in enumerate(tasks):
        if not task.name:
            function = getattr(task.program, "func", task.program)  # of a functools.partial
            name = stem = getattr(function, "__name__", "task").replace("<lambda>", "task")
            count = 1
            while name in taken:
                count += 1
                name = f"{stem} {count}"
            taken.append(name)
            tasks[place] = dataclasses.replace(task, name=name)
    return tasks


def not_a_program(program: object) -> ProgramError:
    """Return the error for something that is not a generator function."""
    return ProgramError(
        f"A program is a function of `io` that yields its calls, and {program!r} is not. "
        "Pass the function itself, and write `yield io.…(…)` in it."
    )
