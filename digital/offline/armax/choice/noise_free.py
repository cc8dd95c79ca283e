"""Recognise a record that an equation fits all but exactly."""

import numpy as np

from digital.checks import FloatArray
from digital.offline.armax.descent.newton import ROUNDING
from digital.offline.armax.loss.scaled import ScaledRecord
from digital.offline.armax.loss.structure import Structure

NOISE_FREE = 1e-5
"""Errors this small beside the output are those of a simulation, saved to a few digits."""

FREE_OF_NOISE = (
    "The record is free of noise, so C and the standard errors say nothing of the plant."
)

_BESIDE_DRIVE = 1e-3
_OWN_SHARE = 0.1  # of an input, that the past outputs do not give away
_TRIAL_ROWS = 40
_MOST_ROWS = 20_000


def is_noise_free(record: ScaledRecord, structure: Structure) -> bool:
    """Tell whether A y = B u + level holds in the rows whose whole past is in the record."""
    lags = [range(structure.na + 1), *structure.lags]
    width = 1 + sum(map(len, lags))
    span = range(structure.reach, len(record.y))
    for most in (_TRIAL_ROWS + 2 * width, _MOST_ROWS):  # noise shows in a few rows
        rows = np.arange(span.start, span.stop, max(len(span) // most, 1))
        signals = zip((record.y, *record.u), lags, strict=True)
        columns = [signal[rows - lag] for signal, each in signals for lag in each]
        table = np.array([*columns, np.ones(len(rows))]).T
        if record.has_gaps:
            table = table[~np.isnan(table).any(axis=1)]
        if len(table) < width + 3:
            continue
        errors = _unexplained(table[:, 0], table[:, 1:])
        if errors > NOISE_FREE * np.sqrt(len(table) - width):
            return False
    if len(table) < width + 3 or np.ptp(table[:, 0]) <= 0.01:
        return False
    # The output of an integrating or unstable plant dwarfs any noise, so compare the errors with
    # what moves it in one step too.
    y, inputs = table[:, 0], table[:, structure.na + 1 : -1]
    past = np.delete(table, [0, *range(structure.na + 1, width - 1)], axis=1)
    driven = _unexplained(inputs, past) > _OWN_SHARE * np.sqrt(inputs.size)
    drive = _unexplained(y, past) if driven else np.sqrt(np.nansum(np.diff(record.y[span]) ** 2))
    return bool(errors < max(_BESIDE_DRIVE * drive, ROUNDING * np.sqrt(len(table))))


def _unexplained(target: FloatArray, columns: FloatArray) -> float:
    if not target.size:
        return 0.0
    return float(np.linalg.norm(target - columns @ np.linalg.lstsq(columns, target)[0]))
