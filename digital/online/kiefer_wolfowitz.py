"""Kiefer-Wolfowitz minimisation from noisy differences (Hargreaves, §3.1, §4.1 and K.W.#4)."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from digital.checks import DataError, finite_number, finite_vector
from digital.online.arithmetic import ARITHMETICS, LARGEST, Word, arithmetic_named
from digital.online.drift import Drift
from digital.online.recursions import MatrixRecursion
from digital.online.sequences import StepSequence, step_sequence, unusable_term
from digital.tables import listed

Interval: TypeAlias = tuple[float | None, float | None]
GAIN_RULES = ("published", "adaptive")
MAX_PARAMETERS = 1000


class KieferWolfowitz:
    """Minimises the mean of a criterion J that can only be measured, with noise.

    At each step, measure J with each parameter in turn at its estimate ± `perturbation`, and
    pass the results to `update`, or the errors ε of J = ε² to `update_errors`.

    Args:
        start: The parameters' names and first estimates.
        gain: G of γ = G/n (eq. 4.10) or a function of n, for all parameters or by name.
        perturbation: E of α = E/n^0.125 (eq. 4.10), or a function of n.
        bounds: (low, high) for all parameters or by name, with None for no bound. An estimate
            ± α stays inside, so one that starts nearer than α to a bound is moved in.
        gain_rule: "published" steps by -γ (J⁺ - J⁻)/2α (eq. 4.3). "adaptive" finds each
            parameter's gain from its sensitivity, and `gain` sets only the first steps.
        arithmetic: "float64", "eai640" (a 24-bit mantissa) or "fixed16" (16-bit fractions of
            the bounds).
    """

    def __init__(
        self,
        start: Mapping[str, float],
        *,
        gain: float | StepSequence | Mapping[str, float | StepSequence] = 1.0,
        perturbation: float | StepSequence = 0.5,
        bounds: Interval | Mapping[str, Interval] | None = None,
        gain_rule: str = "published",
        arithmetic: str = "float64",
    ) -> None:
        if not isinstance(start, Mapping) or not 1 <= len(start) <= MAX_PARAMETERS:
            raise DataError(
                f"start must give 1 to {MAX_PARAMETERS} parameters by name, as in {{'a': 4.0}}"
            )
        if gain_rule not in GAIN_RULES:
            raise DataError(f"gain_rule must be {' or '.join(GAIN_RULES)}, not {gain_rule!r}")
        numbers = arithmetic_named(arithmetic)
        self._names = names = tuple(start)
        self._real = numbers.real
        self._rounding = 2 * float(np.finfo(numbers.dtype).eps)
        self._gains = [
            step_sequence(f"gain of {name}", each, power=1)
            for name, each in _by_name("gain", gain, names)
        ]
        self._perturbations = step_sequence("perturbation", perturbation, power=0.125)
        self._bounds = [_interval(name, each) for name, each in _by_name("bounds", bounds, names)]
        self._words: list[Word | None] = [
            numbers.word("bounds", max(-low, high)) for low, high in self._bounds
        ]
        self._widest = min(high - low for low, high in self._bounds) / 2
        values = [finite_number(f"start of {name}", start[name]) for name in names]
        for name, value, (low, high) in zip(names, values, self._bounds, strict=True):
            if not low <= value <= high:
                raise DataError(f"{name} starts at {value:g}, outside ({low:g}, {high:g})")
        self._steps = 0
        self._place(values, self._perturbation_at(1))
        self._drift = Drift(len(names))

        self._adaptive = gain_rule == "adaptive"
        first_gains = [sequence(1) for sequence in self._gains]
        self._first_steps = [math.sqrt(each) for each in first_gains]
        self._reversals = [1] * len(names)
        self._last_slopes = [0.0] * len(names)
        self._slope_squares = [0.0] * len(names)
        # Only its gain matrix is used, which has no bound to scale a word by.
        self._sensitivity = MatrixRecursion(
            values,
            gain=first_gains,
            bound=LARGEST,
            error_bound=LARGEST,
            arithmetic=ARITHMETICS["float64"] if numbers.fixed_point else numbers,
        )

    def __repr__(self) -> str:
        return f"<{type(self).__name__} after {self._steps:,} steps: {listed(self.estimates)}>"

    def update(self, plus: ArrayLike, minus: ArrayLike) -> None:
        """Take one step, from J at +α and at -α for each parameter in the order of `names`.

        The adaptive rule is Kesten's here: each slope is divided by its root mean square so far
        and by the number of its changes of sign, and the first step is √gain long.
        """
        slopes = self._slopes(self._measured("plus", plus), self._measured("minus", minus))
        perturbation = self._perturbation_at(self._steps + 2)
        steps = self._kesten_steps(slopes) if self._adaptive else self._published_steps(slopes)
        self._step(steps, slopes, perturbation)

    def update_errors(self, plus: ArrayLike, minus: ArrayLike, error: float | None = None) -> None:
        """Take one step on J = ε², from ε at +α and at -α for each parameter.

        The adaptive rule forms the sensitivities ψ = (ε⁺ - ε⁻)/2α, keeps M ← M + ψψᵀ from
        M = 1/gain, and steps by -M⁻¹ψε. `error` is ε at the estimates themselves, and defaults
        to the mean of `plus` and `minus`.
        """
        above, below = self._measured("plus", plus), self._measured("minus", minus)
        if error is None:
            error = (sum(above) + sum(below)) / (2 * len(above))
        else:
            [error] = self._measured("error", [error], count=1)
        perturbation = self._perturbation_at(self._steps + 2)
        if self._adaptive:
            sensitivities = self._slopes(above, below)
            slopes = [2 * error * each for each in sensitivities]
            steps = [error * each for each in self._sensitivity.direction(sensitivities)]
        else:
            slopes = self._slopes([e * e for e in above], [e * e for e in below])
            steps = self._published_steps(slopes)
        self._step(steps, slopes, perturbation)

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters' names."""
        return self._names

    @property
    def values(self) -> tuple[float, ...]:
        """The present estimates, in the order of `names`."""
        return tuple(map(float, self._values))

    @property
    def estimates(self) -> dict[str, float]:
        """The present estimates by name."""
        return dict(zip(self._names, self.values, strict=True))

    @property
    def perturbation(self) -> float:
        """The α at which to make the next measurements."""
        return float(self._alpha)

    @property
    def flops(self) -> int:
        """Floating-point operations of one step, without those that form J or ε."""
        # K.W.#4: 1 to count, and 4 for each of α and γ with a power as one. For each parameter,
        # 5 to step and 2 to bound.
        size = len(self._names)
        published = 9 + 7 * size
        # The adaptive rule adds three products of the size of M, and two of the size of ψ.
        return published + (6 * size**2 + 4 * size if self._adaptive else 0)

    @property
    def warnings(self) -> list[str]:
        """A sentence for each parameter that sits at a bound, runs toward one or has no effect."""
        if not self._steps:
            return ["Nothing is estimated yet: no step has been taken."]
        found = []
        alpha = self.perturbation
        for index, (name, value) in enumerate(self.estimates.items()):
            low, high = self._bounds[index]
            side, bound = ("lower", low) if value - low < high - value else ("upper", high)
            heading = self._drift.heading(index)
            if abs(value - bound) <= 1.1 * alpha:
                value = value if abs(value) > 1e-9 * alpha else 0.0  # the margin for rounding
                found.append(
                    f"{name} = {value:.4g} sits at its {side} bound of {bound:.4g}, as nearly as "
                    f"the perturbation of {alpha:.4g} allows: the criterion may have no minimum "
                    "inside the bounds."
                )
            elif heading:
                side, bound = ("upper", high) if heading > 0 else ("lower", low)
                goal = f"toward its {side} bound of {bound:g}"
                if abs(bound) == LARGEST:
                    goal = "up" if heading > 0 else "down"
                found.append(
                    f"{name} = {value:.4g} has not converged, and still runs {goal}: its gain is "
                    "too low, or the criterion has no minimum there."
                )
            elif self._drift.is_flat(index):
                found.append(f"{name} has no effect on the criterion, so it is not determined.")
        return found

    def _measured(self, name: str, values: Any, count: int | None = None) -> list[float]:
        count = count or len(self._names)
        plain = isinstance(values, list | tuple) and len(values) == count
        if not (plain and all(isinstance(v, float) and abs(v) <= LARGEST for v in values)):
            values = finite_vector(name, values).tolist()
            if len(values) != count:
                raise DataError(f"{name} has {len(values)} value(s), and needs {count}")
            if max(map(abs, values)) > LARGEST:
                raise DataError(f"{name} is over the limit of {LARGEST:g}: scale it")
        return list(map(self._real, values))

    def _perturbation_at(self, n: int) -> float:
        alpha = self._perturbations(n)
        if not alpha >= 1 / LARGEST:
            raise unusable_term("perturbation", n, alpha)
        if alpha > self._widest:
            raise DataError(
                f"a perturbation of ±{alpha:g} does not fit between the bounds: "
                f"lower it to {self._widest:g} or less, or widen them"
            )
        return alpha

    def _slopes(self, plus: Sequence[float], minus: Sequence[float]) -> list[float]:
        width = 2 * self._alpha
        return [(above - below) / width for above, below in zip(plus, minus, strict=True)]

    def _published_steps(self, slopes: Sequence[float]) -> list[float]:
        n = self._steps + 1
        steps = []
        for sequence, slope in zip(self._gains, slopes, strict=True):
            gain = sequence(n)
            if not 0 <= gain <= LARGEST:
                raise unusable_term("gain", n, gain)
            steps.append(self._real(gain) * slope)
        return steps

    def _kesten_steps(self, slopes: Sequence[float]) -> list[float]:
        steps = []
        for i, slope in enumerate(map(float, slopes)):
            self._reversals[i] += slope * self._last_slopes[i] < 0
            self._last_slopes[i] = slope or self._last_slopes[i]
            # The mean leans to the latest slopes, or the large ones of the start would rule it.
            weight = min(4 / (self._steps + 4), 1)
            self._slope_squares[i] += weight * (slope * slope - self._slope_squares[i])
            size = math.sqrt(self._slope_squares[i]) or 1.0
            steps.append(self._real(self._first_steps[i] / self._reversals[i] * slope / size))
        return steps

    def _step(self, steps: Sequence[float], slopes: Sequence[float], perturbation: float) -> None:
        self._steps += 1
        self._place([x - step for x, step in zip(self._values, steps, strict=True)], perturbation)
        self._drift.add(slopes)

    def _place(self, values: Sequence[float], perturbation: float) -> None:
        """Set α, and the estimates at least that far inside their bounds."""
        self._alpha: float = self._real(perturbation)
        alpha = float(self._alpha)
        self._values: list[float] = []
        for value, (low, high), word in zip(values, self._bounds, self._words, strict=True):
            # The margins cover rounding, both here and when the caller adds α.
            margin = alpha + (word.resolution if word else self._rounding * alpha)
            low += margin + self._rounding * abs(low)
            high -= margin + self._rounding * abs(high)
            value = min(max(float(value), low), high)
            self._values.append(float(word(value)) if word else self._real(value))


def _by_name(argument: str, value: Any, names: Sequence[str]) -> list[tuple[str, Any]]:
    """Pair each parameter with its own entry of `value`, or with all of it."""
    if not isinstance(value, Mapping):
        return [(name, value) for name in names]
    if unknown := [name for name in value if name not in names]:
        raise DataError(f"{argument} names {unknown[0]!r}, which is not in start: {list(names)}")
    return [(name, value.get(name)) for name in names]


def _interval(name: str, bounds: Any) -> tuple[float, float]:
    try:
        low, high = (None, None) if bounds is None else bounds
    except (TypeError, ValueError):
        raise DataError(f"the bounds of {name} must be (low, high), not {bounds!r}") from None
    low = -LARGEST if low in (None, -math.inf) else finite_number(f"the lower bound of {name}", low)
    high = (
        LARGEST if high in (None, math.inf) else finite_number(f"the upper bound of {name}", high)
    )
    if low >= high:
        raise DataError(f"the bounds of {name} must rise, but are ({low:g}, {high:g})")
    return max(low, -LARGEST), min(high, LARGEST)
