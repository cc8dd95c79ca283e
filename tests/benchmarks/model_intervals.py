"""How often the 95 % intervals of a model file's fit hold the truth, over many records.

"errors" is the estimate ± 1.96 standard errors. "warned" is the share of fits with any warning.
"""

import sys

import numpy as np

from digital import Model, fit_model

TIMES = np.linspace(0.5, 12, 24)
DOSES = np.linspace(0.2, 2, 8)


def absorption(noise, **sizes):
    value = "a*(exp(-k*t) - exp(-2*t))"
    parameters = {"a": 10, "k": 0.25, **sizes}
    return Model(time="t", parameters=parameters, outputs={"y": {"value": value, "noise": noise}})


CURVE = 10 * (np.exp(-0.25 * TIMES) - np.exp(-2 * TIMES))
SATURATION = Model(
    time="t",
    parameters={"V": {"start": 1, "min": 0}, "K": {"start": 1, "min": 0}},
    outputs={"y": "V*t/(K + t)"},
)
CASES = {
    "saturation, 8 rows": (SATURATION, DOSES, DOSES / (1 + DOSES), 0.05),
    "20 % noise, 24 rows": (absorption("s*y", s=0.2), TIMES, CURVE, 0.2 * CURVE),
    "10 % and a floor, 24 rows": (
        absorption("sqrt(c^2 + (s*y)^2)", s=0.1, c=0.1),
        TIMES,
        CURVE,
        np.hypot(0.1, 0.1 * CURVE),
    ),
}


def main(records=400):
    print(f"{'% of ' + str(records):28}{'':4}{'profile':>8}{'errors':>8}{'warned':>8}")
    for case, (model, t, truth, std) in CASES.items():
        held, warned = [], 0
        for seed in range(records):
            y = truth + std * np.random.default_rng(seed).normal(size=len(t))
            fit = fit_model(model, {"t": t, "y": y}, confidence=0.95, profile=True)
            warned += bool(fit.warnings)
            held.append(
                [
                    (
                        low <= value <= high,
                        abs(fit.parameters[k] - value) < 1.96 * fit.std_errors[k],
                    )
                    for k, value in model.values().items()
                    for low, high in [fit.profile_intervals[k]]
                ]
            )
        for name, (profile, errors) in zip(model.parameters, 100 * np.mean(held, 0), strict=True):
            print(f"{case:28}{name:4}{profile:8.1f}{errors:8.1f}{100 * warned / records:8.1f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
