"""The package's errors, and the checks of arguments and data."""

import difflib
import math
import reprlib
from collections.abc import Callable, Iterable, Sequence
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

FloatArray: TypeAlias = NDArray[np.float64]


class DataError(ValueError):
    """An argument or a datum cannot be used. The message names the cause and the fix."""


class UnsolvableError(ArithmeticError):
    """The model has no solution for these parameters. The message says why."""


def whole_number(name: str, value: object, low: int = 0, high: float = math.inf) -> int:
    """Return `value` as an int from `low` to `high`."""
    if isinstance(value, Integral) and not isinstance(value, bool) and low <= int(value) <= high:
        return int(value)
    span = f"of {low} or more" if high == math.inf else f"from {low} to {high:,}"
    raise DataError(f"{name} must be a whole number {span}, not {reprlib.repr(value)}")


def finite_number(name: str, value: object, low: float = -math.inf) -> float:
    """Return `value` as a finite float of at least `low`."""
    try:
        number = float(value) if isinstance(value, Real) else math.nan
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise DataError(f"{name} must be a finite number, not {reprlib.repr(value)}")
    if number < low:
        raise DataError(f"{name} must be {low:g} or more, not {number:g}")
    return number


def positive_number(name: str, value: object) -> float:
    """Return `value` as a finite float above zero."""
    number = finite_number(name, value)
    if number <= 0:
        raise DataError(f"{name} must be above 0, not {number:g}")
    return number


def one_of(name: str, value: object, choices: Sequence[str]) -> None:
    """Refuse a `value` that is not among the `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise DataError(f"{name} must be one of {', '.join(choices)}, not {reprlib.repr(value)}")


def did_you_mean(name: object, known: Iterable[str], quote: Callable[[str], str] = repr) -> str:
    """Return a question that offers the `known` name nearest to `name`, or "" if none is near."""
    folded = {each[:100].casefold(): each for each in known}  # the time is quadratic in the length
    nearest = difflib.get_close_matches(str(name)[:100].casefold(), folded, n=1, cutoff=0.5)
    return f"Did you mean {quote(folded[nearest[0]])}?" if nearest else ""


def real_array(name: str, values: Any) -> FloatArray:
    """Return a copy of `values` as floats, with NaN for None and for masked entries."""
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "biufO":
            raise TypeError
        array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise DataError(
            f"{name} must hold real numbers, in rows of equal length, not {reprlib.repr(values)}"
        ) from None
    if hasattr(values, "filled"):  # a masked array hides its gaps from asarray
        array[getattr(values, "mask", False)] = np.nan
    return array


def finite_array(name: str, values: ArrayLike) -> FloatArray:
    """Return a copy of `values` as an array of finite floats."""
    array = real_array(name, values)
    if not np.isfinite(array).all():
        index = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0]
        place = f"{name}[{', '.join(map(str, index))}]" if array.ndim else name
        raise DataError(f"{place} is {np.atleast_1d(array)[tuple(index)]}; it must be finite")
    return array


def finite_vector(name: str, values: ArrayLike) -> FloatArray:
    """Return a copy of `values` as a one-dimensional array of finite floats."""
    array = np.atleast_1d(finite_array(name, values))
    if array.ndim != 1:
        raise DataError(f"{name} must be one list of numbers, not an array of shape {array.shape}")
    return array


def input_columns(u: ArrayLike | None, inputs: int, samples: int | None = None) -> FloatArray:
    """Return `u` with a row for each sample and a column for each input."""
    if u is None:
        if inputs or samples is None:
            raise DataError("u is missing: give the input, or for a model without one, give e")
        return np.empty((samples, 0))
    array = finite_array("u", u)
    if array.ndim == 1 and inputs == 1:
        array = array[:, None]
    if array.ndim != 2 or array.shape[1] != inputs:
        raise DataError(
            f"u must have a row for each sample and {inputs} column(s), one for each input, "
            f"but its shape is {array.shape}"
        )
    if samples is not None and len(array) != samples:
        raise DataError(f"the signals differ in length: u has {len(array)} samples, not {samples}")
    return array


def for_each_input(name: str, value: Any, inputs: int, low: int, high: int) -> tuple[int, ...]:
    """Return a whole number for each input, from one for all or from a list."""
    if isinstance(value, str) or not isinstance(value, Iterable):
        return (whole_number(name, value, low, high),) * inputs
    numbers = tuple(whole_number(name, each, low, high) for each in value)
    if len(numbers) != inputs:
        raise DataError(
            f"{name} has {len(numbers)} values for {inputs} input(s): give one, or one for each"
        )
    return numbers
