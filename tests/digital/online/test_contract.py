import math
from functools import partial

import numpy as np
import pytest

from digital import KieferWolfowitz, MatrixGain, RecursiveML, ScalarGain, check_estimator


class Mean:
    names, flops = ("mean",), 3

    def __init__(self):
        self.count, self.state = 0, [0.0]

    def update(self, u, y):
        if not math.isfinite(y):
            raise ValueError("y must be finite")
        self.count += 1
        self.state[0] += (y - self.state[0]) / self.count

    @property
    def values(self):
        return tuple(self.state)

    @property
    def estimates(self):
        return dict(zip(self.names, self.values, strict=False))


@pytest.mark.parametrize(
    "make",
    [
        Mean,
        ScalarGain,
        partial(MatrixGain, delay=0, forgetting=0.5, arithmetic="eai640"),
        partial(MatrixGain, least_squares_start=20, arithmetic="fixed16"),
        RecursiveML,
        partial(RecursiveML, 1, 1, 1, forgetting=0.5, arithmetic="eai640"),
    ],
)
def test_sound_estimators_pass(make):
    assert check_estimator(make) is None


def test_an_estimator_with_another_kind_of_step_is_fed_its_own_way():
    def feed(search, u, y):
        (k,), alpha = search.values, search.perturbation
        search.update_errors([y - (k + alpha) * u], [y - (k - alpha) * u])

    assert check_estimator(lambda: KieferWolfowitz({"k": 1}), feed=feed) is None


def counts_first(self, u, y):
    self.count += not math.isfinite(y)
    Mean.update(self, u, y)


def divides_by_u(self, u, y):
    Mean.update(self, u, y)
    self.state[0] = y / u if u else math.nan


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"names": ("a", "b")}, "a finite number for each"),
        ({"names": ("t",)}, "none of them 't'"),
        ({"estimates": {"mean": 7}}, "must map `names`"),
        ({"values": property(lambda self: self.state)}, "Return a tuple"),
        ({"values": property(lambda self: (1 / self.count,))}, "raised ZeroDivisionError"),
        ({"warnings": "odd"}, "a list of sentences"),
        ({"std_errors": {"mean": math.nan}}, "std_errors"),
        ({"update": lambda self, u, y: None}, "(?s)did not move.*nan was taken in"),
        ({"update": counts_first}, "left a trace"),
        ({"update": divides_by_u}, "zero signals"),
        ({"__init__": lambda self: None, "count": 0, "state": [0.0]}, "state in the instance"),
        ({"predict": lambda self, u=None: self.update(0, 1) or 0}, "`predict` changed"),
        ({"run": lambda self, u, y: np.negative(y, out=y)}, "(?s)caller's arrays.*other estimates"),
    ],
)
def test_each_broken_rule_is_named(fault, message):
    with pytest.raises(AssertionError, match=message):
        check_estimator(type("Faulty", (Mean,), fault))


def test_an_instance_is_refused():
    with pytest.raises(TypeError, match="takes a class"):
        check_estimator(Mean())
