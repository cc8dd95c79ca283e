"""The orders and delays of a model, and where each of its parameters lies in θ."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise

from digital.linear.difference_equation import coefficient_names

MAX_ORDER = 100
MAX_PARAMETERS = 500
_MOST_TRIAL_PULSES = 60


@dataclass(frozen=True)
class Structure:
    """θ holds a, each input's b, c, then the level and the initial state if they are estimated.

    Whatever came before the record adds one unknown number to each of the first few equations.
    Those `pulses` are the initial state.
    """

    na: int
    nb: tuple[int, ...]
    nc: int
    delay: tuple[int, ...]
    level: bool = False
    pulses: int = 0

    @cached_property
    def a(self) -> slice:
        return slice(0, self.na)

    @cached_property
    def b(self) -> tuple[slice, ...]:
        return tuple(slice(*ends) for ends in pairwise(accumulate(self.nb, initial=self.na)))

    @cached_property
    def c(self) -> slice:
        return slice(self.coefficients - self.nc, self.coefficients)

    @cached_property
    def state(self) -> slice:
        return slice(self.size - self.pulses, self.size)

    @cached_property
    def coefficients(self) -> int:
        """How many coefficients A, B and C have."""
        return self.na + sum(self.nb) + self.nc

    @cached_property
    def size(self) -> int:
        return self.coefficients + self.level + self.pulses

    @cached_property
    def linear(self) -> list[int]:
        """The places of the parameters in which the errors are linear: all but those of C."""
        return [*range(self.c.start), *range(self.c.stop, self.size)]

    @cached_property
    def lags(self) -> tuple[range, ...]:
        """The lags of each input."""
        return tuple(range(d, d + n) for d, n in zip(self.delay, self.nb, strict=True))

    @cached_property
    def reach(self) -> int:
        """The longest lag in the equation."""
        return max(self.na, self.nc, *(lags[-1] for lags in self.lags))

    def names(self, inputs: Sequence[str]) -> tuple[str, ...]:
        """Name the coefficients, and the level if it is estimated."""
        names = coefficient_names(self.na, self.nb, self.nc, self.delay, inputs)
        return (*names, "level") if self.level else names

    def with_state(self) -> "Structure":
        """The same with an initial state, of a bounded size so that a long delay stays cheap."""
        most = max(_MOST_TRIAL_PULSES, self.na, self.nc, self.pulses)
        return replace(self, pulses=min(self.reach, most))
