"""The signals of one or more files, joined as the runs of one fit."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from experiments.cli.commands.fit._arguments import Columns
from experiments.cli.errors import CommandError

if TYPE_CHECKING:
    from digital import Record
    from digital.checks import FloatArray

SAME_PERIOD = 0.01


@dataclass(frozen=True)
class Runs:
    """`starts` has the index of each run's first row. `unit` is the period's, if a file says."""

    u: dict[str, "FloatArray"]
    y: "FloatArray"
    starts: list[int]
    period: float | None
    unit: str | None
    time: str | None
    notes: list[str]
    warnings: list[str]


def join(
    files: list[tuple[Path, "Record"]], columns: Columns, time: str | None, period: float | None
) -> Runs:
    """Take `columns` from each file. A `period` that is given replaces those of the files."""
    import numpy as np

    from digital.offline.armax.fitting import SHORTEST_RUN
    from digital.records.sampling import find_sampling

    outputs, inputs, starts, warnings, samplings, rows = [], [], [], [], [], 0
    for file, record in files:
        y = record.numbers(columns.keys[0], missing=True).copy()
        inputs.append([record.numbers(key) for key in columns.keys[1:]])
        samplings.append(sampling := find_sampling(record, time, columns.keys))
        doubts = list(record.warnings)
        for run in sampling.runs:
            if run.stop - run.start >= SHORTEST_RUN or len(files) == len(sampling.runs) == 1:
                starts.append(rows + run.start)
            else:
                y[run] = np.nan
                doubts.append(
                    f"The run from line {record.lines[run.start]} has only "
                    f"{run.stop - run.start} row(s), so its outputs were left out."
                )
        warnings += [f"In {file.name}: {line}" if len(files) > 1 else line for line in doubts]
        outputs.append(y)
        rows += len(y)

    timed = [(file, s.period, s.unit) for (file, _), s in zip(files, samplings, strict=True)]
    known = [(file, step, unit) for file, step, unit in timed if step]
    name, found, unit = known[0] if known else (None, None, None)
    notes = [samplings[0].note]
    if period is not None:
        if found and abs(period / found - 1) > SAME_PERIOD:
            notes, unit = [f"The period {period:g} replaces the file's {found:g}."], None
    elif name and found:
        for file, step, other in known:
            if abs(step / found - 1) > SAME_PERIOD or (unit and other and other != unit):
                raise CommandError(
                    f"the rows of {name.name} are {_span(found, unit)} apart, and those of "
                    f"{file.name} {_span(step, other)}. One fit has one period: fit them apart, "
                    "or give --period if the times are wrong."
                )
    u = dict(zip(columns.names[1:], map(np.concatenate, zip(*inputs, strict=True)), strict=True))
    return Runs(
        u,
        np.concatenate(outputs),
        [0, *starts[1:]],
        found if period is None else period,
        unit,
        samplings[0].column,
        notes,
        warnings,
    )


def _span(step: float, unit: str | None) -> str:
    return f"{step:g} {unit or ''}".strip()
