"""ARMAX(2,2,2) on the thesis' test plant, beside other tools, and its growth to 10⁶ rows.

Every tool gets the same record, whose means are zero. "loss" is ½Σε² of each tool's coefficients,
from a zero initial state, by one formula. SARIMAX fits a regression with ARMA errors, which has as
many parameters but no A in front of B, so only its time is comparable.
"""

import contextlib
import io
import time
import tracemalloc
import warnings

import numpy as np
from scipy.signal import lfilter

from digital import ArmaxModel, fit_armax

PLANT = ArmaxModel(a=(-1.5, 0.7), b=(1, 0.5), c=(-1, 0.2))
DEFAULT = "hybrid690, 4 starts and all checks"
BARE = "bare Gauss-Newton on lfilter"
ONE_START = "hybrid690, 1 start"


def record(rows):
    generator = np.random.default_rng(0)
    u = generator.permutation(np.resize([-1.0, 1.0], rows))
    y = PLANT.simulate(u, generator.standard_normal(rows))
    return y - y.mean(), u


def errors(theta, y, u):
    c = [1, *theta[4:]]
    return lfilter([1, *theta[:2]], c, y) - lfilter([0, *theta[2:4]], c, u)


def lagged(*signals):
    return np.column_stack([np.r_[np.zeros(k), each[:-k]] for each in signals for k in (1, 2)])


def product(y, u):
    fit = fit_armax(u, y, order=2)
    assert fit.converged and isinstance(fit.warnings, list)  # asking makes the checks
    return list(fit.estimates.values())


def one_start(y, u):
    return list(fit_armax(u, y, order=2, starts=1).estimates.values())


def searching(y, u):
    return list(fit_armax(u, y).estimates.values())


def bare(y, u):
    """No checks and no standard errors. Without the halving of steps, it diverges on this plant."""
    regressors = lagged(-y, u)
    theta = np.r_[np.linalg.solve(regressors.T @ regressors, regressors.T @ y), 0, 0]
    e = errors(theta, y, u)
    for _ in range(50):
        slopes = lagged(*lfilter([1], [1, *theta[4:]], [y, -u, -e]))
        step = np.linalg.solve(slopes.T @ slopes, slopes.T @ e)
        if np.abs(step).max() < 1e-6:
            break
        with np.errstate(all="ignore"):
            while not (trial := errors(theta - step, y, u)) @ trial <= e @ e:
                step /= 2
        theta, e = theta - step, trial
    return theta


def sippy(y, u):
    from sippy_unipi import system_identification

    with contextlib.redirect_stdout(io.StringIO()):
        found = system_identification(y, u, "ARMAX", ARMAX_orders=[2, 2, 2, 0], ARMAX_mod="OPT")
    a, b, c = found.G.den[0][0], found.G.num[0][0], found.H.num[0][0]
    return [*a[1:3], *b[:2], *c[1:3]]


def sarimax(y, u):
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        SARIMAX(y, exog=lagged(u), order=(2, 0, 2)).fit(disp=False)


ENTRANTS = {
    DEFAULT: (product, 10),
    ONE_START: (one_start, 10),
    "hybrid690, order and delay searched": (searching, 1),
    BARE: (bare, 10),
    "SIPPY, OPT": (sippy, 1),
    "statsmodels, SARIMAX": (sarimax, 1),
}


def compare(rows):
    y, u = record(rows)
    best, losses = {}, {}
    for _ in range(3):  # in turn, so that a busy moment hurts all alike
        for name, (fit, repeats) in ENTRANTS.items():
            start = time.process_time()
            try:
                for _ in range(repeats):
                    theta = fit(y, u)
            except ImportError:
                continue
            best[name] = min(best.get(name, np.inf), (time.process_time() - start) / repeats)
            losses[name] = "" if theta is None else f"{(errors(theta, y, u) ** 2).sum() / 2:.6f}"
    print(f"{f'N = {rows:,}':38}{'ms':>10}{'÷ hybrid690':>13}{'loss':>14}")
    for name in ENTRANTS:
        if name in best:
            ratio = best[name] / best[DEFAULT]
            print(f"{name:38}{1e3 * best[name]:10.2f}{ratio:13.2f}{losses[name]:>14}")
        else:
            print(f"{name:38}not installed")
    print(f"One start takes {best[ONE_START] / best[BARE]:.2f} times the bare loop.\n")


def growth():
    print(f"{'rows':>10}{'missing':>9}{'s':>9}{'µs a row':>10}{'bytes a row':>13}")
    for missing in (0, 0.01):
        for rows in (10**4, 10**5, 10**6):
            y, u = record(rows)
            y[np.random.default_rng(1).random(rows) < missing] = np.nan
            product(y[:1000], u[:1000])  # loads what gaps need
            start = time.process_time()
            product(y, u)
            seconds = time.process_time() - start
            tracemalloc.start()
            product(y, u)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            each = f"{1e6 * seconds / rows:10.2f}{peak / rows:13.0f}"
            print(f"{rows:10,}{missing:9.0%}{seconds:9.3f}{each}", flush=True)


def default_search():
    """The fit that is told nothing, with its checks, on the thesis' plant and on a drifting one."""
    print(f"\n{'default search':32}{'rows':>8}{'s':>8}{'µs a row':>10}")
    for rows in (1000, 10_000, 50_000):
        y, u = record(rows)
        generator = np.random.default_rng(0)
        held = np.repeat(generator.choice([-1.0, 1.0], rows // 20), 20)
        drifting = lfilter([0] * 70 + [0.02, 0.018], [1, -1.75, 0.765], held)
        drifting += (
            0.05 * generator.standard_normal(rows) + 0.01 * generator.standard_normal(rows).cumsum()
        )
        for name, signals in (
            ("thesis' plant", (u, y)),
            ("two lags, delay 70, drift", (held, drifting)),
        ):
            start = time.process_time()
            assert fit_armax(*signals).checks
            seconds = time.process_time() - start
            print(f"{name:32}{rows:8,}{seconds:8.2f}{1e6 * seconds / rows:10.0f}", flush=True)


def main():
    for rows in (1000, 10_000):
        compare(rows)
    growth()
    default_search()


if __name__ == "__main__":
    main()
