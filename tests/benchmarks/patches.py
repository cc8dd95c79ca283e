"""Other work for the machine: nonlinear plants, changing coefficients, jitter and big patches.

Each peer runs at the loosest tolerance at which it is as accurate as the console. Times are of CPU,
once the kernel is loaded.
"""

import gc
import math
import time

import numpy as np
import psutil
from scipy.integrate import solve_ivp

import experiments
from analog import Patch
from experiments.classics import van_der_pol
from hybrid import IDEAL, Machine

PERIOD, SAMPLES, SAMPLES_BY_HAND = 0.1, 20_000, 300
SPAN = 1000.0
#: Errors below this are not asked of solve_ivp, which would pay dearly for them.
GOOD_ENOUGH = 1e-8
SIGNS = np.random.default_rng(0).choice([-1.0, 1.0], 1000).repeat(10)


def least_times(*works, rounds=5):
    """Run them in turn, so that a busy moment hurts all alike."""
    best = [np.inf] * len(works)
    for _ in range(rounds):
        for index, work in enumerate(works):
            start = time.process_time()
            work()
            best[index] = min(best[index], time.process_time() - start)
    return best


def loosest(error_at, allowed):
    tolerances = 10 ** -np.arange(3, 13.6, 0.5)
    return next((each for each in tolerances if error_at(each) <= allowed), tolerances[-1])


def spring(hardening=2.0, lag=0.0):
    """x″ = −x − 0.4x′ − 2x³ + u. A lag on u makes it stiff."""
    patch = Patch()
    u, x, v = patch.dac("u"), patch.integrator("x"), patch.integrator("v")
    if lag:
        lagged = patch.integrator("lagged", speed=5000)
        for _ in range(round(2e-5 / lag)):
            lagged.connect(u, lagged, gain=10)
        u = lagged
    for target, source, weight in ((x, v, 1), (v, x, -1), (v, v, -0.4), (v, u, 1)):
        patch.feed(target, source, weight)
    if hardening:
        patch.feed(v, patch.multiplier("x³", patch.square("x²", x), x), -hardening)
    patch.adc("y", x)
    return patch


def spring_rates(_, state, u):
    x, v = state
    return [v, -x - 0.4 * v - 2 * x**3 + u]


def tanks():
    """Two tanks in series, each with an outflow that goes as the root of its level."""
    patch = Patch()
    upper, lower = patch.integrator("upper", 0.25), patch.integrator("lower", 0.25)
    between = patch.square_root("between", upper)
    patch.feed(upper, patch.dac("u"), 0.5)
    patch.feed(upper, between, -0.5)
    patch.feed(lower, between, 0.5)
    patch.feed(lower, patch.square_root("out", lower), -0.6)
    patch.adc("y", lower)
    return patch


def tanks_rates(_, state, u):
    between = 0.5 * math.sqrt(max(state[1], 0))
    return [between - 0.6 * math.sqrt(max(state[0], 0)), 0.5 * u - between]


def sampled(patch, inputs, jitter=0.0, **options):
    """Return a function that runs a loop of so many samples, and returns its first readings."""
    patch.sense_line("tick", patch.timer("clock", PERIOD, jitter=jitter))
    inputs = inputs.tolist()

    def run(samples=SAMPLES):
        def program(io):
            readings = []
            yield io.set_mode("OP")
            for count in range(samples):
                yield io.write_dacs(u=inputs[count % len(inputs)])
                yield io.wait_sense("tick")
                y = yield io.read_adc("y")
                if count < SAMPLES_BY_HAND:
                    readings.append(y)
            return readings

        return np.array(Machine(patch, IDEAL, **options).run(program).returned)

    return run


def sampled_by_hand(rates, state, inputs, method, tolerance):
    readings, options = [], {"rtol": tolerance, "atol": tolerance / 100}
    if method != "LSODA":
        options["first_step"] = PERIOD  # which spares it a search at every sample
    for u in inputs[:SAMPLES_BY_HAND].tolist():
        state = solve_ivp(rates, (0, PERIOD), state, method, args=(u,), **options).y[:, -1]
        readings.append(state[0])
    return np.array(readings)


