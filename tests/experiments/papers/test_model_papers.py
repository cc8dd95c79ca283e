import numpy as np

from digital import read_record
from experiments.examples import FOLDER
from experiments.papers import hemker, kallstrom


def test_hemker_differs_only_where_his_jacobian_is_wrong():
    differing = [check.item for check in hemker.checks() if not check.agrees]
    assert differing == ["§6.4 Barnes: independent interval of k2"]


def test_kallstrom_differs_only_in_aic():
    differing = [check.item for check in kallstrom.checks() if not check.agrees]
    assert differing == ["§5 insulin, order 1: AIC", "§5 insulin, order 2: AIC"]
    assert all(fit.converged for fit in kallstrom._monetary())


def test_the_monetary_example_is_the_first_seed():
    record = read_record(FOLDER / "monetary.csv")
    for name, values in kallstrom.monetary_record(0).items():
        assert np.allclose(record.numbers(name), values, rtol=1e-5, atol=1e-4)
