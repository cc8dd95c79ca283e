"""An ARMAX estimator for each output, which works on signals of unit size."""

from collections.abc import Callable, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from digital import ArmaxModel
from digital.linear.difference_equation import coefficient_names
from digital.online.estimator import OnlineEstimator


class Scale(NamedTuple):
    """A signal is about `level` ± `size`."""

    level: float
    size: float


class Orders(NamedTuple):
    """The arguments that every ARMAX estimator takes."""

    na: int
    nb: tuple[int, ...]
    nc: int
    delay: tuple[int, ...]
    inputs: tuple[str, ...]

    @property
    def names(self) -> tuple[str, ...]:
        """The coefficients' names."""
        return coefficient_names(*self)

    def covers(self, model: ArmaxModel) -> bool:
        """Tell whether A and B have room for those of this model."""
        return {name for name in model.coefficients if name[0] != "c"} <= {*self.names}

    def with_truth(self, model: ArmaxModel) -> list[str]:
        """Return the coefficients that have just one right value if this model is the plant."""
        if self.na != len(model.a) or not self.covers(model):
            return []
        has_c = self.nc >= len(model.c) and model.noise_std > 0
        return [name for name in self.names if has_c or name[0] != "c"]

    def with_level(self) -> "Orders":
        """Return these orders with a last input, which is always 1."""
        name = "level" + "_" * max(map(len, self.inputs)) * ("level" in self.inputs)
        return Orders(self.na, (*self.nb, 1), self.nc, (*self.delay, 0), (*self.inputs, name))


class Equation:
    """One output's estimator. Its estimates are in problem units, and leave out the level."""

    def __init__(
        self,
        make: Callable[[Orders], OnlineEstimator],
        orders: Orders,
        inputs: Sequence[Scale],
        output: Scale,
        *,
        has_level: bool,
    ) -> None:
        self.orders, self._inputs, self._output = orders, inputs, output
        self.inner = make(orders.with_level() if has_level else orders)
        self._ones = [1.0] * has_level
        of_b = np.repeat([output.size / each.size for each in inputs], orders.nb).tolist()
        self._first_c = orders.na + len(of_b)
        self._factors = [*[1.0] * orders.na, *of_b, *[1.0] * orders.nc]

    def update(self, inputs: Sequence[float], y: float) -> None:
        """Take one sample."""
        u = [(x - level) / size for x, (level, size) in zip(inputs, self._inputs, strict=True)]
        u += self._ones
        self.inner.update(u if len(u) > 1 else u[0], (y - self._output.level) / self._output.size)

    def in_problem_units(self, values: Sequence[float]) -> list[float]:
        """Return what the inner estimator gives for each coefficient, such as its value."""
        kept = (*values[: self._first_c], *values[self._first_c + len(self._ones) :])
        return [value * factor for value, factor in zip(kept, self._factors, strict=True)]

    def model(self, name: str) -> ArmaxModel:
        """Return the present model of the output, which has this name."""
        orders, inner, (level, size) = self.orders, self.inner.model, self._output
        values = iter(self.in_problem_units(self.inner.values))
        a, b = list(islice(values, orders.na)), [list(islice(values, n)) for n in orders.nb]
        level = level * (1 + sum(a)) + (size * inner.b[-1][0] if self._ones else 0.0)
        level -= sum(sum(each) * u.level for each, u in zip(b, self._inputs, strict=True))
        return ArmaxModel(
            a,
            b,
            list(values),
            delay=orders.delay,
            noise_std=size * inner.noise_std,
            level=level,
            input_names=orders.inputs,
            output_name=name,
        )


class Bank:
    """The equations by output, as one estimator."""

    def __init__(self, equations: Mapping[str, Equation]) -> None:
        self.equations = equations
        self.names = tuple(
            self.label(name, y) for y, each in equations.items() for name in each.orders.names
        )

    def label(self, coefficient: str, output: str) -> str:
        """Return the name of a coefficient, with its output if there are several."""
        return f"{coefficient} of {output}" if len(self.equations) > 1 else coefficient

    def update(self, inputs: Sequence[float], outputs: Sequence[float]) -> None:
        """Take one sample of every input and output."""
        for equation, y in zip(self.equations.values(), outputs, strict=True):
            equation.update(inputs, y)

    @property
    def values(self) -> tuple[float, ...]:
        """The present estimates, in the order of `names`."""
        equations = self.equations.values()
        return tuple(x for each in equations for x in each.in_problem_units(each.inner.values))

    @property
    def estimates(self) -> dict[str, float]:
        """The present estimates by name."""
        return dict(zip(self.names, self.values, strict=True))

    @property
    def flops(self) -> int:
        """The operations of one sample, with the scaling."""
        return sum(x.inner.flops + 2 * len(x.orders.inputs) + 2 for x in self.equations.values())

    @property
    def model(self) -> ArmaxModel | None:
        """The present model, if there is one output."""
        (name, first), *others = self.equations.items()
        return None if others else first.model(name)
