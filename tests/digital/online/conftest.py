"""The thesis' test plant, and records of it."""

import numpy as np
import pytest
from scipy.signal import lfilter


@pytest.fixture(scope="session")
def record():
    """Return u and y of eq. 4.12a. The input is Gaussian, binary or a given array."""

    def make(seed, samples, u="gaussian", noise_std=1.0):
        rng = np.random.default_rng(seed)
        if isinstance(u, str):
            u = rng.standard_normal(samples) if u == "gaussian" else rng.choice([-1.0, 1], samples)
        e = noise_std * rng.standard_normal(samples)
        a = [1, -1.5, 0.7]
        return u, lfilter([0, 1, 0.5], a, u) + lfilter([1, -1, 0.2], a, e)

    return make
