"""The analog classics against their textbook figures."""

import math

import pytest
from scipy.special import jn_zeros

from experiments.classics import bessel, bouncing_ball, lorenz, second_order, van_der_pol
from hybrid import EAI690, IDEAL, Machine

FIGURES = {
    second_order: [math.exp(-math.pi * 0.2 / math.sqrt(0.96))],
    bessel: jn_zeros(0, 2).tolist(),
    van_der_pol: [6.663287, 2.00862],
    lorenz: [8.485281, 8.485281, 27],
    bouncing_ball: [math.sqrt(2 / 9.81) * 1.8 / 0.2],
}


@pytest.mark.parametrize("classic", FIGURES, ids=lambda module: module.__name__)
def test_the_textbook_figures(classic):
    assert [*map(abs, classic.measure().values())] == pytest.approx(FIGURES[classic], abs=1e-5)
    assert not Machine(classic.build(), IDEAL).run(classic.program).overloads


@pytest.mark.parametrize("classic", FIGURES, ids=lambda module: module.__name__)
def test_the_real_machine_is_within_two_percent(classic):
    ours = classic.measure(EAI690).values()
    assert [*map(abs, ours)] == pytest.approx(FIGURES[classic], rel=0.02)


def test_lorenz_has_two_opposite_equilibria():
    first, second = lorenz.measure(start=1), lorenz.measure(start=-1)
    assert first["x"] == pytest.approx(-second["x"])
