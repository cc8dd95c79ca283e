"""Fletcher and Powell's descent with Davidon's cubic search (Hargreaves, §3.2.3)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from digital.checks import (
    DataError,
    FloatArray,
    finite_array,
    finite_vector,
    positive_number,
    whole_number,
)

LossAndGradient: TypeAlias = Callable[[FloatArray], tuple[float, ArrayLike]]

_TRIALS = 60  # of one line search
_FLAT = 0.05  # a search ends where the slope is this fraction of its first
_ROUNDING = 1e-10  # a relative fall of the loss that rounding may hide


@dataclass(frozen=True, eq=False)
class Descent:
    """Where a descent ended. `history` has x and the loss at the start and after each iteration."""

    x: FloatArray
    loss: float
    gradient: FloatArray
    inverse_hessian: FloatArray
    converged: bool
    reason: str
    history: tuple[tuple[FloatArray, float], ...]
    evaluations: int


class _Trial(NamedTuple):
    distance: float
    loss: float
    slope: float
    gradient: FloatArray


def fletcher_powell(
    loss_and_gradient: LossAndGradient,
    start: ArrayLike,
    *,
    lower_bound: float | None = None,
    inverse_hessian: ArrayLike | None = None,
    tolerance: float = 1e-8,
    max_iterations: int = 500,
) -> Descent:
    """Find a local minimum by x ← x - γ H ∇J (eq. 3.27), where H learns the inverse Hessian.

    Args:
        loss_and_gradient: Returns J and ∇J at x. Where x is not allowed, such as at an unstable
            model, it returns an infinite J with any gradient, and the step is shortened.
        start: The first x.
        lower_bound: A value that J cannot go below, which sizes the first trial (eq. 3.32).
        inverse_hessian: The first H. The default, the unit matrix, suits an x of size about 1.
        tolerance: The descent ends when the step H ∇J is shorter than this times 1 + |x|.
    """
    x = finite_vector("start", start)
    tolerance = positive_number("tolerance", tolerance)
    max_iterations = whole_number("max_iterations", max_iterations)
    first = np.eye(len(x))
    if inverse_hessian is not None:
        first = finite_array("inverse_hessian", inverse_hessian)
        if first.shape != (len(x), len(x)):
            raise DataError(f"inverse_hessian must be {len(x)} by {len(x)}, not {first.shape}")
    evaluations = 0

    def along(direction: FloatArray, distance: float) -> _Trial:
        nonlocal evaluations
        evaluations += 1
        loss, slopes = loss_and_gradient(x + distance * direction)
        if not (math.isfinite(loss) and np.isfinite(slopes).all()):
            return _Trial(distance, math.inf, math.nan, direction)
        gradient = np.array(slopes, dtype=np.float64).reshape(x.shape)
        return _Trial(distance, float(loss), float(gradient @ direction), gradient)

    here = along(np.zeros_like(x), 0.0)
    if here.loss == math.inf:
        raise DataError("the loss or its gradient is not finite at the start: start elsewhere")
    H, updates = first, 0
    history = [(x, here.loss)]
    converged, reason = False, f"it reached the limit of {max_iterations} iterations"
    while len(history) <= max_iterations:
        direction = -H @ here.gradient
        slope = float(here.gradient @ direction)
        short = bool(np.linalg.norm(direction) <= tolerance * (1 + np.linalg.norm(x)))
        # H says little about the distance to the minimum until it has seen every direction.
        if not here.gradient.any() or (short and updates >= len(x)):
            converged, reason = True, "the step is below the tolerance"
            break
        origin = _Trial(0.0, here.loss, slope, here.gradient)
        found = _search(along, direction, origin, lower_bound) if slope < 0 else origin
        if found is origin:
            if short or 0 <= -slope <= _ROUNDING * abs(here.loss):
                converged, reason = True, "the loss is as low as rounding allows"
                break
            if not updates:
                reason = "no allowed step lowers the loss"
                break
            H, updates = first, 0
            continue
        step, change = found.distance * direction, found.gradient - here.gradient
        image = H @ change
        if step @ change > 0 and change @ image > 0:  # else eq. 3.28 would make H indefinite
            H = H + np.outer(step, step / (step @ change))
            H -= np.outer(image, image / (change @ image))
            updates += 1
        x, here = x + step, found
        history.append((x, here.loss))
    return Descent(x, here.loss, here.gradient, H, converged, reason, tuple(history), evaluations)


def _search(
    along: Callable[[FloatArray, float], _Trial],
    direction: FloatArray,
    origin: _Trial,
    lower_bound: float | None,
) -> _Trial:
    """Return the lowest point found on the line, which is `origin` if none is lower.

    The step is doubled, which is the effect of eq. 3.33, until the minimum lies between two trials.
    """
    distance = 1.0
    if lower_bound is not None and origin.loss > lower_bound:
        distance = min(1.0, -2 * (origin.loss - lower_bound) / origin.slope)
    best = near = origin
    far = None
    for _ in range(_TRIALS):
        trial = along(direction, distance)
        if trial.loss < best.loss:
            best = trial
            if far is not None and abs(trial.slope) <= -_FLAT * origin.slope:
                break
        if trial.slope < 0 and trial.loss <= near.loss:
            near = trial
        else:
            far = trial
        if far is not None and far.distance - near.distance <= 1e-9 * far.distance:
            break
        distance = 2 * distance if far is None else _interpolate(near, far)
    return best


def _interpolate(near: _Trial, far: _Trial) -> float:
    """The minimum of the cubic through two trials (eq. 3.29 to 3.31), or else their middle."""
    span = far.distance - near.distance
    r = 3 * (near.loss - far.loss) / span + near.slope + far.slope
    square = r * r - near.slope * far.slope
    fraction = 0.5
    if 0 <= square < math.inf:
        w = math.sqrt(square)
        if (divisor := far.slope - near.slope + 2 * w) > 0:
            fraction = max(1 - (far.slope + w - r) / divisor, 1e-6)
    return near.distance + span * (fraction if fraction < 1 else 0.5)
