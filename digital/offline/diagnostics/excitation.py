"""Is an input rich enough for the model? (Åström, Bohlin and Wensmark, eq. 5.9 and theorem 3.)"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from digital.checks import FloatArray

_WEAK = 1e-7  # of the largest eigenvalue: the rounding of a record saved to four digits
_FEW_CHANGES = 2
_BLOCK = 8192


@dataclass(frozen=True)
class Excitation:
    """The input is persistently exciting of `order`, which is counted no further than `needed`."""

    name: str
    order: int
    needed: int

    @property
    def passed(self) -> bool:
        """Whether the input is rich enough."""
        return self.order >= self.needed

    @property
    def advice(self) -> str:
        """The sentence to show if it is not."""
        return (
            f"The input {self.name} is persistently exciting of order {self.order} only, and the "
            f"model needs {self.needed}. Some estimates rest on transients or on the noise: use a "
            "richer input, such as a binary sequence."
        )


def excitation(name: str, u: FloatArray, needed: int) -> Excitation:
    """Count the independent ones among `needed` successive values of `u`, about their means."""
    if np.count_nonzero(np.diff(u)) <= _FEW_CHANGES:  # a step or a pulse does not persist
        return Excitation(name, min(int(u.any()), needed), needed)
    windows = sliding_window_view(u - u.mean(), min(needed, len(u)))
    products, sums = np.zeros((windows.shape[1],) * 2), np.zeros(windows.shape[1])
    for first in range(0, len(windows), _BLOCK):
        block = np.ascontiguousarray(windows[first : first + _BLOCK].T)
        products += block @ block.T
        sums += block.sum(axis=1)
    values = np.linalg.eigvalsh(products - np.outer(sums, sums) / len(windows))
    return Excitation(name, int(np.count_nonzero(values > _WEAK * values[-1])), needed)
