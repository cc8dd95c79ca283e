"""Records from which no model can be had, and what to say of each."""

from collections.abc import Sequence

import numpy as np

from digital.checks import DataError, FloatArray
from digital.offline.armax.loss.scaled import ScaledRecord
from digital.offline.armax.loss.structure import MAX_PARAMETERS, Structure

_DEPENDENT = 1e-10


def rows_needed(structure: Structure) -> int:
    """The fewest measured outputs that can support the structure."""
    return 2 * (structure.size - structure.pulses) + structure.reach + 3


def check_size(structure: Structure, count: int) -> None:
    """Refuse a structure that is too large, or too large for `count` measured outputs."""
    if structure.size > MAX_PARAMETERS:
        raise DataError(
            f"the model has {structure.size} parameters, {structure.pulses} of them for the "
            f"initial state, and the limit is {MAX_PARAMETERS}. Lower the orders or the delay."
        )
    if count < rows_needed(structure):
        raise DataError(
            f"too few rows: {count} have an output, and a model with "
            f"{structure.size - structure.pulses} parameter(s) and lags up to {structure.reach} "
            f"needs at least {rows_needed(structure)}. Use a longer record, a lower order or a "
            "shorter delay."
        )


def check_variation(y: FloatArray, u: FloatArray, names: Sequence[str], level: str) -> None:
    """Refuse an output or an input that never changes. `names` starts with the output's."""
    if _constant(y[~np.isnan(y)]):
        raise DataError(
            f"the output {names[0]} is constant, so there is nothing to fit. Choose another."
        )
    for name, column in zip(names[1:], u, strict=True):
        # With no level, a constant that is not zero is a step at the first row.
        if _constant(column) and (level != "none" or not column[0]):
            raise DataError(
                f"the input {name} is constant ({column[0]:g}), so it excites nothing and its "
                "effect cannot be told from the level. Leave it out, or record while it varies. "
                "If it was stepped at the first row, put a row with its earlier value before that."
            )


def check_independence(record: ScaledRecord, names: Sequence[str], lags: Sequence[range]) -> None:
    """Refuse inputs that repeat one another at a lag that they share."""
    if len(record.u) < 2:
        return
    products = record.u @ record.u.T / len(record.y)
    for lag in {each.start for each in lags}:
        sharing = np.array([k for k, each in enumerate(lags) if lag in each])
        values, vectors = np.linalg.eigh(products[sharing[:, None], sharing])
        if values[0] < _DEPENDENT:
            tied = [names[k] for k in sharing[np.abs(vectors[:, 0]) > 1e-4]]
            how = "identical, but for scale" if len(tied) == 2 else "linearly dependent"
            raise DataError(
                f"the inputs {', '.join(tied[:-1])} and {tied[-1]} are {how}, so their effects "
                "cannot be told apart. Leave one out."
            )


def _constant(values: FloatArray) -> bool:
    low, high = values.min(), values.max()
    return bool(high - low <= 1e-14 * max(abs(low), abs(high)))
