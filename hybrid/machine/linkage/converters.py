"""Double-buffered DACs and the multiplexed ADC."""

import math
from collections.abc import Mapping

from analog.components.base import Signal
from analog.console import Console
from analog.log import Log
from analog.naming import unknown
from analog.streams import gaussians
from hybrid.errors import ProgramError
from hybrid.machine.hardware import Hardware

_LARGEST_VALUE = 1e9


def _grid(bits: int | None) -> tuple[float, float, float]:
    """Return the lowest and highest two's-complement fraction, and a number that rounds to them.

    The last bit of that number is worth one step, so adding it and taking it away rounds.
    """
    if bits is None:
        return -math.inf, math.inf, 0.0
    step = 2.0 ** (1 - bits)
    return -1.0, 1 - step, 1.5 * 2**52 * step


class Converters:
    """Moves numbers across the linkage. A stretch of clipped values is one overload."""

    def __init__(self, console: Console, hardware: Hardware, seed: int, keep: int) -> None:
        self._console, self._circuit = console, console.circuit
        layout, patch = console.layout, console.patch
        self._slots = {dac.name: layout.slots[dac] for dac in patch.dacs}
        self._rows = {adc.name: layout.index[adc.source] for adc in patch.adcs}
        self._noises = {name: gaussians(seed, "adc", name) for name in self._rows}
        self._noise = hardware.noise
        self._dac_grid, self._adc_grid = _grid(hardware.dac_bits), _grid(hardware.adc_bits)
        self._clipping_dacs: set[str] = set()
        self._clipping_adcs: set[str] = set()
        self.buffers: dict[str, float] = {}
        #: The scales that programs have asked for, which are thereby relied on.
        self.scales: dict[str, tuple[Signal, float]] = {}
        self.transfers: Log[tuple[int]] = Log(keep, 1)
        self.readings: Log[tuple[int, str, float]] = Log(keep, 3)

    def check_values(self, values: Mapping[str, float]) -> None:
        """Raise a ProgramError unless these are numbers for DACs that exist."""
        for name in values:
            if name not in self._slots:
                raise ProgramError(unknown("DAC", name, self._slots))
            value = values[name]
            try:
                if math.fabs(value) < _LARGEST_VALUE:
                    continue
            except (TypeError, OverflowError):
                pass
            raise ProgramError(
                f"The DAC {name!r} cannot take {value!r}. Write a number in machine units, ±1."
            )

    def check_channel(self, name: str) -> None:
        """Raise a ProgramError unless this ADC channel exists."""
        if not isinstance(name, str) or name not in self._rows:
            raise ProgramError(unknown("ADC channel", name, self._rows))

    def transfer(self, time: int, values: Mapping[str, float]) -> None:
        """Change these DACs' outputs together."""
        self._console.advance(time)
        circuit, (lowest, highest, rounder) = self._circuit, self._dac_grid
        state, clipping = circuit.state, self._clipping_dacs
        for name in values:
            value = float(values[name])
            if clipping or value > highest or not -1.0 <= value <= 1.0:
                if abs(value) <= 1:
                    clipping.discard(name)
                elif name not in clipping:
                    clipping.add(name)
                    circuit.note_overload(name, time)
                value = min(max(value, lowest), highest)
            state[self._slots[name]] = value + rounder - rounder
        circuit.disturbed = True
        self.transfers.add((time,))

    def convert(self, time: int, name: str) -> float:
        """Sample one channel."""
        self._console.advance(time)
        value: float = self._circuit.values().item(self._rows[name])
        if self._noise:
            value += self._noise * next(self._noises[name])
        lowest, highest, rounder = self._adc_grid
        clipping = self._clipping_adcs
        if clipping or not lowest <= value <= highest:
            if abs(value) <= 1.001:
                clipping.discard(name)
            elif name not in clipping:
                clipping.add(name)
                self._circuit.note_overload(f"ADC {name}", time)
            value = min(max(value, lowest), highest)
        value = value + rounder - rounder
        self.readings.add((time, name, value))
        return value
