"""The Cramér-Rao bound, against closed forms and a long simulated record."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from digital import ArmaxModel, DataError
from digital.linear.information import cramer_rao

roots = st.floats(-0.95, 0.95)


@given(roots, roots)
def test_arma_1_1_has_the_covariance_of_box_and_jenkins(a, c):
    covariance = cramer_rao(ArmaxModel([a], (), [c]), 100)
    if abs(a - c) > 0.01:
        cross = (1 - a * a) * (1 - c * c)
        shape = [[(1 - a * a) * (1 - a * c), cross], [cross, (1 - c * c) * (1 - a * c)]]
        assert covariance == pytest.approx((1 - a * c) / (a - c) ** 2 * np.array(shape) / 100)
    elif a == c:
        assert np.isinf(covariance).all()


def test_it_is_the_inverse_information_of_a_long_record_with_a_held_input():
    plant = ArmaxModel((-1.5, 0.7), [(1, 0.5), (2,)], (-1, 0.2), delay=(1, 0), noise_std=0.7)
    rng, count = np.random.default_rng(0), 150_000
    u = np.repeat(rng.choice([-0.5, 0.5], (count // 3, 2)), 3, axis=0)
    e = rng.normal(size=count)
    y = plant.simulate(u, e)
    regressors = [(-y, 1), (-y, 2), (u[:, 0], 1), (u[:, 0], 2), (u[:, 1], 0)]
    regressors += [(0.7 * e, 1), (0.7 * e, 2)]
    gradient = np.array([lfilter(np.eye(3)[lag], (1, *plant.c), x) for x, lag in regressors])
    expected = 0.7**2 * np.linalg.inv(gradient @ gradient.T)
    found = cramer_rao(plant, count, amplitude=0.5, hold=3)
    sizes = np.sqrt(np.outer(found.diagonal(), found.diagonal()))
    assert found / sizes == pytest.approx(expected / sizes, abs=0.03)


def test_without_an_input_b_cannot_be_found():
    assert np.isinf(cramer_rao(ArmaxModel([-0.5], [1]), 100, amplitude=0)).all()


@pytest.mark.parametrize(
    "model", [ArmaxModel([-1]), ArmaxModel([-0.5], c=[2]), ArmaxModel([-0.5], noise_std=0)]
)
def test_it_needs_noise_and_stable_roots(model):
    with pytest.raises(DataError, match="unit circle"):
        cramer_rao(model, 100)
