"""How often the default ARMAX fit is right on ordinary lab records, drawn at random.

    python tests/benchmarks/lab_records.py [records of each kind] [first seed] [kind ...]

A gain is right within 5 % or three standard errors. The plants are sampled by SciPy, four times
as fast as they are logged, so that a dead time need not be of whole samples.
"""

import sys
import time
from typing import NamedTuple

import numpy as np
from scipy.signal import cont2discrete, lfilter

from digital import fit_armax

KINDS = ("step", "binary", "closed loop", "drift", "integrating", "long delay", "weak loop")
FINE = 4
#: A warning counts as naming the cause of a wrong gain only if it has one of these.
CAUSES = ("The gain from", "Feedback hides", "from feedback", "does not determine")


class Drawn(NamedTuple):
    u: np.ndarray
    y: np.ndarray
    period: float
    gain: float
    about: dict


def sampled(numerator, denominator, dead_time):
    """Return B and A, with time in samples."""
    (b,), a, _ = cont2discrete((numerator, denominator), 1 / FINE)
    order, fine = len(a) - 1, round(dead_time * FINE)
    count = fine // FINE + order + 2
    pulse = np.zeros(count * FINE + FINE)
    pulse[fine : fine + FINE] = 1
    slow = np.poly(np.exp(np.roots(denominator))).real
    return np.convolve(lfilter(b, a, pulse)[::FINE], slow)[:count], slow


def spread(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def plant(rng, lag):
    shape = rng.choice(["one lag", "two lags", "oscillating", "lead"], p=[0.35, 0.35, 0.2, 0.1])
    if shape == "one lag":
        return shape, [1], [lag, 1]
    if shape == "oscillating":
        return shape, [1], [(lag / 2) ** 2, rng.uniform(0.25, 0.8) * lag, 1]
    above = [rng.uniform(-0.5, 0.5) * lag, 1] if shape == "lead" else [1]
    return shape, above, np.convolve([lag, 1], [rng.uniform(0.1, 0.6) * lag, 1])


def binary(rng, rows, hold):
    while not np.ptp(u := np.repeat(rng.choice([-1.0, 1.0], rows), hold)[:rows]):
        pass
    return u


def draw(kind, seed):
    rng = np.random.default_rng([KINDS.index(kind), seed])
    rows = int(rng.integers(150, 600) if kind == "step" else rng.integers(400, 1200))
    lag = rows / spread(rng, 4, 20) if kind == "step" else spread(rng, 3, 30)
    shape, above, below = plant(rng, lag)
    dead_time = rng.uniform(0, 0.4 * lag) if rng.random() < 0.7 else 0
    if kind == "long delay":
        dead_time = rng.uniform(40, rows / 4)
    if kind == "integrating":
        shape, above, below = "integrator", [1], [*[lag / 2] * (rng.random() < 0.7), 1, 0]
    b, a = sampled(above, below, dead_time)

    size = spread(rng, 0.005, 0.1) * (lag / 3 if kind == "integrating" else 1)
    noise, colour = (
        rng.standard_normal(2 * rows),
        rng.choice(["white", "white", "coloured", "both"]),
    )
    if colour != "white":
        pole = rng.uniform(0.5, 0.95)
        slow = lfilter([np.sqrt(1 - pole**2)], [1, -pole], rng.standard_normal(2 * rows))
        noise = slow if colour == "coloured" else (slow + noise) / np.sqrt(2)
    noise *= size
    about = {"shape": str(shape), "lag": lag, "dead time": dead_time, "rows": rows}
    about |= {"noise": size, "colour": str(colour)}

    first = rows if kind != "step" and rng.random() < 0.4 else 0  # logged from mid-experiment
    if kind == "step":
        u = 1.0 * (np.arange(2 * rows) >= rng.integers(1, rows // 5))
    else:
        u = binary(rng, 2 * rows, max(round(lag * spread(rng, 0.15, 1.5)), 1))
        u[: rng.choice([0, 10])] = 0
    if kind.endswith("loop"):
        where = "noise" if kind == "weak loop" else str(rng.choice(["set point", "input"]))
        about["excited by"] = where
        u, y = closed_loop(rng, b, a, u, noise, about)
    else:
        y = lfilter(b, a, u) + noise
    u, y = u[first : first + rows], y[first : first + rows]
    if kind == "drift":
        about["drift"] = how = str(rng.choice(["line", "line", "walk", "warming"]))
        t = np.linspace(0, 1, rows)
        walk = rng.standard_normal(rows).cumsum() / np.sqrt(rows) / 2
        y = y + rng.uniform(-4, 4) * {"line": t, "walk": walk, "warming": -np.expm1(-2 * t)}[how]

    u_unit, y_unit, period = 10 ** rng.uniform(-3, 3, 3)
    y_unit *= rng.choice([-1, 1])
    u_zero, y_zero = rng.uniform(-20, 20, 2) * (rng.random() < 0.7)
    gain = y_unit / u_unit / (period if kind == "integrating" else 1)
    about["first"] = first
    return Drawn((u + u_zero) * u_unit, (y + y_zero) * y_unit, period, gain, about)


def closed_loop(rng, b, a, signal, noise, about):
    """A P or PI controller, with the test signal on its set point or on its output.

    In a weak loop that signal is white, and about as large as what the noise makes of the input.
    """
    lag, dead_time, where = about["lag"], about["dead time"], about["excited by"]
    gain, reset = rng.uniform(0.5, 2), rng.choice([0, 1, 1]) / (2 * (lag + dead_time))
    while True:
        above, below = gain * np.array([1 + reset, -1]), np.array([1.0, -1])
        if not reset:
            above, below = above[:1], below[:1]
        loop = np.polynomial.polynomial.polyadd(np.convolve(a, below), np.convolve(b, above))
        if np.abs(np.roots(loop)).max() < 1 - 0.02 / lag:
            break
        gain /= 2
    about["controller"] = "PI" if reset else "P"
    if where == "noise":
        signal = gain * noise.std() * spread(rng, 0.5, 3) * rng.standard_normal(len(noise))
    error = signal * (where == "set point") - noise
    u = lfilter(np.convolve(a, above), loop, error)
    u += lfilter(np.convolve(a, below), loop, signal * (where != "set point"))
    return u, lfilter(b, a, u) + noise


def judge(kind, seed):
    """Return the record, its fit, whether the gain is right, and whether a warning says why not."""
    drawn = draw(kind, seed)
    fit = fit_armax(drawn.u, drawn.y, period=drawn.period)
    found, error = fit.dynamics.gain["u"], fit.dynamics.std_errors["gain"]["u"]
    right = abs(found - drawn.gain) <= max(0.05 * abs(drawn.gain), 3 * error)
    right &= fit.dynamics.integrator == (kind == "integrating")
    return drawn, fit, right, any(cause in line for line in fit.warnings for cause in CAUSES)


def main(count=30, first=10_000, *kinds):
    columns = "right or told", "right, silent", "any warning", "within 5 %", "feedback"
    print(f"{'':12}{''.join(f'{each:>15}' for each in columns)}{'s a fit':>9}")
    for kind in kinds or KINDS:
        tally, start = [], time.process_time()
        for seed in range(int(first), int(first) + int(count)):
            drawn, fit, right, told = judge(kind, seed)
            near = abs(fit.dynamics.gain["u"] / drawn.gain - 1) < 0.05
            warned = bool(fit.warnings)
            tally.append((right or told, right and not warned, warned, near, fit.feedback))
        rates = "".join(f"{each:15.1%}" for each in np.mean(tally, axis=0))
        print(f"{kind:12}{rates}{(time.process_time() - start) / int(count):9.2f}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
