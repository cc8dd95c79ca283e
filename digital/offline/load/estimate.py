"""One fit of the model by the chosen method, with its uncertainty and the reasons to doubt it."""

import math
from dataclasses import dataclass

import numpy as np

from digital.checks import DataError, FloatArray, finite_number, one_of, whole_number
from digital.linear.difference_equation import root_radius
from digital.offline.load.equations import Equations, inverse_root
from digital.offline.load.offline import (
    by_differencing,
    by_fletcher_powell,
    by_newton,
    distance_to_minimum,
)
from digital.offline.load.online import by_matrix_gain

METHODS = ("newton", "fletcher-powell", "matrix-gain", "differencing")
MAX_PASSES = 10_000
DEFAULT_PASSES = 10
_NEAR_ONE = 0.999


@dataclass(frozen=True)
class Method:
    """An estimator's name, and the settings of the matrix gain."""

    name: str = "newton"
    passes: int = 1
    extra_gain: float = 0.0

    @classmethod
    def checked(cls, name: str, passes: int | None, extra_gain: float | None) -> "Method":
        """Check a user's choice."""
        one_of("method", name, METHODS)
        if name != "matrix-gain":
            if passes is not None or extra_gain is not None:
                raise DataError("passes and the extra gain belong to the method matrix-gain")
            return cls(name)
        passes = whole_number("passes", DEFAULT_PASSES if passes is None else passes, 1, MAX_PASSES)
        extra_gain = finite_number("extra_gain", extra_gain or 0, low=0)
        if extra_gain and passes == 1:
            raise DataError("the extra gain acts from the second pass: give 2 passes or more")
        return cls(name, passes, extra_gain)


@dataclass(frozen=True, eq=False)
class Estimate:
    """θ, and `root`, whose product with its transpose is θ's covariance."""

    equations: Equations
    values: FloatArray
    root: FloatArray
    errors: FloatArray
    noise_std: float
    freedom: int

    @property
    def std_errors(self) -> FloatArray:
        """Of each entry of θ. A coefficient that the record does not determine has infinity."""
        unknown = ~self.equations.free
        unknown[self.equations.structure.dynamic :] = False  # only the wave that is always zero
        return np.where(unknown, np.inf, np.linalg.norm(self.root, axis=1))

    @property
    def exact(self) -> bool:
        """Whether the errors are mere rounding."""
        return bool(self.noise_std <= 1e-10 * np.abs(self.equations.load).max())


def estimate(equations: Equations, method: Method) -> Estimate:
    """Fit the equations."""
    root = None
    with np.errstate(over="ignore", invalid="ignore"):
        if method.name == "newton":
            values = by_newton(equations)
        elif method.name == "fletcher-powell":
            values, _ = by_fletcher_powell(equations)
        elif method.name == "differencing":
            values, root = by_differencing(equations)
        else:
            values = by_matrix_gain(equations, method.passes, method.extra_gain)
        errors = equations.errors(values)
        if not math.isfinite(errors @ errors):
            raise DataError(
                f"{method.name} diverged. Lower the extra gain, or use the method newton."
            )
    return assess(equations, values, root)


def assess(equations: Equations, values: FloatArray, root: FloatArray | None = None) -> Estimate:
    """Add the noise and the covariance to θ. `root` is for λ = 1; by default, least squares'."""
    if root is None:
        root = inverse_root(equations.sensitivity(values), equations.free)
    errors = equations.errors(values)
    freedom = len(equations) - int(equations.free.sum())
    noise_std = math.sqrt(errors @ errors / freedom)
    return Estimate(equations, values, noise_std * root, errors, noise_std, freedom)


def shortfall(fit: Estimate, method: Method) -> float:
    """Return the standard errors between θ and the minimum, or 0 if the method has converged."""
    if method.name == "differencing":  # it has a minimum of its own, and solves for it exactly
        return 0.0
    distance = distance_to_minimum(fit.equations, fit.values)
    return 0.0 if distance < (1.0 if method.name == "matrix-gain" else 0.01) else distance


def doubts(fit: Estimate, method: Method) -> tuple[bool, list[str]]:
    """Return whether the method converged, and a sentence for each reason to doubt the fit."""
    equations, structure = fit.equations, fit.equations.structure
    found = []
    if distance := shortfall(fit, method):
        cure = {
            "newton": "Try a lower na, or a shorter window.",
            "matrix-gain": "It finds the shape slowly; the method newton goes to the minimum.",
        }.get(method.name, "Try the method newton.")
        found.append(
            f"Not converged: {method.name} stopped {distance:.3g} standard errors from the "
            f"least-squares minimum, and the band does not allow for that. {cure}"
        )
    lost = [name for name, e in zip(structure.names, fit.std_errors, strict=True) if np.isinf(e)]
    if not np.ptp(equations.load):
        found.append(
            f"The load is {equations.load[0]:g} throughout, so there is no shape or dynamics to "
            "find, and the forecast is that value. Check the column."
        )
    elif lost:
        found.append(
            f"Not identifiable, and so held at 0: {', '.join(lost)}. In the samples fitted, the "
            "signal is constant, repeats every period, or is made of the others."
        )
    radius = root_radius(fit.values[: structure.na])
    if radius > min(_NEAR_ONE, 1 - 2 / len(equations)):  # it outlasts half of the record
        found.append(
            f"A has a root of size {radius:.4f}, so the residual "
            f"{'grows without end' if radius > 1 else 'hardly settles'} and the mean is poorly "
            "determined. The load may have a trend: try a shorter window."
        )
    if structure.harmonics and len(equations) < 2 * structure.period:
        found.append(
            "Fewer than two full periods were fitted, so the shape cannot be told from the "
            "residual, and the band is likely too narrow."
        )
    return not distance, found
