"""The difference equation that the estimators identify (Hargreaves, eq. 3.12)."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from digital.checks import (
    DataError,
    FloatArray,
    finite_number,
    finite_vector,
    for_each_input,
    input_columns,
    positive_number,
)

if TYPE_CHECKING:
    from scipy.signal import TransferFunction

    from digital.linear.state_space import StateSpace

MAX_DELAY = 100_000
_SCIPY_ZERO = 1e-14


def name_inputs(count: int, names: Iterable[str] | None = None) -> tuple[str, ...]:
    """Check the names of `count` inputs. Without names they are u, or u1, u2, …"""
    if names is None:
        return ("u",) if count == 1 else tuple(f"u{k + 1}" for k in range(count))
    given = tuple(names) if isinstance(names, Iterable) and not isinstance(names, str) else (names,)
    texts = tuple(name for name in given if isinstance(name, str) and name)
    if not len(given) == len(set(texts)) == count:
        raise DataError(f"give {count} different name(s), one for each input, not {given!r}")
    return texts


def coefficient_names(
    na: int, nb: Sequence[int], nc: int, delay: Sequence[int], inputs: Sequence[str]
) -> tuple[str, ...]:
    """Name each coefficient by its lag: a1, b0, c2. With several inputs, b1[flow]."""
    names = [f"a{lag}" for lag in range(1, na + 1)]
    for name, count, first in zip(inputs, nb, delay, strict=True):
        suffix = f"[{name}]" if len(inputs) > 1 else ""
        names += [f"b{lag}{suffix}" for lag in range(first, first + count)]
    return (*names, *(f"c{lag}" for lag in range(1, nc + 1)))


def root_radius(coefficients: Iterable[float]) -> float:
    """Return the size of the largest root of 1 + c1 z⁻¹ + …, which is below 1 if it is stable."""
    return max(map(abs, monic_roots([1.0, *coefficients]).tolist()), default=0.0)


def monic_roots(polynomial: Sequence[float] | FloatArray) -> NDArray[np.complex128]:
    """Return the roots, of low orders far sooner than `numpy.roots`. The first term is 1."""
    terms = [float(each) for each in polynomial[1:]]
    if len(terms) > 2:
        return np.roots(polynomial).astype(np.complex128)
    if len(terms) < 2:
        return -np.array(terms, np.complex128)
    half = terms[0] / 2
    if (square := half * half - terms[1]) < 0:
        root = complex(-half, math.sqrt(-square))
        return np.array([root, root.conjugate()])
    larger = -half - math.copysign(math.sqrt(square), half)
    return np.array([larger, terms[1] / larger if larger else 0.0], np.complex128)


@dataclass(frozen=True, init=False)
class ArmaxModel:
    """The model A(z⁻¹) y = Σ B(z⁻¹) u + level + noise_std · C(z⁻¹) e, with e white of variance 1.

    `a` and `c` leave out the leading 1, so A = 1 + a1 z⁻¹ + …. `b` is one list of coefficients,
    or a list for each input, and `delay` is the lag of the first of them: 0 is direct
    feed-through. The attributes `b` and `delay` always have an entry for each input. `period` is
    the sampling period in seconds, if it is known.

    >>> print(ArmaxModel(a=(-1.5, 0.7), b=(1, 0.5), c=(-1, 0.2)))
    y(t) - 1.5 y(t-1) + 0.7 y(t-2) = u(t-1) + 0.5 u(t-2) + e(t) - e(t-1) + 0.2 e(t-2)
    """

    a: tuple[float, ...]
    b: tuple[tuple[float, ...], ...]
    c: tuple[float, ...]
    delay: tuple[int, ...]
    noise_std: float
    level: float
    period: float | None
    input_names: tuple[str, ...]
    output_name: str

    def __init__(
        self,
        a: ArrayLike = (),
        b: ArrayLike | Sequence[ArrayLike] = (),
        c: ArrayLike = (),
        *,
        delay: int | Sequence[int] = 1,
        noise_std: float = 1.0,
        level: float = 0.0,
        period: float | None = None,
        input_names: Sequence[str] | None = None,
        output_name: str = "y",
    ) -> None:
        numerators = _numerators(b)
        if not (isinstance(output_name, str) and output_name):
            raise DataError(f"output_name must be a name, not {output_name!r}")
        vars(self).update(
            a=tuple(finite_vector("a", a).tolist()),
            b=numerators,
            c=tuple(finite_vector("c", c).tolist()),
            delay=for_each_input("delay", delay, len(numerators), 0, MAX_DELAY),
            noise_std=finite_number("noise_std", noise_std, low=0),
            level=finite_number("level", level),
            period=None if period is None else positive_number("period", period),
            input_names=name_inputs(len(numerators), input_names),
            output_name=output_name,
        )

    @property
    def coefficients(self) -> dict[str, float]:
        """The coefficients by lag: a1, a2, b0, b1, c1. With several inputs, b1[name]."""
        orders = [len(b) for b in self.b]
        names = coefficient_names(len(self.a), orders, len(self.c), self.delay, self.input_names)
        values = (*self.a, *(value for b in self.b for value in b), *self.c)
        return dict(zip(names, values, strict=True))

    @property
    def poles(self) -> NDArray[np.complex128]:
        """The roots of A in z. The system is stable if all lie inside the unit circle."""
        return _roots((1.0, *self.a))

    @property
    def zeros(self) -> tuple[NDArray[np.complex128], ...]:
        """The roots of B in z, for each input."""
        return tuple(_roots(b) for b in self.b)

    @property
    def noise_zeros(self) -> NDArray[np.complex128]:
        """The roots of C in z. The predictor is stable if all lie inside the unit circle."""
        return _roots((1.0, *self.c))

    def simulate(self, u: ArrayLike | None, e: ArrayLike | None = None) -> FloatArray:
        """Return the output for the input `u`, with every signal zero before the first sample.

        `u` has a column for each input, and is None for a model without one. `e` is multiplied by
        `noise_std`. Without it there is no noise.
        """
        from scipy.signal import lfilter

        noise = None if e is None else finite_vector("e", e)
        columns = input_columns(u, len(self.b), None if noise is None else len(noise))
        samples = len(columns)
        drive = np.full(samples, self.level)
        if not samples:
            return drive
        for b, delay, column in zip(self.b, self.delay, columns.T, strict=True):
            drive[delay:] += np.convolve(column, b)[: max(samples - delay, 0)]
        if noise is not None:
            drive += self.noise_std * np.convolve(noise, (1.0, *self.c))[:samples]
        return np.asarray(lfilter([1.0], (1.0, *self.a), drive), dtype=np.float64)

    def state_space(self, form: str = "innovations") -> StateSpace:
        """Return a state-space form of Åström, Bohlin and Wensmark.

        "innovations" has one noise. "independent" has a process noise and an error of
        measurement, and does not exist for every C.
        """
        from digital.linear.state_space import state_space

        return state_space(self, form)

    def to_scipy(self, input: int | str | None = None) -> TransferFunction:
        """Return B/A as a `scipy.signal` system. With several inputs, give one's name or index."""
        from scipy.signal import TransferFunction

        numerator, denominator = self._transfer_function(self.input_index(input))
        if 0 < abs(numerator[0]) <= _SCIPY_ZERO and len(numerator) > 1:
            raise DataError(
                f"scipy.signal takes a first coefficient of {numerator[0]:.3g} for zero, and would "
                "drop it from a transfer function. Use state_space().to_scipy(), which keeps it, "
                "or change the units."
            )
        return TransferFunction(numerator, denominator, dt=self.period or True)

    def to_control(self) -> Any:
        """Return B/A as a python-control `TransferFunction`, with all the inputs."""
        control = import_control()
        self.input_index(0)
        numerators, denominators = zip(
            *map(self._transfer_function, range(len(self.b))), strict=True
        )
        *inputs, output = control_names(self)
        return control.tf(
            [list(numerators)],
            [list(denominators)],
            self.period or True,
            inputs=inputs,
            outputs=[output],
        )

    def __str__(self) -> str:
        left = _terms((1.0, *self.a), self.output_name, 0)
        right = [
            term
            for b, name, delay in zip(self.b, self.input_names, self.delay, strict=True)
            for term in _terms(b, name, delay)
        ]
        right.append((self.level, ""))
        taken = "e" in (self.output_name, *self.input_names)
        noise = _terms((1.0, *self.c), "noise" if taken else "e", 0)
        if self.noise_std == 1 or not any(self.c):
            right += [(self.noise_std * value, signal) for value, signal in noise]
        else:
            right.append((self.noise_std, f"[{_sum(noise)}]"))
        return f"{_sum(left)} = {_sum(right)}"

    def input_index(self, input: int | str | None) -> int:
        """Return the place of an input that is given by name or index, or is the only one."""
        if not self.b:
            raise DataError("this model has no input, so it has no transfer function B/A")
        if input is None and len(self.b) == 1:
            return 0
        for index, name in enumerate(self.input_names):
            if input in (index, name):
                return index
        raise DataError(f"choose an input from {', '.join(self.input_names)}, not {input!r}")

    def _transfer_function(self, index: int) -> tuple[FloatArray, FloatArray]:
        """B/A in falling powers of z."""
        b, delay = self.b[index], self.delay[index]
        size = max(len(self.a) + 1, delay + len(b))
        numerator = np.trim_zeros(np.pad(b, (0, size - delay - len(b))), "f")
        denominator = np.pad((1.0, *self.a), (0, size - len(self.a) - 1))
        return (numerator if len(numerator) else np.zeros(1)), denominator


