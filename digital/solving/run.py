"""One experiment, laid out as the solvers want it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from digital.checks import FloatArray


@dataclass(frozen=True, eq=False)
class Run:
    """Rows in the order of time, the first of them at the instant of the initial state.

    `times` count from `origin`. Row k lasts `lengths[k]`, and an integrating output in that row is
    the integral over this interval. `measured` has NaN where there is no measurement, and the
    noise of each is `spread` times its output's own level. For each input, `changes` has the
    instants at which it steps, and its levels: the one before them, then one for each step. An
    input whose index is in `slopes` moves from each level at that rate. `logged` has the times and
    values that these come from. The first `lead` rows are not in the data, but lead up to them.
    """

    label: str
    origin: float
    times: FloatArray
    lengths: FloatArray
    measured: FloatArray
    spread: FloatArray
    changes: tuple[tuple[FloatArray, FloatArray], ...]
    lead: int = 0
    slopes: Mapping[int, FloatArray] = field(default_factory=dict)
    logged: tuple[tuple[FloatArray, FloatArray], ...] = ()
    kept: dict[object, Any] = field(default_factory=dict, init=False, repr=False)
    """What a solver has worked out for these rows, and may need again."""

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "kept": {}}

    @cached_property
    def resolution(self) -> float:
        """Instants closer than this are the same instant, rounded differently."""
        return 2e-15 * float(abs(self.origin) + self.times[-1] + self.lengths[-1])

    @cached_property
    def grid(self) -> FloatArray:
        """The start of each row, and the end of the last."""
        return np.append(self.times, self.times[-1] + self.lengths[-1])

    @cached_property
    def kinds(self) -> tuple[FloatArray, NDArray[np.intp]]:
        """The distinct lengths of rows, and which of them each row has."""
        return distinct(self.lengths, self.resolution)

    def first(self, share: float) -> "Run":
        """Return the run up to the row that completes this share of its measurements."""
        counts = np.cumsum((~np.isnan(self.measured)).sum(axis=1))
        rows = slice(int(np.searchsorted(counts, share * counts[-1])) + 1)
        return replace(
            self,
            times=self.times[rows],
            lengths=self.lengths[rows],
            measured=self.measured[rows],
            spread=self.spread[rows],
        )

    def unmeasured(self, times: FloatArray | None = None) -> "Run":
        """Return the run without its measurements, and with rows at `times` if they are given."""
        if times is None:
            return replace(self, measured=np.full_like(self.measured, np.nan))
        empty = np.full((len(times), self.measured.shape[1]), np.nan)
        lengths = np.diff(times, append=times[-1])
        return replace(
            self, times=times, lengths=lengths, measured=empty, spread=np.ones_like(empty)
        )


def distinct(values: FloatArray, resolution: float) -> tuple[FloatArray, NDArray[np.intp]]:
    """Group values that differ by rounding. Return the groups' means, and each value's group."""
    unique, index = np.unique(values, return_inverse=True)
    new = np.diff(unique, prepend=-np.inf) > resolution
    groups = (np.cumsum(new) - 1)[index]
    excess = np.bincount(groups, values - unique[new][groups]) / np.bincount(groups)
    return unique[new] + excess, groups


def merged(instants: FloatArray, resolution: float) -> FloatArray:
    """Return the instants in order, with only the first of any that differ by rounding."""
    instants = np.sort(instants)
    return instants[np.diff(instants, prepend=-np.inf) > resolution]
