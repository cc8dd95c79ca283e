"""The two ways in which analog work fails."""


class PatchError(ValueError):
    """A patch is wired or set wrongly, or does not fit the hardware."""


class SimulationError(RuntimeError):
    """A run cannot go on: a solution escapes, or a comparator chatters and cannot slide."""
