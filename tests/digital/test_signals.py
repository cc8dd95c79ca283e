import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal as scipy_signal
from scipy import stats

from digital import (
    DataError,
    binary_signal,
    chirp_signal,
    gaussian_signal,
    maximal_length_signal,
    multisine_signal,
    quadratic_residue_signal,
    sine_signal,
    step_signal,
)
from digital.signals import SIGNALS, named_signal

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


@pytest.mark.parametrize(
    "signal",
    [maximal_length_signal, quadratic_residue_signal, sine_signal, chirp_signal, multisine_signal],
)
@given(blocks)
def test_periodic_blocks_join_up(signal, sizes):
    parts = [signal(size, start=sum(sizes[:i])) for i, size in enumerate(sizes)]
    assert np.array_equal(np.concatenate(parts), signal(sum(sizes)))


def test_step_and_sine():
    assert step_signal(4, at=3, start=1, amplitude=2).tolist() == [0, 0, 2, 2]
    assert sine_signal(5, cycle=4, amplitude=2) == pytest.approx([0, 2, 0, -2, 0])


def test_the_chirp_is_scipys():
    expected = scipy_signal.chirp(np.arange(500), 1 / 80, 500, 1 / 4, "logarithmic", phi=-90)
    assert chirp_signal(500, length=500, slowest=80, fastest=4) == pytest.approx(expected, abs=1e-9)


def test_the_multisine_is_flat_in_its_band_and_has_a_low_peak():
    values = multisine_signal(256, length=256, harmonics=range(3, 60, 2), amplitude=2)
    sizes = np.abs(np.fft.rfft(values))
    assert np.flatnonzero(sizes > 1e-9).tolist() == list(range(3, 60, 2))
    assert sizes[3:60:2] == pytest.approx(sizes[3])
    assert np.abs(values).max() == 2 < 2 * values.std()


@pytest.mark.parametrize("name", SIGNALS)
def test_each_input_gets_a_signal_of_its_own(name):
    first, second = (
        np.fromiter(
            named_signal(name, np.random.default_rng(k), 3, hold=5, which=k, inputs=2), float, 9000
        )
        for k in range(2)
    )
    assert name == "gaussian" or 2.9 < np.abs(first).max() <= 3
    assert np.abs(np.corrcoef(first, second)[0, 1]) < 0.25
    if name not in ("sine", "chirp", "multisine"):
        assert not np.ptp(first.reshape(-1, 5), axis=1).any()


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
        (lambda: sine_signal(10, cycle=2), "aliased"),
        (lambda: chirp_signal(10, slowest=3, fastest=9), "a longer cycle"),
        (lambda: multisine_signal(10, length=64), "from 1 to 31"),
        (lambda: quadratic_residue_signal(10, length=13), "such as 19"),
        (lambda: quadratic_residue_signal(10, length=27), "such as 31"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(DataError, match=message):
        call()
