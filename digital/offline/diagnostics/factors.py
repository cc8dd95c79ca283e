"""Which poles does B or C all but cancel? (Åström, Bohlin and Wensmark, §2.)"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from digital.checks import FloatArray
from digital.linear.difference_equation import ArmaxModel

_STANDARD_ERRORS = 2.6
_FARTHEST = 0.25  # roots further apart than this are different, however uncertain they are
_ALIKE = 0.7
_COINCIDENT = 1e-4

Complex = NDArray[np.complex128]


@dataclass(frozen=True)
class CommonFactor:
    """A root of A that the data cannot tell from a root of some inputs' B, or of C, or both."""

    pole: complex
    inputs: tuple[str, ...]
    in_noise: bool
    everywhere: bool

    @property
    def meaning(self) -> str:
        """What the cancellation says of the system."""
        root = f"{self.pole.real:.3g}" + f" ± {self.pole.imag:.3g}i" * bool(self.pole.imag)
        if self.everywhere:
            return (
                f"The root {root} of A is nearly a common factor of all the polynomials, so it "
                "cancels: a lower order may fit as well."
            )
        if self.in_noise:
            return f"C nearly cancels the root {root} of A, as noise in the measurement makes it."
        inputs = " or ".join(self.inputs)
        return f"B nearly cancels the root {root} of A: {inputs} does not excite that mode."


def common_factors(model: ArmaxModel, covariance: FloatArray) -> tuple[CommonFactor, ...]:
    """Compare each root of A with those of B and C. `covariance` starts with the coefficients."""
    polynomials = [(1.0, *model.a), *model.b, (1.0, *model.c)]
    sizes = [len(model.a), *map(len, model.b), len(model.c)]
    total = sum(sizes)
    covariance = np.nan_to_num(covariance[:total, :total], posinf=1e6)
    roots, slopes, first = [], [], 0
    for polynomial, size in zip(polynomials, sizes, strict=True):
        found = np.roots(polynomial).astype(np.complex128)
        slope = np.zeros((len(found), total), np.complex128)
        if len(found):
            derivative = np.polyval(np.polyder(polynomial), found)
            derivative[derivative == 0] = 1e-30
            slope[:, first : first + size] = -np.vander(found, size) / derivative[:, None]
        roots.append(found)
        slopes.append(slope)
        first += size

    def cancels(pole: complex, slope: Complex, others: Complex, their_slopes: Complex) -> bool:
        apart, change = np.abs(others - pole), their_slopes - slope
        variance = np.abs(np.sum(change @ covariance * change.conj(), axis=1))
        limit = np.clip(_STANDARD_ERRORS * np.sqrt(variance), _COINCIDENT, _FARTHEST)
        # Near the circle, roots that look close can have very different time constants.
        alike = apart < np.maximum(_ALIKE * np.abs(1 - others * np.conj(pole)), _COINCIDENT)
        near = others[(apart < limit) & alike]
        return bool(near.imag.any() or len(near) >= (2 if pole.imag else 1))  # a pair takes two

    factors = []
    for pole, slope in zip(roots[0], slopes[0], strict=True):
        if pole.imag < 0:
            continue
        near = [cancels(pole, slope, *each) for each in zip(roots[1:], slopes[1:], strict=True)]
        if any(near):
            inputs = tuple(name for name, yes in zip(model.input_names, near, strict=False) if yes)
            factors.append(CommonFactor(complex(pole), inputs, near[-1], all(near)))
    return tuple(factors)
