"""Hardware as data, and the two profiles."""

import math
from dataclasses import dataclass, fields
from numbers import Integral, Real

from analog.spec import ConsoleSpec
from hybrid.errors import SettingError

FEWEST_BITS, MOST_BITS = 2, 48
_LARGEST_FIGURE = 1e6


@dataclass(frozen=True, kw_only=True)
class Hardware(ConsoleSpec):
    """The errors, delays and limits of a hybrid computer. The defaults have none.

    Vary a profile with `dataclasses.replace(EAI690, adc_bits=8)`. Times are in seconds and
    signals in machine units. The figures of the analog console are those of its base class.

    Attributes:
        adc_bits, dac_bits: The converters' resolution over ±1, where they clip; None is exact.
        noise: Standard deviation of the wide-band noise on an amplifier that an ADC reads.
        call_time: What any call of a linkage routine costs.
        dac_time: Loading one DAC's buffer.
        adc_time: Converting one channel, and so the skew between the channels of one read.
        simultaneous_hold: Whether one read samples all its channels at the same instant.
        joint_transfer: Whether the DACs of one write change together, or each as it is loaded.
        mode_time: Changing the console's mode or speed.
        pot_time: Setting a pot by servo.
        poll_time: One round of the loop that waits for a sense line.
        interrupt_time: From a pulse to the start of the program's answer, by interrupt.
        interrupts: Whether `wait_sense` waits by interrupt instead of polling.
        flop_time: One floating-point operation, with its share of indexing and calls.
        gaussian_flops: The operations that make one Gaussian number from 12 uniform ones.
    """

    name: str = "custom"
    adc_bits: int | None = None
    dac_bits: int | None = None
    noise: float = 0.0
    call_time: float = 0.0
    dac_time: float = 0.0
    adc_time: float = 0.0
    simultaneous_hold: bool = False
    joint_transfer: bool = True
    mode_time: float = 0.0
    pot_time: float = 0.0
    poll_time: float = 0.0
    interrupt_time: float = 0.0
    interrupts: bool = False
    flop_time: float = 0.0
    gaussian_flops: float = 39.0

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if field.type is float and not (
                isinstance(value, Real) and 0 <= float(value) <= _LARGEST_FIGURE
            ):
                raise SettingError(
                    f"The hardware's {field.name} must be from 0 to {_LARGEST_FIGURE:g}, "
                    f"not {value!r}."
                )
        for name, bits in (("adc_bits", self.adc_bits), ("dac_bits", self.dac_bits)):
            if bits is not None and not (
                isinstance(bits, Integral) and FEWEST_BITS <= bits <= MOST_BITS
            ):
                raise SettingError(
                    f"{name} must be from {FEWEST_BITS} to {MOST_BITS} or None, not {bits!r}."
                )
        if self.tolerance >= 1 or math.isclose(self.overload_level, 0):
            raise SettingError("The hardware needs a tolerance below 1 and an overload_level.")
        if 0 < self.dac_settling < 1e-8:
            raise SettingError("dac_settling must be 0, or at least 1e-8 s.")


IDEAL = Hardware(name="ideal")
"""No errors, delays or limits. Overloads are reported, but nothing saturates."""

# documented: stated by Hargreaves. inferred: from the EAI 580 handbook or the thesis' listings.
# assumed: plausible for the period, since no manual of the 680, 640 or linkage was found.
EAI690 = Hardware(
    name="eai690",
    tolerance=1e-3,  # documented: analog accuracy 0.1 %
    offset=2e-5,  # assumed
    drift=5e-6,  # assumed
    noise=5e-5,  # assumed
    overload_level=1.05,  # assumed
    saturates=True,  # assumed
    recovery_time=1e-3,  # assumed
    logic_period=1e-6,  # assumed
    adc_bits=14,  # assumed
    dac_bits=14,  # assumed
    call_time=50e-6,  # assumed: 30 memory cycles of 1.65 µs
    dac_time=20e-6,  # assumed
    adc_time=40e-6,  # assumed
    mode_time=1e-3,  # assumed
    pot_time=1.0,  # assumed
    poll_time=50e-6,  # assumed
    interrupt_time=20e-6,  # assumed
    flop_time=680e-6,  # inferred: SGNA's counted operations fill the documented 0.1 s a sample
    inventory=(  # assumed
        ("integrators", 30),
        ("amplifiers", 156),
        ("multipliers", 24),
        ("pots", 132),
        ("function generators", 18),
        ("limiters", 12),
        ("comparators", 24),
        ("switches", 24),
        ("track/stores", 12),
        ("noise sources", 4),
        ("DACs", 12),
        ("ADC channels", 24),
        ("control lines", 16),
        ("sense lines", 8),
        ("gates", 36),
        ("flip-flops", 24),
        ("monostables", 6),
        ("edge detectors", 6),
        ("counters", 3),
        ("timers", 4),
        ("push buttons", 6),
    ),
)
"""The machine of the thesis, as nearly as it is known."""

PROFILES = {profile.name: profile for profile in (EAI690, IDEAL)}
