import numpy as np
import pytest

from digital import DataError, DecayingSequence, RestartedGain, ScalarGain


def test_follows_the_sgna_listing(record):
    """The listing's loop, in its own sign convention, with gain enough to reach both bounds.

    Such a gain magnifies rounding from step to step, and rounding differs between processors.
    So each step of the listing starts from the estimator's own state.
    """
    u, y = record(0, 300)
    estimator = ScalarGain(2, 3, 2, delay=0, gain=2, bound=3)
    signs = np.array([-1, -1, 1, 1, 1, 1, 1])
    x, v, errors, largest = np.zeros(7), np.zeros(7), [], 0
    for n in range(300):
        v[2] = u[n]
        error = np.clip(y[n] - x @ v, -10, 10)
        stepped = np.clip(x + 2 / (n + 1) * error * v, -3, 3)
        errors.append(estimator.update(u[n], y[n]))
        x = signs * estimator.values
        assert errors[-1] == pytest.approx(error, abs=1e-11)
        assert x == pytest.approx(stepped, abs=1e-11)
        largest = max(largest, np.abs(x).max())
        v = np.roll(v, 1)
        v[0], v[5] = y[n], errors[-1]
    assert (np.abs(errors).max(), largest) == (10, 3)
    assert estimator.names == ("a1", "a2", "b0", "b1", "b2", "c1", "c2")
    assert estimator.error_variance == pytest.approx(np.mean(np.square(errors)))
    assert estimator.flops == 57


@pytest.mark.parametrize(
    ("gain", "samples", "passes", "seeds", "mean"),
    [
        (1, 1000, 1, 100, (-1.333, 0.548, 0.991, 0.76, -0.50, 0.03)),
        (1, 10_000, 1, 12, (-1.442, 0.642, 0.999, 0.603, -0.80, 0.078)),
        (2, 10_000, 1, 12, (-1.486, 0.686, 1.000, 0.524, -0.947, 0.145)),
        (2.5, 500, 1, 100, (-1.324, 0.556, 0.969, 0.759, -0.523, -0.003)),
        (2.5, 500, 5, 30, (-1.464, 0.667, 1.001, 0.558, -0.855, 0.088)),
        (1, 500, 5, 30, (-1.387, 0.595, 0.987, 0.692, -0.639, 0.051)),
        (5, 500, 5, 30, (-1.469, 0.676, 1.002, 0.539, -0.848, 0.089)),
    ],
)
def test_means_of_tables_1_and_2(record, gain, samples, passes, seeds, mean):
    """The expected means come from 400 seeds of a separate program."""
    results = []
    for seed in range(seeds):
        estimator = ScalarGain(gain=gain)
        estimator.run(*record(seed, samples), passes=passes)
        results.append(estimator.values)
    standard_error = np.std(results, axis=0, ddof=1) * np.sqrt(1 / seeds + 1 / 400)
    np.testing.assert_array_less(np.abs(np.mean(results, axis=0) - mean), 4 * standard_error)


def test_restarted_gain_follows_eq_4_20():
    gain = RestartedGain(every=3, offset=50)
    assert [1 / gain(n) for n in range(1, 8)] == pytest.approx([1, 2, 3, 51, 52, 53, 101])


def test_decaying_sequence_follows_eq_4_5():
    assert DecayingSequence(6, power=0.5, rate=2, offset=4)(16) == 0.5


def test_a_gain_that_restarts_where_it_was_is_g_over_n(record):
    plain, restarted = ScalarGain(gain=2), ScalarGain(gain=RestartedGain(2, every=7, offset=7))
    assert np.array_equal(plain.run(*record(0, 100)), restarted.run(*record(0, 100)))


def test_a_sequence_that_goes_wrong_is_refused_and_spoils_nothing():
    gains = iter([0.1, 0.1, 0.1, 0.1, np.nan, 0.1, 0.1])
    estimator, steady = ScalarGain(gain=lambda n: next(gains)), ScalarGain(gain=lambda n: 0.1)
    for each in estimator, steady:
        each.run([1, -1], [2, 3])
    with pytest.raises(DataError, match="nan at step 3"):
        estimator.update(7.0, 7.0)
    for each in estimator, steady:
        each.update(1.0, 2.0)
        each.update(1.0, 2.0)
    assert estimator.values == steady.values


def test_fixed_point_stalls_once_corrections_fall_below_a_word():
    """With a bound of 8 a word is 1/4096, so a correction of 1e-4 is lost."""
    found = {}
    for arithmetic in "float64", "fixed16":
        estimator = ScalarGain(
            0, 1, 0, delay=0, gain=lambda n: 1e-4, bound=8, arithmetic=arithmetic
        )
        estimator.run(np.ones(100), np.ones(100))
        found[arithmetic] = estimator.estimates["b0"]
    assert found == {"float64": pytest.approx(1 - (1 - 1e-4) ** 100), "fixed16": 0}
