"""A sample of a controller, alone and among other tasks, and what each switch of task adds.

The others are released in every period, each while one of lower priority is computing. So each
costs two switches: one to it, and one back to the task that it preempted.
"""

import time
from dataclasses import replace

import simpy

from analog import Patch
from hybrid import IDEAL, Machine, Task

PERIOD, SAMPLES = 0.1, 2000
HARDWARE = replace(IDEAL, interrupt_time=1e-6, interrupts=True)


def start(count, with_store=False, with_process=False):
    patch = Patch()
    y = patch.integrator("y")
    patch.adc("y", y.connect(y, patch.dac("u")))
    patch.sense_line("tick", patch.timer("clock", PERIOD))

    def control(io):
        yield io.set_mode("OP")
        for _ in range(SAMPLES):
            yield io.wait_sense("tick")
            reading = yield io.read_adc("y")
            yield io.write_dacs(u=0.1 + reading)
            io.record(y=reading)
            yield io.compute(seconds=0.005)
            if with_store:
                yield store.put(reading)

    def other(name):
        def program(io):
            while True:
                yield store.get() if with_store else io.wait_sense(name)
                yield io.compute(seconds=0.005)

        return program

    def process():
        while True:
            yield session.environment.timeout(PERIOD * 1e9)

    tasks = [Task(control, 0)]
    for place in range(1, count):
        name = f"task {place}"
        if not with_store:
            patch.sense_line(name, patch.timer(name, PERIOD, phase=PERIOD + 0.001 * place))
        tasks.append(Task(other(name), -1 if with_store else place, name=name, daemon=True))
    session = Machine(patch, HARDWARE, trace_length=10**6).start(tasks)
    store = simpy.Store(session.environment)
    if with_process:
        session.environment.process(process())
    return session


CASES = {
    "a lone program": lambda: start(1),
    "and a SimPy process": lambda: start(1, with_process=True),
    "2 tasks": lambda: start(2),
    "2 tasks, joined by a store": lambda: start(2, with_store=True),
    "10 tasks": lambda: start(10),
}


def main():
    best, switches = dict.fromkeys(CASES, float("inf")), {}
    for _ in range(5):  # in turn, so that a busy moment hurts all alike
        for name, case in CASES.items():
            session, began = case(), time.process_time()
            trace = session.finish()
            best[name] = min(best[name], 1e6 * (time.process_time() - began) / SAMPLES)
            if name not in switches:
                switches[name] = sum(kind == "switch" for kind, _, _ in trace.activity) / SAMPLES
    print(f"{'':28}{'µs a sample':>12}{'switches':>10}{'µs a switch':>13}")
    for name, cost in best.items():
        each = f"{(cost - best['a lone program']) / switches[name]:13.1f}" if switches[name] else ""
        print(f"{name:28}{cost:12.1f}{switches[name]:10.0f}{each}")


if __name__ == "__main__":
    main()
