"""What holds for both scalar and matrix gain."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from digital import ArmaxModel, DataError, MatrixGain, RecursiveML, ScalarGain

both = pytest.mark.parametrize("kind", [ScalarGain, MatrixGain])
every_arithmetic = pytest.mark.parametrize("arithmetic", ["float64", "eai640", "fixed16"])


@both
@every_arithmetic
def test_run_equals_update_and_leaves_the_arrays_alone(kind, arithmetic, record):
    u, y = record(0, 300)
    u.flags.writeable = y.flags.writeable = False
    whole, stepped = kind(arithmetic=arithmetic), kind(arithmetic=arithmetic)
    errors = [stepped.update(*sample) for sample in zip(u, y, strict=True)]
    assert whole.run(u, y).tolist() == errors
    assert whole.estimates == stepped.estimates == whole.model.coefficients
    assert {type(each) for each in (*errors, *whole.values)} == {float}
    assert whole.samples == 300


@both
@pytest.mark.parametrize("bad", [np.nan, np.inf, -1e300, 10**400, "1", None, [1.0, 2.0], 1j])
def test_a_bad_sample_is_refused_and_changes_nothing(kind, bad, record):
    u, y = record(0, 20)
    estimator = kind()
    estimator.run(u, y)
    before = pickle.dumps(estimator)
    for call in (
        lambda: estimator.update(bad, 1.0),
        lambda: estimator.update(1.0, bad),
        lambda: estimator.run([*u, bad], [*y, 1.0]),
        lambda: estimator.run([*u, 1.0], [*y, bad]),
    ):
        with pytest.raises(DataError):
            call()
    assert pickle.dumps(estimator) == before


def test_a_gap_is_named():
    with pytest.raises(DataError, match=r"y\[2\] is nan"):
        MatrixGain().run([1, 2, 3], [1, 2, np.nan])
    with pytest.raises(DataError, match=r"u\[1\] is nan"):
        MatrixGain().run(np.ma.array([1, 2, 3], mask=[0, 1, 0]), [1, 2, 3])
    with pytest.raises(DataError, match="differ in length"):
        MatrixGain().run([1, 2, 3], [1, 2])


@both
@every_arithmetic
@given(st.lists(st.tuples(*[st.floats(-1e15, 1e15)] * 2), max_size=40))
def test_any_data_stays_within_the_bounds(kind, arithmetic, samples):
    estimator = kind(bound=3, error_bound=7, arithmetic=arithmetic)
    for u, y in samples:
        assert abs(estimator.update(u, y)) <= 7
        assert all(abs(value) <= 3 for value in estimator.values)
    assert all(each.endswith(".") for each in estimator.warnings)


@both
def test_inputs_have_their_own_orders_and_delays(kind):
    plant = ArmaxModel([-0.5], [[1, -0.4], [0.7]], delay=[0, 3], input_names=["flow", "heat"])
    u = np.random.default_rng(0).standard_normal((2000, 2))
    estimator = kind(1, [2, 1], 0, delay=[0, 3], inputs=["flow", "heat"], gain=3)
    for inputs, y in zip(u, plant.simulate(u), strict=True):
        estimator.update(inputs, y)
    assert estimator.names == ("a1", "b0[flow]", "b1[flow]", "b3[heat]")
    assert estimator.model.coefficients == pytest.approx(plant.coefficients, abs=0.01)


@both
def test_a_time_series_needs_no_input(kind):
    y = ArmaxModel(a=[-0.6]).simulate(None, np.random.default_rng(0).standard_normal(4000))
    estimator = kind(1, nc=0, inputs=0)
    estimator.run(None, y[:-1])
    estimator.update(None, y[-1])
    assert estimator.estimates == {"a1": pytest.approx(-0.6, abs=4 * 0.8 / np.sqrt(4000))}


@both
def test_start_by_name_or_in_order(kind):
    assert kind(start={"b2": 2}).values == kind(start=[0, 0, 0, 2, 0, 0]).values
    assert kind(start={"b2": 2}).estimates["b2"] == 2


@both
def test_eai640_rounds_to_a_24_bit_mantissa(kind, record):
    short, exact = kind(gain=0.1, arithmetic="eai640"), kind(gain=0.1)
    for estimator in short, exact:
        estimator.run(*record(0, 500))
    assert not (np.frexp(short.values)[0] * 2**24 % 1).any()
    assert 0 < np.abs(np.subtract(short.values, exact.values)).max() < 1e-4


@both
def test_fixed16_stores_16_bit_words(kind, record):
    short, exact = kind(gain=0.1, arithmetic="fixed16"), kind(gain=0.1)
    errors = short.run(*record(0, 500))
    exact.run(*record(0, 500))
    assert not (np.array(short.values) * 2**15 / 8 % 1).any()
    assert not (errors * 2**15 / 16 % 1).any()
    assert short.values == pytest.approx(exact.values, abs=0.05)


@both
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"na": -1}, "na must be a whole number"),
        ({"nc": 1.5}, "nc must be a whole number"),
        ({"na": 10**9}, "from 0 to 1,000"),
        ({"nb": 0}, "inputs=0"),
        ({"na": 0, "nc": 0, "inputs": 0}, "0 parameters"),
        ({"nb": [1, 2]}, "nb has 2 values for 1 input"),
        ({"delay": -1}, "delay must be"),
        ({"inputs": ["u", "u"]}, "2 different name"),
        ({"gain": 0}, "gain must be above 0"),
        ({"gain": np.nan}, "gain must be a finite"),
        ({"gain": 1e99}, "at most"),
        ({"bound": -1}, "bound must be above 0"),
        ({"error_bound": np.nan}, "error_bound must be"),
        ({"start": {"b0": 1}}, "the parameters are a1, a2, b1"),
        ({"start": [1, 2]}, "a value for each"),
        ({"start": {"a1": 6}}, "outside ±5"),
        ({"arithmetic": "float32"}, "float64, eai640, fixed16"),
        ({"arithmetic": "fixed16", "bound": None}, "scales its words by bound"),
    ],
)
def test_bad_arguments(kind, arguments, message):
    with pytest.raises(DataError, match=message):
        kind(**arguments)


@pytest.mark.parametrize(
    "arguments", [{"forgetting": 0}, {"forgetting": 1.01}, {"least_squares_start": 4}]
)
def test_bad_arguments_of_matrix_gain(arguments):
    with pytest.raises(DataError, match=next(iter(arguments))):
        MatrixGain(**arguments)


@pytest.mark.parametrize("kind", [ScalarGain, MatrixGain, RecursiveML])
def test_the_next_output_is_predicted_before_its_input(kind):
    estimator = kind(1, [1, 1], 0, delay=[0, 1], inputs=2, start=[-0.5, 2, 3])
    assert estimator.update([1, 0], 2) == estimator.update([1, 10], 3) == 0
    assert estimator.predict() == 0.5 * 3 + 2 * 1 + 3 * 10
    assert estimator.predict([-1, 99]) == 0.5 * 3 - 2 * 1 + 3 * 10
    with pytest.raises(DataError, match="1 value"):
        estimator.predict(1.0)
