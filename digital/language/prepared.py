"""Keep what is derived from a model, so that a second fit of it derives nothing."""

from collections.abc import Collection, Sequence
from functools import cached_property
from weakref import WeakKeyDictionary

from digital.language.equations import Equations
from digital.language.expressions import symbols_in
from digital.language.linear_form import LinearForm
from digital.language.model import Model
from digital.language.sensitivities import Sensitivities, underivable


class Prepared:
    """A model's equations, and the form of them that its kind of fit needs."""

    def __init__(self, model: Model) -> None:
        self.equations = Equations(model)
        self.linear_form = LinearForm(model, self.equations) if model.stochastic else None
        self._systems: dict[tuple[int, ...], Sensitivities] = {}

    def system(self, indices: Sequence[int] = (), *, soft: bool = False) -> Sensitivities:
        """Return the equations with the sensitivities to the parameters at `indices`."""
        if (key := (soft, *indices)) not in self._systems:
            self._systems[key] = Sensitivities(self.equations, indices, soft=soft)
        return self._systems[key]

    @cached_property
    def derivable(self) -> list[bool]:
        """For each parameter, whether `system` can give its sensitivities."""
        barred = underivable(self.equations)
        return [p not in barred for p in self.equations.parameters]

    def underivable(self, ramps: Collection[int]) -> list[int]:
        """Return the parameters that a soft system cannot give, with these inputs on lines."""
        delays = [self.equations.shifts.expressions[index] for index in ramps]
        barred = underivable(self.equations, soft=True) | symbols_in(delays)
        return [index for index, p in enumerate(self.equations.parameters) if p in barred]


_KEPT: WeakKeyDictionary[Model, Prepared] = WeakKeyDictionary()


def prepared(model: Model) -> Prepared:
    """Return what has been derived from `model`, deriving it on first use."""
    if model not in _KEPT:
        _KEPT[model] = Prepared(model)
    return _KEPT[model]
