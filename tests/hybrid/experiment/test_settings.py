"""Declaring, reading and checking an experiment's settings."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from experiments import find
from hybrid import Experiment, SettingError, Study, setting


class Sample(Study):
    """A study with one setting of each kind."""

    count: int = setting(10, "how many", low=1, high=1000)
    period: float = setting(0.1, "how often", unit="s", low=0)
    twice: float = setting(..., "follows the period")
    poles: tuple[float, ...] = (1.0, 2.0)
    rule: str = setting("slow", choices=("slow", "fast"))
    bits: int | None = None
    quiet: bool = False

    def defaults(self):
        return {"twice": 2 * self.period}


finite = st.floats(-1e300, 1e300)


@given(st.integers(1, 1000), finite, st.lists(finite), st.none() | st.integers(), st.booleans())
def test_any_value_survives_being_written_and_read(count, twice, poles, bits, quiet):
    first = Sample(count=count, twice=twice, poles=poles, bits=bits, quiet=quiet)
    texts = {item.name: item.format(first.settings[item.name]) for item in Sample.describe()}
    assert Sample.parse(texts) == first


def test_values_become_plain_python():
    sample = Sample(count=np.int64(3), period=1, poles=np.array([1, 2]), rule="FAST", bits="1e3")
    assert repr(list(sample.settings.values())) == "[3, 1.0, 2.0, (1.0, 2.0), 'fast', 1000, False]"


@pytest.mark.parametrize(
    ("key", "text", "message"),
    [
        ("cuont", "1", "no setting 'cuont'. Did you mean 'count'"),
        ("seed", "1", "--seed"),
        ("count", "1.5", "count must be a whole number"),
        ("count", "9" * 400, "count must be a whole number"),
        ("count", "9" * 5000, "count must be a whole number"),
        ("count", "0", "at least 1 and at most 1,000"),
        ("period", "nan", "period must be a finite number"),
        ("period", "inf", "period must be a finite number"),
        ("period", "-1", "at least 0 s"),
        ("period", "none", "finite number"),
        ("poles", "1,x", "for each item"),
        ("rule", "fsat", "Did you mean 'fast'"),
        ("quiet", "maybe", "true or false"),
    ],
    ids=lambda value: value[:12],
)
def test_a_bad_value_is_explained(key, text, message):
    with pytest.raises(SettingError, match=message):
        Sample.parse({key: text})


def test_a_dependent_default_follows_a_replacement_unless_it_was_given():
    assert Sample().replace(period=3).twice == 6
    assert Sample(twice=1).replace(period=3).twice == 1
    assert Sample(period=3, count=10).changes == {"period": 3}
    assert pickle.loads(pickle.dumps(Sample(period=3))).replace(period=4).twice == 8


def test_a_subclass_changes_a_default_and_keeps_the_limits():
    class Larger(Sample):
        count = 500

    assert Larger().count == 500
    with pytest.raises(SettingError, match="at most 1,000"):
        Larger(count=2000)


def test_a_bare_attribute_is_told_to_take_an_annotation():
    class Bare(Study):
        gain = 2.5

    with pytest.raises(SettingError, match="Write `gain: float = 2.5`"):
        Bare(gain=3)


def test_a_setting_cannot_hide_a_method():
    with pytest.raises(SettingError, match="Rename the setting 'start'"):

        class Clashing(Experiment):
            start: float = 1.0


def test_the_machines_settings_follow_its_profile():
    assert (Experiment().adc_bits, Experiment(hardware="ideal").adc_bits) == (14, None)
    assert Experiment(hardware="ideal", adc_bits=8).dac_bits is None


def test_a_faster_processor_keeps_a_deadline_that_the_640_misses():
    hurried = find("matrix-gain")(period=0.01, samples=20)
    assert hurried.flop_time == 680e-6 and hurried.run().trace.missed_deadlines
    assert not hurried.replace(flop_time=1e-9).run().trace.missed_deadlines
