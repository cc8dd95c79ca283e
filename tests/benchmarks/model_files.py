"""Fits of model files beside lmfit and statsmodels, and the start of a whole command.

ESCEP: "error" is the largest distance of an estimate from the optimum, in standard errors. Ours is
a whole `fit_model`, intervals and residual tests included. lmfit gets Hemker's starts and bounds,
and LSODA at several tolerances, since its differences need more accuracy than its answer does.
"""

import os
import subprocess
import sys
import tempfile
import time

import numpy as np
from scipy.integrate import odeint, solve_ivp
from scipy.optimize import least_squares

from digital import Model, fit_model, load_model
from digital.offline.models.fitting.problem import Problem
from digital.offline.models.fitting.unknowns import Unknowns
from digital.solving.reading import read_runs
from experiments.examples import FOLDER

TABLE = np.loadtxt(FOLDER / "escep.csv", delimiter=",", skiprows=1)
ESCEP = load_model(FOLDER / "escep.toml")
ROWS = 10_000


def fastest(entrants, rounds=7):
    """Time them in turn, so that a busy moment hurts all alike. The first round warms up."""
    best, results = dict.fromkeys(entrants, np.inf), {}
    for _ in range(rounds):
        for name, run in entrants.items():
            start = time.process_time()
            results[name] = run()
            best[name] = min(best[name], time.process_time() - start)
    return best, results


def rates(t, x, M, q, p):
    s, c = x.tolist()
    return [-(1 - c) * s + q * c, M * ((1 - c) * s - (p + q) * c)]


def by_odeint(values, tolerance):
    times, tolerances = np.append(0, TABLE[:, 0]), {"rtol": tolerance, "atol": tolerance / 100}
    found = odeint(rates, [1, 0], times, tuple(values), tfirst=True, mxstep=9999, **tolerances)
    return (found[1:] - TABLE[:, 1:]).ravel()


def by_solve_ivp(values, tolerance):
    tolerances = {"rtol": tolerance, "atol": tolerance / 100}
    found = solve_ivp(rates, (0, 30), [1, 0], "LSODA", TABLE[:, 0], args=values, **tolerances)
    return (found.y.T - TABLE[:, 1:]).ravel()


def with_lmfit(solver, tolerance):
    import lmfit

    def run():
        start = lmfit.Parameters()
        for name, given in ESCEP.parameters.items():
            start.add(name, given.start, min=given.min, max=given.max)
        fit = lmfit.minimize(lambda p: solver(list(p.valuesdict().values()), tolerance), start)
        return list(fit.params.valuesdict().values())

    return run


def escep():
    data = dict(zip("tsc", TABLE.T, strict=True))
    optimum = least_squares(
        by_odeint, [1000, 0.99, 0.01], "3-point", args=(1e-13,), diff_step=1e-4, gtol=None
    ).x
    errors = list(fit_model(ESCEP, data).std_errors.values())
    entrants = {"hybrid690": lambda: list(fit_model(ESCEP, data).parameters.values())}
    try:
        for name, solver in (("solve_ivp", by_solve_ivp), ("odeint", by_odeint)):
            for tolerance in (1e-6, 1e-7, 1e-8, 1e-9, 1e-10):
                entrants[f"lmfit, {name}, {tolerance:g}"] = with_lmfit(solver, tolerance)
    except ImportError:
        print("lmfit is not installed")
    best, results = fastest(entrants, 5)
    print(f"{'ESCEP':28}{'ms':>8}{'÷ ours':>8}{'error':>9}")
    for name, seconds in best.items():
        error = np.abs((results[name] - optimum) / errors).max()
        print(f"{name:28}{1e3 * seconds:8.1f}{seconds / best['hybrid690']:8.1f}{error:9.0e}")


def likelihoods(states, outputs, gaps):
    """Return our -log L and statsmodels', as functions. Ours includes making the matrices."""
    from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

    random = np.random.default_rng(0)
    A = 0.9 * np.linalg.qr(random.normal(size=(states, states))).Q
    C, y = random.normal(size=(outputs, states)), random.normal(size=(ROWS, outputs))
    y[random.random(y.shape) < gaps] = np.nan

    def text(row):
        return " + ".join(f"{a!r}*x{j}" for j, a in enumerate(row.tolist()))

    model = Model(
        parameters={"q": 1},
        states={
            f"x{i}": {"next": text(r), "noise": "q", "initial_std": 1} for i, r in enumerate(A)
        },
        outputs={f"y{i}": {"value": text(row), "noise": 1} for i, row in enumerate(C)},
    )
    runs, _ = read_runs(model, dict(zip(model.outputs, y.T, strict=True)))
    problem = Problem(model, runs, Unknowns(model, runs, {}))
    peer = KalmanFilter(outputs, states, transition=A, design=C, selection=np.eye(states))
    peer["state_cov"], peer["obs_cov"] = np.eye(states), np.eye(outputs)
    peer.bind(y)
    peer.initialize_known(np.zeros(states), np.eye(states))
    return {"ours": lambda: problem.at(np.ones(1)).value, "peer": lambda: -peer.loglike()}


def kalman():
    print(f"\n{'Kalman step, µs':36}{'hybrid690':>10}{'statsmodels':>13}{'ratio':>7}{'error':>8}")
    for size in (
        (1, 1, 0),
        (2, 1, 0),
        (2, 1, 0.1),
        (4, 2, 0),
        (4, 2, 0.1),
        (10, 3, 0),
        (10, 3, 0.1),
    ):
        best, value = fastest(likelihoods(*size), 15)
        ours, peer = (1e6 * best[name] / ROWS for name in best)
        name = "{} states, {} outputs, {:.0%} missing".format(*size)
        error = abs(value["ours"] / value["peer"] - 1)
        print(f"{name:36}{ours:10.2f}{peer:13.2f}{peer / ours:7.1f}{error:8.0e}")


def cold_starts():
    """Whole commands. Python's own bytecode is in place, as it is after `pip install`."""
    print(f"\n{'hybrid fit model, s':36}{'first ever':>10}{'later':>13}")
    with tempfile.TemporaryDirectory() as scratch:
        environment = {"PYTHONPYCACHEPREFIX": scratch, **os.environ, "PYTHONDONTWRITEBYTECODE": ""}

        def seconds(model, data, cache):
            files = [FOLDER / f"{model}.toml", FOLDER / f"{data}.csv"]
            before, start = os.times(), time.perf_counter()
            subprocess.run(
                [sys.executable, "-m", "hybrid690", "fit", "model", *files],
                env=environment | {"NUMBA_CACHE_DIR": f"{scratch}/{cache}"},
                check=True,
                capture_output=True,
            )
            used = sum(os.times()[2:4]) - sum(before[2:4])
            return used or time.perf_counter() - start  # Windows does not count a child's time

        for model, data in (("escep", "escep"), ("insulin-2", "insulin"), ("monetary", "monetary")):
            seconds(model, data, "warm-up")
            first, later = (seconds(model, data, model) for _ in range(2))
            print(f"{model:36}{first:10.1f}{later:13.1f}")


def main():
    escep()
    try:
        kalman()
    except ImportError:
        print("statsmodels is not installed")
    cold_starts()


if __name__ == "__main__":
    main()
