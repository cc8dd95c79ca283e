"""The whole patch of a problem: integrators, their loops, the linkage and the clock."""

import math
from dataclasses import dataclass

import numpy as np

from analog import Patch, Signal
from analog.synthesis.weights import round_scale, speed_for
from analog.timebase import TICKS_PER_SECOND
from digital.checks import FloatArray
from hybrid.compiler.board import Board, Linear
from hybrid.compiler.exact import Solution
from hybrid.compiler.problem import Problem
from hybrid.compiler.scaling import check_cycles, peaks_of, time_scale
from hybrid.compiler.terms import Terms
from hybrid.machine.hardware import Hardware


@dataclass(frozen=True)
class Plan:
    """A scaled patch, and what a program and a reader must know of it.

    Attributes:
        time_scale: The seconds that one unit of problem time takes.
        output_scales: The value of each output when its ADC reads +1.
        run_line, tick_line: The control line that starts the run, and the clock's sense line.
        equations: The scaled equation of each integrator, in machine units and seconds, and then
            the formula behind each short name.
        generators: Each function generator's formula, number of segments and error.
    """

    patch: Patch
    time_scale: float
    output_scales: dict[str, float]
    run_line: str
    tick_line: str
    equations: list[str]
    generators: list[tuple[str, int, float]]


def plan(problem: Problem, exact: Solution, hardware: Hardware, headroom: float) -> Plan:
    """Patch `problem`, with scales at least `headroom` times the peaks of its exact solution."""
    courses, readings = exact.everywhere, exact.at_readings["t"]
    board = Board(problem.parameters, len(courses["t"]), headroom)
    terms = Terms(problem, courses, board, hardware.tolerance / 2)
    patch, peaks = board.patch, peaks_of(problem, courses)
    for name in problem.inputs:
        dac = patch.dac(name, scale=round_scale(peaks[name]))
        terms.define(name, board.note(dac, courses[name]))
    states = {name: board.integrator(name, courses[name], peaks[name]) for name in problem.rates}
    for name, integrator in states.items():
        terms.define(name, integrator)
        board.rates[integrator] = {}
    for name, rate in problem.rates.items():
        key = f"outputs.{name[1:]}.value" if name[0] == "∫" else f"states.{name}.rate"
        board.rates[states[name]] = terms.entry(key, rate)
    output_scales = {}
    for name, value in problem.outputs.items():
        factor, signal = _readable(board, name, terms.entry(f"outputs.{name}.value", value))
        patch.adc(name, signal)
        output_scales[name] = factor * signal.scale

    weights = {each: board.weights(rate, each.scale) for each, rate in board.rates.items()}
    loops = [[row.get(source, 0.0) for source in weights] for row in weights.values()]
    check_cycles(np.reshape(loops, (len(loops), len(loops))), problem.span)
    gains = {each: max(map(abs, row.values())) for each, row in weights.items()}
    seconds = time_scale(problem, readings, max(gains.values(), default=0.0), hardware)
    equations = []
    for integrator, rate in board.rates.items():
        integrator.speed = speed_for(gains[integrator] / seconds)
        board.feed(integrator, rate, integrator.scale * seconds)
        equations.append(
            scaled_equation(integrator, board.weights(rate, integrator.scale * seconds))
        )
    equations += [f"{short} = {long}" for short, long in board.glossary.items()]
    run, tick = _clock(board, readings, seconds)
    return Plan(patch, seconds, output_scales, run, tick, equations, terms.generators)


def _readable(board: Board, name: str, terms: Linear) -> tuple[float, Signal]:
    """Return a factor and a signal for an ADC. One that fills it badly gets an amplifier."""
    (signal, coefficient), *others = terms.items()
    filled = float(abs(board.courses[signal]).max()) / signal.scale
    # The reference and a switch give +1, which is just beyond an ADC's last step.
    if not others and (0.1 < filled < 1 or not filled):
        return board.value(coefficient), signal
    return board.summer(name, terms)


def _clock(board: Board, readings: FloatArray, seconds: float) -> tuple[str, str]:
    """Let one control line start the integrators and the sampling clock at the same instant."""
    patch = board.patch
    ticks = (readings[-1] - readings[0]) * seconds / (len(readings) - 1) * TICKS_PER_SECOND
    run = patch.control_line(board.name("run"))
    patch.control_modes(op=run)
    clock = patch.timer(board.name("clock"), math.floor(ticks + 1e-6) / TICKS_PER_SECOND, run=run)
    return run.name, patch.sense_line("tick", clock).name


def scaled_equation(integrator: Signal, weights: dict[Signal, float]) -> str:
    """Return an integrator's equation in machine units and seconds."""

    def scaled(signal: Signal) -> str:
        return "" if signal.kind == "reference" else f" [{signal.name} / {signal.scale:.6g}]"

    terms = " ".join(
        f"{'−' if weight < 0 else '+'} {abs(weight):.5g}{scaled(signal)}"
        for signal, weight in weights.items()
    )
    return f"d{scaled(integrator)[1:]}/dτ = {terms.removeprefix('+ ')}"
