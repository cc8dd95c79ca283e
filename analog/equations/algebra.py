"""Arithmetic and derivatives of rows, which add nonlinear terms only where they must."""

from collections.abc import Callable, Iterable

from analog.components.base import ONE
from analog.components.wiring import PRODUCT, QUOTIENT, ROOT
from analog.equations.elimination import Row
from analog.equations.system import Formula, System

#: The rate of each slot that moves.
Field = dict[int, Row]
_CANCELLED = 1e-14


def added(*parts: tuple[Row, float]) -> Row:
    """Return a weighted sum of rows. What cancels to within rounding is left out."""
    total: Row = {}
    gross: Row = {}
    for row, factor in parts:
        for column, weight in row.items():
            total[column] = total.get(column, 0.0) + factor * weight
            gross[column] = gross.get(column, 0.0) + abs(factor * weight)
    return {key: value for key, value in total.items() if abs(value) > _CANCELLED * gross[key]}


def is_constant(row: Row) -> bool:
    """Return whether a row is a mere number."""
    return row.keys() <= {ONE}


class Algebra:
    """A growing list of terms over a state of `size` slots. Equal terms share a column."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._formulas: list[Formula] = []
        self._columns: dict[object, int] = {}

    def adopt(self, system: System) -> Callable[[Row], Row]:
        """Take in a system's terms, and return what rewrites its rows for these columns."""
        terms: dict[int, Row] = {}

        def rewritten(row: Row) -> Row:
            return added(*((terms.get(key, {key: 1.0}), weight) for key, weight in row.items()))

        for column, template, operands in system.formulas:
            rows = list(map(rewritten, operands))
            terms[column] = (
                self.product(*rows) if template == PRODUCT else self._term(template, rows)
            )
        return rewritten

    def product(self, left: Row, right: Row) -> Row:
        """Return left · right."""
        for number, other in ((left, right), (right, left)):
            if is_constant(number):
                return added((other, number.get(ONE, 0.0)))
        return self._term(PRODUCT, [left, right])

    def quotient(self, dividend: Row, divisor: Row) -> Row:
        """Return dividend / divisor, which is 0 where the divisor is."""
        if not (dividend and divisor):
            return {}
        if is_constant(divisor):
            return added((dividend, 1 / divisor[ONE]))
        return self._term(QUOTIENT, [dividend, divisor])

    def rate(self, row: Row, field: Field) -> Row:
        """Return how fast a row changes while the state moves by `field`."""
        known = dict(field)

        def of(row: Row) -> Row:
            return added(*((known.get(column, {}), weight) for column, weight in row.items()))

        for column, template, operands in self._needed([row]):
            first, last, own = operands[0], operands[-1], {column: 1.0}
            if template == ROOT:
                known[column] = self.quotient(of(first), {column: 2.0})
            elif template == QUOTIENT:
                change = added((of(first), 1), (self.product(own, of(last)), -1))
                known[column] = self.quotient(change, last)
            else:
                parts = self.product(of(first), last), self.product(first, of(last))
                known[column] = added((parts[0], 1), (parts[1], 1))
        return of(row)

    def finish(self, rows: Iterable[Row]) -> tuple[list[Formula], Callable[[Row], Row]]:
        """Return only the terms that these rows need, and what renumbers a row for them."""
        needed = self._needed(rows)
        numbers = {term.column: number for number, term in enumerate(needed, self._size)}

        def renumbered(row: Row) -> Row:
            return {numbers.get(column, column): weight for column, weight in row.items()}

        formulas = [
            Formula(numbers[column], template, list(map(renumbered, operands)))
            for column, template, operands in needed
        ]
        return formulas, renumbered

    def _needed(self, rows: Iterable[Row]) -> list[Formula]:
        columns = {column for row in rows for column in row}
        for term in reversed(self._formulas):
            if term.column in columns:
                columns.update(*term.operands)
        return [term for term in self._formulas if term.column in columns]

    def _term(self, template: str, operands: list[Row]) -> Row:
        key = template, *(frozenset(row.items()) for row in operands)
        if key not in self._columns:
            self._columns[key] = self._size + len(self._formulas)
            self._formulas.append(Formula(self._columns[key], template, operands))
        return {self._columns[key]: 1.0}
