"""The methods, each in a module that is imported when it is chosen."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from experiments.identify.methods.method import Method

#: Each method's module and class, by its name.
METHODS = {
    "sensitivity": "sensitivity.Sensitivity",
    "kiefer-wolfowitz": "kiefer_wolfowitz.KieferWolfowitz",
    "spsa": "spsa.Spsa",
    "extended-kalman": "extended_kalman.ExtendedKalmanFilter",
    "recursive-ml": "difference.RecursiveML",
    "matrix-gain": "difference.MatrixGain",
    "scalar-gain": "difference.ScalarGain",
    "least-squares": "difference.LeastSquares",
}


def method_named(name: str) -> type[Method]:
    """Return the class of a method."""
    module, kind = METHODS[name].split(".")
    found: type[Method] = getattr(import_module(f"{__name__}.{module}"), kind)
    return found