def loops():
    plants = {
        "the spring": (spring(), spring_rates, [0, 0], 0.3 * SIGNS),
        "the tanks": (tanks(), tanks_rates, [0.25, 0.25], 0.55 + 0.25 * SIGNS),
    }
    rows = {
        "a linear plant": (sampled(spring(0), 0.3 * SIGNS), SAMPLES, None),
        "  with jitter": (sampled(spring(0), 0.3 * SIGNS, jitter=0.01), SAMPLES, None),
    }
    for name, (patch, *problem) in plants.items():
        run, exact = sampled(patch, problem[-1]), sampled_by_hand(*problem, "DOP853", 1e-13)
        error = np.abs(run(SAMPLES_BY_HAND) - exact).max()
        rows[name] = run, SAMPLES, error
        for method in ("RK45", "DOP853", "LSODA"):

            def by_hand(tolerance, problem=problem, method=method, exact=exact):
                return np.abs(sampled_by_hand(*problem, method, tolerance) - exact).max()

            tolerance = loosest(by_hand, max(error, GOOD_ENOUGH))
            work = lambda by_hand=by_hand, tolerance=tolerance: by_hand(tolerance)  # noqa: E731
            rows[f"  {name} by {method}"] = work, SAMPLES_BY_HAND, work()
    emptying = sampled(tanks(), 0.4 + 0.4 * SIGNS.repeat(6))
    rows["tanks that run empty"] = emptying, SAMPLES, None
    for lag in (2e-5, 2e-6):
        stiff = sampled(spring(lag=lag), 0.3 * np.array([1, -1]))
        rows[f"the spring behind a lag of {1e6 * lag:g} µs"] = lambda run=stiff: run(50), 50, None
    times = least_times(*(work for work, _, _ in rows.values()))
    print(f"{'a sampled loop':36}{'µs a sample':>12}{'÷ linear':>10}{'error':>8}")
    for (name, (_, samples, error)), seconds in zip(rows.items(), times, strict=True):
        ratio = seconds / samples / (times[0] / SAMPLES)
        shown = "" if error is None else f"{error:.0e}"
        print(f"{name:36}{1e6 * seconds / samples:12.1f}{ratio:10.2f}{shown:>8}")


def oscillator_by_hand(method, tolerance):
    def rates(_, state):
        x, v = state
        return [v, (1 - x * x) * v - x]

    solution = solve_ivp(rates, (0, SPAN), [2, 0], method, rtol=tolerance, atol=tolerance / 100)
    return solution.y[0, -1]


def oscillator_on_the_console():
    patch = Patch()
    scale = van_der_pol.SCALE
    x, v = patch.integrator("x", initial=2 / scale), patch.integrator("v")
    patch.feed(x, v, 1)
    patch.feed(v, x, -1)
    patch.feed(v, v, 1)
    patch.feed(v, patch.multiplier("x²v", patch.square("x²", x), v), -(scale**2))
    return lambda: scale * Machine(patch, IDEAL).run(until=SPAN).at("x", SPAN)


def oscillator_by_heyoka(tolerance):
    """Return a function that solves it. heyoka's compilation of this one system is not timed."""
    import heyoka

    x, v = heyoka.make_vars("x", "v")
    solver = heyoka.taylor_adaptive([(x, v), (v, (1 - x * x) * v - x)], [2.0, 0.0], tol=tolerance)

    def run():
        solver.time, solver.state[:] = 0.0, [2.0, 0.0]
        solver.propagate_until(SPAN)
        return solver.state[0]

    return run