def import_control() -> Any:
    """Return python-control, or say how to install it."""
    try:
        import control
    except ImportError as error:
        raise ImportError(
            "to_control() needs python-control: pip install 'hybrid690[control]'"
        ) from error
    return control


def control_names(model: ArmaxModel) -> list[str]:
    """Name the inputs and then the output. python-control keeps the dot for "system.signal"."""
    return [name.replace(".", "_") for name in (*model.input_names, model.output_name)]


def _numerators(b: Any) -> tuple[tuple[float, ...], ...]:
    """Read `b` as one input's coefficients, or as a list of them for each input."""
    rows = list(b) if np.iterable(b) and not isinstance(b, str) else [b]
    if rows and not all(np.iterable(row) for row in rows):
        rows = [rows]
    numerators = tuple(tuple(finite_vector("b", row).tolist()) for row in rows)
    if not all(numerators):
        raise DataError("b needs at least one coefficient for each input")
    return numerators


def _roots(polynomial: Sequence[float]) -> NDArray[np.complex128]:
    return np.sort_complex(np.roots(polynomial)).astype(np.complex128)


def _terms(values: Sequence[float], signal: str, first_lag: int) -> list[tuple[float, str]]:
    return [
        (value, f"{signal}(t-{lag})" if lag else f"{signal}(t)")
        for lag, value in enumerate(values, first_lag)
    ]


def _sum(terms: Iterable[tuple[float, str]]) -> str:
    text = ""
    for value, signal in terms:
        if value:
            size = f"{abs(value):.6g}"
            term = signal if size == "1" and signal else f"{size} {signal}".rstrip()
            signs = (" + ", " - ") if text else ("", "-")
            text += signs[value < 0] + term
    return text or "0"
