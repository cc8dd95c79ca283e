import pytest

from experiments.identify.experiment import Identify


def test_the_default_run_finds_the_spring_to_one_per_cent():
    result = Identify().run()
    assert result.truth == {"k": 1, "c": 0.4, "g": 2, "b": 1}
    assert result.estimates == pytest.approx(result.truth, rel=0.01)
    assert result.warnings == []
    assert (result.trace.overload_count, result.trace.missed_deadlines) == (0, 0)
