"""An estimate with the record that it belongs to."""

from dataclasses import dataclass

import numpy as np

from digital.checks import FloatArray
from digital.offline.load.estimate import Estimate
from digital.offline.load.forecaster import Forecaster


@dataclass(frozen=True, eq=False)
class Solution:
    """`span` has the samples that were fitted, and `rows` counts those of the user's record."""

    forecaster: Forecaster
    span: slice
    estimate: Estimate
    rows: int
    input_names: tuple[str, ...]
    output_name: str

    def residuals(self) -> FloatArray:
        """Return the one-step error in each row of the record, or NaN if it was not fitted."""
        found = np.full(self.rows, np.nan)
        found[self.forecaster.line.rows[self.span][self.estimate.equations.rows]] = (
            self.estimate.errors
        )
        return found
