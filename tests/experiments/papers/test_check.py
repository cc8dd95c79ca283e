"""The rules that set a printed figure beside ours."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from experiments.papers.check import among_seeds, last_digit, spread, to_the_digit, within


@pytest.mark.parametrize(
    ("text", "unit"), [("0.250", 1e-3), (".019", 1e-3), ("-810", 1), ("4.57e-6", 1e-8)]
)
def test_the_last_digit(text, unit):
    assert last_digit(text) == pytest.approx(unit)


def test_trailing_zeros_count():
    assert to_the_digit("", "", "0.25", 0.253).agrees
    assert not to_the_digit("", "", "0.250", 0.253).agrees


def test_the_reason_is_given_only_for_a_disagreement():
    near, far = (
        within("", "", 1, x, 0.1, "10 %", reason="Why.", remark="Mind.") for x in (1.05, 2)
    )
    assert (near.agrees, near.note) == (True, "Within 0.1, which is 10 %. Mind.")
    assert (far.agrees, far.note) == (False, "Not within 0.1, which is 10 %. Why. Mind.")


def test_what_is_not_a_number_never_agrees():
    assert not to_the_digit("", "", "1", np.nan).agrees
    assert not within("", "", 1, np.nan, 1, "").agrees
    with pytest.raises(ValueError, match="finite"):
        among_seeds("", "", 1, [1, 2, 3, 4, np.nan])


@pytest.mark.parametrize("logarithmic", [False, True])
@pytest.mark.parametrize("seeds", [5, 20])
def test_one_right_figure_in_100_falls_outside(seeds, logarithmic):
    from scipy.stats import norm

    rng, outside = np.random.default_rng(0), []
    for draws in rng.standard_normal((1000, seeds)):
        limits = spread(np.exp(draws) if logarithmic else draws, logarithmic=logarithmic)
        low, high = np.log(limits) if logarithmic else limits
        outside.append((low, -high))
    misses = norm.cdf(outside).sum(axis=1)
    assert misses.mean() == pytest.approx(0.01, abs=4 * misses.std() / len(misses) ** 0.5)


def test_among_seeds():
    draws = [0.0012, 0.0013, 0.0013, 0.0013, 0.0014]
    check = among_seeds("", "", "0.001", draws[1:4] * 2)
    assert (check.printed, check.ours, check.agrees) == (0.001, 0.0013, True)  # by its rounding
    assert not among_seeds("", "", "0.0005", draws).agrees
    assert "from 5 seeds" in among_seeds("", "", 1, draws).note


@given(st.lists(st.floats(-1e6, 1e6), min_size=5, max_size=50))
def test_the_spread_holds_the_median_and_mirrors_with_the_draws(draws):
    low, high = spread(draws)
    assert low <= np.median(draws) <= high
    assert spread(np.negative(draws)) == pytest.approx((-high, -low), abs=1e-6)


@pytest.mark.parametrize(
    ("check", "verdict"),
    [
        (within("", "", 1, 1.1, 0.2, ""), "agrees"),
        (within("", "", 1, 1.3, 0.2, ""), "differs"),
        (within("", "", 1, 0.5, 0.6, ""), "too weak to tell"),
        (within("", "", -1, -1.5, 0.6, ""), "too weak to tell"),
        (to_the_digit("", "", "0.001", 0.001), "too weak to tell"),
        (among_seeds("", "", 0.00024, [0, 1, 3, 5, 9]), "too weak to tell"),
        (within("", "", 1, 1.1, 0.2, "").weakened("Circular."), "too weak to tell"),
        (within("", "", 1, 1.3, 0.2, "").weakened("Circular."), "differs"),
    ],
)
def test_an_agreement_that_could_not_have_failed_is_too_weak(check, verdict):
    assert (check.verdict, check.agrees) == (verdict, verdict != "differs")
