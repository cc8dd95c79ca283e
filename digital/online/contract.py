"""What programs, traces and sweeps rely on in an estimator, as one check."""

import copy
import math
from collections.abc import Callable, Iterator
from numbers import Real
from typing import Any

import numpy as np

from digital.linear.difference_equation import ArmaxModel
from digital.signals import binary_signal

Maker = Callable[[], Any]
Feed = Callable[[Any, float, float], object]

_SAMPLES = 200
_SILENCE = 2000
_OPTIONAL = ("flops", "warnings", "model", "std_errors")


def check_estimator(make: Maker, *, feed: Feed | None = None) -> None:
    """Raise `AssertionError`, with every rule that is broken, unless an estimator keeps them all.

    It needs `names`, `values` and `estimates`. `flops`, `warnings`, `model`, `std_errors`,
    `predict` and `run` are checked if it has them.

    Args:
        make: Returns a fresh estimator. A class that needs no arguments will do.
        feed: `feed(estimator, u, y)` makes one step from a sample of a stable plant with one input.
            By default that is `estimator.update(u, y)`.
    """
    if not callable(make):
        raise TypeError("check_estimator takes a class, or a function that makes a fresh estimator")
    trial = _Trial(make, feed or (lambda estimator, u, y: estimator.update(u, y)))
    rules = [trial.describes_itself, trial.learns, trial.stands_alone, trial.refuses_gaps]
    rules += [trial.outlasts_silence, *([] if feed else [trial.predicts, trial.runs_a_record])]
    broken: list[str] = []
    for rule in rules:
        try:
            broken += rule()
        except Exception as error:
            broken.append(f"{rule.__doc__} Trying that raised {type(error).__name__}: {error}")
        if broken and rule == rules[0]:
            break  # the other rules read the same attributes
    if broken:
        raise AssertionError("\n- ".join(["The estimator breaks the contract:", *broken]))


class _Trial:
    """Each rule is a method, whose docstring states it. It yields what it finds wrong."""

    def __init__(self, make: Maker, feed: Feed) -> None:
        self._make, self._feed = make, feed
        rng = np.random.default_rng(0)
        self._u = binary_signal(_SAMPLES, rng)
        plant = ArmaxModel([-0.5], [0.8], noise_std=0.1)
        self._y = plant.simulate(self._u, rng.standard_normal(_SAMPLES))
        self._samples = list(zip(self._u.tolist(), self._y.tolist(), strict=True))

    def describes_itself(self) -> Iterator[str]:
        """`names`, `values` and `estimates` must agree from the start, and after every step."""
        estimator = self._make()
        names = tuple(estimator.names)
        for sample in self._samples:
            if faults := list(_faults(estimator, names)):
                yield from faults
                return
            self._feed(estimator, *sample)

    def learns(self) -> Iterator[str]:
        """A step must move the estimates, and leave alone the `values` that were read before."""
        estimator = self._make()
        read = estimator.values
        first = tuple(read)
        if _values(self._fed(estimator)) == first:
            yield f"The estimates did not move in {_SAMPLES} samples."
        if tuple(read) != first:
            yield "A later step changed the `values` that were read. Return a tuple."

    def stands_alone(self) -> Iterator[str]:
        """The same samples must give the same estimates, whoever looks and whatever else runs."""
        expected = _values(self._fed(self._make()))
        watched, other = self._make(), self._make()
        for u, y in self._samples:
            self._feed(watched, u, y)
            self._feed(other, -u, 0.5 * y)
            for name in ("values", "estimates", *_OPTIONAL):
                getattr(watched, name, None)
        if _values(watched) != expected:
            yield (
                "The same samples gave other estimates. Keep all state in the instance, seed any "
                "random numbers, and change nothing when an attribute is read."
            )

    def refuses_gaps(self) -> Iterator[str]:
        """A sample that is not finite must raise `ValueError`, and change nothing."""
        estimator, untouched = self._fed(self._make()), self._fed(self._make())
        for bad in (math.nan, math.inf):
            try:
                self._feed(estimator, 1.0, bad)
            except ValueError:
                continue
            yield f"An output of {bad} was taken in. Raise ValueError."
            return
        for each in (estimator, untouched):
            self._feed(each, *self._samples[0])
        if _values(estimator) != _values(untouched):
            yield "A sample that was refused left a trace. Check it before changing anything."

    def outlasts_silence(self) -> Iterator[str]:
        """The estimates must stay finite while every signal is zero, and afterwards."""
        estimator = self._make()
        for sample in [(0.0, 0.0)] * 20 + self._samples + [(0.0, 0.0)] * _SILENCE + self._samples:
            self._feed(estimator, *sample)
            if not all(map(math.isfinite, estimator.values)):
                yield "An estimate was not finite during or after a stretch of zero signals."
                return

    def predicts(self) -> Iterator[str]:
        """`predict` must change nothing, and `update` return the error of that prediction."""
        estimator = self._make()
        if not hasattr(estimator, "predict"):
            return
        for u, y in self._samples:
            estimator.predict()
            miss, error = y - estimator.predict(u), estimator.update(u, y)
        if _values(estimator) != _values(self._fed(self._make())):
            yield "`predict` changed the estimates."
        elif error is not None and not math.isclose(miss, error, abs_tol=0.01):
            yield f"`update` returned an error of {error:g}, and `predict` missed by {miss:g}."

    def runs_a_record(self) -> Iterator[str]:
        """`run` must equal a step for each sample, and leave the caller's arrays alone."""
        estimator = self._make()
        if not hasattr(estimator, "run"):
            return
        u, y = copy.deepcopy((self._u, self._y))
        estimator.run(u, y)
        if not np.array_equal([u, y], [self._u, self._y]):
            yield "`run` changed the caller's arrays."
        if not np.allclose(estimator.values, self._fed(self._make()).values, rtol=1e-9):
            yield "`run` gave other estimates than `update` does."

    def _fed(self, estimator: Any) -> Any:
        for sample in self._samples:
            self._feed(estimator, *sample)
        return estimator


def _values(estimator: Any) -> tuple[float, ...]:
    return tuple(estimator.values)


def _faults(estimator: Any, names: tuple[str, ...]) -> Iterator[str]:
    values = _values(estimator)
    if not all(isinstance(name, str) for name in names) or len({*names, "t"}) <= len(names):
        yield f"`names` must be different strings, and none of them 't', not {names}."
    elif tuple(estimator.names) != names:
        yield "`names` changed."
    if len(values) != len(names) or not all(
        isinstance(value, Real) and math.isfinite(value) for value in values
    ):
        yield f"`values` must be a finite number for each of {names}, not {values}."
    elif dict(estimator.estimates) != dict(zip(names, values, strict=True)):
        yield "`estimates` must map `names` to `values`."
    if not 0 <= getattr(estimator, "flops", 0) < math.inf:
        yield f"`flops` must be 0 or more, not {estimator.flops}."
    warnings = getattr(estimator, "warnings", [])
    if not isinstance(warnings, list | tuple) or not all(isinstance(w, str) for w in warnings):
        yield f"`warnings` must be a list of sentences, not {warnings!r}."
    errors = getattr(estimator, "std_errors", None)
    if errors is not None and not all(errors.get(name, -1) >= 0 for name in names):
        yield f"`std_errors` must map `names` to numbers of 0 or more, not {errors}."
