"""The entries of a model's tables. Each `Expression` is SymPy's, in the model's symbols."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from digital.language.expressions import Expression, symbol

#: Stands in an output's noise for that output's predicted value.
PREDICTED = symbol("predicted value")


@dataclass(frozen=True)
class Parameter:
    """A constant: where its search starts, and the bounds that it keeps to."""

    start: float
    min: float = -math.inf
    max: float = math.inf
    fixed: bool = False
    per_experiment: bool = False


@dataclass(frozen=True)
class Input:
    """A column that is `before` until its first row, and is held or joined by straight lines."""

    column: str
    delay: Expression
    before: float | Literal["first"] = 0.0
    hold: Literal["step", "linear"] = "step"


@dataclass(frozen=True)
class State:
    """A state. `equation` is its rate, or in a discrete model its value at the next row.

    `gain` holds, for each output, how much of its prediction error the state takes up.
    """

    equation: Expression
    initial: Expression
    noise: Expression
    initial_std: Expression
    gain: Mapping[str, Expression]


@dataclass(frozen=True)
class Output:
    """A measured quantity.

    With neither `noise` nor `noise_column`, its variance is the shared one over its weight.
    `per_root_time` says that `noise` is a density. `integrating` says which interval it is
    integrated over: that after its row, that before it, or none.
    """

    value: Expression
    column: str
    noise: Expression | None = None
    noise_column: str | None = None
    per_root_time: bool = False
    weight: float = 1.0
    weight_column: str | None = None
    integrating: Literal["after", "before", False] = False

    @property
    def shares_variance(self) -> bool:
        """Whether the size of its noise is left to the residuals."""
        return self.noise is None and self.noise_column is None

    @property
    def noise_grows(self) -> bool:
        """Whether its noise depends on its predicted value."""
        return self.noise is not None and self.noise.has(PREDICTED)
