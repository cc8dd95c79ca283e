"""Other work for the machine: coefficients that change each sample, a nonlinear patch, big ones."""

import time

import numpy as np
from scipy.integrate import solve_ivp

import experiments
from analog import Patch
from experiments.classics import van_der_pol
from hybrid import IDEAL, Machine

SPAN = 100.0


def least_times(*works, rounds=5):
    """Run them in turn, so that a busy moment hurts all alike."""
    best = [np.inf] * len(works)
    for _ in range(rounds):
        for index, work in enumerate(works):
            start = time.process_time()
            work()
            best[index] = min(best[index], time.process_time() - start)
    return best


def kiefer_wolfowitz():
    settings = {"estimate": "abc", "gain_rule": "adaptive", "hardware": "ideal"}
    (seconds,) = least_times(lambda: experiments.run("kw-instant", **settings), rounds=2)
    print(f"kw-instant, 20,000 iterations on a, b and c: {seconds:.2f} s\n")


def by_hand(method, tolerance):
    def rates(_, state):
        x, v = state
        return [v, (1 - x * x) * v - x]

    solution = solve_ivp(rates, (0, SPAN), [2, 0], method, rtol=tolerance, atol=tolerance / 100)
    return solution.y[0, -1]


def on_the_console():
    patch = Patch()
    scale = van_der_pol.SCALE
    x, v = patch.integrator("x", initial=2 / scale), patch.integrator("v")
    patch.feed(x, v, 1)
    patch.feed(v, x, -1)
    patch.feed(v, v, 1)
    patch.feed(v, patch.multiplier("x²v", patch.square("x²", x), v), -(scale**2))
    return scale * Machine(patch, IDEAL).run(until=SPAN).at("x", SPAN)


def oscillator():
    exact = by_hand("DOP853", 1e-13)
    error = abs(on_the_console() - exact)
    works = {"hybrid690": on_the_console}
    for method in ("RK45", "DOP853", "LSODA"):
        # The loosest tolerance that is as accurate as the console.
        tolerances = 10 ** -np.arange(4, 13, 0.25)
        loosest = next(t for t in tolerances if abs(by_hand(method, t) - exact) <= error)
        works[f"solve_ivp, {method}"] = lambda method=method, t=loosest: by_hand(method, t)
    times = least_times(*works.values())
    print(f"{f'Van der Pol for {SPAN:g} s':26}{'ms':>8}{'ours ÷':>8}{'error':>9}")
    for (name, work), seconds in zip(works.items(), times, strict=True):
        print(f"{name:26}{1e3 * seconds:8.1f}{times[0] / seconds:8.2f}{abs(work() - exact):9.0e}")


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
    kiefer_wolfowitz()
    oscillator()
    sizes()


if __name__ == "__main__":
    main()