def oscillator():
    exact, works = oscillator_by_hand("DOP853", 3e-14), {"hybrid690": oscillator_on_the_console()}
    error = abs(works["hybrid690"]() - exact)
    # An error at one instant is near zero by luck at some tolerances, so each is tried twice.
    for method in ("DOP853", "LSODA"):
        tolerance = loosest(
            lambda t, m=method: max(abs(oscillator_by_hand(m, k * t) - exact) for k in (1, 0.8)),
            max(error, GOOD_ENOUGH),
        )
        works[f"solve_ivp, {method}"] = lambda m=method, t=tolerance: oscillator_by_hand(m, t)
    try:
        tolerance = loosest(lambda t: abs(oscillator_by_heyoka(t)() - exact), error)
        works["heyoka"] = oscillator_by_heyoka(tolerance)
    except ImportError:
        print("heyoka is not installed")
    times = least_times(*works.values())
    print(f"\n{f'Van der Pol for {SPAN:g} s':36}{'ms':>12}{'÷ ours':>10}{'error':>8}")
    for (name, work), seconds in zip(works.items(), times, strict=True):
        print(f"{name:36}{1e3 * seconds:12.1f}{seconds / times[0]:10.2f}{abs(work() - exact):8.0e}")


def thesis():
    runs = {
        "scalar-gain": ({"samples": SAMPLES}, SAMPLES),
        "kw-instant": ({"estimate": "abc", "gain_rule": "adaptive", "iterations": 8000}, 8000),
        "kw-integral": ({}, 200 * 4 * 10),
    }
    times = least_times(
        *(
            lambda name=name, settings=settings: experiments.run(name, hardware="ideal", **settings)
            for name, (settings, _) in runs.items()
        )
    )
    print(f"\n{'an experiment':36}{'µs a sample':>12}{'÷ first':>10}")
    for (name, (_, samples)), seconds in zip(runs.items(), times, strict=True):
        ratio = seconds / samples / (times[0] / SAMPLES)
        print(f"{name:36}{1e6 * seconds / samples:12.1f}{ratio:10.2f}")


def memory():
    print(f"\n{'MB gained since a tenth of the run':36}{'samples':>12}{'MB':>10}")
    cases = {"the spring": (spring(), 10**6), "behind a lag of 2 µs": (spring(lag=2e-6), 10**4)}
    for name, (patch, samples) in cases.items():

        def program(io):
            yield io.set_mode("OP")
            while True:
                for u in (0.3, -0.3):
                    yield io.write_dacs(u=u)
                    yield io.delay(PERIOD)
                    io.record(y=(yield io.read_adc("y")))

        session = Machine(patch, IDEAL, record_every=1000, trace_length=100).start(program)
        sizes = []
        for part in (0.1, 1):
            session.advance(part * samples * PERIOD)
            gc.collect()
            sizes.append(psutil.Process().memory_info().rss / 1e6)
        print(f"{name:36}{samples:12,}{sizes[1] - sizes[0]:10.1f}")


def chain(integrators, samples):
    """Return the time of one sample through a chain of lags, once its matrices are ready."""
    patch = Patch()
    signal = patch.dac("u")
    for number in range(integrators):
        lag = patch.integrator(f"x{number}")
        signal = lag.connect(signal, lag)
    patch.adc("y", signal)

    def program(io):
        yield io.set_mode("OP")
        while True:
            yield io.write_dacs(u=0.5)
            yield io.delay(0.1)
            yield io.read_adc("y")

    session = Machine(patch, IDEAL).start(program)
    (seconds,) = least_times(lambda: session.advance(session.now + 0.1 * samples))
    return seconds / samples


def sizes():
    print(f"\n{'integrators':>11}{'µs a sample':>13}{'ns ÷ n²':>9}")
    for integrators in (2, 10, 25, 50, 100, 200):
        seconds = chain(integrators, 1000)
        print(f"{integrators:11}{1e6 * seconds:13.1f}{1e9 * seconds / integrators**2:9.1f}")


def main():
    loops()
    oscillator()
    thesis()
    memory()
    sizes()


if __name__ == "__main__":
    main()
