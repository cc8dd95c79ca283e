"""Take from tables the columns that a model names, and divide their rows into runs."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from digital.checks import DataError, FloatArray
from digital.language.model import Model
from digital.solving.holds import held_as
from digital.solving.run import Run
from digital.solving.sources import Source, asked_by

MAX_EXPERIMENTS = 2000
_MOST_ROWS_BEFORE = 100_000


def read_runs(model: Model, data: object) -> tuple[list[Run], list[str]]:
    """Return a run for each experiment in `data`, and warnings of what was assumed."""
    tables = list(data) if isinstance(data, list | tuple) else [data]
    if not tables:
        raise DataError("the list of data is empty: give a table for each experiment")
    runs: list[Run] = []
    warnings: list[str] = []
    for number, table in enumerate(tables, 1):
        reader = _Reader(model, Source(table, number))
        for name, rows in reader.experiments().items():
            label = name if name and len(tables) == 1 else f"{reader.source.label} {name}".strip()
            runs.append(reader.run(label, rows))
        warnings += [*reader.source.columns.warnings, *reader.warnings]
    if len({run.label for run in runs}) < len(runs):
        runs = [replace(run, label=f"{run.label} {count}") for count, run in enumerate(runs, 1)]
    counts = sum((~np.isnan(run.measured)).sum(axis=0) for run in runs)
    absent = [name for name, seen in zip(model.outputs, np.ravel(counts), strict=True) if not seen]
    if len(absent) == len(model.outputs):
        raise DataError(f"there is no measurement of {', '.join(absent)}: check the columns")
    warnings += [f"The data have no measurement of {name}." for name in absent]
    return runs, list(dict.fromkeys(warnings))


class _Reader:
    def __init__(self, model: Model, source: Source) -> None:
        self.model, self.source = model, source
        self.warnings: list[str] = []
        self.measured = np.column_stack(
            [
                self._numbers(f"outputs.{name}", output.column, missing=True)
                for name, output in model.outputs.items()
            ]
        )
        self.spread = np.column_stack([self._spread(*each) for each in enumerate(model.outputs)])
        self.inputs = [self._input(name) for name in model.inputs]
        self.times = None if model.time is None else self._times(model.time)

    def experiments(self) -> dict[str, NDArray[np.intp]]:
        """Return the rows of each experiment."""
        if self.model.experiment is None:
            return {"": np.arange(len(self.measured))}
        with asked_by("experiment"):
            labels = self.source.columns.texts(self.model.experiment)
        rows: dict[str, list[int]] = {}
        label = ""
        for row, cell in enumerate(labels):
            label = cell or label  # people write a label once, above its block
            rows.setdefault(label, []).append(row)
        if len(rows) > MAX_EXPERIMENTS:
            raise DataError(
                f"the column {self.model.experiment!r} names {len(rows):,} experiments, and the "
                f"limit is {MAX_EXPERIMENTS:,}. Is it the right column?"
            )
        return {label: np.array(each) for label, each in rows.items()}

    def run(self, label: str, rows: NDArray[np.intp]) -> Run:
        """Return the run that these rows describe."""
        times = np.arange(float(len(rows))) if self.times is None else self.times[rows]
        if (np.diff(times) < 0).any():
            place = self.source.place(rows[(np.diff(times) < 0).argmax() + 1])
            self.warnings.append(
                f"The time goes back at {place}, so the rows were sorted. If they are separate "
                'experiments, name the column that tells them apart: experiment = "…".'
            )
            order = np.argsort(times, kind="stable")
            rows, times = rows[order], times[order]
        origin = float(times[0]) if self.model.start is None else self.model.start
        times = times - origin
        logged = tuple(
            self._logged(name, label, times, values[rows])
            for name, values in zip(self.model.inputs, self.inputs, strict=True)
        )
        if times[-1] < 0:
            raise DataError(f"start = {origin:g} is after the last row. Give an earlier start.")
        if early := np.count_nonzero(~np.isnan(self.measured[rows[times < 0]])):
            self.warnings.append(
                f"{early:,} measurement(s) before start = {origin:g} are left out."
            )
        rows, times = rows[times >= 0], times[times >= 0]
        lead = self._rows_before(times)
        blank = np.full((len(lead), self.measured.shape[1]), np.nan)
        measured = np.vstack([blank, self.measured[rows]])
        spread = np.vstack([np.ones_like(blank), self.spread[rows]])
        times = np.concatenate([lead, times])
        gaps = np.diff(times)
        lengths = np.append(gaps, gaps[-1] if len(gaps) else 0.0)
        self._align_integrals(measured, spread, lengths, origin + times)
        if not any(output.integrating == "after" for output in self.model.outputs.values()):
            # The state after the last row is not needed. Discrete rows all count as one step.
            lengths[-1] *= self.model.discrete or self.model.stochastic
        run = Run(label, origin, times, lengths, measured, spread, (), len(lead), logged=logged)
        return held_as(run, self.model.inputs.values())

    def _input(self, name: str) -> FloatArray:
        given = self.model.inputs[name]
        values = self._numbers(f"inputs.{name}", given.column, missing=True)
        if given.hold != "linear" and np.isnan(values).any():
            try:
                self._numbers(f"inputs.{name}", given.column)
            except DataError as error:
                cure = 'An input may have empty cells if it has hold = "linear".'
                raise DataError(f"{error} {cure}") from None
        return values

    def _logged(
        self, name: str, label: str, times: FloatArray, values: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Return the times and values of the cells that are not empty."""
        given, known = self.model.inputs[name], ~np.isnan(values)
        if not known.any():
            raise DataError(f"inputs.{name}: the column has no value in the experiment {label}")
        if times[known][0] > 0 and values[known][0] and not given.before:
            self.warnings.append(
                f"{name} is taken as 0 from the start to its first value. To say what it was, add "
                'a row at the start, or give the input a value `before`, such as "first".'
            )
        if (times[~known] > times[known][-1]).sum() > 2 * len(times) / known.sum():
            self.warnings.append(f"{name} ends before the record does, and then keeps its value.")
        return times[known], values[known]

    def _rows_before(self, times: FloatArray) -> FloatArray:
        """Return the times of empty rows that lead from the start to the first row."""
        if not self.model.discrete:
            return np.zeros(int(times[0] > 0))
        gaps = np.diff(times)
        step = float(np.median(gaps)) if gaps.any() else 1.0
        if (np.abs(gaps - step) > 0.25 * step).any() or not step:
            self.warnings.append(
                "The rows are not evenly spaced in time, but `next` takes one step for each row. "
                "Add empty rows for the gaps, or give the states a rate."
            )
        count = max(round(times[0] / (step or 1.0)), int(times[0] > 0))
        if count > _MOST_ROWS_BEFORE:
            raise DataError(f"start lies {count:,} steps before the first row. Is it right?")
        return np.linspace(0, times[0], count, endpoint=False)

    def _align_integrals(
        self, measured: FloatArray, spread: FloatArray, lengths: FloatArray, times: FloatArray
    ) -> None:
        """Move each integral to the row at which its interval begins."""
        for index, (name, output) in enumerate(self.model.outputs.items()):
            if output.integrating == "before":
                if not np.isnan(measured[0, index]):
                    self.warnings.append(
                        f"The first value of {name} has no interval before it, and is left out. "
                        "To use it, give the model a start."
                    )
                measured[:, index] = np.append(measured[1:, index], np.nan)
                spread[:, index] = np.append(spread[1:, index], 1.0)
            empty = (lengths == 0) & ~np.isnan(measured[:, index])
            if output.integrating and empty.any():
                raise DataError(
                    f"{name} is integrated between rows, but at time {times[empty.argmax()]:g} "
                    "that interval is empty. Give each of its rows a time of its own."
                )

    def _numbers(self, key: str, column: str, *, missing: bool = False) -> FloatArray:
        with asked_by(key):
            return self.source.columns.numbers(column, missing=missing)

    def _spread(self, index: int, name: str) -> FloatArray:
        output, measured = self.model.outputs[name], self.measured[:, index]
        column = output.noise_column or output.weight_column
        if column is None:
            return np.full(len(measured), output.weight**-0.5)
        kind = "noise_column" if output.noise_column else "weight_column"
        values = self._numbers(f"outputs.{name}.{kind}", column, missing=True)
        if output.weight_column:
            measured[values == 0] = np.nan
        values[np.isnan(measured)] = 1.0
        if not (values > 0).all():
            row = int((values > 0).argmin())
            found = "is empty" if np.isnan(values[row]) else f"has {values[row]:g}"
            raise DataError(
                f"outputs.{name}.{kind}: at {self.source.place(row)}, the column {column!r} "
                f"{found}. Each measurement of {name} needs a number above 0 there."
            )
        return values if output.noise_column else values**-0.5

    def _times(self, column: str) -> FloatArray:
        with asked_by("time"):
            times = self.source.columns.times(column)
        if times.dtype.kind not in "Mm":
            return times
        since = times - times.min() if times.dtype.kind == "M" else times
        seconds: FloatArray = since.astype("timedelta64[us]") / np.timedelta64(1, "s")
        unit, length = ("seconds", 1) if (seconds % 86_400).any() else ("days", 86_400)
        first = f" from {times.min()}" if times.dtype.kind == "M" else ""
        self.warnings.append(f"Time is counted in {unit}{first}, so rates are in that unit.")
        return seconds / length
