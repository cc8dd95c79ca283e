"""Covariance from derivatives and from information, against a plain inverse."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from digital.linear.covariance import from_derivatives, from_information, independent, solve

WAYS = [from_derivatives, lambda columns: from_information(columns.T @ columns)]


@pytest.mark.parametrize("way", WAYS)
@given(st.integers(0, 1000))
def test_it_is_the_inverse_in_any_units(way, seed):
    generator = np.random.default_rng(seed)
    columns, units = generator.normal(size=(30, 4)), 10 ** generator.uniform(-12, 12, 4)
    found = way(columns * units).matrix() * np.outer(units, units)
    assert found == pytest.approx(np.linalg.inv(columns.T @ columns), abs=1e-10)


@pytest.mark.parametrize("way", WAYS)
def test_a_sum_is_determined_though_its_parts_are_not(way):
    first, second = np.random.default_rng(0).normal(size=(2, 30))
    columns = np.column_stack([first, second, second, 0 * first])
    errors = way(columns).std_errors(np.vstack([np.eye(4), [0, 1, 1, 0]]))
    expected = np.sqrt(np.linalg.inv(columns[:, :2].T @ columns[:, :2]).diagonal())
    assert errors == pytest.approx([expected[0], np.inf, np.inf, np.inf, expected[1]])
    assert independent(columns).tolist() == [True, True, False, False]


def test_a_step_descends_negative_curvature_and_leaves_flat_directions():
    assert solve(np.diag([2.0, -4.0, 0.0]), np.ones(3)) == pytest.approx([0.5, 0.25, 0])
