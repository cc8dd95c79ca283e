import numpy as np
import pytest
from scipy.signal import lfilter


@pytest.fixture(scope="session")
def simulate():
    """The thesis' model with a second harmonic, built apart from the product: (u, load)."""

    def make(samples=288, seed=0, noise=5.0, t=None):
        random = np.random.default_rng(seed)
        u = 10 + lfilter([1], [1, -0.9], 2 * random.standard_normal(samples + 100))
        drive = lfilter([3, 1], [1], u) + noise * random.standard_normal(len(u))
        y = lfilter([1], [1, -1.4, 0.49], drive)[100:]
        angle = 2 * np.pi * (np.arange(samples) if t is None else t) / 24
        shape = 1500 + 100 * np.sin(angle) + 60 * np.cos(angle) - 30 * np.sin(2 * angle)
        return u[100:], shape + y

    return make


@pytest.fixture(scope="session")
def theta():
    def flatten(parts):
        parts = parts if isinstance(parts, dict) else parts.to_dict()
        shape = parts["periodic"]
        b = [value for each in parts["b"].values() for value in each]
        return np.array([*parts["a"], *b, shape["mean"], *shape["sin"], *shape["cos"]])

    return flatten


@pytest.fixture(scope="session")
def truth():
    return np.array([-1.4, 0.49, 3, 1, 1500, 100, -30, 60, 0])
