"""A short digital trial of the plant at one working point and amplitude."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

import numpy as np
import sympy
from numpy.typing import NDArray

from digital import Model
from digital.checks import FloatArray, UnsolvableError
from digital.language.calculus import differentiable, slope
from digital.language.code import generate
from digital.language.expressions import Expression, as_text, symbol
from digital.language.numeric import function_of, is_constant
from experiments.identify.plant import Plant, expressions
from experiments.identify.response import Drive, Response, respond

Verdict = Literal["settles", "escapes", "leaves", "still", "drifts", "swings"]

NOISE = 0.02  # the default, as part of each output's spread
_READINGS = 5  # in a hold
_FEWEST_HOLDS, _MOST_HOLDS = 48, 300
_SLOWEST = 1e-7  # of the fastest pole; a slower one counts as an integrator
_LEAST_DAMPING = 1e-3  # with less, a mode counts as one that never dies away


@dataclass(frozen=True)
class Times:
    """What the poles say of time: the slowest and fastest rate, the fastest turning, the memory."""

    slow: float
    fast: float
    turning: float
    memory: float

    @property
    def hold(self) -> float:
        """A hold that moves the slow mode well, and leans toward the fast one."""
        return 1.2 / self.slow / min((self.fast / self.slow) ** 0.25, 2.5)

    @property
    def period(self) -> float:
        """A period that shows the fast mode, unless a run would then be too short for the slow."""
        period = min(max(0.3 / self.fast, self.memory / 30), 0.2 / self.slow)
        return min(period, 0.6 / self.turning) if self.turning else period


@dataclass(frozen=True)
class Trial:
    """How the plant took a test signal.

    Attributes:
        verdict: It "settles" if it is fit to be identified. Otherwise it escapes, leaves the range
            of a function, stays still, drifts like an integrator, or swings by itself.
        late: The later part of the response, in which the start is forgotten.
        cause: For some verdicts, the solver's words or the term at fault.
    """

    verdict: Verdict
    amplitudes: FloatArray
    times: Times
    late: Response | None = None
    cause: str = ""

    @property
    def information(self) -> FloatArray:
        """Fisher's information in one sample at the default noise."""
        assert self.late is not None
        spreads = self.late.outputs.std(axis=0)
        moving = self.late.slopes[:, spreads > 0] / (NOISE * spreads[spreads > 0, None])
        return np.asarray(np.einsum("toi,toj->ij", moving, moving) / len(moving))


