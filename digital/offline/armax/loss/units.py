"""Between θ, which is for the scaled record, and a model in the user's units."""

from collections.abc import Sequence

import numpy as np

from digital.checks import FloatArray
from digital.linear.difference_equation import ArmaxModel
from digital.offline.armax.loss.scaled import ScaledRecord
from digital.offline.armax.loss.structure import Structure


def to_units(structure: Structure, record: ScaledRecord) -> tuple[FloatArray, FloatArray]:
    """Return M and m such that M θ + m is the coefficients and then the level, in the user's units.

    The level is A(1) ȳ - Σ B(1) ū, for the values at rest, plus any that was estimated.
    """
    count, rest, scale = structure.coefficients, record.rest, record.scale
    matrix, offset = np.eye(count + 1, structure.size), np.zeros(count + 1)
    matrix[count] *= scale[0] * structure.level
    matrix[count, structure.a] = offset[count] = rest[0]
    for index, b in enumerate(structure.b, 1):
        matrix[b] *= scale[0] / scale[index]
        matrix[count, b] = -rest[index] * scale[0] / scale[index]
    return matrix, offset


def from_units(values: FloatArray, structure: Structure, record: ScaledRecord) -> FloatArray:
    """Return θ for these coefficients and level, with no initial state."""
    matrix, offset = to_units(structure, record)
    count, theta = structure.coefficients, np.zeros(structure.size)
    theta[:count] = values[:count] / matrix.diagonal()[:count]
    if structure.level:
        theta[count] = (values[count] - offset[count] - matrix[count] @ theta) / record.scale[0]
    return theta


def model_of(
    values: FloatArray,
    structure: Structure,
    noise_std: float,
    names: Sequence[str],
    period: float | None,
) -> ArmaxModel:
    """Return the model with these coefficients and level. `names` starts with the output's."""
    return ArmaxModel(
        values[structure.a],
        [values[b] for b in structure.b],
        values[structure.c],
        delay=structure.delay,
        noise_std=noise_std,
        level=float(values[-1]),
        period=period,
        input_names=names[1:],
        output_name=names[0],
    )


def structure_of(model: ArmaxModel, *, level: bool) -> Structure:
    """Return the structure of `model`, with no initial state."""
    return Structure(len(model.a), tuple(map(len, model.b)), len(model.c), model.delay, level)
