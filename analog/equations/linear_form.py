"""Finds whether a system with multipliers is linear after all, and writes it so.

A product with a factor that stands still between events is a coefficient. A product of two
signals of a linear circuit is linear in the products zᵢzⱼ of that circuit's state, which obey
d(z⊗z)/dt = (A⊗I + I⊗A)(z⊗z). Adding those products to the state makes ∫ε² exact, as Van Loan's
block exponential does, and also lets the integral be watched for overload and used downstream.
"""

from collections.abc import Iterable

import numpy as np

from analog.components.base import ONE
from analog.components.wiring import PRODUCT
from analog.equations.elimination import Row
from analog.equations.system import Array, System

_MOST_SQUARED_SLOTS = 20
_NOT_POLYNOMIAL = 3


class LinearForm:
    """A system as d w/dt = A w, where w is the state followed by products of its slots.

    Attributes:
        exists: Whether the system can be written so.
        coefficient_slots: The slots whose values A depends on.
        still_slots: The slots that only events change.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        slots = range(system.size)
        self._degree = {slot: int(slot in system.rate_rows) for slot in slots}
        self._needs = {slot: {slot} for slot in slots}
        self._linear_in = dict(self._needs)
        self._steps: list[tuple[int, str, Array, Array]] = []
        coefficients: set[int] = set()
        squared: set[int] = set()
        for column, template, operands in system.formulas:
            left, right = sorted([operands[0], operands[-1]], key=self._degree_of)
            degree = self._degree_of(left) + self._degree_of(right)
            self._needs[column] = _union(self._needs, [*left, *right])
            self._degree[column] = degree if template == PRODUCT or not degree else _NOT_POLYNOMIAL
            if template != PRODUCT:
                left, right = {column: 1.0}, {ONE: 1.0}
            if template == PRODUCT and self._degree_of(left):
                self._linear_in[column] = _union(self._linear_in, [*left, *right])
                squared |= self._linear_in[column]
                kind = "square"
            else:
                self._linear_in[column] = _union(self._linear_in, right)
                coefficients |= _union(self._needs, left)
                kind = "coefficient"
            first, second = system.dense([left, right])
            self._steps.append((column, kind, first, second))
        self.coefficient_slots = np.array(sorted(coefficients), dtype=np.intp)
        self.still_slots = np.array([slot for slot in slots if not self._degree[slot]])
        self._squared = sorted(self._upstream(squared))
        self.exists = (
            max(self._degree.values()) < _NOT_POLYNOMIAL
            and len(self._squared) <= _MOST_SQUARED_SLOTS
            and all(self._degree_of(system.rate_rows.get(slot, {})) < 2 for slot in self._squared)
        )
        if self.exists:
            self._number_products()

    def lift(self, state: Array) -> Array:
        """Return w for a state."""
        if not self._squared:
            return state
        return np.concatenate([state, state[self._firsts] * state[self._seconds]])

    @property
    def is_lifted(self) -> bool:
        """Whether w is longer than the state."""
        return bool(self._squared)

    def matrices(self, state: Array) -> tuple[Array, Array]:
        """Return A, and the matrix that turns w into the system's x, for these coefficients."""
        system, size = self.system, self.system.size
        values = system.extend(state)
        basis = self._basis.copy()
        for column, kind, left, right in self._steps:
            if kind == "coefficient":
                basis[column] = left.dot(values) * right.dot(basis)
            else:
                factors = left.dot(basis)[self._squared], right.dot(basis)[self._squared]
                basis[column, size:] = np.outer(*factors).ravel() @ self._merge
        dynamics = system.rates @ basis
        if self._squared:
            inner, unit = dynamics[np.ix_(self._squared, self._squared)], np.eye(len(self._squared))
            first, second = self._pairs
            products = inner[first, :, None] * unit[second, None, :]
            products += unit[first, :, None] * inner[second, None, :]
            lifted = products.reshape(len(first), -1) @ self._merge
            dynamics = np.vstack([dynamics, np.hstack([np.zeros((len(first), size)), lifted])])
        return dynamics, basis

    def _degree_of(self, row: Row) -> int:
        return max((self._degree[column] for column in row), default=0)

    def _upstream(self, slots: set[int]) -> set[int]:
        found: set[int] = set()
        while slots := slots - found:
            found |= slots
            columns = [column for slot in slots for column in self.system.rate_rows.get(slot, {})]
            slots = _union(self._linear_in, columns)
        return found

    def _number_products(self) -> None:
        count, size = len(self._squared), self.system.size
        first, second = self._pairs = np.triu_indices(count)
        self._firsts = np.array(self._squared, dtype=np.intp)[first]
        self._seconds = np.array(self._squared, dtype=np.intp)[second]
        # zᵢzⱼ and zⱼzᵢ are one entry of w.
        self._merge = np.zeros((count * count, len(first)))
        self._merge[first * count + second, range(len(first))] = 1
        self._merge[second * count + first, range(len(first))] = 1
        self._basis = np.zeros((self.system.width, size + len(first)))
        self._basis[:size, :size] = np.eye(size)


def _union(sets: dict[int, set[int]], columns: Iterable[int]) -> set[int]:
    return {slot for column in columns for slot in sets[column]}
