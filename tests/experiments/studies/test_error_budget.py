"""The error budget, against the thesis' printed run and the sizes that theory gives."""

import numpy as np
import pytest

from experiments.studies.error_budget.costs import MATRIX, SCALAR, WHOLE, Cost, printed_notes
from experiments.studies.error_budget.study import ErrorBudget


def test_the_printed_c1_is_inside_the_range_of_the_same_set_up():
    study = ErrorBudget(seeds=20, jobs=0)
    thesis = study.gains()[SCALAR].replace(**study.sources()[WHOLE])
    [runs] = study.repeat({WHOLE: thesis}, 0, None).values()
    low, high = np.percentile(runs.estimates["c1"], (5, 95))
    assert low < -0.147 < high and low > -1
    assert "c1 = -0.147 is inside" in printed_notes(runs.estimates, thesis.printed)[0]
    assert "is outside" in printed_notes(runs.estimates, thesis.printed | {"c1": -2})[0]


def test_each_source_costs_about_its_own_size_and_the_gain_sequence_most():
    result = ErrorBudget(seeds=4, samples=200, jobs=0).run()
    shift = {label: cost.shift[0] for label, cost in result.details["costs"][MATRIX].items()}
    # A read 1 % late moves b0, b1 and b2 by 0.00263, 0.00972 and −0.01235, and C a little.
    assert shift["1 ms read delay"] == pytest.approx(0.0060, rel=0.3)
    assert 1e-4 < shift["0.1 % analog error"] < 5e-3
    assert 0 < shift["24-bit mantissa"] < 1e-5 < shift["14-bit converters"] < 2e-3
    assert result.details["sequence"].shift[0] > 30 * shift[WHOLE]
    assert result.details["printed"] == {}
    assert result.warnings == []


def test_a_cost_is_the_difference_of_two_rms_errors():
    errors = np.random.default_rng(0).normal(size=(50, 3))
    cost = Cost.of(3 * errors, errors)
    assert [cost.change, cost.shift[0]] == pytest.approx([2 * np.sqrt(np.mean(errors**2))] * 2)
    assert "chance" not in str(cost)
    assert "chance" in str(Cost.of(-errors, errors))
