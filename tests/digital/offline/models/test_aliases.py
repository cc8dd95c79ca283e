"""An oscillation fits evenly spaced rows as well at many frequencies."""

import numpy as np
import pytest

from digital import Model, fit_model

T = np.arange(0, 30, 0.5)
SPRING = Model(
    time="t",
    parameters={"w": 1, "z": 0.5, "A": 1},
    states={"x": {"rate": "v", "initial": "A"}, "v": {"rate": "-w^2*x - 2*z*w*v"}},
    outputs={"y": "x"},
)


def ringing(w, seed):
    turning = np.sqrt(w * w - 0.01)
    y = np.exp(-0.1 * T) * (np.cos(turning * T) + 0.1 / turning * np.sin(turning * T))
    return {"t": T, "y": y + 0.03 * np.random.default_rng(seed).normal(size=len(T))}


@pytest.mark.parametrize("w", [3, 4])
def test_a_slow_start_does_not_land_on_an_alias(w):
    for seed in range(3):
        fit = fit_model(SPRING, ringing(w, seed))
        assert abs(fit.parameters["w"]) == pytest.approx(w, abs=0.02)
        assert not any("oscillates" in warning for warning in fit.warnings)


def test_a_fast_start_keeps_its_frequency_and_is_warned():
    fit = fit_model(SPRING, ringing(15, 0), parameters={"w": 15.1, "z": 0.01})
    assert fit.parameters["w"] == pytest.approx(15, abs=0.02)
    assert "fewer than two rows in a cycle" in fit.warnings[0]
