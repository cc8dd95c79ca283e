"""Feedback is found in closed loops, and not in open ones, with or without feed-through."""

import numpy as np
import pytest
from scipy.signal import lfilter

from digital.offline.diagnostics.feedback import LoopTest

ROWS = 600
TIME = np.arange(ROWS)
INPUTS = {
    "white": lambda rng: rng.standard_normal(ROWS),
    "smooth": lambda rng: lfilter([1], [1, -0.85], rng.standard_normal(ROWS)),
    "binary": lambda rng: np.repeat(rng.choice([-1.0, 1.0], ROWS // 4), 4),
    "square": lambda rng: np.sign(np.sin(rng.uniform(0.05, 0.3) * TIME + 0.1)),
    "sines": lambda rng: (np.sin(0.1 * TIME) + np.sin(0.37 * TIME)).round(2),
}


def loop(controller, noise):
    """`controller(t, y, u)` acts on the plant 0.2/(z - 0.9), whose reading has this noise."""
    u, y, x = np.zeros(ROWS), noise.copy(), 0.0
    for t in range(1, ROWS):
        x = 0.9 * x + 0.2 * u[t - 1]
        y[t] += x
        u[t] = controller(t, y, u)
    return LoopTest(u / u.std(), y / y.std())


@pytest.mark.parametrize("b", [[0, 0.2], [0.5, -0.3], [-0.5, 0.7]])
@pytest.mark.parametrize("name", INPUTS)
def test_open_loops(name, b):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        u, noise = INPUTS[name](rng), 0.1 * rng.standard_normal(ROWS)
        test = LoopTest(u, lfilter(b, [1, -0.8], u) + noise)
        assert not test.by_law() and not test.by_residuals(noise, same_sample=not b[0])


@pytest.mark.parametrize("seed", range(4))
def test_closed_loops(seed):
    rng = np.random.default_rng(seed)
    noise, dither = 0.1 * rng.standard_normal((2, ROWS))
    target = np.repeat(rng.choice([-1.0, 1.0], ROWS // 3), 3)

    def pi(t, y, u):
        return u[t - 1] + 1.2 * (target[t] - y[t]) - (target[t - 1] - y[t - 1])

    def relay(t, y, u):
        return 1.0 if y[t] < 0.7 else 0.0 if y[t] > 1.3 else u[t - 1]

    for controller in (pi, relay, lambda t, y, u: 2 * dither[t] - 2 * y[t]):
        test = loop(controller, noise)
        assert test.by_law() and not test.verdict(True, False).unexcited
    assert loop(lambda t, y, u: 2 * dither[t] - y[t - 1], noise).by_residuals(noise, False)
    alone = loop(lambda t, y, u: u[t - 1] - 1.2 * y[t] + y[t - 1], noise)
    assert alone.by_law() and alone.verdict(True, False).unexcited
