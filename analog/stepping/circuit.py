"""The analog side of a running console: its state, its configuration and its own time."""

from __future__ import annotations

import heapq
from collections.abc import Iterator

from analog.chatter import ChatterWatch
from analog.components.base import Component, Logic
from analog.components.dead_time import DelayLines
from analog.components.diodes import FunctionGenerator
from analog.components.layout import Layout
from analog.components.sources import Noise, Pot
from analog.components.switching import Comparator
from analog.components.wiring import ESCAPED, OVERLOADED, RECOVERING, Configuration, Wiring
from analog.equations.sliding import RECHECK, SlidingSystem
from analog.equations.system import Array
from analog.log import Log
from analog.stepping.corners import Steering
from analog.stepping.exact import ExactStepper
from analog.stepping.general import escape
from analog.stepping.history import History
from analog.stepping.motion import Method, Motions, Stepper
from analog.stepping.relays import Relays
from analog.streams import gaussians
from analog.timebase import NEVER, to_ticks

_CHATTER_WINDOW = to_ticks(1e-5)


class Circuit:
    """Advances only when asked to. After any change it is `disturbed` until it has settled.

    Attributes:
        state: The slots of the layout. Whoever writes one sets `disturbed`.
        regions: The linear piece of each limiter, function generator and comparator, if not 0.
        overloaded: The signed overload state of each amplifier that has one.
        batches: How many batches of steps a solver has taken, as a measure of work.
    """

    def __init__(self, layout: Layout, speed: int, method: Method, steering: Steering, keep: int):
        self.layout = layout
        self.time = 0
        self.state = layout.first_state()
        self.mode, self.speed = "IC", speed
        self.high: frozenset[Logic] = frozenset()
        self.regions: dict[Component, int] = {}
        self.overloaded: dict[Component, int] = {}
        self._motions = Motions(layout, method)
        self.settings = self._motions.settings
        self.relays = Relays(self._motions, steering)
        self.history = History(keep, 3)
        self.overloads: Log[tuple[str, int]] = Log(keep, 2)
        self.overload_count = self.batches = 0
        self.disturbed = True
        self._size = layout.size
        self._values: Array | None = None
        self._stepper: Stepper | None = None
        self._chatter = ChatterWatch(_CHATTER_WINDOW, steering.mode_lines)
        self._calm_since = 0
        self._recovery = to_ticks(layout.spec.recovery_time)
        #: When each noise source draws next and each amplifier recovers, by signal number.
        self._agenda = [(NEVER, 0)]
        self._lines = DelayLines(layout) or None
        self._noises: dict[int, Iterator[float]] = {}
        for number, signal in enumerate(layout.signals):
            if isinstance(signal, Noise):
                self._noises[number] = gaussians(layout.seed, "noise", signal.name)
                heapq.heappush(self._agenda, (0, number))

    def switch_on(self, high: frozenset[Logic]) -> None:
        """Take up the first configuration. This may be repeated until time starts."""
        self.high = high
        self._compile()
        self._keep_appointments()

    def steer(self, mode: str, speed: int, high: frozenset[Logic]) -> None:
        """Change the mode, the time scale or the logic levels that switch the equations."""
        self._hand_over()
        self.mode, self.speed, self.high = mode, speed, high
        self._compile()

    def set_pot(self, pot: Pot, value: float) -> None:
        """Turn a pot."""
        self._hand_over()
        self.settings[pot] = value
        self._motions.forget()
        self._compile()

    def values(self) -> Array:
        """Return every signal now, in an array that holds only until the circuit changes."""
        if self.disturbed:
            self.settle()
        values = self._values
        if values is None:
            values = self._values = self.motion.values(self.state)
        return values

    def wiring(self) -> Wiring:
        """Return the components' equations in the present configuration."""
        return Wiring(self.layout, self._configuration(), self.settings)

    def note_overload(self, name: str, time: int) -> None:
        """Count an overload."""
        self.overload_count += 1
        self.overloads.add((name, time))

    def settle(self) -> None:
        """Put every component into the region that its inputs call for, and record the result."""
        system, taylor = self.motion.system, self.motion.taylor
        if taylor and not self._lines and taylor.is_calm(self.state):
            self._calm()
            self._values = taylor.signals
            return
        guards = system.guards.dot(system.extend(self.state) if system.formulas else self.state)
        if guards.item(guards.argmax()) > 0:
            self._switch()
        self._calm()

    def slide(self) -> None:
        """Let the relays' suspect slide if it must. The logic has to have settled."""
        if entry := self.relays.enter(self._configuration(), self.state, self.time):
            self.state, self.regions = entry
            self._compile()

    def advance(self, target: int) -> None:
        """Go to `target`, through whatever happens on the way."""
        # Most steps trip nothing. A leap checks the guards at its start too, so there is no need
        # to settle first.
        motion, time = self.motion, self.time
        matrix = motion.leaps.get(target - time)
        if target >= self._agenda[0][0] or self._lines:
            pass
        elif matrix is not None:
            result, size = matrix.dot(self.state), self._size
            if int(result.argmax()) < size:
                if self.disturbed:
                    self._calm()
                self.time, self.state, self._values = target, result[:size], None
                return
        elif (taylor := motion.taylor) and time < target:
            state, is_disturbed = self.state, self.disturbed
            before = state.tobytes()
            if taylor.leap(state, target - time, is_disturbed or time == self._calm_since):
                if is_disturbed:
                    self.history.add((time, before, motion))
                    self._stepper, self._calm_since, self.disturbed = taylor, time, False
                self.time, self._values = target, taylor.signals
                return
        while self.time < target:
            self.stride(target)

    def stride(self, target: int, whole: bool = False) -> bool:
        """Go toward `target`, stopping early where a guard trips. Return whether time passed."""
        if self.disturbed:
            self.settle()
        stepper = self._stepper
        if stepper is None:
            stepper = self._stepper = self.motion.stepper(self.state)
        due = self._agenda[0][0]
        if self._lines:
            due = min(due, self._lines.due)
        if due <= target:
            target, whole = due, False
        time = self.time
        ticks, self.state, self.disturbed = stepper.stride(
            self.state, time - self._calm_since, target - time, whole
        )
        self.time = time = time + ticks
        self._values = None
        if isinstance(stepper, ExactStepper):
            if ticks:
                self._stepper = self.motion.after_step(stepper, ticks)
        elif time < due and stepper.is_mark_due():
            self.batches += 1
            self.history.add((time, self.state.tobytes(), self.motion))
        if time == due:
            self._keep_appointments()
        return ticks > 0

    def _calm(self) -> None:
        if lines := self._lines:
            lines.watch(self.time, self.mode, self.speed, self.state, self.motion.values)
            if lines.due == self.time:
                lines.release(self.time, self.state)
                self.settle()
                return
        motion = self.motion
        self._stepper, self._values = motion.fixed, None
        self.history.add((self.time, self.state.tobytes(), motion))
        self._calm_since = self.time
        self.disturbed = False

    def _switch(self) -> None:
        before = dict(self.overloaded)
        last: tuple[Component, int] | None = None
        while True:
            system = self.motion.system
            tripped = system.guards.dot(system.extend(self.state)) > 0
            if not tripped.any():
                break
            owner, _, state, is_overload = system.triggers[int(tripped.argmax())]
            self._chatter.note(owner, self.time)
            if state == RECHECK and not is_overload:
                self._compile()
                continue
            if isinstance(owner, Comparator):
                if isinstance(system, SlidingSystem) and owner in self.relays.sliding:
                    self.state = self.relays.leave(owner, state, system, self.state, self.time)
                else:
                    self.relays.note(owner, self.time)
            if is_overload and abs(state) == ESCAPED:
                raise escape(owner)
            if is_overload and abs(state) == RECOVERING:
                # An overload that existed only on the way to settling needs no recovery.
                if self._recovery and owner in before:
                    number = self.layout.signals.index(owner)  # type: ignore[arg-type]
                    heapq.heappush(self._agenda, (self.time + self._recovery, number))
                else:
                    state = 0
            if not is_overload and isinstance(owner, FunctionGenerator):
                # A segment that sends it straight back has a loop gain over 1: it snaps through.
                region = self.regions.get(owner, 0)
                if last == (owner, state) and 0 < region < len(owner.points):
                    state = 2 * region - state
                last = owner, region
            else:
                last = None
            self._move(self.overloaded if is_overload else self.regions, owner, state)
        for owner, state in self.overloaded.items():
            if abs(state) == OVERLOADED and before.get(owner) != state:
                self.note_overload(owner.name, self.time)

    def _move(self, states: dict[Component, int], owner: Component, state: int) -> None:
        self._take_over_outputs()
        states[owner] = state
        if not state:
            del states[owner]
        self._compile()

    def _keep_appointments(self) -> None:
        if self._lines and self._lines.due == self.time:
            self._lines.release(self.time, self.state)
            self.disturbed = True
        while self._agenda[0][0] == self.time:
            _, number = heapq.heappop(self._agenda)
            signal = self.layout.signals[number]
            if isinstance(signal, Noise):
                self.state[self.layout.slots[signal]] = signal.std * next(self._noises[number])
                heapq.heappush(self._agenda, (self.time + signal.ticks, number))
                self.disturbed = True
            else:
                self._move(self.overloaded, signal, 0)

    def _hand_over(self) -> None:
        if self.disturbed:
            self.settle()
        self._take_over_outputs()

    def _take_over_outputs(self) -> None:
        """Let integrators in IC and stores that track keep what they show now."""
        system = self.motion.system
        if system.followers:
            values = system.outputs.dot(system.extend(self.state))
            for slot, row in system.followers:
                self.state[slot] = values[row]

    def _configuration(self) -> Configuration:
        return Configuration(
            self.mode,
            self.speed,
            self.high,
            frozenset(self.regions.items()),
            frozenset(self.overloaded.items()),
        )

    def _compile(self) -> None:
        configuration, relays, motion = self._configuration(), self.relays, None
        if relays.sliding:
            known = relays.overloaded.union(self.overloaded)
            motion = relays.motion(configuration, self.state)
            for name in sorted(part.name for part in relays.overloaded - known):
                self.note_overload(name, self.time)
        self.motion = motion or self._motions.of(configuration)
        self.disturbed = True
