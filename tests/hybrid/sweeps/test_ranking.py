"""The sentence on a sweep's best cell."""

import re

import numpy as np
import pytest

from hybrid.sweeps.ranking import ranking
from hybrid.sweeps.statistics import summarise

NOISE = np.random.default_rng(0).normal(size=(3, 10))


def cell(errors, name="x", truth=0.0, responses=()):
    machine = {"overloads": 0, "missed_deadlines": 0}
    runs = [
        {"estimates": {name: truth + each}, "truth": {name: truth}, "machine": machine}
        for each in errors
    ]
    for run, response in zip(runs, responses, strict=False):
        run["response_error"] = response
    return summarise({}, runs)


def ranked(*cells):
    return ranking(cells, "ABCDEFGH"[: len(cells)])


def test_it_gives_the_lead_and_the_cells_that_may_be_as_good():
    text = ranked(cell([1, -1] * 5), cell([0.5, 2] * 5), cell([30] * 10))
    assert text == (
        "The least RMS error is 1, at A. That is 31 % below the next, 1.46 at B. Compared over 10 "
        "seeds, that could be chance. It clearly beats 1 of the 2 others, but not B."
    )


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ((cell(1.25 * NOISE[0]), cell(NOISE[0])), "20 % below the next.* lead is beyond chance"),
        ((cell(NOISE[0]), cell(40 * NOISE[0])), "The next is 40 times that"),
        ((cell(NOISE[0]), cell(NOISE[1])), "could be chance: take more seeds"),
        ((cell([1]), cell([2])), "One seed cannot tell"),
        ((cell(NOISE[0]), cell(NOISE[0])), "^Every combination has the same RMS error"),
        ((cell([0, 0]), cell([0, 0]), cell([1, 1e200])), "at A. It is the same at B"),
        ((cell([1, 1, np.nan]), cell([2, 2, 2])), "leaves out 1 of its 3 runs"),
        ((cell([1, 1]), cell([2, 2], truth=5)), "The truth differs"),
        ((cell([1, 1]), cell([2, 2], name="a1")), "^The combinations estimate different"),
        ((cell([1, 1]), cell([])), "^$"),
    ],
)
def test_what_it_says(cells, words):
    assert re.search(words, ranked(*cells))


def test_a_response_error_ranks_methods_that_estimate_different_things():
    physical, difference = cell([5, 6], responses=[0.01] * 2), cell([1, 1], "a1", 0, [0.04] * 2)
    assert ranked(physical, difference).startswith("The least response error is 0.01, at A. That")


def test_equal_cells_with_heavy_tails_seldom_get_a_winner():
    trials = np.random.default_rng(1).standard_t(2, size=(300, 2, 6))
    wins = sum("is beyond chance" in ranked(*map(cell, errors)) for errors in trials)
    assert wins <= 23  # 5 % and two standard errors
