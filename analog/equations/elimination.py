"""Eliminates the signals, so that each is a row over the state and the nonlinear terms."""

from graphlib import CycleError, TopologicalSorter
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from analog.components.base import Signal, Sum
from analog.components.wiring import Wiring
from analog.errors import PatchError

Row: TypeAlias = dict[int, float]
_SINGULAR = 1e-12


def expand(terms: Sum, rows: dict[Signal, Row]) -> Row:
    """Return a sum with each signal replaced by its row."""
    total: Row = {}
    for source, weight in terms:
        for column, value in ({source: 1.0} if isinstance(source, int) else rows[source]).items():
            total[column] = total.get(column, 0.0) + weight * value
    return {column: value for column, value in total.items() if value}


def eliminate(wiring: Wiring) -> dict[Signal, Row]:
    """Return each signal's row, in an order in which sources come before their users."""
    sums = {signal: list(output) for signal, output in wiring.outputs.items()}
    for term in wiring.terms:
        for operand in term.operands:
            sums[term.owner] += operand
    needs = {
        signal: [source for source, _ in terms if isinstance(source, Signal)]
        for signal, terms in sums.items()
    }
    nonlinear = {term.owner for term in wiring.terms}
    rows: dict[Signal, Row] = {}
    for group in _ordered_groups(needs):
        if len(group) == 1 and group[0] not in needs[group[0]]:
            rows[group[0]] = expand(wiring.outputs[group[0]], rows)
        elif nonlinear.intersection(group):
            raise PatchError(
                f"There is an algebraic loop through a multiplier: {_listed(group)}. Put an "
                "integrator in the loop, or use a divider or a square root in its place."
            )
        else:
            rows |= _solve_loop(group, wiring, rows)
    return rows


def _ordered_groups(needs: dict[Signal, list[Signal]]) -> list[tuple[Signal, ...]]:
    """Sort the signals by dependence, with each algebraic loop as one group."""
    groups: dict[Signal, tuple[Signal, ...]] = {signal: (signal,) for signal in needs}
    while True:
        sorter: TopologicalSorter[tuple[Signal, ...]] = TopologicalSorter()
        for signal, sources in needs.items():
            own = groups[signal]
            sorter.add(own, *(groups[source] for source in sources if groups[source] is not own))
        try:
            return list(sorter.static_order())
        except CycleError as cycle:
            members = {signal for group in cycle.args[1] for signal in group}
            merged = tuple(sorted(members, key=lambda signal: signal.name))
            groups.update(dict.fromkeys(merged, merged))


def _solve_loop(
    group: tuple[Signal, ...], wiring: Wiring, rows: dict[Signal, Row]
) -> dict[Signal, Row]:
    loop = np.eye(len(group))
    drives = []
    for number, signal in enumerate(group):
        outside: Sum = []
        for source, weight in wiring.outputs[signal]:
            if isinstance(source, Signal) and source in group:
                loop[number, group.index(source)] -= weight
            else:
                outside.append((source, weight))
        drives.append(expand(outside, rows))
    if _may_be_singular(loop, wiring.spec.tolerance):
        raise PatchError(
            f"The algebraic loop through {_listed(group)} has no solution, because its gain is 1, "
            "as nearly as the components are accurate. Put an integrator in the loop, or change "
            "a pot."
        )
    columns = sorted({column for drive in drives for column in drive})
    dense = np.array([[drive.get(column, 0.0) for column in columns] for drive in drives])
    solved = np.linalg.solve(loop, dense).tolist()
    return {
        signal: dict(zip(columns, row, strict=True))
        for signal, row in zip(group, solved, strict=True)
    }


def _may_be_singular(loop: NDArray[np.float64], tolerance: float) -> bool:
    """Return whether errors of this relative size in the gains could zero the determinant."""
    if np.linalg.svd(loop, compute_uv=False)[-1] < _SINGULAR:
        return True
    sensitivities = (np.eye(len(loop)) - loop) * np.linalg.inv(loop).T
    return bool(tolerance * np.abs(sensitivities).sum() > 0.9)


def _listed(group: tuple[Signal, ...]) -> str:
    return ", ".join(map(repr, group[:10])) + (" and more" if len(group) > 10 else "")
