"""What a run gives back."""

from __future__ import annotations

import html
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

from digital.figures import Figures, Plotted, draw, main_figure, main_svg, new_name, plain_name
from digital.plain import plain
from digital.tables import Table, for_notebook, tagged

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from analog import Patch
    from digital import ArmaxModel
    from digital.drawing import Figure
    from hybrid.machine.trace.trace import Trace

FORMAT = 1
_DIGITS = 4
_USUAL_FIGURES = ("estimates", "samples", "strip-chart", "timing", "patch")

#: A heading, a caption and a figure, as `Study.figures` gives them.
Plot: TypeAlias = "tuple[str, str, Figure]"


@dataclass(kw_only=True, repr=False, eq=False)
class Result(Plotted):
    """The outcome of an experiment or a study. It prints as a table, and plots itself.

    Attributes:
        experiment: The name of what ran.
        settings: All the settings, as used.
        estimates, truth, printed: Numbers by name; `printed` is what a paper reports.
        held: The estimates that were only held at a value. A sweep leaves them out.
        samples: The recorded columns, in problem units: `t`, the signals, the estimates.
        warnings: Each reason to doubt the estimates.
        notes: Sentences that sum the run up.
        tables: A heading, column names and rows for each further table.
        details: Whatever else the study's `figures` needs. It is not stored.
        model: The identified difference equation, where there is one.
    """

    experiment: str
    seed: int
    settings: dict[str, Any]
    estimates: dict[str, float] = field(default_factory=dict)
    truth: dict[str, float] = field(default_factory=dict)
    printed: dict[str, float] = field(default_factory=dict)
    held: list[str] = field(default_factory=list)
    samples: dict[str, NDArray[np.float64]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    tables: list[tuple[str, Sequence[str], Sequence[Sequence[Any]]]] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    model: ArmaxModel | None = None
    patch: Patch | None = None
    trace: Trace | None = None

    # The `figures` of the study that made it. A slot stays out of `vars`, `fields` and pickles.
    __slots__ = ("_further",)

    def to_dict(self) -> dict[str, Any]:
        """Return what `hybrid run --json` prints."""
        trace = self.trace
        stored = {
            "format": FORMAT,
            "experiment": self.experiment,
            "seed": self.seed,
            "settings": self.settings,
            "estimates": self.estimates,
            "truth": self.truth,
            "printed": self.printed,
            "held": self.held,
            "machine": {
                "seconds": trace.seconds if trace else 0.0,
                "overloads": trace.overload_count if trace else 0,
                "missed_deadlines": trace.missed_deadlines if trace else 0,
            },
            "notes": self.notes,
            "tables": [
                {"heading": heading, "columns": columns, "rows": rows}
                for heading, columns, rows in self.tables
            ],
            "warnings": self.warnings,
        }
        return dict(plain(stored))

    def plot(self, name: str | None = None, /) -> Figure:
        """Return the estimates beside the truth, or the report's figure `figures/NAME.svg`.

        It is a matplotlib figure. A name that is not known gives an error that lists them all.
        """
        figures = self._figures()
        # The study's own are all drawn at once, which may take a while.
        if not figures or (name is not None and plain_name(str(name)) not in figures):
            figures |= self._own_figures()
        if name is None:
            return main_figure(figures) or self._main_figure()  # which says that there is nothing
        return draw(figures, name)

    def _own_figures(self) -> Figures:
        plots = named(further(self)) if (further := getattr(self, "_further", None)) else {}
        return {name: partial(_itself, figure) for name, (_, _, figure) in plots.items()}

    def _figures(self) -> Figures:
        is_record = "t" in self.samples and len(self.samples) > 1
        main = "samples" if is_record and not self.estimates.keys() & self.samples else "estimates"
        of_trace = self.trace._figures() if self.trace else {}
        if not (is_record or self.estimates):
            return of_trace
        return {main: self._main_figure} | {k: v for k, v in of_trace.items() if k != main}

    def _main_figure(self) -> Figure:
        from hybrid.experiment.drawing import result_figure

        return result_figure(self)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)  # a script's class cannot be pickled by name

    def __str__(self) -> str:
        parts = [f"{self.experiment}, seed {self.seed}"]
        parts += [table.text(_DIGITS) for table in self._all_tables()]
        return "\n\n".join([*parts, "\n".join(self._remarks())]).rstrip()

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        parts = [f"<b>{html.escape(self.experiment)}</b>, seed {self.seed}"]
        parts += [table.html(_DIGITS) for table in self._all_tables()]
        parts.append(tagged("p", self._remarks()))
        if "t" in self.samples and len(self.samples) > 1:
            parts.append(main_svg(self._figures()))
        elif not self._figures():
            parts.append(main_svg(self._own_figures()))
        return for_notebook(parts)

    def _estimates_table(self) -> Table:
        known = {"estimate": self.estimates, "truth": self.truth, "printed": self.printed}
        columns = {label: values for label, values in known.items() if values}
        rows = [
            [name, *(_fixed(values.get(name)) for values in columns.values())]
            for name in self.estimates
        ]
        return Table("", ["", *columns], rows)

    def _all_tables(self) -> list[Table]:
        further = [Table(*each) for each in self.tables]
        return [self._estimates_table(), *further] if self.estimates else further

    def _remarks(self) -> list[str]:
        lines = [] if self.model is None else [str(self.model)]
        if trace := self.trace:
            lines.append(
                f"{trace.seconds:,.6g} s simulated, {trace.overload_count:,} overloads, "
                f"{trace.missed_deadlines:,} missed deadlines"
            )
        return [*lines, *self.notes, *(f"Warning: {warning}" for warning in self.warnings)]


def named(plots: list[Plot]) -> dict[str, Plot]:
    """Return a study's own plots by the names of their files, which follow their headings."""
    found: dict[str, Plot] = {}
    for plot in plots:
        found[new_name(plot[0].removeprefix("The "), [*_USUAL_FIGURES, *found])] = plot
    return found


def _itself(figure: Figure) -> Figure:
    return figure


def _fixed(value: float | None) -> str:
    if value is None:
        return ""
    return f"{value:.4f}" if abs(value) < 1e6 and not 1e-12 < abs(value) < 1e-4 else f"{value:.3e}"
