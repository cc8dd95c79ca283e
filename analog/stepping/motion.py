"""Chooses how a system moves: exactly where it is linear, and by a solver where it is not."""

from analog.equations.linear_form import LinearForm
from analog.equations.system import Array, System
from analog.stepping.exact import ExactStepper
from analog.stepping.general import GeneralStepper

Stepper = ExactStepper | GeneralStepper
_MOST_COEFFICIENT_SETS = 8


class Motion:
    """A system with its steppers, one for each recent set of coefficients.

    Attributes:
        fixed: The stepper, where the state has no say in which it is.
        leaps: The short steps that such a stepper has ready, if it is exact.
    """

    def __init__(self, system: System, tolerance: float, *, force_general: bool) -> None:
        self.system, self._tolerance = system, tolerance
        self._form = LinearForm(system)
        self._is_exact = self._form.exists and not (force_general and system.rate_rows)
        self._steppers: dict[bytes, ExactStepper] = {}
        self.fixed: Stepper | None = None
        self.leaps: dict[int, Array] = {}

    def stepper(self, state: Array) -> Stepper:
        """Return the stepper for the coefficients in this state."""
        if not self._is_exact:
            self.fixed = self.fixed or GeneralStepper(self.system, self._tolerance)
            return self.fixed
        key = state[self._form.coefficient_slots].tobytes()
        if key not in self._steppers:
            if len(self._steppers) >= _MOST_COEFFICIENT_SETS:
                self._steppers.clear()
            self._steppers[key] = ExactStepper(self._form, state)
        if not key:
            self.fixed, self.leaps = self._steppers[key], self._steppers[key].leaps
        return self._steppers[key]

    def release(self) -> None:
        """Free the cached matrices, for a system that only the history still refers to."""
        self._steppers.clear()
        self.fixed, self.leaps = None, {}

    def signals(self, state: Array, ahead: list[int]) -> Array:
        """Return every signal at these rising ticks after `state`, leaving any run undisturbed."""
        stepper = (
            self.stepper(state) if self._is_exact else GeneralStepper(self.system, self._tolerance)
        )
        return self.system.outputs @ self.system.extend(stepper.sample(state, ahead))
