"""A console at work: the analog circuit and the logic, kept in step with each other.

Within one instant the circuit is advanced first, then comparators, logic and the modes that the
logic drives are settled, and only then does whoever holds the console act on it.
"""

from collections.abc import Sequence

from analog.components.base import Logic
from analog.components.beat import LogicClock
from analog.components.gates import PushButton
from analog.components.layout import Layout
from analog.components.sources import Pot
from analog.log import Log
from analog.logic.latch import Latch
from analog.logic.network import Network
from analog.panel import Panel
from analog.spec import ConsoleSpec
from analog.stepping.circuit import Circuit
from analog.stepping.corners import Steering
from analog.stepping.motion import Method
from analog.stepping.sliding_doubts import sliding_doubts

MODES = ("IC", "OP", "HOLD", "POTSET")
_STEPS_PER_CALL = 1000
_BATCHES_PER_CALL = 16  # about as many steps of the general solver
_SWITCH_ON_ROUNDS = 20


class Console:
    """One run of a patch. It starts in IC. Times are in ticks, and never go back."""

    def __init__(
        self,
        patch: Panel,
        spec: ConsoleSpec,
        seed: int,
        *,
        keep: int,
        tolerance: float,
        general: bool,
    ) -> None:
        patch.check(spec)
        self.patch = patch
        self.layout = Layout(patch.components, spec, seed)
        steering = Steering([line for line in (patch.ic, patch.op) if line], self._supposed)
        method = Method(tolerance, force_general=general)
        self.circuit = Circuit(self.layout, patch.speed, method, steering, keep)
        self.network = Network(patch, LogicClock(spec, seed), keep)
        self.mode, self._speed = "IC", patch.speed
        #: Each change of the mode that the integrators are given, logic included.
        self.modes: Log[tuple[int, str]] = Log(keep, 2)
        #: Whether the logic depends on the circuit, so that they must advance together.
        self.compares = bool(self.layout.comparators)
        self._steers = {*self.layout.controls, *steering.mode_lines}
        self._switch_on()

    @property
    def warnings(self) -> list[str]:
        """A sentence for each thing that the solution so far leaves out."""
        return sliding_doubts(self.patch.components, self.circuit.relays.slides)

    def advance(self, time: int) -> None:
        """Bring the logic and the circuit to `time`, with every event up to and at it."""
        if self.compares or self.network.due <= time:
            while not self.run_logic(time):
                pass
        if self.circuit.time < time:
            self.circuit.advance(time)

    def coast(self, time: int) -> None:
        """Advance as far toward `time` as can be done without changing any later rounding."""
        while not self.run_logic(time, whole=True):
            pass
        circuit = self.circuit
        while circuit.time < time and circuit.stride(time, whole=True):
            pass
        if circuit.disturbed:
            circuit.settle()

    def run_logic(self, time: int, watched: Sequence[Latch] = (), *, whole: bool = False) -> bool:
        """Take the events up to `time`, or to the first instant that sets a watched latch.

        Returns False, to be called again, after a bounded amount of work.
        """
        circuit, network = self.circuit, self.network
        batches = circuit.batches
        for _ in range(_STEPS_PER_CALL):
            if self.compares and circuit.disturbed:
                self._compare()
                continue
            for latch in watched:
                if latch.set_at <= time:
                    time, whole = latch.set_at, False
            stop = min(time, network.due)
            if self.compares and circuit.time < stop:
                if not circuit.stride(stop, whole and stop < network.due):
                    return True
                if circuit.batches - batches > _BATCHES_PER_CALL:
                    break
            elif network.due <= time:
                changed = network.tick()
                if changed and (circuit.relays.sliding or not self._steers.isdisjoint(changed)):
                    self._steer(stop)
            else:
                return True
        return False

    def next_event(self, after: int, latest: int) -> int:
        """Return the time of the first logic event after `after`, or `latest` if that is sooner."""
        time = min(latest, self.network.due)
        for beat in self.network.beats.values():
            count = beat.count(after)
            fall = beat.fall(count - 1) if count else after
            time = min(time, fall if fall > after else beat.rise(count))
        circuit = self.circuit
        while self.compares and circuit.time < time and circuit.stride(time, whole=True):
            if circuit.disturbed:
                return circuit.time
        return time

    def set_mode(self, mode: str, time: int) -> None:
        """Put the console in one of MODES."""
        self.advance(time)
        self.mode = mode
        self.network.set_mode(mode, time)
        self._steer(time)

    def set_speed(self, speed: int, time: int) -> None:
        """Change the time scale."""
        self.advance(time)
        self._speed = speed
        self._steer(time)

    def set_pot(self, pot: Pot, value: float, time: int) -> None:
        """Turn a pot."""
        self.advance(time)
        self.circuit.set_pot(pot, value)

    def set_line(self, line: Logic, level: bool, time: int) -> None:
        """Drive a control line."""
        while not self.run_logic(time):
            pass
        if self.network.drive({line: level}, time):
            self._steer(time)

    def press(self, button: PushButton, time: int) -> None:
        """Press a button."""
        self.advance(time)
        self.network.press(button, time)

    def trim(self) -> None:
        """Keep the logs within their bounds."""
        self.circuit.history.trim()
        self.circuit.overloads.trim()
        self.network.edges.trim()
        self.modes.trim()
        for latch in self.network.latches.values():
            latch.spans.trim()

    def _switch_on(self) -> None:
        """Find levels and comparator outputs that agree, so that time starts without edges."""
        circuit, compared = self.circuit, self._compared()
        for _ in range(_SWITCH_ON_ROUNDS):
            self.network.preset(compared)
            circuit.switch_on(self._steered(self.network.levels)[1])
            circuit.settle()
            before, compared = compared, self._compared()
            if before == compared:
                break
        circuit.disturbed = True
        self.network.start()
        self.modes.add((0, self.mode))

    def _compared(self) -> dict[Logic, bool]:
        regions = self.circuit.regions
        return {comparator: comparator in regions for comparator in self.layout.comparators}

    def _compare(self) -> None:
        circuit = self.circuit
        circuit.settle()
        if self.network.drive(self._compared(), circuit.time):
            self._steer(circuit.time)
        if circuit.relays.suspect and not circuit.disturbed:
            circuit.slide()

    def _steer(self, time: int) -> None:
        """Pass a change of mode, speed or logic levels on to the circuit."""
        circuit = self.circuit
        mode, high = self._steered(self.network.levels)
        # A gate may change what a sliding relay does, and yet no level.
        if (
            high != circuit.high
            or mode != circuit.mode
            or self._speed != circuit.speed
            or circuit.relays.sliding
        ):
            circuit.advance(time)
            if mode != circuit.mode:
                self.modes.add((time, mode))
            circuit.steer(mode, self._speed, high)

    def _supposed(self, compared: dict[Logic, bool]) -> tuple[str, frozenset[Logic]]:
        return self._steered(self.network.supposed(compared))

    def _steered(self, levels: dict[Logic | None, bool]) -> tuple[str, frozenset[Logic]]:
        """Return the mode that these levels give the integrators, and the high controls."""
        mode = self.mode
        if mode == "OP":
            if levels[self.patch.ic]:
                mode = "IC"
            elif self.patch.op and not levels[self.patch.op]:
                mode = "HOLD"
        return mode, frozenset([line for line in self.layout.controls if levels[line]])
