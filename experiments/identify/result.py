"""The result of `identify`: that of any run, with how far to trust it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

from digital.plain import plain
from digital.tables import Table
from hybrid import Result

if TYPE_CHECKING:
    from digital.drawing import Figure


@dataclass(kw_only=True, repr=False, eq=False)
class Identified(Result):
    """A figure that is not known is NaN, and one that is not determined is infinite.

    Attributes:
        std_errors: The method's own standard deviation of each estimate.
        cramer_rao: The least that any unbiased method could have on this run's input.
        response_error: The RMS distance between the noise-free outputs of the identified model
            and of the plant on a fresh input, over the output's standard deviation.
        components: How many of each kind the patch takes up.
        controller: In a closed loop, its `input` and `output`, the PID's `kp`, `ki`, `kd` and
            `lag`, and the weights of any self-tuner's `law`.
    """

    COLUMNS: ClassVar = ("estimate", "std error", "truth", "error", "bound")

    std_errors: dict[str, float] = field(default_factory=dict)
    cramer_rao: dict[str, float] = field(default_factory=dict)
    response_error: float = math.nan
    components: dict[str, int] = field(default_factory=dict)
    controller: dict[str, Any] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """Return what `hybrid run --json` prints."""
        stored = super().to_dict()
        for key in ("std_errors", "cramer_rao", "response_error", "components", "controller"):
            stored[key] = plain(getattr(self, key))
        return stored

    def _main_figure(self) -> Figure:
        """Return a figure of each estimate converging beside its truth."""
        from experiments.identify.drawing import estimates_figure

        return estimates_figure(self) if self.estimates else super()._main_figure()

    def rows(self) -> list[list[str]]:
        """Return each estimate's name, and then its `COLUMNS`."""
        rows = []
        for name, value in self.estimates.items():
            truth = self.truth.get(name, math.nan)
            error = f"{(value - truth) / abs(truth):+.2%}" if abs(truth) > 0 else ""
            spreads = (each.get(name, math.nan) for each in (self.std_errors, self.cramer_rao))
            std_error, bound = map(_spread, spreads)
            rows.append([name, _figure(value), std_error, _figure(truth), error, bound])
        return rows

    def _estimates_table(self) -> Table:
        return Table("", ["", *self.COLUMNS], self.rows())


def _figure(value: float) -> str:
    return "" if math.isnan(value) else f"{value:#.5g}".rstrip(".")


def _spread(value: float) -> str:
    return "" if math.isnan(value) else "undetermined" if math.isinf(value) else f"{value:.2g}"
