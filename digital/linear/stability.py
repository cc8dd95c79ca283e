"""Keep the roots of C inside the unit circle, where the errors forget their start."""

import numpy as np

from digital.checks import FloatArray
from digital.linear.difference_equation import root_radius

RADIUS = 1 - 1e-6
"""No root of C is larger than this."""

_TOUCHING = 1 - 1e-5


def inside(c: FloatArray, radius: float = RADIUS + 1e-9) -> bool:
    """Tell whether all the roots of 1 + c1 z⁻¹ + … are below `radius`, by Schur and Cohn's test."""
    terms = [value / radius**lag for lag, value in enumerate(c.tolist(), 1)]
    accuracy = 1.0
    while terms:
        last = terms.pop()
        accuracy *= abs(1 - last * last)
        if accuracy < 1e-4 and terms:  # the divisions below would lose too many digits
            return bool(np.isfinite(c).all() and root_radius(c) < radius)
        if not abs(last) < 1:
            return False
        terms = [
            (x - last * y) / (1 - last * last) for x, y in zip(terms, terms[::-1], strict=True)
        ]
    return True


def pressed(c: FloatArray) -> bool:
    """Tell whether a root is against the circle."""
    return not inside(c, _TOUCHING)


def clamped(c: FloatArray, radius: float = RADIUS, *, reflect: bool = False) -> FloatArray:
    """Move the roots outside `radius` onto it, or first to their mirror images in the circle."""
    if inside(c, radius):
        return c
    roots = np.roots([1.0, *c])
    if reflect:
        roots /= np.maximum(np.abs(roots), 1) ** 2
    roots *= radius / np.maximum(np.abs(roots), radius)
    moved: FloatArray = np.real(np.poly(roots))[1:]
    margin = 1e-7
    while not inside(moved):  # rounding scatters a multiple root
        moved = moved * (1 - margin) ** np.arange(1, len(c) + 1)
        margin *= 4
    return moved


def outward_normals(c: FloatArray) -> FloatArray:
    """Return a row for each root or pair against the circle: the change of c that moves it out."""
    polynomial = np.array([1.0, *c])
    roots = np.roots(polynomial).astype(np.complex128)
    roots = roots[(np.abs(roots) > _TOUCHING - 1e-6) & (roots.imag >= 0)]
    slopes = np.polyval(np.polyder(polynomial), roots)
    # dz/dc_j = -z^(n-j) / C'(z), and only its direction matters.
    normals: FloatArray = -np.real(np.conj(roots * slopes)[:, None] * np.vander(roots, len(c)))
    return normals
