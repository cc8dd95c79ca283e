"""The numbers that a fit searches for, and how they become each run's parameters."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from digital.checks import DataError, FloatArray
from digital.language.expressions import Expression, symbol, symbols_in
from digital.language.model import Model
from digital.language.parts import Parameter
from digital.solving.run import Run

SHARED_NOISE = "the shared noise"
MAX_UNKNOWNS = 1000


class Unknowns:
    """One unknown for each free parameter, or for each experiment if it is `per_experiment`.

    With state noise, the standard deviation that outputs share is one more, the last. `typical`
    is a size for each, `noises` marks those that are the size of a noise, and `places[run,
    parameter]` is the index of its unknown, or -1. `positive` marks those that start above zero and
    cannot go below it, and `decades` those of them whose bounds are a thousandfold apart.
    """

    def __init__(self, model: Model, runs: Sequence[Run], starts: Mapping[str, float]) -> None:
        values = model.values(starts)
        sizes = _lone_parameters(
            [each for state in model.states.values() for each in (state.noise, state.initial_std)]
            + [output.noise for output in model.outputs.values() if output.noise is not None]
        )
        outputs = model.outputs.values()
        growing = [_factors_of_terms(output.noise) for output in outputs if output.noise_grows]
        elsewhere = [each.value for each in outputs]
        elsewhere += [each for x in model.states.values() for each in (x.equation, x.initial)]
        sizes |= set().union(*growing) - symbols_in(elsewhere) if growing else set()
        delays = _lone_parameters([each.delay for each in model.inputs.values()])
        entries: dict[str, Parameter] = {}
        noises: set[str] = set()
        self._values = np.array(list(values.values()), dtype=np.float64)
        self.places = np.full((len(runs), len(values)), -1)
        for column, (name, given) in enumerate(model.parameters.items()):
            if given.fixed:
                continue
            start, low = values[name], given.min
            if not given.min <= start <= given.max:
                raise DataError(
                    f"{name} = {start:g} is outside its bounds, {given.min:g} to {given.max:g}"
                )
            if symbol(name) in sizes | delays and start >= 0 and given.max > 0:
                low = max(low, 0.0)
            if symbol(name) in sizes and start == 0:  # the likelihood has no slope there
                start = min(_roughness(runs), given.max / 2)
            apart = given.per_experiment and len(runs) > 1
            for row, run in enumerate(runs):
                key = f"{name}[{run.label}]" if apart else name
                entries[key] = Parameter(start, low, given.max)
                self.places[row, column] = len(entries) - 1
                noises |= {key} if symbol(name) in sizes else set()
        self.sharing = np.array([output.shares_variance for output in model.outputs.values()])
        self.has_shared_noise = bool(model.stochastic and self.sharing.any())
        if self.has_shared_noise:
            entries[SHARED_NOISE] = Parameter(_roughness(runs, self.sharing), 0.0)
        if len(entries) > MAX_UNKNOWNS:
            raise DataError(f"there are {len(entries):,} unknowns; the limit is {MAX_UNKNOWNS:,}")
        self.names = tuple(entries)
        self.start = np.array([each.start for each in entries.values()], dtype=np.float64)
        self.low = np.array([each.min for each in entries.values()], dtype=np.float64)
        self.high = np.array([each.max for each in entries.values()], dtype=np.float64)
        self.noises = np.array([name in noises or name == SHARED_NOISE for name in entries], bool)
        self.typical = np.where(self.start, np.abs(self.start), np.minimum(self.high - self.low, 1))
        self.positive = (self.low >= 0) & (self.start > 0)
        self.decades = (self.low > 0) & (self.high >= 1000 * self.low) & np.isfinite(self.high)

    def parameters(self, theta: FloatArray, run: int) -> FloatArray:
        """Return the model's parameters for a run."""
        p, free = self._values.copy(), self.places[run] >= 0
        p[free] = theta[self.places[run, free]]
        return p

    def noise_factors(self, theta: FloatArray) -> FloatArray | float:
        """Return what each output's level of noise is multiplied by."""
        return np.where(self.sharing, theta[-1], 1.0) if self.has_shared_noise else 1.0


def _lone_parameters(expressions: Sequence[Expression]) -> set[Expression]:
    """Return the parameters that are one of these expressions, or a multiple or root of it."""
    found = set()
    for expression in expressions:
        factor, rest = expression.as_coeff_Mul()
        if rest.is_Pow and rest.exp.is_Number and float(rest.exp) == 0.5:
            rest = rest.base
        if rest.is_Symbol and factor > 0:
            found.add(rest)
    return found


def _factors_of_terms(noise: Expression) -> set[Expression]:
    """Return the parameters that set the size of a term, as in a + b*y or √(a² + (b*y)²)."""
    if noise.is_Add or (noise.is_Mul and noise.as_coeff_Mul()[0] > 0):
        return set().union(*map(_factors_of_terms, noise.args))
    if noise.is_Pow and noise.exp.is_Number and noise.exp > 0:
        return _factors_of_terms(noise.base)
    return {noise} if noise.is_Symbol else set()


def _roughness(runs: Sequence[Run], outputs: NDArray[np.bool_] | slice = slice(None)) -> float:
    """Return a first guess at a noise, from the changes between neighbouring measurements."""
    columns = (column for run in runs for column in (run.measured / run.spread)[:, outputs].T)
    changes = np.concatenate([np.diff(column[~np.isnan(column)]) for column in columns])
    return (math.sqrt(changes @ changes / len(changes)) / 2 if len(changes) else 0.0) or 1.0
