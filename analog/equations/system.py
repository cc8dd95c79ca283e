"""The equations of one configuration, as matrices over the state and the nonlinear terms."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from analog.components.base import ONE
from analog.components.layout import Layout
from analog.components.switching import MARGIN
from analog.components.wiring import ROOT, Wiring
from analog.equations.elimination import Row, eliminate, expand

Array: TypeAlias = NDArray[np.float64]
Rates: TypeAlias = Callable[[float, Array], list[float]]
_ROOT_WITH_KNEE = "max({0}, 0.0) / max({0}, knees[{column}]) ** 0.5"


class Formula(NamedTuple):
    """A nonlinear term, with its operands as rows."""

    column: int
    template: str
    operands: list[Row]


class System:
    """With x = (state, terms): signals = outputs·x, d state/dt = rates·x, and guards·x ≤ 0.

    Attributes:
        formulas: The nonlinear terms, each after those that it needs.
        triggers: What happens when each guard turns positive. Regions come before overloads, and
            sources before their users, so the first positive guard is the cause of the rest.
        followers: Pairs of a slot and the signal that it takes over on a change.
    """

    def __init__(self, layout: Layout, wiring: Wiring) -> None:
        rows = eliminate(wiring)
        rank: dict[object, int] = {signal: number for number, signal in enumerate(rows)}
        terms = sorted(enumerate(wiring.terms, layout.size), key=lambda pair: rank[pair[1].owner])
        self.triggers = sorted(
            wiring.guards, key=lambda guard: (guard.is_overload, rank.get(guard.owner, len(rank)))
        )
        self.followers = [
            (layout.slots[signal], layout.index[signal]) for signal in wiring.followers
        ]
        conditions = [expand(guard.condition, rows) for guard in self.triggers]
        self._assemble(
            layout,
            [
                Formula(column, term.template, [expand(operand, rows) for operand in term.operands])
                for column, term in terms
            ],
            {slot: expand(rate, rows) for slot, rate in sorted(wiring.rates.items())},
            [rows[signal] for signal in layout.signals],
            [row | {ONE: row.get(ONE, 0.0) - MARGIN} for row in conditions],
        )

    def _assemble(
        self,
        layout: Layout,
        formulas: list[Formula],
        rates: dict[int, Row],
        outputs: list[Row],
        guards: list[Row],
    ) -> None:
        self.layout, self.formulas = layout, formulas
        self.size, self.width = layout.size, layout.size + len(formulas)
        self.rate_rows = {slot: row for slot, row in rates.items() if row}
        self.output_rows, self.guard_rows = outputs, guards
        self.rates = self.dense(rates.get(slot, {}) for slot in range(self.size))
        self.outputs = self.dense(outputs)
        # The last guard never trips. It spares every search for the largest an empty case.
        self.guards = self.dense([*guards, {ONE: -1.0}])

    def dense(self, rows: Iterable[Row]) -> Array:
        """Return rows as a matrix."""
        listed = list(rows)
        matrix = np.zeros((len(listed), self.width))
        for target, row in zip(matrix, listed, strict=True):
            target[list(row)] = list(row.values())
        return matrix

    def extend(self, state: Array) -> Array:
        """Return x for a state, or for a matrix with a state in each column."""
        if not self.formulas:
            return state
        return np.array(self._code["extend"](state.tolist() if state.ndim == 1 else state))

    def right_hand_side(self, state: Array, knees: dict[int, float]) -> Rates:
        """Return the rates as a function of the moving slots, the others being as in `state`.

        A root whose column is in `knees` is a straight line up to that radicand.
        """
        rates: Rates = self._code["bind"](state.tolist(), defaultdict(lambda: 1e-300, knees))
        return rates

    @cached_property
    def _code(self) -> dict[str, Any]:
        # Only column numbers, weights and the components' own templates reach this source.
        def names(columns: Iterable[int]) -> str:
            return "".join(f"x{column}, " for column in columns)

        def formula(term: Formula, root: str = ROOT) -> str:
            template = root if term.template == ROOT else term.template
            value = template.format(*map(_python, term.operands), column=term.column)
            return f"x{term.column} = {value}"

        unpack = f"    {names(range(self.size))}= state"
        lines = [
            "def extend(state):",
            unpack,
            *(f"    {formula(term)}" for term in self.formulas),
            f"    return {names(range(self.width))}",
            "def bind(state, knees):",
            unpack,
            "    def rates(time, moving):",
            f"        [{names(self.rate_rows)}] = moving.tolist()",
            *(f"        {formula(term, _ROOT_WITH_KNEE)}" for term in self.formulas),
            f"        return [{', '.join(map(_python, self.rate_rows.values()))}]",
            "    return rates",
        ]
        namespace: dict[str, Any] = {}
        exec("\n".join(lines), namespace)  # noqa: S102
        return namespace


def _python(row: Row) -> str:
    parts = [
        f"x{column}" if weight == 1 else f"{float(weight)!r} * x{column}"
        for column, weight in (sorted(row.items()) or [(ONE, 0.0)])
    ]
    return f"({' + '.join(parts)})"
