"""The patch: single components, and the blocks that are built from them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from analog.components.amplifiers import Amplifier
from analog.components.base import Signal
from analog.patchboard import Patchboard
from analog.synthesis import transfer_function, weights


class Patch(Patchboard):
    """The wiring of an analog console. It holds no state, so it can be run many times.

    Signals are in machine units, ±1 = ±10 V. Integrators, summers and inverters invert, and
    nothing else does. `scale` is the problem value that an output of +1 stands for. An input
    that is left out can be given later with the component's `connect`, to close a loop.

    Args:
        speed: The time scale of all integrators: 1, 10, 500 or 5000.
    """

    def __init__(self, speed: int = 1) -> None:
        super().__init__(speed)

    def feed(
        self, amplifier: Amplifier, source: Signal, weight: float, *, name: str | None = None
    ) -> None:
        """Add weight · source to a summer's output, or to an integrator's rate at speed 1.

        This chooses the pot (called `name`), the input gain and any inverter, so that the sign
        comes out as written.
        """
        weights.feed(self, amplifier, source, weight, name)

    def transfer_function(
        self,
        name: str,
        numerators: Mapping[Signal, Any],
        denominator: ArrayLike | None = None,
        *,
        scale: float | None = None,
    ) -> Signal:
        """Patch Σ numerator(s)/denominator(s) · input, in problem units, and return its output.

        Coefficients start from the highest power of s. Without a denominator, give each input a
        scipy.signal or python-control system instead; a discrete one becomes its continuous
        equivalent. Each amplifier is scaled so that no input within ±1 can overload it, and the
        output's `scale` says by how much. A plant that is not stable has no such bound, and needs
        `scale`.
        """
        return transfer_function.build(self, name, numerators, denominator, scale)

    def __repr__(self) -> str:
        return f"<Patch of {len(self._components)} components>"

    def _repr_svg_(self) -> str:
        from analog.drawing import patch_svg

        return patch_svg(self)
