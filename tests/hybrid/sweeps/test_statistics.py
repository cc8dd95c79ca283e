"""A cell's statistics, against SciPy and against errors whose distribution is known."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from hybrid.sweeps.statistics import exceeds, mean_squares, rms_interval, summarise


def cell(errors, truth=0.0):
    runs = [
        {
            "estimates": {f"p{n}": truth + value for n, value in enumerate(row)},
            "truth": {f"p{n}": truth for n in range(len(row))},
            "machine": {"overloads": 1, "missed_deadlines": 2},
        }
        for row in np.reshape(errors, (len(errors), -1)).tolist()
    ]
    return summarise({}, runs)


def test_one_estimate_agrees_with_scipy():
    errors = np.random.default_rng(0).normal(0.3, 2, 12)
    summary = cell(errors, truth=5.0)
    found = summary.estimates["p0"]
    assert (found.mean, found.bias) == pytest.approx((5 + errors.mean(), errors.mean()))
    assert (found.spread, found.std_error) == pytest.approx((stats.tstd(errors), stats.sem(errors)))
    assert found.bias_interval == pytest.approx(stats.ttest_1samp(errors, 0).confidence_interval())
    assert (summary.overloads, summary.missed_deadlines) == (12, 24)


@given(st.lists(st.tuples(*[st.integers(-1000, 1000)] * 3), min_size=2, max_size=9))
def test_the_mean_square_is_bias_and_spread_together(rows):
    found, count = cell(rows), len(rows)
    assert found.rms**2 == pytest.approx(found.bias**2 + found.spread**2 * (count - 1) / count)
    assert found.rms_interval[0] <= found.rms <= found.rms_interval[1]


@pytest.mark.parametrize("seeds", [5, 30])
@pytest.mark.parametrize(("bias", "spreads"), [(0, [1]), (3, [1]), (0.2, [1, 0.5, 0.1, 0.1])])
def test_the_interval_holds_the_true_rms_95_times_in_100(seeds, bias, spreads):
    trials = np.random.default_rng(1).normal(bias, spreads, (1500, seeds, len(spreads)))
    true = math.sqrt(bias**2 + np.mean(np.square(spreads)))
    low, high = np.array([rms_interval(errors) for errors in trials]).T
    assert 0.93 < np.mean((low < true) & (true < high)) < 0.995  # the share has an error of 0.006


def is_worse(one, other, comparisons=1):
    return exceeds(mean_squares(one), mean_squares(other), comparisons)


def test_one_wild_run_does_not_hide_that_a_cell_is_worse_on_every_seed():
    errors = np.random.default_rng(4).normal(size=(10, 2))
    wild = 5 * errors
    wild[3] *= 100
    assert is_worse(cell(wild), cell(errors), 5)


def test_common_random_numbers_tell_close_cells_apart():
    errors = np.random.default_rng(2).normal(size=(10, 4))
    better, worse = cell(errors), cell(1.02 * errors)
    assert worse.rms_interval[0] < better.rms
    assert (is_worse(worse, better), is_worse(better, worse)) == (True, False)


def test_the_best_of_equal_cells_is_seldom_called_better():
    claims = 0
    for errors in np.random.default_rng(3).normal(size=(200, 6, 8, 2)):
        best, *others = sorted(map(cell, errors), key=lambda each: each.rms)
        claims += any(is_worse(other, best, len(others)) for other in others)
    assert claims <= 16  # 5 % and two standard errors


def test_what_cannot_be_known_is_nan():
    single, failed = cell([1.0]), summarise({}, [{"error": "no"}])
    assert single.rms == 1
    assert np.isnan([single.spread, *single.rms_interval, failed.rms, failed.bias]).all()
    assert cell([1e200, -1e200]).rms == math.inf
