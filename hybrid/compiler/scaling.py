"""How large each state and input is taken to be, and how fast the problem is run."""

import math

import numpy as np

from analog.components.amplifiers import SPEEDS
from digital import ModelError
from digital.checks import FloatArray
from digital.language.numeric import function_of
from hybrid.compiler.problem import SAME_INSTANT, Problem
from hybrid.machine.hardware import EAI690, Hardware

MOST_CYCLES = 100_000
_DECAYED = 36.0  # time constants
# Seconds of a run. A shorter one shows the linkage's delays, and a longer one the drift.
_SHORTEST, _COMFORTABLE, _LONGEST = 5.0, 200.0, 1e7
_INTERVALS = (1000, 2000, 5000, 10_000, 20_000)
_READINGS_FOR_A_SWING = 15
_PROBES = np.logspace(-100, 100, 201, dtype=np.float64)


def peaks_of(problem: Problem, signals: dict[str, FloatArray]) -> dict[str, float]:
    """Return the largest size of each state and input.

    One that stays at zero gets the size at which it would begin to matter to the others, so
    that its drift does no harm and its gains are moderate, whatever the units.
    """
    peaks = {name: float(np.abs(signals[name]).max()) for name in (*problem.rates, *problem.inputs)}
    some = {name: values[:: len(values) // 20 + 1, None] for name, values in signals.items()}
    rates = {name: function_of(rate, problem.parameters) for name, rate in problem.rates.items()}

    def effect(cause: str, sizes: FloatArray, target: str) -> FloatArray:
        """How far `target` could be moved in the run by each of these changes of `cause`."""
        with np.errstate(all="ignore"):
            change = rates[target](some | {cause: some[cause] + sizes}) - rates[target](some)
            shape = len(some["t"]), len(sizes)
            return np.asarray(np.abs(np.broadcast_to(change, shape)).max(axis=0) * problem.span)

    def size_for(name: str) -> float:
        known = [other for other, peak in peaks.items() if peak]
        harmful = np.zeros(len(_PROBES), dtype=bool)
        for other in known:
            harmful |= other in rates and effect(name, _PROBES, other) > peaks[other]
        if harmful.any():
            return float(_PROBES[max(int(harmful.argmax()) - 1, 0)])
        moves = [effect(k, np.array([peaks[k]]), name)[0] for k in known if name in rates]
        return float(max(filter(math.isfinite, moves), default=0.0))

    while idle := [name for name, peak in peaks.items() if not peak]:
        for name in idle:
            peaks[name] = size_for(name)
        if not any(peaks[name] for name in idle):
            peaks[idle[0]] = 0.8
    return peaks


def reading_times(problem: Problem, rough: FloatArray, points: int | None) -> FloatArray:
    """Return evenly spaced times: `points` of them, or else enough to draw every swing."""
    if points is None:
        swings = max(map(_swings, rough.T), default=0)
        needed = _READINGS_FOR_A_SWING * swings
        points = 1 + next((count for count in _INTERVALS if count >= needed), _INTERVALS[-1])
    times = problem.start + problem.span * np.arange(points) / (points - 1)
    times[-1] = problem.until
    # A reading that is due as an input changes must see the new level, in spite of rounding.
    changes = problem.changes
    nearest = np.rint((changes - problem.start) / problem.span * (points - 1)).astype(int)
    same = (np.abs(times[nearest] - changes) <= SAME_INSTANT * problem.span) & (
        nearest < points - 1
    )
    np.maximum.at(times, nearest[same], changes[same])
    return times


def _swings(values: FloatArray) -> int:
    steps = np.diff(values)
    directions = np.sign(steps[np.abs(steps) > 1e-4 * np.ptp(values)])
    return int(np.count_nonzero(np.diff(directions)))


def check_cycles(rates: FloatArray, span: float) -> None:
    """Refuse linear loops with these coefficients if they swing too often while they live.

    The digital solver steps over any number of such cycles, but the machine follows each.
    """
    poles = np.linalg.eigvals(span * rates) if np.isfinite(span * rates).all() else np.zeros(0)
    cycles = np.abs(poles.imag) / (2 * math.pi) / np.maximum(np.abs(poles.real) / _DECAYED, 1)
    if cycles.max(initial=0) > MOST_CYCLES:
        raise ModelError(
            f"The solution swings too often for one run: it has {cycles.max():.3g} cycles, and "
            f"the limit is {MOST_CYCLES:,}. End the run sooner."
        )


def time_scale(problem: Problem, readings: FloatArray, gain: float, hardware: Hardware) -> float:
    """Return the seconds that a unit of problem time takes, as a power of ten.

    `gain` is the largest that any integrator would need in real time.
    """
    # Ideal hardware is given the 690's times, so that both run the same patch.
    linkage = hardware if hardware.call_time or hardware.adc_time or hardware.dac_time else EAI690
    read = linkage.poll_time + linkage.call_time + linkage.adc_time * len(problem.outputs)
    write = 2 * linkage.call_time + linkage.dac_time * len(problem.inputs)
    busiest = np.histogram(problem.changes, readings)[0].max()
    needed = max(_SHORTEST, 4 * len(readings) * (read + busiest * write))
    needed = max(needed, gain * problem.span / (10 * SPEEDS[-1]))
    if not needed <= _LONGEST:
        raise ModelError(
            f"The model is too stiff for the console: its fastest term has the rate {gain:.3g}, "
            f"and the run lasts {problem.span:.3g}. Shorten the run, or replace the fastest state "
            "by its equilibrium."
        )
    gaps = np.diff(problem.changes)
    closest = gaps[gaps > SAME_INSTANT * problem.span].min(initial=math.inf)
    wished = max(gain / 10, 100 * write / closest) * problem.span
    exponent = math.ceil(math.log10(needed / problem.span) - 1e-9)
    while 10.0**exponent * problem.span < wished and 10.0 ** (exponent + 1) * problem.span <= (
        _COMFORTABLE
    ):
        exponent += 1
    return float(f"1e{exponent}")
