"""The scalar-gain run, a sample, beside the same loop in other tools.

Every peer gets the same plant, input and noise, and a scalar-gain estimator in NumPy. "error" is
the largest difference of its samples from the difference equation, relative to the largest sample.
"""

import contextlib
import io
import time

import numpy as np
import simpy
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.signal import lfilter

from analog.streams import stream
from experiments.thesis.panuska import ScalarGain

PERIOD = 0.1
PLANT = ScalarGain().continuous_plant()
A = np.array([[-PLANT.denominator[1], 1], [-PLANT.denominator[2], 0]])
B = np.array([PLANT.numerator[1:], np.subtract(PLANT.noise_numerator, PLANT.denominator)[1:]]).T


class Estimator:
    def __init__(self):
        self.estimates, self.regressors, self.outputs = np.zeros(7), np.zeros(7), []

    def update(self, u, y):
        v = self.regressors
        v[2] = u
        error = min(10, max(-10, y - self.estimates @ v))
        self.outputs.append(y)
        self.estimates = (self.estimates + error / len(self.outputs) * v).clip(-3, 3)
        v[1:] = v[:-1]
        v[0], v[5] = -y, error


def product(hardware):
    def run(inputs):
        samples = ScalarGain(hardware=hardware, samples=len(inputs)).run().samples
        return samples["y"]

    return run


def simpy_loop(advance):
    def run(inputs):
        environment, estimator = simpy.Environment(), Estimator()

        def loop():
            x = np.zeros(2)
            for held in inputs:
                estimator.update(held[0], x[0] + held[1])
                yield environment.timeout(PERIOD)
                x = advance(x, held)

        environment.run(environment.process(loop()))
        return estimator.outputs

    return run


def by_solve_ivp(x, held):
    drive = B @ held
    return solve_ivp(lambda _, x: A @ x + drive, (0, PERIOD), x, rtol=1e-6, atol=1e-8).y[:, -1]


STEP = expm(np.block([[A, B], [np.zeros((2, 4))]]) * PERIOD)
TRANSITION, INPUT = STEP[:2, :2].copy(), STEP[:2, 2:].copy()


def by_exponential(x, held):
    return TRANSITION @ x + INPUT @ held


def python_control(inputs):
    import control

    plant, estimator, x = control.ss(A, B, np.eye(2), 0), Estimator(), np.zeros(2)
    for held in inputs:
        estimator.update(held[0], x[0] + held[1])
        x = control.forced_response(plant, [0, PERIOD], np.outer(held, [1, 1]), x).states[:, -1]
    return estimator.outputs


def pathsim_stepped(inputs):
    """Its quickest form that reaches 1e-6: one ODE block, and one fixed RKV65 step a sample."""
    from pathsim import Simulation
    from pathsim.blocks import ODE
    from pathsim.solvers import RKV65

    estimator, drive = Estimator(), np.zeros(2)
    plant = ODE(lambda x, u, t: A @ x + drive, np.zeros(2))
    simulation = Simulation([plant], [], Solver=RKV65, log=False)
    for held in inputs:
        estimator.update(held[0], plant.engine.get()[0] + held[1])
        drive[:] = B @ held
        simulation.timestep(PERIOD, adaptive=False)
    return estimator.outputs


def pathsim_scheduled(inputs):
    """As its manual does sampled control: a scheduled event, an adaptive solver and one run."""
    from pathsim import Simulation
    from pathsim.blocks import ODE
    from pathsim.events import Schedule
    from pathsim.solvers import RKDP54

    estimator, drive, remaining = Estimator(), np.zeros(2), iter(inputs)
    plant = ODE(lambda x, u, t: A @ x + drive, np.zeros(2))

    def sample(_):
        held = next(remaining)
        estimator.update(held[0], plant.engine.get()[0] + held[1])
        drive[:] = B @ held

    clock = Schedule(
        t_start=0, t_end=(len(inputs) - 0.5) * PERIOD, t_period=PERIOD, func_act=sample
    )
    options = {"tolerance_lte_rel": 1e-6, "tolerance_lte_abs": 1e-8, "log": False}
    Simulation([plant], [], [clock], Solver=RKDP54, dt=PERIOD, **options).run(len(inputs) * PERIOD)
    return estimator.outputs


def bdsim(inputs):
    import bdsim

    with contextlib.redirect_stdout(io.StringIO()):
        simulator = bdsim.BDSim(sysargs=False, graphics=False, progress=False, quiet=True)
        diagram, estimator = simulator.blockdiagram(), Estimator()
        clock = diagram.clock(PERIOD, "s", name="samples")
        padded = np.vstack([inputs, inputs[:3]])
        source = diagram.FUNCTION(lambda t: padded[max(0, round(t / PERIOD) - 1)], nin=1, nout=1)
        hold = diagram.ZOH(clock, x0=np.zeros(2))
        plant = diagram.LTI_SS(A=A, B=B, C=np.eye(2)[:1], x0=np.zeros(2))
        sampler = diagram.ZOH(clock)
        diagram.connect(diagram.TIME(), source)
        diagram.connect(source, hold)
        split = diagram.DEMUX(2)
        diagram.connect(hold, split)
        diagram.connect(split, plant)
        diagram.connect(plant, sampler)
        diagram.connect(sampler, diagram.NULL())
        diagram.compile(verbose=False)
        options = {"rtol": 1e-6, "atol": 1e-8}
        out = simulator.run(diagram, (len(inputs) + 0.5) * PERIOD, solver_args=options)
    for held, state in zip(inputs, out.samples.X, strict=False):
        estimator.update(held[0], state[-1] + held[1])
    return estimator.outputs


ENTRANTS = {
    "hybrid690, ideal": (product("ideal"), 20_000),
    "hybrid690, eai690": (product("eai690"), 20_000),
    "bare SimPy loop": (simpy_loop(by_exponential), 20_000),
    "SimPy with solve_ivp": (simpy_loop(by_solve_ivp), 2000),
    "python-control, stepped": (python_control, 1000),
    "PathSim, scheduled event": (pathsim_scheduled, 1000),
    "PathSim, stepped by hand": (pathsim_stepped, 1000),
    "bdsim": (bdsim, 500),
}


def main():
    u = ScalarGain(hardware="ideal", samples=20_000).run().samples["u"]
    e = stream(0, "program", "noise").standard_normal(len(u))
    a = [1, -1.5, 0.7]
    exact = lfilter([0, 1, 0.5], a, u) + lfilter([1, -1, 0.2], a, e)
    inputs, best, errors = np.column_stack([u, e]), {}, {}
    for _ in range(5):  # in turn, so that a busy moment hurts all alike
        for name, (run, samples) in ENTRANTS.items():
            start = time.process_time()
            try:
                outputs = run(inputs[:samples])
            except ImportError:
                continue
            best[name] = min(best.get(name, np.inf), (time.process_time() - start) / samples)
            errors[name] = np.abs(outputs - exact[:samples]).max() / np.abs(exact).max()
    print(f"{'':26}{'µs a sample':>12}{'÷ ideal':>9}{'÷ eai690':>10}{'error':>9}")
    for name in ENTRANTS:
        if name not in best:
            print(f"{name:26}not installed")
            continue
        ideal, real = (best[name] / best[f"hybrid690, {kind}"] for kind in ("ideal", "eai690"))
        print(f"{name:26}{1e6 * best[name]:12.1f}{ideal:9.2f}{real:10.2f}{errors[name]:9.0e}")


if __name__ == "__main__":
    main()
