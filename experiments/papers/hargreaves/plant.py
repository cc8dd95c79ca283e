"""The plant of eq. 4.12a, and records of it as the all-digital programs made them."""

import numpy as np

import digital
from digital.checks import FloatArray

PLANT = digital.ArmaxModel(a=(-1.5, 0.7), b=(1.0, 0.5), c=(-1.0, 0.2))
NAMES = tuple(PLANT.coefficients)
SIGN_OF_A = "The thesis prints −a here; the sign is changed."


def record(
    samples: int, seed: int, *, binary: bool = False, plant: digital.ArmaxModel = PLANT
) -> tuple[FloatArray, FloatArray]:
    """Return u and y from rest. The input is ±1 or Gaussian, and the noise has variance 1."""
    input_rng, noise_rng = np.random.default_rng(seed).spawn(2)
    u = (digital.binary_signal if binary else digital.gaussian_signal)(samples, input_rng)
    return u, plant.simulate(u, digital.gaussian_signal(samples, noise_rng))
