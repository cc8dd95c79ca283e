"""Reads scipy.signal and python-control systems, without needing either to be imported."""

from typing import Any, NamedTuple

import numpy as np

from analog.errors import PatchError


class Ratio(NamedTuple):
    """Polynomials from the highest power down, and the period: 0 if continuous, True if unknown."""

    numerator: list[float]
    denominator: list[float]
    period: float


def is_system(value: object) -> bool:
    """Tell a linear system from a list of coefficients."""
    return hasattr(value, "dt")


def as_ratio(system: Any) -> Ratio:
    """Return the transfer function of a system with one input and one output."""
    inputs = getattr(system, "ninputs", getattr(system, "inputs", 1))
    outputs = getattr(system, "noutputs", getattr(system, "outputs", 1))
    if (inputs, outputs) != (1, 1):
        raise PatchError(
            f"The system has {inputs} inputs and {outputs} outputs. Give one path at a time."
        )
    if hasattr(system, "A"):
        from scipy.signal import ss2tf

        numerator, denominator = ss2tf(system.A, system.B, system.C, system.D)
    elif hasattr(system, "num"):
        numerator, denominator = system.num, system.den
    elif hasattr(system, "to_tf"):
        return as_ratio(system.to_tf())
    else:
        raise PatchError(f"A {type(system).__name__} is not a linear system: linearise it first.")
    return Ratio(np.ravel(numerator).tolist(), np.ravel(denominator).tolist(), system.dt or 0)
