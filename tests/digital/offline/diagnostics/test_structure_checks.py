import numpy as np
import pytest

from digital import ArmaxModel
from digital.offline.diagnostics.excitation import excitation
from digital.offline.diagnostics.factors import common_factors

T = np.arange(400)


@pytest.mark.parametrize(
    ("u", "order"),
    [
        (1.0 * (T > 100), 1),
        (np.sin(0.3 * T).round(4) + 7, 2),
        (np.sin(0.3 * T) + np.sin(1.1 * T), 4),
        (np.random.default_rng(0).standard_normal(400), 6),
    ],
)
def test_the_order_of_excitation(u, order):
    found = excitation("u", u, 6)
    assert (found.order, found.passed) == (order, order == 6)


@pytest.mark.parametrize(
    ("zero", "noise_zero", "error", "expected"),
    [
        (0.52, 0.48, 0.02, [(("u",), True, True)]),
        (0.52, -0.3, 0.02, [(("u",), False, False)]),
        (-0.3, 0.5, 0.02, [((), True, False)]),
        (0.52, 0.48, 0.0001, []),
    ],
)
def test_roots_cancel_within_their_uncertainty(zero, noise_zero, error, expected):
    model = ArmaxModel(np.poly([0.5, -0.9])[1:], [2, -2 * zero], [-noise_zero])
    found = common_factors(model, error**2 * np.eye(5))
    assert [(each.inputs, each.in_noise, each.everywhere) for each in found] == expected


def test_one_real_zero_does_not_cancel_a_pair_of_poles():
    a = np.poly([0.6 + 0.1j, 0.6 - 0.1j])[1:]
    assert not common_factors(ArmaxModel(a, [1, -0.55]), 0.01 * np.eye(4))
    assert common_factors(ArmaxModel(a, np.poly([0.55, 0.65])), 0.01 * np.eye(5))
