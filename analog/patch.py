"""The patch: single components, and the blocks that are built from them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from analog.components.amplifiers import Amplifier
from analog.components.base import Signal
from analog.patchboard import Patchboard
from analog.synthesis import weights
from analog.synthesis.plants import read_plant
from analog.synthesis.transfer_function import TransferFunction


class Patch(Patchboard):
    """The wiring of an analog console. It holds no state, so it can be run many times.

    Signals are in machine units, ±1 = ±10 V. Integrators, summers and inverters invert, and
    nothing else does. `scale` is the problem value that an output of +1 stands for; where
    it is left out, it follows from the inputs' scales if it can, and is otherwise 1. An input that
    is left out can be given later with the component's `connect`, to close a loop.

    Args:
        speed: The time scale of all integrators: 1, 10, 500 or 5000.
    """

    def __init__(self, speed: int = 1) -> None:
        super().__init__(speed)

    @property
    def notes(self) -> list[str]:
        """A sentence on each Padé circuit, with its order and its error."""
        self.book.links.refresh()
        blocks = [link for link in self.book.links.all if isinstance(link, TransferFunction)]
        return sorted(note for block in blocks for note in block.notes)

    def feed(
        self,
        amplifier: Amplifier,
        source: Signal,
        weight: float,
        *,
        name: str | None = None,
        units: str = "machine",
    ) -> None:
        """Add weight · source to a summer's output, or to an integrator's rate at speed 1.

        This chooses the pot, the input gain and any inverter, so that the sign comes out as
        written.

        Args:
            amplifier: The summer or integrator.
            source: The signal to add.
            weight: Its coefficient.
            name: A name for the pot, which is then there at any weight. It can turn the weight
                from 0 up to the next of 1, 10, 20, …, times an integrator's speed.
            units: "machine" if the weight is between the two voltages, and "problem" if it is
                between the values that they stand for, whatever their scales.
        """
        weights.feed(self, amplifier, source, weight, name, units)

    def transfer_function(
        self,
        name: str,
        numerators: Mapping[Signal, Any],
        denominator: ArrayLike | None = None,
        *,
        scale: float | None = None,
        delay: float | Mapping[Signal, float] = 0.0,
        initial: ArrayLike | None = None,
        pade_order: int | None = None,
    ) -> Signal:
        """Patch Σ numerator(s)/denominator(s) · input, in problem units, and return its output.

        Args:
            name: The name of the output.
            numerators: For each input signal, coefficients from the highest power of s. Or, with
                no denominator, a scipy.signal or python-control system; a discrete one becomes
                its continuous equivalent, with dead time for any pure delay.
            denominator: The coefficients that all inputs share.
            scale: The largest output. By default each amplifier is scaled so that no input within
                ±1 can overload it. A plant that is not stable has no such bound, and needs this.
            delay: Seconds of dead time at every input, or by input. It is exact behind a signal
                that only steps, such as a DAC's, and otherwise a Padé circuit: see `notes`.
            initial: The state of a state-space system. For any other, the output and then its
                derivatives as they are before the inputs act; those left out are 0.
            pade_order: By default the least of 4, 6, … 12 that is within 1 % for a step, or else 8.
        """
        plant = read_plant(name, numerators, denominator, delay, initial)
        return TransferFunction(self, name, plant, scale, pade_order).output

    def __repr__(self) -> str:
        return f"<Patch of {len(self._components)} components>"

    def _repr_svg_(self) -> str:
        from analog.drawing import patch_svg

        return patch_svg(self)
