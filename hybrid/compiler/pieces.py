"""The polynomials by which a smooth function generator follows a curve."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from analog import Signal
from analog.components.curves import SmoothGenerator
from analog.synthesis.weights import round_scale
from digital.checks import FloatArray

MOST_PIECES = 40
_DEGREES = (2, 3, 5, 7, 9)
_CHECKS = np.linspace(-1, 1, 101)


class Piece(NamedTuple):
    """A polynomial in z, which goes from −1 at `left` to 1 at `right`, and its largest error."""

    left: float
    right: float
    coefficients: FloatArray
    error: float


def fit_pieces(
    curve: Callable[[FloatArray], FloatArray], low: float, high: float, tolerance: float
) -> list[Piece]:
    """Return pieces that meet on the curve. The worst is halved until none errs too much."""

    def piece(left: float, right: float) -> Piece:
        middle, half = (left + right) / 2, (right - left) / 2
        exact = curve(middle + half * _CHECKS)
        for degree in _DEGREES:
            z = np.cos(np.linspace(0, np.pi, degree + 1))  # Chebyshev's points, with both ends
            coefficients = np.linalg.solve(np.vander(z), curve(middle + half * z))
            error = float(np.abs(np.polyval(coefficients, _CHECKS) - exact).max())
            if error <= tolerance:
                break
        return Piece(left, right, coefficients, error)

    pieces = [piece(low, high)]
    while len(pieces) < MOST_PIECES:
        place = max(range(len(pieces)), key=lambda n: pieces[n].error)
        left, right, _, error = pieces[place]
        if not error > tolerance:
            break
        # Off the middle, so that no joint lies at the rest point, which is crossed most often.
        joint = left + 0.45 * (right - left)
        pieces[place : place + 1] = piece(left, joint), piece(joint, right)
    return pieces


def smooth_generator(
    name: str, pieces: list[Piece], source: Signal, peak: float
) -> SmoothGenerator:
    """Return the generator of these pieces, scaled for its source and for the curve's peak."""
    scale = round_scale(peak)
    ends = [(each.left, np.polyval(each.coefficients, -1)) for each in pieces]
    ends.append((pieces[-1].right, np.polyval(pieces[-1].coefficients, 1)))
    points = [(float(x / source.scale), float(y / scale)) for x, y in ends]
    made = SmoothGenerator(name, points, [(each.coefficients / scale).tolist() for each in pieces])
    made.set_scale(scale)
    return made