def trial(
    plant: Plant,
    offsets: FloatArray,
    amplitudes: FloatArray,
    sizes: Mapping[str, float],
    times: Times,
    *,
    graded: bool,
) -> Trial:
    """Drive the plant with random levels, two or `graded`, at the pace that it proves to have."""
    model, values = plant.quiet, plant.values
    units = {name: values[name] or sizes[name] for name in plant.free}
    share = min(amplitudes.max() / sizes[plant.inputs[int(amplitudes.argmax())]], 1.0)
    swings = {name: share * sizes[name] for name in model.states}
    before = dict(zip(plant.inputs, offsets.tolist(), strict=True))
    for _ in range(5):
        holds = int(np.clip(8 * times.memory / times.hold, _FEWEST_HOLDS, _MOST_HOLDS))
        holds += min(int(2 * max(plant.delays.values()) / times.hold), _MOST_HOLDS)
        draws = np.random.default_rng(1).uniform(-1, 1, (holds, len(offsets)))
        levels = offsets + amplitudes * (draws if graded else np.sign(draws))
        drive = Drive(times.hold, dict(zip(plant.inputs, levels.T, strict=True)), before)
        instants = np.arange(holds * _READINGS) * times.hold / _READINGS
        try:
            whole = respond(model, values, drive, instants, swings, units, accuracy=1e-4)
        except UnsolvableError as error:
            start = {"t": model.start or 0.0, **plant.initial, **before}
            if term := strayed(model, values, {x: np.array([at]) for x, at in start.items()}):
                return Trial("leaves", amplitudes, times, cause=term)
            leaves = any(word in str(error) for word in ("range", "by zero"))
            return Trial("leaves" if leaves else "escapes", amplitudes, times, cause=str(error))
        late = later(whole, len(instants) // 3)
        if term := strayed(model, values, late.signals):
            return Trial("leaves", amplitudes, times, cause=term)
        matrices = jacobians(model, values, late.signals)
        poles = np.linalg.eigvals(matrices.mean(axis=0))
        tried, times = times, times_of(poles, times)
        if max(times.hold / tried.hold, tried.hold / times.hold, times.memory / tried.memory) < 2:
            break
    return Trial(_verdict(late, matrices, poles, times), amplitudes, times, late)


def later(response: Response, first: int) -> Response:
    """Return a response from the row `first` on."""
    signals = {name: values[first:] for name, values in response.signals.items()}
    return Response(signals, *(each[first:] for each in response[1:]))


def times_of(poles: NDArray[Any], otherwise: Times) -> Times:
    """Return the times of these poles, leaving out integrators."""
    poles = poles[np.abs(poles) > _SLOWEST * np.abs(poles).max(initial=0)]
    if not len(poles):
        return otherwise
    sizes, decays = np.abs(poles), -poles.real
    memory = 1 / np.where(decays > _LEAST_DAMPING * sizes, decays, sizes).min()
    turning = np.abs(poles.imag)[np.abs(poles.imag) > decays].max(initial=0)
    return Times(float(sizes.min()), float(sizes.max()), float(turning), float(memory))


def jacobians(
    model: Model, values: Mapping[str, Any], signals: Mapping[str, FloatArray]
) -> FloatArray:
    """Return ∂f/∂x at each instant of a response."""
    n, count = len(model.states), len(signals["t"])
    p = [np.asarray(values[name], np.float64) for name in model.parameters]
    x, u = ([signals[name] for name in names] for names in (model.states, model.inputs))
    with np.errstate(all="ignore"):
        entries = _jacobian(model)(p, 0.0)(x, signals["t"], u)
    table = np.array([np.broadcast_to(each, count) for each in entries]).reshape(n, n, count)
    return np.asarray(np.nan_to_num(np.moveaxis(table, 2, 0), posinf=0, neginf=0))


def repels(matrices: FloatArray) -> bool:
    """Tell whether the motion passes anywhere that neighbouring motions part quickly."""
    poles = np.linalg.eigvals(matrices)
    return bool(
        poles.size
        and poles.real.max() > 0.02 * np.abs(poles).min(axis=1).mean() + 1e-9 * np.abs(poles).max()
    )


def strayed(model: Model, values: Mapping[str, float], signals: Mapping[str, FloatArray]) -> str:
    """Return the argument of a root, logarithm or divisor that reaches zero, or else nothing."""
    for expression in expressions(model):
        for part in sorted(expression.atoms(sympy.Pow, sympy.log), key=str):
            base = part.args[0]
            is_divisor = part.is_Pow and part.exp.is_Integer
            if is_constant(base, values) or (is_divisor and part.exp > 0):
                continue
            with np.errstate(all="ignore"):
                course = np.asarray(function_of(base, values)(signals))
            if not ((course > 0).all() or (is_divisor and (course < 0).all())):
                return f"{as_text(base)} in {as_text(part)} reaches zero"
    return ""


@lru_cache(maxsize=32)
def _jacobian(model: Model) -> Any:
    p, x, u = ([*map(symbol, each)] for each in (model.parameters, model.states, model.inputs))
    moving = {*x, *u, symbol("t")}
    rates: list[Expression] = [differentiable(s.equation, moving) for s in model.states.values()]
    return generate([slope(f, by) for f in rates for by in x], p, x, symbol("t"), u, arrays=True)


def _verdict(late: Response, matrices: FloatArray, poles: NDArray[Any], times: Times) -> Verdict:
    y = late.outputs
    if not np.isfinite(y).all() or not np.isfinite(late.slopes).all():
        return "escapes"
    if not (np.ptp(y, axis=0) > 1e-9 * np.abs(y).max(axis=0)).any():
        return "still"
    first, last = (np.ptp(half, axis=0).max() for half in np.array_split(y, 2))
    undamped = poles[poles.real > -_LEAST_DAMPING * np.abs(poles)]
    undamped = undamped[np.abs(undamped) > _SLOWEST * times.fast]
    if (len(undamped) or repels(matrices)) and last > 5 * first:
        return "escapes"
    if len(undamped) or repels(matrices):
        return "swings"
    return "drifts" if _integrates(late, matrices, times) else "settles"


def _integrates(late: Response, matrices: FloatArray, times: Times) -> bool:
    """Tell an integrator that the input moves from a quantity that is merely conserved."""
    poles, left = np.linalg.eig(matrices.mean(axis=0).T)
    n = len(poles)
    x = np.array(list(late.signals.values())[1 : 1 + n]).reshape(n, len(late.outputs)).T
    for direction in left.T[np.abs(poles) <= _SLOWEST * times.fast]:
        size = np.abs(direction).dot(np.ptp(x, axis=0))
        if np.ptp(x.dot(direction).real) > 1e-3 * size > 0:
            return True
    return math.isinf(times.memory)
