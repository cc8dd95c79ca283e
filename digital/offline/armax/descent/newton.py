"""Gauss-Newton steps, then Newton-Raphson steps near the minimum (Gustavsson, eq. 10)."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from digital.checks import FloatArray
from digital.linear.covariance import solve
from digital.linear.stability import clamped, inside, outward_normals, pressed
from digital.offline.armax.loss.likelihood import Derivatives, Likelihood

MAX_ITERATIONS = 200
ROUNDING = 1e-12
"""Errors this small beside the output are rounding, and say nothing of C."""

# A step is measured by its squared length in standard errors, which is also the fall of 2V/λ².
_NEAR = 10.0
_ARRIVED = 1e-9
_SAME = 2.0
_APPROXIMATE_STEPS = 10
_HALVINGS = 30
_RETREATS = 3  # steps that are halved to stay inside, before one may end on the circle


@dataclass(eq=False)
class Minimum:
    """Where a method ended. `path` has the kind of each step, and θ and the loss after it."""

    theta: FloatArray
    loss: float
    converged: bool
    path: list[tuple[str, FloatArray, float]]
    derivatives: Derivatives | None = None
    doubts: list[str] = field(default_factory=list)


def newton(problem: Likelihood, theta: FloatArray, known: Sequence[Minimum] = ()) -> Minimum | None:
    """Descend from θ, whose C is stable. Give up on a path that can add nothing to `known`."""
    count, c = problem.record.count, problem.structure.c
    errors = problem.errors(theta)
    end = Minimum(theta, float(errors @ errors) / 2, False, [])
    lowest = min((each.loss for each in known), default=np.inf)
    exact, retreats = not problem.structure.nc, 0
    for iteration in range(MAX_ITERATIONS):
        variance = 2 * end.loss / count
        if variance < ROUNDING**2:
            end.converged = True
            break
        end.derivatives = slopes = problem.derivatives(end.theta, errors, exact)
        curvature = slopes.approximate if slopes.exact is None else slopes.exact
        step = -solve(curvature, slopes.gradient)
        if touching := pressed(end.theta[c]):
            step = _along_the_circle(step, curvature, slopes.gradient, end.theta, c)
        length = -float(slopes.gradient @ step) / variance
        if exact and length < max(_ARRIVED, 1e-13 * count):
            end.converged = True
            break
        hopeless = iteration > _APPROXIMATE_STEPS and end.loss - lowest > variance * (
            20 + 50 * length
        )
        if hopeless or any(_same(end.theta + step, each, count) for each in known):
            return None
        retreats = 0 if inside((end.theta + step)[c]) else retreats + 1
        found = _shortened(problem, end, step, clamp=touching or retreats > _RETREATS)
        if found is None and exact and slopes.exact is not None:
            step = _with_c_fixed(problem, slopes)
            if -float(slopes.gradient @ step) > 1e-6 * variance:
                found = _shortened(problem, end, step, clamp=False)
            if found is None:
                end.converged = touching or length < 1e-2
                break
        if found is not None:
            end.theta, errors, end.loss = found
            end.derivatives = None
            end.path.append(("Newton" if exact else "Gauss-Newton", end.theta, end.loss))
        exact = exact or found is None or length < _NEAR or iteration >= _APPROXIMATE_STEPS
    if not end.converged:
        end.doubts.append(
            f"The search did not converge in {len(end.path)} iterations. The order may be too high."
        )
    return end


def _shortened(
    problem: Likelihood, start: Minimum, step: FloatArray, *, clamp: bool
) -> tuple[FloatArray, FloatArray, float] | None:
    """Halve the step until it lowers the loss with a stable C."""
    c = problem.structure.c
    for halvings in range(_HALVINGS):
        theta = start.theta + step / 2**halvings
        if not inside(theta[c]):
            if not clamp:
                continue
            theta[c] = clamped(theta[c])
        errors = problem.errors(theta)
        if (loss := float(errors @ errors) / 2) < start.loss:
            return theta, errors, loss
    return None


def _along_the_circle(
    step: FloatArray, curvature: FloatArray, gradient: FloatArray, theta: FloatArray, c: slice
) -> FloatArray:
    """Return the best step that moves no root of C outwards from the circle."""
    outwards = outward_normals(theta[c])
    normals = np.zeros((len(outwards), len(theta)))
    normals[:, c] = outwards
    held = np.zeros(len(normals), bool)
    while (leaving := ~held & (normals @ step > 0)).any():
        held |= leaving
        free = np.linalg.svd(normals[held])[2][held.sum() :]
        step = -free.T @ solve(free @ curvature @ free.T, free @ gradient)
    return step


def _with_c_fixed(problem: Likelihood, slopes: Derivatives) -> FloatArray:
    free, step = problem.structure.linear, np.zeros(len(slopes.gradient))
    step[free] = -solve(slopes.approximate[np.ix_(free, free)], slopes.gradient[free])
    return step


def _same(theta: FloatArray, minimum: Minimum, count: int) -> bool:
    if minimum.derivatives is None:
        return False
    apart = theta - minimum.theta
    return bool(apart @ minimum.derivatives.approximate @ apart < _SAME * 2 * minimum.loss / count)
