"""Time as a whole number of nanoseconds, so that 3 × 0.1 s and 0.3 s are one instant."""

TICKS_PER_SECOND = 1_000_000_000
LONGEST_SECONDS = 1e9
NEVER = 2**62


def to_ticks(seconds: float) -> int:
    """Return the nearest whole number of nanoseconds."""
    return round(seconds * TICKS_PER_SECOND)


def to_seconds(ticks: int) -> float:
    """Return a count of nanoseconds in seconds."""
    return ticks / TICKS_PER_SECOND


def round_up(ticks: int, period: int) -> int:
    """Return the first multiple of `period` from `ticks` on; a period of 0 is no clock at all."""
    return -(-ticks // period) * period if period else ticks
