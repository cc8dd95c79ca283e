"""Narrow pulses on the machine, and what is said of the generators that form them."""

import re

import numpy as np
import pytest

from digital import Model
from hybrid import IDEAL, simulate

PULSES = {
    "exp(-((t - 31.7)/0.01)^2)": 0.01 * np.pi**0.5,
    "max(0, 1 - abs(t - 31.7)/0.01)": 0.01,
    "step(t - 31.7)*(t - 31.7)*exp(-(t - 31.7)/0.01)": 1e-4,
    "exp(-(sin(pi*(t - 1)/20)/0.002)^2)": 3 * 0.04 / np.pi**0.5,
}


@pytest.mark.parametrize("pulse", PULSES)
def test_a_pulse_has_its_area(pulse):
    model = Model(states={"x": {"rate": f"{pulse}*x/{PULSES[pulse]}", "initial": 1}})
    result = simulate(model, until=50, hardware=IDEAL, points=3)
    assert result.exact["x"][-1] == pytest.approx(np.e, rel=1e-5)
    assert result.outputs["x"][-1] == pytest.approx(np.e, rel=1e-4)


def test_the_note_gives_the_error_that_adds_up_over_the_run(monkeypatch):
    monkeypatch.setattr("hybrid.compiler.nonlinear._ideal_segments", lambda course: 20)
    pulse, area = next(iter(PULSES.items()))
    result = simulate(Model(states={"x": pulse}), until=50, hardware=IDEAL, points=3)
    stated = float(re.search(r"to (\S+) %", result.notes[0])[1]) / 100
    assert abs(result.outputs["x"][-1] / area - 1) < stated < 0.02
