"""What the 640 does during a simulation: it plays the inputs, and reads the outputs on a clock."""

from collections import deque
from collections.abc import Callable

from digital.checks import FloatArray
from hybrid.compiler.plan import Plan
from hybrid.compiler.problem import Problem
from hybrid.machine.linkage.io import IO
from hybrid.machine.task import Program, Steps


def program_for(
    problem: Problem, plan: Plan, readings: FloatArray, progress: Callable[[float], None] | None
) -> Program:
    """Return a program that gives a row of ADC readings for each of the problem times."""
    channels = list(problem.outputs)

    def program(io: IO) -> Steps:
        def write(time: float) -> Steps:
            levels = {name: held.at(time) / io.scale(name) for name, held in problem.inputs.items()}
            yield io.write_dacs({name: float(level) for name, level in levels.items()})

        def wait_until(time: float) -> Steps:
            early = started + (time - problem.start) * plan.time_scale - io.now
            if early > 0:
                yield io.delay(early)

        if problem.inputs:
            yield from write(problem.start)
        yield io.set_mode("OP")  # the integrators hold until the run line rises
        rows = [(yield io.read_adcs(*channels))]
        yield io.set_control(plan.run_line, True)
        started, changes = io.now, deque(problem.changes.tolist())
        for due in readings[1:].tolist():
            while changes and changes[0] <= due:
                yield from wait_until(changes[0])
                yield from write(changes.popleft())
            yield io.wait_sense(plan.tick_line)
            yield from wait_until(due)  # the clock's period is rounded down to a nanosecond
            rows.append((yield io.read_adcs(*channels)))
            if progress:
                progress(len(rows) / len(readings))
        yield io.set_control(plan.run_line, False)
        return rows

    return program
