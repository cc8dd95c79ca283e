"""The steps of a column of times: their size, the uneven ones, and where time starts again."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from digital.checks import FloatArray
from digital.records.grid import Indices

_UNEVEN = 0.25  # of the usual step
_FAR = 2.5  # steps; two rows in the wrong order go back by less
_SHORTEST_RUN = 3


@dataclass(frozen=True)
class Steps:
    """What the times show. All rows count from 0.

    Attributes:
        period: None unless time advances.
        starts: The first row of each run.
        odd: The rows that are reached by an uneven step, whose sizes are `odd_sizes`.
        strays: The rows whose time alone is far out of line.
        rising, falling: The shares of the steps that go each way.
    """

    period: float | None
    starts: tuple[int, ...]
    odd: Indices
    odd_sizes: FloatArray
    strays: Indices
    rising: float
    falling: float


@np.errstate(all="ignore")  # any column may be tried, whatever the size of its numbers
def measure_steps(
    rows: Indices, times: FloatArray, cycles: Sequence[float] = (), lateness: float = 0
) -> Steps:
    """Measure the steps between the `times` of two or more `rows`.

    The clock may turn over after any of the `cycles`, and may be read up to `lateness` late.
    """
    jumps = np.diff(times)
    if not (jumps > 0).any():
        return Steps(None, (0,), rows[:0], jumps[:0], rows[:0], 0, float(np.mean(jumps < 0)))
    typical = float(np.median((jumps / np.diff(rows))[jumps > 0]))
    stray = _strays(rows, times, typical)
    strays, rows, times = rows[stray], rows[~stray], times[~stray]
    for cycle in cycles:
        jumps = np.diff(times)
        turns = (jumps < 0) & (np.abs(jumps + cycle - typical) < typical / 2)
        times = times + cycle * np.append(0, turns.cumsum())

    steps = np.diff(times) / np.diff(rows)
    firsts = _restarts(steps < -_FAR * typical)
    within = np.ones(len(steps), bool)
    within[firsts - 1] = False
    period = float(np.median(steps[within]))
    odd = within & (np.abs(steps - period) > _UNEVEN * period)
    if period > 0 and not odd.any():
        period = float(f"{np.average(steps[within], weights=np.diff(rows)[within]):.9g}")
    elif slope := _slope_if_even(np.split(rows, firsts), np.split(times, firsts), lateness):
        period, odd = slope, np.zeros_like(odd)
    return Steps(
        float(f"{period:.9g}") if period > 0 else None,
        (0, *rows[firsts].tolist()),
        rows[1:][odd],
        steps[odd],
        strays,
        float(np.mean(steps > 0)),
        float(np.mean(steps < 0)),
    )


def _strays(rows: Indices, times: FloatArray, typical: float) -> np.ndarray:
    """Mark each time that lies far from both its neighbours, where those agree."""
    across = (times[2:] - times[:-2]) / (rows[2:] - rows[:-2])
    far = np.abs(times[1:-1] - (times[2:] + times[:-2]) / 2) > _FAR * typical
    return np.pad(far & (np.abs(across - typical) <= _UNEVEN * typical), 1)


def _restarts(back: np.ndarray) -> Indices:
    """Return the places after the steps `back` that leave a run on either side."""
    firsts = np.flatnonzero(back) + 1
    lengths = np.diff(firsts, prepend=0, append=len(back) + 1)
    long = lengths >= _SHORTEST_RUN
    return firsts[long[1:] & (firsts >= _SHORTEST_RUN)]


def _slope_if_even(rows: list[Indices], times: list[FloatArray], lateness: float) -> float | None:
    """Return the period of even samples whose times are only rounded, or read late."""
    slopes = []
    for places, values in zip(rows, times, strict=True):
        jumps = np.diff(values)
        if not (np.isfinite(jumps) & (jumps >= 0)).all() or np.count_nonzero(jumps) < _SHORTEST_RUN:
            return None
        least, most = float(jumps.min()), float(jumps.max())
        slack = 0.6 * lateness
        if np.mean(jumps == 0) > 0.1:  # the clock ticks more slowly than the samples come
            slack = max(slack, 0.6 * float(np.quantile(jumps[jumps > 0], 0.9)))
        elif most < 1.75 * least:  # no step could hold a lost sample
            slack = max(
                slack, 0.6 * (most - least if _has_two_sizes(jumps) else _last_digit(values))
            )
        ticks = np.flatnonzero(jumps) + 1
        slope = np.polyfit(places[ticks], values[ticks] - values[0], 1)[0]
        if not np.ptp(values - values[0] - slope * places) <= 2 * slack:
            return None
        slopes.append(slope)
    return float(f"{np.average(slopes, weights=[len(each) for each in rows]):.4g}")


def _has_two_sizes(jumps: FloatArray) -> bool:
    apart = np.minimum(jumps - jumps.min(), jumps.max() - jumps)
    return bool(apart.max() < 0.01 * np.ptp(jumps))


def _last_digit(values: FloatArray) -> float:
    """Return the worth of the last digit of the largest values, as an instrument printed them."""
    sizes = np.abs(values)
    large = sizes[sizes > sizes.max() / 2]
    worths = 10.0 ** (np.floor(np.log10(sizes.max())) - np.arange(8))
    whole = (w for w in worths if np.allclose(large / w, np.rint(large / w), rtol=0, atol=1e-6))
    return float(next(whole, 0))
