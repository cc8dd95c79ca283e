"""The part of a record that a simulation uses: one experiment's inputs, and what it measured."""

from typing import NamedTuple

import numpy as np

from digital import DataError, Model, Record
from digital.checks import FloatArray
from digital.solving.reading import read_runs
from digital.solving.run import Run
from digital.solving.sources import Source, asked_by


class Rows(NamedTuple):
    """A run as a fit would read it, and the times and values of each output that it holds."""

    run: Run
    measured: dict[str, tuple[FloatArray, FloatArray]]
    warnings: list[str]


def rows_of(model: Model, data: object) -> Rows:
    """Read `data` as a fit does, except that it need not hold any output."""
    if data is None:
        zero, nothing = np.zeros(1), np.empty((1, 0))
        return Rows(Run("", model.start or 0.0, zero, zero, nothing, nothing, ()), {}, [])
    source = Source(data, 1)
    present = {
        name: output.column
        for name, output in model.outputs.items()
        if not output.integrating and _has_numbers(source, output.column)
    }
    if not (present or model.inputs):
        raise DataError(
            "the model has no inputs, and the record has none of its outputs "
            f"({', '.join(model.outputs)}). Leave the record out, or check its columns."
        )
    # The reader wants a measurement, and an input's column will do for one.
    columns = present or {name: each.column for name, each in model.inputs.items()}
    reader = Model(
        time=model.time,
        start=model.start,
        experiment=model.experiment,
        inputs={
            name: {"column": u.column, "before": u.before, "hold": u.hold}
            for name, u in model.inputs.items()
        },
        outputs={name: {"value": 0, "column": column} for name, column in columns.items()},
    )
    for name in () if present else model.inputs:
        with asked_by(f"inputs.{name}"):
            source.columns.numbers(columns[name], missing=model.inputs[name].hold == "linear")
    (run, *others), warnings = read_runs(
        reader, source.columns if isinstance(source.columns, Record) else data
    )
    warnings = [line for line in warnings if "measurement" not in line]
    if others:
        warnings.append(f"The record has several experiments. This is the first, {run.label!r}.")
    measured = {
        name: (run.origin + run.times[~np.isnan(values)], values[~np.isnan(values)])
        for name, values in zip(present, run.measured.T, strict=False)
    }
    return Rows(run, measured, warnings)


def _has_numbers(source: Source, column: str) -> bool:
    try:
        return not np.isnan(source.columns.numbers(column, missing=True)).all()
    except DataError:
        return False
