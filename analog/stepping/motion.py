"""Chooses how a system moves: by cached exponentials where they repeat, or else by Taylor series.

The choice rests only on the steps that the run has taken. Pauses and looks have no say in it.
"""

from collections.abc import Callable, Hashable
from functools import cached_property

from analog.components.layout import Layout
from analog.components.sources import Pot
from analog.components.wiring import Configuration, Wiring
from analog.equations.linear_form import LinearForm
from analog.equations.system import Array, System
from analog.stepping.exact import ExactStepper
from analog.stepping.general import GeneralStepper
from analog.stepping.taylor import Stiff, TaylorStepper

Stepper = ExactStepper | GeneralStepper | TaylorStepper
_MOST_MOTIONS = 256
_MOST_COEFFICIENT_SETS = 8
_MOST_NEW_COEFFICIENTS = 50
_MOST_STEP_LENGTHS = 100
_EXACT = 1e-16  # the series' tolerance where it stands in for an exponential
_STRICTER = 0.1  # since the errors of many steps add up


class Method:
    """How one run is to be solved, and how often its coefficients have been new."""

    def __init__(self, tolerance: float, *, force_general: bool) -> None:
        self.tolerance, self.force_general = tolerance, force_general
        self.new_coefficients = 0


class Motion:
    """A system with its steppers.

    Attributes:
        fixed: The stepper, where the state has no say in which it is.
        leaps: By its ticks, the matrix of each short step that an exact `fixed` has taken.
        taylor: `fixed` again, if it is the Taylor stepper.
        values: Returns every signal for a state, in an array that may be used again for the next.
    """

    def __init__(self, system: System, method: Method) -> None:
        self.system, self._method = system, method
        self._form = LinearForm(system)
        self._is_forced = method.force_general and bool(system.rate_rows)
        self._is_exact = self._form.exists and not self._is_forced
        self._steppers: dict[bytes, ExactStepper] = {}
        self._lsoda: GeneralStepper | None = None
        self._coefficients: set[bytes] = set()
        self._lengths: set[int] = set()
        self.fixed: Stepper | None = None
        self.taylor: TaylorStepper | None = None
        self.leaps: dict[int, Array] = {}
        self.values: Callable[[Array], Array] = system.outputs.dot
        if system.formulas:
            self.values = lambda state: system.outputs.dot(system.extend(state))

    def stepper(self, state: Array) -> Stepper:
        """Return the stepper with which the run goes on from this state."""
        if self._is_forced:
            self.fixed = self._stiff(state, False)
            return self.fixed
        if not self._is_exact:
            return self._turn_to_taylor()
        key = state[self._form.coefficient_slots].tobytes()
        if not key:
            self.fixed = self._exact(state)
            return self.fixed
        if key not in self._coefficients:
            if len(self._coefficients) >= _MOST_COEFFICIENT_SETS:
                self._coefficients.clear()
            self._coefficients.add(key)
            self._method.new_coefficients += 1
        if self._method.new_coefficients > _MOST_NEW_COEFFICIENTS:
            return self._turn_to_taylor()
        return self._exact(state)

    def after_step(self, stepper: ExactStepper, ticks: int) -> Stepper:
        """Note an exact step, and return the stepper for the next."""
        self._lengths.add(ticks)
        if len(self._lengths) > _MOST_STEP_LENGTHS:
            return self._turn_to_taylor()
        if stepper is self.fixed:
            stepper.offer_leap(ticks)
            self.leaps = stepper.leaps
        return stepper

    def release(self) -> None:
        """Free the steppers, for a system that only the history still refers to."""
        self._steppers.clear()
        self.fixed, self._lsoda, self.leaps = None, None, {}

    def signal(self, row: int, state: Array, ahead: list[int]) -> Array:
        """Return a signal at these rising ticks after `state`, leaving any run undisturbed."""
        stepper: Stepper
        if self.taylor or self._is_exact or self._is_forced:
            stepper = self.taylor or self._stiff(state, True)
        else:
            stepper = self._taylor
        states = state[:, None] if ahead == [0] else stepper.sample(state, ahead)
        values: Array = self.system.outputs[row].dot(self.system.extend(states))
        return values

    def _turn_to_taylor(self) -> TaylorStepper:
        self.fixed = self.taylor = self._taylor
        self.leaps, self.values = {}, self.taylor.values
        self._lengths.clear()
        return self.taylor

    @cached_property
    def _taylor(self) -> TaylorStepper:
        tolerance = _EXACT if self._is_exact else _STRICTER * self._method.tolerance
        return TaylorStepper(self.system, tolerance, self._stiff)

    def _stiff(self, state: Array, is_look: bool) -> Stiff:
        if self._is_exact:
            return self._exact(state)
        if is_look:
            return GeneralStepper(self.system, self._method.tolerance)
        self._lsoda = self._lsoda or GeneralStepper(self.system, self._method.tolerance)
        return self._lsoda

    def _exact(self, state: Array) -> ExactStepper:
        key = state[self._form.coefficient_slots].tobytes()
        if key not in self._steppers:
            if len(self._steppers) >= _MOST_COEFFICIENT_SETS:
                self._steppers.clear()
            self._steppers[key] = ExactStepper(self._form, state)
        return self._steppers[key]


class Motions:
    """The motions of the configurations that a run has met lately.

    Attributes:
        settings: The pots that have been turned. Whoever turns one calls `forget`.
    """

    def __init__(self, layout: Layout, method: Method) -> None:
        self.layout, self._method = layout, method
        self.settings: dict[Pot, float] = {}
        self._known: dict[Hashable, Motion] = {}

    def of(self, configuration: Configuration) -> Motion:
        """Return the motion in a configuration."""
        return self._known.get(configuration) or self.get(
            configuration,
            lambda: System(self.layout, Wiring(self.layout, configuration, self.settings)),
        )

    def get(self, key: Hashable, build: Callable[[], System]) -> Motion:
        """Return the motion of the system that `build` makes."""
        if key not in self._known:
            if len(self._known) >= _MOST_MOTIONS:
                self.forget()
            motion = Motion(build(), self._method)
            self._known[key] = motion
        return self._known[key]

    def forget(self) -> None:
        """Let go of them all."""
        for motion in self._known.values():
            motion.release()
        self._known.clear()
