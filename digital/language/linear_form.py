"""A linear model's matrices, as functions of the parameters, the inputs and the time.

The vector z has an entry for each output and then the states (Källström, Essebo and Åström,
eq. 2.1 to 2.3). Each entry's expression is `coefficients` x + `forcing`.
"""

from typing import NamedTuple

import numpy as np
import sympy

from digital.checks import FloatArray, UnsolvableError
from digital.language.calculus import differentiable, jumps, slope
from digital.language.equations import Equations
from digital.language.expressions import Expression, as_text
from digital.language.mistakes import ModelError
from digital.language.model import Model


class Noises(NamedTuple):
    """The sizes of the noises, with each measurement's own noise e scaled to a variance of 1.

    `intensity` is the covariance of the noise w of z, `cross` that of w with e, and `correlation`
    that of e. `carry` is how e enters z: directly, and through the gains of the innovations form.
    """

    intensity: FloatArray
    cross: FloatArray
    correlation: FloatArray
    carry: FloatArray
    initial_covariance: FloatArray


class LinearForm:
    """Raises `ModelError`, naming the term, unless the model is linear in its states."""

    def __init__(self, model: Model, equations: Equations) -> None:
        _require_linear(model, equations)
        self.equations = equations
        self.outputs, self.states = len(equations.values), len(equations.states)
        self.size = self.outputs + self.states
        rows = [*equations.values, *equations.rates]
        slopes = [[slope(row, x) for x in equations.states] for row in rows]
        at_rest = dict.fromkeys(equations.states, sympy.S.Zero)
        forcing = [row.xreplace(at_rest) for row in rows]
        self._coefficients = equations.on_arrays([a for row in slopes for a in row], states=False)
        self._forcing = equations.on_arrays(forcing, states=False)

        self.integrated = np.append(equations.integrating, [True] * self.states).astype(bool)
        self.integrated &= not model.discrete
        signals = {*equations.inputs, equations.time}
        varies = np.array([any(a.free_symbols & signals for a in row) for row in slopes])
        timed = np.array([row.has(equations.time) for row in rows])
        self.timed = bool(timed[self.integrated].any())
        self.dynamics_vary = bool(varies[self.integrated].any())
        self.readings_vary = bool(varies[~self.integrated].any())

        states = model.states.values()
        places = [f"outputs.{name}" for name in model.outputs]
        places += [f"states.{name}" for name in model.states]
        self._pairs = [(places.index(a), places.index(b)) for a, b in model.correlations]
        self._sizes = equations.constants(
            [
                *(state.noise for state in states),
                *(state.initial_std for state in states),
                *(state.gain.get(y, sympy.S.Zero) for state in states for y in model.outputs),
                *model.correlations.values(),
            ]
        )

    def coefficients(
        self, p: FloatArray, origin: float, t: FloatArray, u: FloatArray
    ) -> FloatArray:
        """Return [time, entry of z, entry of z]. The outputs' columns are zero."""
        matrices = np.zeros((len(t), self.size, self.size))
        slopes = self._coefficients(p, origin, (), t, u)
        matrices[:, :, self.outputs :] = slopes.reshape(len(t), self.size, self.states)
        return matrices

    def forcing(self, p: FloatArray, origin: float, t: FloatArray, u: FloatArray) -> FloatArray:
        """Return [time, entry of z]."""
        return self._forcing(p, origin, (), t, u)

    def noises(self, p: FloatArray) -> Noises:
        """Return the covariances that these parameters give."""
        n, ny, sizes = self.states, self.outputs, self._sizes(p)
        if not np.isfinite(sizes).all():
            raise UnsolvableError("a noise, a gain or a correlation is not a finite number")
        correlation = np.eye(self.size)
        for (a, b), value in zip(self._pairs, sizes[n * (2 + ny) :], strict=True):
            correlation[a, b] = correlation[b, a] = value
        if self._pairs and np.linalg.eigvalsh(correlation)[0] < -1e-12:
            raise UnsolvableError("no noises can have all of these correlations at once")
        std = np.concatenate([np.zeros(ny), np.abs(sizes[:n])])
        return Noises(
            intensity=correlation * std * std[:, None],
            cross=correlation[:, :ny] * std[:, None],
            correlation=correlation[:ny, :ny],
            carry=np.vstack([np.eye(ny), sizes[2 * n : n * (2 + ny)].reshape(n, ny)]),
            initial_covariance=np.diag(sizes[n : 2 * n] ** 2),
        )


def _require_linear(model: Model, equations: Equations) -> None:
    states = set(equations.states)

    def is_linear(expression: Expression) -> bool:
        expression = differentiable(expression, states)
        parts = [*(slope(expression, x) for x in states), *jumps(expression)]
        return not any(part.free_symbols & states for part in parts)

    kind = "next" if model.discrete else "rate"
    keyed = {f"states.{name}.{kind}": state.equation for name, state in model.states.items()}
    keyed |= {f"outputs.{name}.value": output.value for name, output in model.outputs.items()}
    for key, expression in keyed.items():
        if not is_linear(expression):
            terms = expression.as_ordered_terms()
            term = next((each for each in terms if not is_linear(each)), expression)
            raise ModelError(
                f"{key}: the term {as_text(term)[:200]} is not linear in the states, and the "
                "Kalman filter needs a linear model. Linearise it, or fit by least squares: remove "
                "every state's noise, initial_std and gain, and the correlations."
            )
