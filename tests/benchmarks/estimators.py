"""The on-line estimators against the Cramér-Rao bound, and the time of one update."""

import time

import numpy as np

from digital import ArmaxModel, MatrixGain, RecursiveML, ScalarGain, binary_signal, sampled_model
from digital.linear.information import cramer_rao

SAMPLES = 10_000
_SPRING = sampled_model([1], [1, 0.4, 1], period=0.1)
#: The plant, the samples for which the input is held, and the seeds.
CASES = {
    "the thesis' plant": (ArmaxModel((-1.5, 0.7), (1, 0.5), (-1, 0.2)), 1, 200),
    "a spring, sampled fast, with noisy readings": (
        ArmaxModel(_SPRING.a, _SPRING.b[0][1:], _SPRING.a, noise_std=0.04),
        10,
        40,
    ),
}


def main():
    for title, (plant, hold, seeds) in CASES.items():
        truth = np.array(list(plant.coefficients.values()))
        bound = np.sqrt(np.diag(cramer_rao(plant, SAMPLES, hold=hold)))
        print(f"RMS error ÷ bound over {seeds} seeds of {SAMPLES:,} samples: {title}")
        print(f"{'':12}", *(f"{name:>7}" for name in plant.coefficients), "  worst  warned     µs")
        for kind in ScalarGain, MatrixGain, RecursiveML:
            errors, warned, start = [], 0, time.process_time()
            for seed in range(seeds):
                rng = np.random.default_rng(seed)
                u = binary_signal(SAMPLES // hold, rng).repeat(hold)
                estimator = kind()
                estimator.run(u, plant.simulate(u, rng.standard_normal(SAMPLES)))
                errors.append((estimator.values - truth) / bound)
                warned += bool(estimator.warnings)
            each = 1e6 * (time.process_time() - start) / seeds / SAMPLES
            ratios = (f"{ratio:7.2f}" for ratio in np.sqrt(np.mean(np.square(errors), axis=0)))
            print(
                f"{kind.__name__:12}", *ratios, f"{np.abs(errors).max():7.1f}{warned:8}{each:7.1f}"
            )


if __name__ == "__main__":
    main()
