import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from digital import (
    DataError,
    binary_signal,
    gaussian_signal,
    maximal_length_signal,
    quadratic_residue_signal,
)

blocks = st.lists(st.integers(0, 700), min_size=1, max_size=5)


@pytest.mark.parametrize(
    ("signal", "length"),
    [(maximal_length_signal, 2**stages - 1) for stages in (2, 3, 7, 10, 16)]
    + [(quadratic_residue_signal, prime) for prime in (3, 7, 263, 1019, 100_003)],
)
def test_autocorrelation_has_two_levels(signal, length):
    values = signal(length, length=length, amplitude=0.5)
    correlation = np.fft.ifft(np.abs(np.fft.fft(values)) ** 2).real
    np.testing.assert_allclose(correlation, [0.25 * length] + [-0.25] * (length - 1), atol=1e-8)


def test_the_squares_modulo_7():
    assert quadratic_residue_signal(8, length=7).tolist() == [1, 1, 1, -1, 1, -1, -1, 1]


@pytest.mark.parametrize("signal", [binary_signal, gaussian_signal])
@given(blocks)
def test_random_blocks_join_up(signal, sizes):
    rng = np.random.default_rng(0)
    joined = np.concatenate([signal(size, rng) for size in sizes])
    assert np.array_equal(joined, signal(sum(sizes), np.random.default_rng(0)))


@pytest.mark.parametrize("signal", [maximal_length_signal, quadratic_residue_signal])
@given(blocks)
def test_periodic_blocks_join_up(signal, sizes):
    parts = [signal(size, start=sum(sizes[:i])) for i, size in enumerate(sizes)]
    assert np.array_equal(np.concatenate(parts), signal(sum(sizes)))


def test_distributions():
    rng = np.random.default_rng(0)
    binary = binary_signal(10_000, rng, 0.5)
    assert set(binary) == {-0.5, 0.5}
    assert stats.binomtest(int((binary > 0).sum()), 10_000).pvalue > 1e-4
    assert stats.pearsonr(binary[1:], binary[:-1]).pvalue > 1e-4
    assert stats.kstest(gaussian_signal(10_000, rng, 3) / 3, "norm").pvalue > 1e-4


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: binary_signal(10, 0), "default_rng"),
        (lambda: gaussian_signal(-1, np.random.default_rng(0)), "n must be"),
        (lambda: maximal_length_signal(10**12), "n must be"),
        (lambda: maximal_length_signal(10, amplitude=np.nan), "amplitude"),
        (lambda: maximal_length_signal(10, start=-1), "start"),
        (lambda: maximal_length_signal(10, length=100), "63 or 127"),
        (lambda: quadratic_residue_signal(10, length=13), "such as 19"),
        (lambda: quadratic_residue_signal(10, length=27), "such as 31"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(DataError, match=message):
        call()
