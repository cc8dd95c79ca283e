"""`identify` against the Cramér-Rao bound over many seeds, and the time of a run.

Each seed guesses every parameter 50 % too high or too low. Give the number of seeds as an argument.
"""

import sys
import time

import numpy as np

from experiments.identify.experiment import Identify

PLANTS = ("spring", "pendulum", "motor", "tanks")
EFFICIENT = ("sensitivity", "kiefer-wolfowitz", "extended-kalman")
LOST = 0.2  # an error, as part of the truth, of a search that has gone astray


def study(seeds, mixed=True, **settings):
    """Return [seed, parameter] of the errors, standard errors and bounds, over the truth."""
    count, rows, warned = len(Identify(**settings).truth()), [], 0
    start = time.process_time()
    for seed in range(seeds):
        guess = tuple(np.random.default_rng(seed).choice([0.5, 1.5], count)) if mixed else 1.5
        result = Identify(guess=guess, **settings).run(seed)
        warned += bool(result.warnings)
        columns = (result.estimates, result.std_errors, result.cramer_rao)
        rows.append(
            [[each[name] / true for name, true in result.truth.items()] for each in columns]
        )
    estimates, std_errors, bounds = np.transpose(rows, (1, 0, 2))
    return estimates - 1, std_errors, bounds, warned, (time.process_time() - start) / seeds


def show(label, errors, std_errors, bounds, warned, seconds):
    kept = np.abs(errors).max(axis=1) < LOST
    ratios = np.sqrt(np.square(errors / bounds)[kept].mean(axis=0))
    print(
        f"{label:38}{len(errors):6}{(~kept).sum():5}{warned:7}"
        f"{100 * np.median(np.abs(errors), axis=0).max():10.2f}"
        f"{np.sqrt(np.square(ratios).mean()):9.2f}{ratios.max():7.2f}"
        f"{100 * (np.abs(errors) < 1.96 * std_errors).mean():9.0f}{seconds:9.2f}",
        flush=True,
    )


def main(seeds=8):
    print("median %: of the worst parameter. ÷ bound: the RMS error over all, and of the worst.")
    print(f"{'':38} seeds lost warned  median %  ÷ bound  worst  cover %  s a run")
    for method in (*EFFICIENT, "spsa"):
        for plant in PLANTS:
            count = seeds if method in EFFICIENT and plant != "tanks" else max(seeds // 3, 2)
            show(f"{plant}, {method}", *study(count, plant=plant, method=method, hardware="ideal"))
    for method in EFFICIENT:
        count = seeds if method == "sensitivity" else max(seeds // 8, 2)
        show(f"spring on the 690, {method}", *study(count, mixed=False, method=method))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
