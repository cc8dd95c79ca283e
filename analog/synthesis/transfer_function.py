"""A transfer function on the patch: its dead times and its chain, kept right as scales change."""

from collections.abc import Hashable
from numbers import Integral

import numpy as np

from analog.callers import calling_line
from analog.components.amplifiers import Inverter
from analog.components.base import Signal
from analog.components.dead_time import only_steps
from analog.components.diodes import Limiter
from analog.components.sources import Pot
from analog.errors import PatchError
from analog.patchboard import Patchboard
from analog.scaling.doubts import Doubt
from analog.scaling.links import Tap
from analog.synthesis.chain import Chain
from analog.synthesis.dead_time import GOOD_ENOUGH, HIGHEST_ORDER, choose_pade, exact_delay
from analog.synthesis.plants import Plant
from analog.synthesis.systems import Matrices
from analog.synthesis.weights import free_name
from analog.timebase import to_ticks


class TransferFunction:
    """A block that adds itself to `patch`.

    Attributes:
        notes: The order and the error of each of its Padé circuits.
    """

    def __init__(
        self, patch: Patchboard, name: str, plant: Plant, scale: float | None, order: int | None
    ) -> None:
        if order is not None and not (isinstance(order, Integral) and 1 <= order <= HIGHEST_ORDER):
            raise PatchError(
                f"The pade_order of {name!r} is a whole number from 1 to {HIGHEST_ORDER}, "
                f"not {order!r}."
            )
        self._patch, self._name, self._plant, self._order = patch, name, plant, order
        self._line = calling_line()
        self._chain = chain = Chain(patch, name, plant, scale)
        self.output = chain.output
        self.sources = self.relies_on = plant.sources
        self.notes: list[str] = []
        self.doubts: list[Doubt] = []
        for amplifier in (chain.output, *chain.integrators):
            amplifier.block = self
        patch.book.links.add(self)

    def output_scale(self, scales: list[float]) -> float:
        """Return the scale that holds the output, for sources of these scales."""
        return self._chain.output_scale(scales)

    def circumstances(self) -> Hashable:
        """Return the scales of the sources, and what kind of signal each dead time is behind."""
        late = [each for each, delay in zip(self.sources, self._plant.delays, strict=True) if delay]
        return (
            tuple(source.scale for source in self.sources),
            tuple(self._sized_for()),
            tuple((only_steps(source), _block_before(source)) for source in late),
        )

    def wire(self) -> list[Tap]:
        """Add the dead times and the pots."""
        self.notes, self.doubts = [], []
        sized_for = self._sized_for()
        return self._chain.wire([self._late(path) for path in range(len(self.sources))], sized_for)

    def _sized_for(self) -> list[float]:
        return self._patch.book.scales.assumed(self.output, self.sources)

    def _path(self, index: int) -> Matrices:
        plant = self._plant
        first = np.eye(1, len(plant.states))[0]
        return Matrices(plant.states, plant.inputs[:, index], first, plant.direct[index])

    def _late(self, path: int) -> Signal:
        """Return the source of one path, through its dead time."""
        source, seconds = self.sources[path], self._plant.delays[path]
        if not to_ticks(seconds):
            return source
        name = free_name(self._patch, f"{source.name} late")
        if only_steps(source):
            return exact_delay(self._patch, name, source, seconds)
        ways, start = [[self._path(path)]], "its input"
        if before := _block_before(source):
            ways = [[before._path(index), *ways[0]] for index in range(len(before.sources))]
            start = f"the input of {before._name!r}"
        pade = choose_pade(seconds, self._order, ways)
        note = (
            f"The dead time of {seconds:g} s from {source.name!r} to {self._name!r} is a Padé "
            f"circuit of order {pade.order}, since {source.name!r} is continuous. It is within 1 % "
            f"up to {pade.band:.3g} rad/s, and the open-loop response of {self._name!r} to a step "
            f"at {start} is off by up to {100 * pade.step_error:.2g} %."
        )
        self.notes.append(note)
        if pade.step_error > GOOD_ENOUGH:
            more = f", and a pade_order up to {HIGHEST_ORDER} is closer"
            remedy = f"Behind a DAC it is exact{more * (pade.order < HIGHEST_ORDER)}."
            self.doubts.append(Doubt(f"{note} {remedy}", self._line))
        return pade.build(self._patch, name, source)


def _block_before(signal: Signal) -> TransferFunction | None:
    """Return the transfer function whose output this is, through parts that cannot make it jump."""
    visited = set()
    while isinstance(signal, Pot | Inverter | Limiter) and signal not in visited:
        visited.add(signal)
        signal, *_ = *signal.scale_sources(), signal
    block = signal.block
    return block if isinstance(block, TransferFunction) and block.output is signal else None
