"""The user's own plant for Panuska's estimators, from a linear model file."""

import hashlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

import digital
from analog import PatchError, continuous_equivalent
from hybrid import SettingError

HIGHEST_ORDER = 12


class Plant(NamedTuple):
    """denominator(s) · y = numerator(s) · u + noise_numerator(s) · e."""

    numerator: list[float]
    noise_numerator: list[float]
    denominator: list[float]

    @property
    def digest(self) -> str:
        """A short text that changes whenever a coefficient does."""
        return hashlib.sha256(repr(tuple(self)).encode()).hexdigest()[:16]


class PlantFile(NamedTuple):
    """The plant that a file describes, and what else the file holds that is not used."""

    plant: Plant
    unused: list[str]


def read_plant(path: str, period: float) -> PlantFile:
    """Read a stable linear model. One with `next` takes a step in each `period` seconds."""
    from hybrid.compiler.plant import polynomials

    try:
        model = digital.load_model(Path(path).expanduser())
    except digital.ModelError as error:
        raise SettingError(str(error)) from None
    try:
        *tops, bottom = polynomials(model)
        if model.discrete:
            delayed = ([0.0] * (len(bottom) - len(top)) + top for top in tops)
            ratios = [continuous_equivalent(top, bottom, period) for top in delayed]
            tops, bottom = [top.tolist() for top, _ in ratios], ratios[0][1].tolist()
        _check_poles(bottom)
    except (digital.ModelError, PatchError) as error:
        raise SettingError(f"{path} cannot be the plant: {error}") from None
    unused = []
    if model.stochastic or any(not output.shares_variance for output in model.outputs.values()):
        unused.append(f"The noise in {path} is not used: noise_std gives the size of e.")
    if any(state.initial != 0 for state in model.states.values()):
        unused.append(f"The initial values in {path} are not used: the plant starts at rest.")
    return PlantFile(Plant(tops[0], tops[1], bottom), unused)


def _check_poles(denominator: list[float]) -> None:
    if not 1 <= (order := len(denominator) - 1) <= HIGHEST_ORDER:
        raise digital.ModelError(f"its order is {order}, and must be 1 to {HIGHEST_ORDER}.")
    if not np.isfinite(denominator).all():
        raise digital.ModelError("its coefficients overflow. Count its time in another unit.")
    poles = np.roots(denominator)
    worst = poles[poles.real.argmax()]
    if worst.real >= -1e-9 * np.abs(poles).max():
        place = f"{worst.real + 0.0:.4g}" + (f" ± {abs(worst.imag):.4g}j" if worst.imag else "")
        raise digital.ModelError(
            f"it is not stable, with a pole at s = {place}, so its output would outgrow any "
            "scale. Add damping, or close a loop round it."
        )
