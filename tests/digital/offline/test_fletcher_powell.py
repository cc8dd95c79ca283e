import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import rosen, rosen_der

from digital import DataError
from digital.offline.fletcher_powell import fletcher_powell


def valley(x):
    return rosen(x), rosen_der(x)


def test_rosenbrocks_valley():
    descent = fletcher_powell(valley, [-1.2, 1], lower_bound=0)
    assert descent.converged and descent.x == pytest.approx([1, 1], abs=1e-6)
    assert len(descent.history) < 40
    assert (np.diff([loss for _, loss in descent.history]) < 0).all()


@given(st.integers(1, 6), st.integers(0, 1000))
def test_a_quadratic_takes_n_steps_and_leaves_its_inverse(n, seed):
    generator = np.random.default_rng(seed)
    root, best = generator.standard_normal((n, n)), generator.standard_normal(n)
    matrix = root @ root.T + np.eye(n)

    def bowl(x):
        return (x - best) @ matrix @ (x - best) / 2, matrix @ (x - best)

    descent = fletcher_powell(bowl, np.zeros(n), max_iterations=n)
    assert descent.x == pytest.approx(best, abs=1e-6)
    assert descent.inverse_hessian == pytest.approx(np.linalg.inv(matrix), abs=1e-4)


def test_a_forbidden_region_shortens_the_step():
    def barrier(x):
        return (100 * x[0] - np.log(x[0]), 100 - 1 / x) if x[0] > 0 else (np.inf, x)

    descent = fletcher_powell(barrier, [1.0])
    assert descent.converged and descent.x == pytest.approx([0.01])
    with pytest.raises(DataError, match="not finite at the start"):
        fletcher_powell(barrier, [-1.0])


def test_running_out_of_iterations_is_not_convergence():
    descent = fletcher_powell(valley, [-1.2, 1], max_iterations=3)
    assert not descent.converged and "limit of 3" in descent.reason
