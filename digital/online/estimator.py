"""What the ARMAX estimators share: the regressors of eq. 3.19, and the results."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from operator import itemgetter, mul
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from digital.checks import (
    DataError,
    FloatArray,
    finite_number,
    finite_vector,
    for_each_input,
    input_columns,
    positive_number,
    whole_number,
)
from digital.linear.difference_equation import MAX_DELAY, ArmaxModel, coefficient_names, name_inputs
from digital.online.arithmetic import LARGEST
from digital.online.monitor import Monitor
from digital.online.recursions import Recursion
from digital.tables import listed

MAX_PARAMETERS = 1000
MAX_PASSES = 100_000
_RUN_BLOCK = 4096


class OnlineEstimator:
    """Identifies an `ArmaxModel` one sample at a time. A subclass supplies the recursion."""

    _recursion: Recursion

    def __init__(
        self,
        na: int,
        nb: int | Sequence[int],
        nc: int,
        delay: int | Sequence[int],
        inputs: int | Sequence[str],
        forgetting: float = 1.0,
    ) -> None:
        if isinstance(inputs, Iterable):
            count = 1 if isinstance(inputs, str) else len(inputs)
            self._inputs = name_inputs(count, inputs)
        else:
            self._inputs = name_inputs(whole_number("inputs", inputs, 0, MAX_PARAMETERS))
        count = len(self._inputs)
        self._na = whole_number("na", na, 0, MAX_PARAMETERS)
        self._nb = for_each_input("nb", nb, count, 0, MAX_PARAMETERS)
        self._nc = whole_number("nc", nc, 0, MAX_PARAMETERS)
        self._delay = for_each_input("delay", delay, count, 0, MAX_DELAY)
        if 0 in self._nb:
            raise DataError("nb must be 1 or more for each input; for no input, give inputs=0")
        size = self._na + sum(self._nb) + self._nc
        if not 1 <= size <= MAX_PARAMETERS:
            raise DataError(f"the orders give {size} parameters: use 1 to {MAX_PARAMETERS}")
        self._names = coefficient_names(self._na, self._nb, self._nc, self._delay, self._inputs)
        self._monitor = Monitor(self._names, forgetting)

        # As in the listings, one shift register holds -y, each u and ε, each from lag 0 on.
        taps = list(range(1, self._na + 1))
        slot = self._na + 1
        self._input_slots = []
        for index, (order, first) in enumerate(zip(self._nb, self._delay, strict=True)):
            self._input_slots.append((index, slot))
            taps += range(slot + first, slot + first + order)
            slot += max(first + order, 2)  # `predict` needs the last input
        self._error_slot = slot
        taps += range(slot + 1, slot + 1 + self._nc)
        self._register = [0.0] * (slot + 1 + self._nc)
        self._tap: Any = itemgetter(*taps) if size > 1 else itemgetter(slice(taps[0], taps[0] + 1))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} after {self.samples:,} samples: {listed(self.estimates)}>"

    def update(self, u: float | ArrayLike | None, y: float) -> float:
        """Take this sample's input and output, and return the error of its prediction.

        With several inputs, `u` has a value for each. A sample that is not finite raises
        `DataError` and leaves the estimator as it was.
        """
        if (
            isinstance(u, float)
            and isinstance(y, float)
            and abs(u) + abs(y) <= LARGEST
            and len(self._input_slots) == 1
        ):
            return self._advance((float(u),), float(y))
        inputs, y = self._checked_inputs(u), finite_number("y", y)
        _check_size(inputs, y)
        return self._advance(inputs, y)

    def predict(self, u: float | ArrayLike | None = None) -> float:
        """Return the output expected of the next sample, and change nothing.

        `u` is that sample's input, which counts only where the delay is 0. Without it, each input
        is taken to stay as it is.
        """
        register = self._register.copy()
        given = None if u is None else self._checked_inputs(u)
        for index, slot in self._input_slots:
            register[slot] = register[slot + 1] if given is None else given[index]
        return float(sum(map(mul, self._recursion.values, self._tap(register))))

    def run(self, u: ArrayLike | None, y: ArrayLike, *, passes: int = 1) -> FloatArray:
        """Go through a record `passes` times, and return the errors of the last pass.

        `u` has a column for each input, and is None if there is none. Each pass starts with the
        past signals at zero, and carries on with the estimates and the gain (Table 2).
        """
        passes = whole_number("passes", passes, 1, MAX_PASSES)
        outputs = finite_vector("y", y)
        columns = input_columns(u, len(self._inputs), len(outputs))
        _check_size(columns, outputs)
        errors = np.empty(len(outputs))
        for _ in range(passes):
            self._clear_past()
            for first in range(0, len(outputs), _RUN_BLOCK):
                block = slice(first, first + _RUN_BLOCK)
                errors[block] = list(
                    map(self._advance, columns[block].tolist(), outputs[block].tolist())
                )
        return errors

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters' names, as in `ArmaxModel.coefficients`."""
        return self._names

    @property
    def values(self) -> tuple[float, ...]:
        """The present estimates, in the order of `names`."""
        recursion = self._recursion
        return tuple(recursion.values if recursion.real is float else map(float, recursion.values))

    @property
    def estimates(self) -> dict[str, float]:
        """The present estimates by name."""
        return dict(zip(self._names, self.values, strict=True))

    @property
    def samples(self) -> int:
        """The number of samples taken so far, counting every pass."""
        return self._monitor.samples

    @property
    def error_variance(self) -> float:
        """The mean square of all the errors so far, which the thesis prints as their variance."""
        return self._monitor.mean_square_error()

    @property
    def model(self) -> ArmaxModel:
        """The present model. Its `noise_std` comes from about the later half of the errors."""
        values = iter(self.values)
        return ArmaxModel(
            list(islice(values, self._na)),
            [list(islice(values, order)) for order in self._nb],
            list(values),
            delay=self._delay,
            noise_std=math.sqrt(self._monitor.mean_square_error(skip=self.samples // 2)),
            input_names=self._inputs,
        )

    @property
    def flops(self) -> int:
        """Floating-point operations of one update, counted from the thesis' listing."""
        return self._recursion.flops

    @property
    def warnings(self) -> list[str]:
        """A sentence for each reason to doubt the present estimates."""
        model = self.model
        found = self._monitor.warnings(self._recursion, np.array(model.c))
        radius = np.abs(model.noise_zeros).max(initial=0)
        if radius > 1.001:
            found.append(f"C is unstable, with a root of size {radius:.4g}: it cannot predict.")
        elif radius > 0.999:
            found.append("C has a root on the unit circle, so its errors never forget their start.")
        radius = np.abs(model.poles).max(initial=0)
        if radius > 1.001:
            found.append(f"A is unstable, with a root of size {radius:.4g}.")
        return found

    def _checked_inputs(self, u: float | ArrayLike | None) -> list[float]:
        inputs: list[float] = finite_vector("u", () if u is None else u).tolist()
        if len(inputs) != len(self._inputs):
            raise DataError(f"u has {len(inputs)} value(s) for {len(self._inputs)} input(s)")
        return inputs

    def _clear_past(self) -> None:
        self._register = [0.0] * len(self._register)

    def _advance(self, inputs: Sequence[float], y: float) -> float:
        recursion, register = self._recursion, self._register
        if recursion.signal_word:
            *inputs, y = recursion.signal_word([*inputs, y]).tolist()
        elif recursion.real is not float:
            *inputs, y = map(recursion.real, [*inputs, y])
        for index, slot in self._input_slots:
            register[slot] = inputs[index]
        regressors = self._tap(register)
        error = recursion.error(regressors, y)
        # Only slots of lag 0 change before the correction, so one that fails leaves no trace.
        register[0] = -y
        register[self._error_slot] = error
        self._correct(regressors, y, error)
        register.insert(0, register.pop())
        self._monitor.add(regressors, y, error)
        return float(error)

    def _correct(self, regressors: Sequence[float], y: float, error: float) -> None:
        self._recursion.correct(regressors, error)

    def _start(self, start: Mapping[str, float] | ArrayLike | None, bound: float) -> list[float]:
        """Read the first estimates: by name, with the rest at zero, or all of them in order."""
        if start is None:
            start = {}
        if isinstance(start, Mapping):
            if unknown := [name for name in start if name not in self._names]:
                raise DataError(
                    f"start names {unknown[0]!r}, but the parameters are {', '.join(self._names)}"
                )
            values = [finite_number(f"start of {n}", start.get(n, 0.0)) for n in self._names]
        else:
            values = finite_vector("start", start).tolist()
            if len(values) != len(self._names):
                raise DataError(f"start needs a value for each of {', '.join(self._names)}")
        for name, value in zip(self._names, values, strict=True):
            if abs(value) > bound:
                raise DataError(f"{name} starts at {value:g}, outside ±{bound:g}: raise bound")
        return values


def checked_forgetting(forgetting: float) -> float:
    """Read the factor by which each sample's weight is multiplied at every later one."""
    forgetting = finite_number("forgetting", forgetting)
    if not 0.5 <= forgetting <= 1:
        raise DataError(f"forgetting must be from 0.5 to 1 (none), not {forgetting:g}")
    return forgetting


def checked_gain(gain: float) -> float:
    """Read the size of the first gain matrix."""
    if (size := positive_number("gain", gain)) > LARGEST:
        raise DataError(f"gain must be {LARGEST:g} at most, not {size:g}")
    return size


def limit(name: str, value: float | None) -> float:
    """Read a bound. None and infinity both mean that there is none."""
    unbounded = value is None or (isinstance(value, float) and value == math.inf)
    return LARGEST if unbounded else min(positive_number(name, value), LARGEST)


def _check_size(u: ArrayLike, y: ArrayLike) -> None:
    for name, values in (("u", u), ("y", y)):
        if (size := np.abs(values).max(initial=0)) > LARGEST:
            raise DataError(f"{name} reaches {size:g}, and the limit is {LARGEST:g}: scale it")
