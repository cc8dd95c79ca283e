"""Double-buffered DACs and the multiplexed ADC."""

import math
from collections.abc import Mapping

from analog.console import Console
from analog.log import Log
from analog.naming import unknown
from analog.streams import gaussians
from hybrid.errors import ProgramError
from hybrid.hardware import Hardware

_LARGEST_VALUE = 1e9


def _quantised(value: float, steps: float) -> float:
    """Return the nearest two's-complement fraction with this many steps in a unit."""
    count = round(value * steps)
    return (count if -steps <= count < steps else steps - 1 if count > 0 else -steps) / steps


class Converters:
    """Moves numbers across the linkage. A value beyond ±1 that is clipped is an overload."""

    def __init__(self, console: Console, hardware: Hardware, seed: int, keep: int) -> None:
        self._console, self._circuit = console, console.circuit
        layout, patch = console.layout, console.patch
        self._slots = {dac.name: layout.slots[dac] for dac in patch.dacs}
        self._rows = {adc.name: layout.index[adc.source] for adc in patch.adcs}
        self._noises = {name: gaussians(seed, "adc", name) for name in self._rows}
        self._noise = hardware.noise
        self._dac_steps = 2.0 ** (hardware.dac_bits - 1) if hardware.dac_bits else 0.0
        self._adc_steps = 2.0 ** (hardware.adc_bits - 1) if hardware.adc_bits else 0.0
        self.buffers: dict[str, float] = {}
        self.transfers: Log[int] = Log(keep)
        self.readings: Log[tuple[int, str, float]] = Log(keep)

    def check_values(self, values: Mapping[str, float]) -> None:
        """Raise a ProgramError unless these are numbers for DACs that exist."""
        for name, value in values.items():
            if name not in self._slots:
                raise ProgramError(unknown("DAC", name, self._slots))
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
        circuit, steps = self._circuit, self._dac_steps
        state = circuit.state
        for name, value in values.items():
            if not -1 <= value <= 1:
                circuit.note_overload(name, time)
            state[self._slots[name]] = _quantised(value, steps) if steps else value
        circuit.disturbed = True
        self.transfers.add(time)

    def convert(self, time: int, name: str) -> float:
        """Sample one channel."""
        self._console.advance(time)
        value: float = self._circuit.values().item(self._rows[name])
        if self._noise:
            value += self._noise * next(self._noises[name])
        if self._adc_steps:
            if not -1.001 <= value <= 1.001:
                self._circuit.note_overload(f"ADC {name}", time)
            value = _quantised(value, self._adc_steps)
        self.readings.add((time, name, value))
        return value
