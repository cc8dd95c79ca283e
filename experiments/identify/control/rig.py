"""The rig with a controller, and with the loops that a method closes round its copies."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from analog.synthesis.dead_time import exact_delay
from digital.checks import FloatArray
from digital.language.expressions import Expression, symbol
from experiments.identify.control.pid import Pid
from experiments.identify.control.setup import LoopSetup
from experiments.identify.design import rounded
from experiments.identify.rig import Port, Rig
from experiments.identify.survey import Survey
from hybrid import Hardware

PROMPT = 0.002  # of a period, from the reading to the writing; no model has that delay
_HEADROOM = 2.2


class Follower(NamedTuple):
    """A copy of the PID, which closes the loop round a copy of the model or its sensitivities."""

    dac: Port
    channel: Port
    is_slope: bool


class LoopRig(Rig):
    """A method may add `followers`, which the controller's task works along with the plant.

    A follower's DAC may stand among the `channels`. Its reading is then what was written to it.
    """

    setup: LoopSetup

    def __init__(
        self,
        survey: Survey,
        hardware: Hardware,
        multiplying: Collection[Expression],
        factored: bool,
    ) -> None:
        super().__init__(survey, hardware, multiplying, factored)
        self.followers: list[Follower] = []

    def own_input(self, name: str, course: FloatArray, rest: float) -> tuple[Port, Expression]:
        """Add a DAC in the place of the loop's input, and return it and its symbol as it acts."""
        plant, input = self.setup.plant, self.setup.loop.input
        level = self.inputs[self.setup.which].level if rest else 0.0
        reach = float(np.abs(course - level).max()) or 0.01 * self.inputs[self.setup.which].scale
        port = self.dac(name, np.append(rest, course[1:]), _HEADROOM * reach, level)
        if not plant.delays[input] or input in plant.free_delays:
            return port, symbol(name)
        source, late = next(iter(self.terms.sum(symbol(name)))), f"{name} late"
        line = exact_delay(self.patch, self.board.name(late), source, 1.0, port.to_machine(rest))
        self._lines[line] = plant.delays[input]
        self.board.note(line, course - level)
        return port, self._define(late, line, level)

    @property
    def latency(self) -> float:
        """The seconds from reading the plant to writing its input, without any followers."""
        hardware = self.hardware
        reading = hardware.call_time + (len(self.outputs) + len(self.channels)) * hardware.adc_time
        return reading + Pid.URGENT_FLOPS * hardware.flop_time + self._writing

    def needed_time_scale(self, busy: float, waiting: float) -> float:
        """Leave room for the controller too, and make its delay too short to matter."""
        hardware, followers = self.hardware, len(self.followers)
        flops = (
            self.setup.law().flops + Pid.URGENT_FLOPS + followers * (Pid.flops + Pid.URGENT_FLOPS)
        )
        busy += flops * hardware.flop_time + followers * hardware.dac_time + self._writing
        usual = super().needed_time_scale(busy + 3 * hardware.interrupt_time, waiting)
        return max(usual, rounded(1.05 * self.latency / PROMPT / self.setup.period))

    def follower_pid(self, follower: Follower) -> Pid:
        """Return a follower's controller, at rest."""
        loop, (_, scale, level) = self.setup.loop, follower.dac
        limits = (level - 0.999 * scale, level + 0.999 * scale)
        return Pid(loop.gains, loop.period, 0, 0, limits) if follower.is_slope else loop.pid(limits)
