"""What the analog console is made of, as data."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class ConsoleSpec:
    """The errors, delays and limits of a console. The defaults have none.

    Attributes:
        tolerance: Largest relative error of a gain or pot; each is drawn uniformly.
        offset: Largest zero error of an amplifier or multiplier, in machine units.
        drift: Largest drift of an integrator or store, in machine units a second at speed 1.
        overload_level: The magnitude above which an amplifier is overloaded.
        saturates: Whether an overloaded amplifier sticks at that level.
        recovery_time: Seconds that it stays stuck after the cause has gone.
        dac_settling: Time constant in seconds with which a DAC approaches a new value.
        logic_period: Seconds between edges of the logic clock; 0 is logic without delay.
        clock_jitter: Largest error in seconds of a timer's tick; each is drawn uniformly.
        inventory: Pairs of a kind of component and how many there are; others are unlimited.
    """

    tolerance: float = 0.0
    offset: float = 0.0
    drift: float = 0.0
    overload_level: float = 1.000001
    saturates: bool = False
    recovery_time: float = 0.0
    dac_settling: float = 0.0
    logic_period: float = 0.0
    clock_jitter: float = 0.0
    inventory: tuple[tuple[str, int], ...] = ()
