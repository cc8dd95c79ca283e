"""Recognise a record that an equation fits all but exactly."""

import numpy as np

from digital.armax.scaled import ScaledRecord
from digital.armax.structure import Structure

NOISE_FREE = 1e-5
"""Errors this small beside the output are those of a simulation, saved to a few digits."""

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
        errors = table[:, 0] - table[:, 1:] @ np.linalg.lstsq(table[:, 1:], table[:, 0])[0]
        if errors @ errors > NOISE_FREE**2 * (len(table) - width):
            return False
    return len(table) >= width + 3 and bool(np.ptp(table[:, 0]) > 0.01)
