"""The calls by which a program reaches the console, and spends time."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import simpy

from analog.components.amplifiers import checked_speed
from analog.components.base import Signal
from analog.components.linkage import ControlLine
from analog.components.sources import Pot
from analog.console import Console
from analog.streams import stream
from analog.timebase import LONGEST_SECONDS, NEVER, TICKS_PER_SECOND, to_ticks
from hybrid.errors import ProgramError
from hybrid.machine.computer.processor import CALL, Call
from hybrid.machine.hardware import Hardware
from hybrid.machine.linkage.arguments import checked_mode, checked_ticks, find
from hybrid.machine.linkage.converters import Converters
from hybrid.machine.linkage.sensing import Sensing
from hybrid.machine.recorder import Recorder, Rows


class IO:
    """What a program is given. Yield each call: it takes the hardware's time, and then replies.

    Values are in machine units and times in seconds. `now`, `environment`, `random`, `scale` and
    `record` are not part of the hardware, so they take no time and are not yielded.
    """

    def __init__(
        self,
        task: str,
        console: Console,
        sensing: Sensing,
        converters: Converters,
        recorder: Recorder,
        hardware: Hardware,
        streams: dict[str, np.random.Generator],
    ) -> None:
        self._task, self._console, self._recorder = task, console, recorder
        self._converters, self._hardware, self._streams = converters, hardware, streams
        self._sensing, self._processor = sensing, sensing.processor
        self._clock, self._scheduler = sensing.clock, sensing.scheduler
        self._call = to_ticks(hardware.call_time)
        self._load = to_ticks(hardware.dac_time)
        self._conversion = to_ticks(hardware.adc_time)
        self._sources = {adc.name: adc.source for adc in console.patch.adcs}
        self._rows: Rows | None = None

    @property
    def now(self) -> float:
        """The simulated time."""
        running = self._clock.running
        return (running.time if running else self._clock.now) / TICKS_PER_SECOND

    @property
    def environment(self) -> simpy.Environment:
        """The run's SimPy environment, whose time is in nanoseconds. Yield any of its events."""
        return self._clock

    def random(self, name: str) -> np.random.Generator:
        """Return the random stream of this name, which depends on nothing but the run's seed."""
        if name not in self._streams:
            self._streams[name] = stream(self._console.layout.seed, "program", str(name))
        return self._streams[name]

    def scale(self, name: str) -> float:
        """Return the problem value that +1 stands for on an ADC channel or another signal."""
        scales = self._converters.scales
        if name not in scales:
            signal = self._sources.get(name) or find(self._console.patch, Signal, name)
            scales[name] = signal, signal.scale
        return scales[name][1]

    def record(self, estimator: Any = None, /, **values: float) -> None:
        """Add a row to the run's samples: the time `t`, these values, and any estimates."""
        rows, running = self._rows, self._clock.running
        if rows is None or estimator is not rows.estimator or [*values] != rows.keys:
            rows = self._rows = self._recorder.rows_for(self._task, values, estimator)
            values = {key: values[key] for key in rows.keys}
        rows.add(running.time if running else self._clock.now, values)

    def compute(self, flops: float = 0, *, gaussians: float = 0, seconds: float = 0.0) -> Call:
        """Spend the time of so many operations and Gaussian numbers, and `seconds` more."""
        hardware = self._hardware
        try:
            if flops >= 0 and gaussians >= 0 and seconds >= 0:
                seconds += (flops + gaussians * hardware.gaussian_flops) * hardware.flop_time
                if seconds <= LONGEST_SECONDS:
                    processor = self._processor
                    ticks = round(seconds * TICKS_PER_SECOND) if seconds else 0
                    if self._scheduler is None or not ticks:
                        processor.begin("compute", ticks)
                    else:
                        processor.begin("compute", 0)
                        processor.rest = self._scheduler.compute(processor, ticks)
                    return CALL
        except TypeError:
            pass
        raise ProgramError(
            f"io.compute takes finite amounts from 0 up, not flops={flops!r}, "
            f"gaussians={gaussians!r}, seconds={seconds!r}."
        )

    def delay(self, seconds: float) -> Call:
        """Do nothing for a while (QSDLY), which leaves the 640 to any other tasks."""
        processor, ticks = self._processor, checked_ticks("A delay", seconds)
        if self._scheduler is not None:
            processor.begin("wait", 0)
            processor.rest = self._sensing.sleep(self._scheduler, ticks)
            return CALL
        start = processor.begin("wait", ticks)
        if not processor.is_clocked:
            processor.finish_job(start)
            processor.release = processor.resumed = start + ticks
        return CALL

    def write_dacs(self, by_name: Mapping[str, float] | None = None, /, **values: float) -> Call:
        """Load DACs and transfer them (QWBDAR, then QSTDA). Earlier loads go with them."""
        converters, processor = self._converters, self._processor
        if by_name:
            values = {**by_name, **values}
        converters.check_values(values)
        start = processor.begin("dac", 2 * self._call + len(values) * self._load)
        if converters.buffers:
            values, converters.buffers = converters.buffers | values, {}
        if not self._hardware.joint_transfer:
            processor.rest = self._one_by_one(start + 2 * self._call, values)
        elif processor.time <= processor.horizon:  # as `at` would, which is too dear in a sample
            converters.transfer(processor.time, values)
        else:
            processor.at(processor.time, converters.transfer, values)
        return CALL

    def load_dacs(self, by_name: Mapping[str, float] | None = None, /, **values: float) -> Call:
        """Load DACs' buffers, and leave their outputs as they are (QWBDAR)."""
        values = {**(by_name or {}), **values}
        self._converters.check_values(values)
        self._processor.begin("dac", self._call + len(values) * self._load)
        self._converters.buffers |= values
        return CALL

    def transfer_dacs(self) -> Call:
        """Move all loaded buffers to the outputs at one instant (QSTDA)."""
        converters, processor = self._converters, self._processor
        processor.begin("dac", self._call)
        values, converters.buffers = converters.buffers, {}
        return processor.at(processor.time, converters.transfer, values)

    def set_dac(self, name: str, value: float) -> Call:
        """Set one DAC at once, and leave the others' buffers waiting (QWJDAR)."""
        converters, processor = self._converters, self._processor
        converters.check_values({name: value})
        processor.begin("dac", self._call + self._load)
        converters.buffers.pop(name, None)
        return processor.at(processor.time, converters.transfer, {name: value})

    def read_adc(self, name: str) -> Call:
        """Reply with one channel's reading, sampled as its conversion starts (QRBADR)."""
        converters, processor = self._converters, self._processor
        if not isinstance(name, str) or name not in self._sources:
            converters.check_channel(name)
        time = processor.begin("adc", self._call + self._conversion) + self._call
        if time > processor.horizon:
            return processor.at(time, converters.convert, name)
        processor.reply = converters.convert(time, name)
        return CALL

    def read_adcs(self, *names: str) -> Call:
        """Reply with a list of readings, converted one after another (QRBADR)."""
        for name in names:
            self._converters.check_channel(name)
        start = self._processor.begin("adc", self._call + len(names) * self._conversion)
        self._processor.rest = self._scan(start + self._call, names)
        return CALL

    def wait_sense(self, name: str, timeout: float | None = None) -> Call:
        """Wait until a sense line is set, and clear it. Reply False if `timeout` came first."""
        ticks = NEVER if timeout is None else checked_ticks("A timeout", timeout)
        self._processor.begin("wait", 0)
        self._sensing.wait_for_one(name, ticks)
        return CALL

    def wait_any(self, *names: str, timeout: float | None = None) -> Call:
        """Wait for an interrupt from any of these sense lines, and clear that one.

        Reply with its name, or with None if `timeout` came first. If several are set, the first
        that was named wins.
        """
        if not names:
            raise ProgramError("io.wait_any needs a sense line. For time alone, use io.delay.")
        ticks = NEVER if timeout is None else checked_ticks("A timeout", timeout)
        self._processor.begin("wait", 0)
        self._sensing.wait_for_any(names, ticks)
        return CALL

    def read_sense(self, name: str) -> Call:
        """Reply whether a sense line is set, and clear it (QRSLL)."""
        self._sensing.latch(name)
        self._processor.begin("io", self._call)
        return self._processor.at(self._processor.time, self._sensing.read, name)

    def clear_sense(self, name: str) -> Call:
        """Discard a sense line's pulses on purpose, so that they are not missed deadlines."""
        self._sensing.latch(name)
        self._processor.begin("io", self._call)
        return self._processor.at(self._processor.time, self._sensing.clear, name)

    def set_control(self, name: str, level: bool) -> Call:
        """Set a control line high or low (QWCLL)."""
        line, console = find(self._console.patch, ControlLine, name), self._console
        self._processor.begin("io", self._call)
        return self._processor.at(
            self._processor.time, lambda time, high: console.set_line(line, high, time), bool(level)
        )

    def set_mode(self, mode: str) -> Call:
        """Put the console in "IC", "OP", "HOLD" or "POTSET" (QSIC, QSOP)."""
        mode, console = checked_mode(mode), self._console
        self._processor.begin("io", to_ticks(self._hardware.mode_time))
        return self._processor.at(
            self._processor.time, lambda time, new: console.set_mode(new, time), mode
        )

    def set_speed(self, speed: int) -> Call:
        """Set the time scale of all integrators to 1, 10, 500 or 5000."""
        speed, console = checked_speed("the console", speed), self._console
        self._processor.begin("io", to_ticks(self._hardware.mode_time))
        return self._processor.at(
            self._processor.time, lambda time, new: console.set_speed(new, time), speed
        )

    def set_pot(self, name: str, value: float) -> Call:
        """Set a pot by its servo, which is slow on real hardware."""
        pot, console = find(self._console.patch, Pot, name), self._console
        value = pot.checked(value)
        self._processor.begin("io", to_ticks(self._hardware.pot_time))
        return self._processor.at(
            self._processor.time, lambda time, new: console.set_pot(pot, new, time), value
        )

    def _one_by_one(self, time: int, values: dict[str, float]) -> Iterator[int]:
        for name, value in values.items():
            time = min(time + self._load, self._processor.time)
            yield time
            self._converters.transfer(time, {name: value})

    def _scan(self, time: int, names: tuple[str, ...]) -> Iterator[int]:
        skew = 0 if self._hardware.simultaneous_hold else self._conversion
        readings = []
        for name in names:
            if time > self._processor.horizon:
                yield time
            readings.append(self._converters.convert(time, name))
            time += skew
        self._processor.reply = readings
