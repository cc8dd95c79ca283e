"""The two state-space forms of Åström, Bohlin and Wensmark's §2."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from digital.checks import DataError, FloatArray
from digital.linear.difference_equation import ArmaxModel, control_names, import_control

if TYPE_CHECKING:
    import scipy.signal

FORMS = ("innovations", "independent")
MAX_STATES = 2000


@dataclass(frozen=True, eq=False)
class StateSpace:
    """z(t+1) = A z + B u + G e and y = C z + D u + H e + offset, with e white of covariance I.

    In the innovations form e is one signal. In the independent form it is two: the first drives
    the state and the second is the error of measurement.
    """

    A: FloatArray
    B: FloatArray
    C: FloatArray
    D: FloatArray
    G: FloatArray
    H: FloatArray
    offset: float
    model: ArmaxModel

    def to_scipy(self) -> scipy.signal.StateSpace[Any, Any, Any]:
        """Return a `scipy.signal` system whose inputs are u and then e. It has no offset."""
        from scipy.signal import StateSpace

        return StateSpace(*self._matrices(), dt=self.model.period or True)

    def to_control(self) -> Any:
        """Return a python-control system whose inputs are u and then e. It has no offset."""
        *inputs, output = control_names(self.model)
        for noise in ("e", "v")[: self.G.shape[1]]:
            while noise in inputs:
                noise += "_"
            inputs.append(noise)
        period = self.model.period or True
        return import_control().ss(*self._matrices(), period, inputs=inputs, outputs=[output])

    def _matrices(self) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        return self.A, np.hstack([self.B, self.G]), self.C, np.hstack([self.D, self.H])


def state_space(model: ArmaxModel, form: str) -> StateSpace:
    """Return representation I (eq. 2.11 and 2.12) or II (eq. 2.13 to 2.16)."""
    if form not in FORMS:
        raise DataError(f"form must be one of {', '.join(FORMS)}, not {form!r}")
    ends = (delay + len(b) - 1 for b, delay in zip(model.b, model.delay, strict=True))
    n = max(len(model.a), len(model.c), *ends)
    if n > MAX_STATES:
        raise DataError(f"this form needs {n:,} states, and the limit is {MAX_STATES:,}")

    def padded(values: Any, first: int = 0) -> FloatArray:
        return np.pad(np.array(values, np.float64), (first, n + 1 - first - len(values)))

    alpha = padded((1.0, *model.a))
    numerators = [padded(b, delay) for b, delay in zip(model.b, model.delay, strict=True)]
    if form == "innovations":
        numerators.append(model.noise_std * padded((1.0, *model.c)))
    else:
        process, measurement = _independent_noises(model)
        numerators += [padded(process, 1), measurement * alpha]
    direct = np.array(numerators)[:, :1].T
    driving = (np.array(numerators).T - alpha[:, None] * direct)[:0:-1]
    transition = np.eye(n, k=-1)
    transition[:, n - 1 :] = -alpha[:0:-1, None]
    if model.level and not alpha.sum():
        raise DataError("A has a root at 1, so the level is a ramp, which no offset describes")
    offset = model.level / float(alpha.sum()) if model.level else 0.0
    m = len(model.b)
    B, G, D, H = driving[:, :m], driving[:, m:], direct[:, :m], direct[:, m:]
    return StateSpace(transition, B, np.eye(1, n, n - 1), D, G, H, offset, model)


def _independent_noises(model: ArmaxModel) -> tuple[FloatArray, float]:
    """Solve λ² C C* = d0² A A* + R R* (eq. 2.16) for R = d1 z⁻¹ + … and d0."""
    refusal = DataError(
        "no process noise and independent white measurement noise give this model's spectrum: "
        "its errors of measurement are coloured. Use the innovations form"
    )
    alpha, gamma = (np.trim_zeros(np.array([1.0, *each]), "b") for each in (model.a, model.c))
    n = len(alpha) - 1
    if len(gamma) > n + 1:
        raise refusal
    gamma = np.pad(gamma, (0, n + 1 - len(gamma)))
    share = gamma[n] / alpha[n]  # d0²/λ²
    if share < 0:
        raise refusal
    whole = np.correlate(gamma, gamma, "full")
    rest = (whole - share * np.correlate(alpha, alpha, "full"))[1:-1]
    small = 1e-9 * whole[n]
    kept = np.flatnonzero(np.abs(rest) > small)
    process = np.zeros(0)
    if len(kept):
        rest = rest[kept[0] : len(rest) - kept[0]]
        roots = np.roots(rest)
        process = np.atleast_1d(
            np.real(np.poly(roots[np.argsort(np.abs(roots))][: len(rest) // 2]))
        )
        process *= np.sqrt(abs(rest[len(rest) // 2]) / (process @ process))
        # A spectrum that is negative anywhere has no such factor.
        if np.abs(np.correlate(process, process, "full") - rest).max() > 1e3 * small:
            raise refusal
    return model.noise_std * process, model.noise_std * float(np.sqrt(share))
