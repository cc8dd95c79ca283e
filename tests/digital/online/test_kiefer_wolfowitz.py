import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from digital import DataError, DecayingSequence, KieferWolfowitz

TRUTH = {"a": 1, "b": 6, "c": 2}


def identify(seed, samples, names, read_delay=0.0, **settings):
    """Eq. 4.7 to 4.9 in closed form, for (s + 1) y = 6 u + (s + 2) e with both inputs held."""
    rng = np.random.default_rng(seed)
    search = KieferWolfowitz(dict.fromkeys(names, 4), bounds=(0, 9), **settings)
    state, filters = 0.0, [(0.0, 0.0)] * 3

    def advance(time):
        nonlocal state, filters
        final, decay, advanced = 6 * u + e, math.exp(-time), []
        for (r, w), pole in zip(filters, poles, strict=True):
            own, step = math.exp(-pole * time), -math.expm1(-pole * time) / pole
            r = own * r + step * (final + e) + (state - final) * (decay - own) / (pole - 1)
            advanced.append((r, own * w + step * u))
        state, filters = final + (state - final) * decay, advanced

    inputs = zip(
        rng.choice([-0.5, 0.5], samples).tolist(), rng.normal(0, 0.5, samples).tolist(), strict=True
    )
    for u, e in inputs:  # noqa: B007 (advance reads them)
        a, b, c = (TRUTH | search.estimates).values()
        alpha = search.perturbation
        poles = (c, c + alpha, c - alpha)
        if read_delay:
            advance(read_delay)
        error, above, below = (
            state + e + (a - pole) * r - b * w for (r, w), pole in zip(filters, poles, strict=True)
        )
        r, w = filters[0]
        plus = [error + alpha * r, error - alpha * w, above]
        minus = [error - alpha * r, error + alpha * w, below]
        search.update_errors(plus[: len(names)], minus[: len(names)], error)
        advance(0.1 - read_delay)
    return search


@pytest.mark.parametrize(
    ("names", "samples", "seeds", "settings", "medians"),
    [
        ("a", 1000, 20, {"gain": 10}, [5]),
        ("ab", 2000, 12, {"gain": 100}, [8, 3]),
        ("abc", 2000, 12, {"gain_rule": "adaptive"}, [5, 3, 15]),
    ],
)
def test_median_errors_on_the_thesis_plant(names, samples, seeds, settings, medians):
    """The expected per cent errors come from a separate program."""
    searches = [identify(seed, samples, names, **settings) for seed in range(seeds)]
    errors = [[abs(s.estimates[name] / TRUTH[name] - 1) for name in names] for s in searches]
    # The median of n half-normal samples has a standard error of 1.17/√n of itself.
    allowed = np.multiply(medians, 1 + 3 * 1.17 / np.sqrt(seeds))
    np.testing.assert_array_less(100 * np.median(errors, axis=0), allowed)
    assert sum(bool(search.warnings) for search in searches) <= seeds / 4


@pytest.mark.parametrize("seed", range(3))
def test_c_runs_away_when_the_error_is_read_late(seed):
    search = identify(seed, 2000, "abc", read_delay=0.05, gain_rule="adaptive")
    assert search.estimates["c"] > 8
    assert any(each.startswith("c = ") and "upper bound of 9" in each for each in search.warnings)


def test_the_published_step_by_hand():
    search = KieferWolfowitz({"a": 4, "b": 2}, gain={"a": 0.5, "b": 2})
    assert search.perturbation == 0.5
    search.update([3, 1], [1, 2])
    assert search.estimates == {"a": 3, "b": 4}
    alpha = 0.5 / 2**0.125
    assert search.perturbation == pytest.approx(alpha)
    search.update_errors([2, 1], [1, 1])
    assert search.values == pytest.approx((3 - 0.25 * (4 - 1) / (2 * alpha), 4))
    assert search.flops == 23


def test_sequences_of_eq_4_5():
    search = KieferWolfowitz(
        {"a": 0}, gain=DecayingSequence(3, offset=2), perturbation=DecayingSequence(1, 1, 1, 3)
    )
    search.update([1], [0])
    assert (search.values, search.perturbation) == ((-2,), 0.2)


@pytest.mark.parametrize("give_error", [True, False])
def test_the_adaptive_rule_on_a_linear_error_is_least_squares(give_error):
    rng = np.random.default_rng(0)
    rows, targets = rng.standard_normal((50, 3)) * [1, 100, 0.1], rng.standard_normal(50)
    search = KieferWolfowitz(dict.fromkeys("abc", 0), gain=10, gain_rule="adaptive")
    for row, target in zip(rows, targets, strict=True):
        error, change = row @ search.values - target, search.perturbation * row
        search.update_errors(error + change, error - change, error if give_error else None)
    fit = np.linalg.solve(rows.T @ rows + np.eye(3) / 10, rows.T @ targets)
    assert search.values == pytest.approx(fit)


def descend(search, criterion, steps):
    for _ in range(steps):
        shifts = search.perturbation * np.eye(len(search.names))
        search.update(*([criterion(search.values + s) for s in way] for way in (shifts, -shifts)))
    return search


@pytest.mark.parametrize("arithmetic", ["float64", "eai640", "fixed16"])
@pytest.mark.parametrize("scale", [1e-4, 1e4])
def test_the_adaptive_rule_needs_no_scale_for_its_criterion(scale, arithmetic):
    rng = np.random.default_rng(0)
    search = KieferWolfowitz(
        {"a": 4, "b": 4}, bounds=(0, 9), gain_rule="adaptive", arithmetic=arithmetic
    )
    descend(search, lambda x: scale * (x - rng.normal([1, 6], 0.01)) ** 2 @ [30, 1], 300)
    assert search.values == pytest.approx((1, 6), abs=0.1)
    assert search.warnings == []


def test_warnings():
    def warning(criterion, **settings):
        [sentence] = descend(KieferWolfowitz({"a": 4}, **settings), criterion, 100).warnings
        return sentence

    assert "sits at its lower bound of 0" in warning(sum, bounds=(0, 9))
    assert "runs toward its lower bound of 0" in warning(sum, bounds=(0, 9), gain=0.1)
    assert "runs up" in warning(lambda x: -x[0], bounds={"a": (0, None)})
    assert "no effect" in warning(lambda x: 1.0)
    assert "no step" in KieferWolfowitz({"a": 4}).warnings[0]


@pytest.mark.parametrize("arithmetic", ["float64", "eai640", "fixed16"])
@pytest.mark.parametrize("gain_rule", ["published", "adaptive"])
@given(st.lists(st.tuples(st.booleans(), *[st.floats(-1e9, 1e9)] * 2), max_size=12))
def test_perturbed_estimates_never_leave_the_bounds(arithmetic, gain_rule, measurements):
    search = KieferWolfowitz(
        {"a": 0.1}, gain=100, bounds=(0.1, 9), gain_rule=gain_rule, arithmetic=arithmetic
    )
    for errors, plus, minus in [(False, 0, 0), *measurements]:
        (search.update_errors if errors else search.update)([plus], [minus])
        [value], alpha = search.values, search.perturbation
        assert 0.1 <= value - alpha < value + alpha <= 9


@pytest.mark.parametrize(("arithmetic", "bits"), [("eai640", 24), ("fixed16", 15)])
def test_word_length(arithmetic, bits):
    search = KieferWolfowitz({"a": 11}, bounds=(0, 16), arithmetic=arithmetic)
    search.update([math.pi], [1])
    word = 16 / 2**bits
    assert search.values[0] % word == 0
    assert search.values[0] == pytest.approx(12 - math.pi, abs=word)


@pytest.mark.parametrize("bad", [[np.nan, 1.0], [1.0], [1e99, 1.0], "12", None])
def test_a_bad_measurement_is_refused_and_changes_nothing(bad):
    search = KieferWolfowitz({"a": 4, "b": 4}, gain_rule="adaptive")
    before = pickle.dumps(search)
    for call in (
        lambda: search.update([1, 2], bad),
        lambda: search.update_errors(bad, [1, 2]),
        lambda: search.update_errors([1, 2], [2, 1], np.inf),
    ):
        with pytest.raises(DataError):
            call()
    assert pickle.dumps(search) == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"start": {}}, "by name"),
        ({"start": {"a": np.nan}}, "start of a"),
        ({"gain": {"b": 1}}, "gain names 'b'"),
        ({"gain": {}}, "gain of a"),
        ({"perturbation": 0}, "above 0"),
        ({"bounds": (5, 9)}, "a starts at 4"),
        ({"bounds": (9, 0)}, "must rise"),
        ({"bounds": 9}, r"must be \(low, high\)"),
        ({"bounds": (3.9, 4.1)}, "does not fit"),
        ({"gain_rule": "fast"}, "published or adaptive"),
        ({"arithmetic": "fixed16"}, "scales its words by bounds"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(DataError, match=message):
        KieferWolfowitz(**{"start": {"a": 4}} | arguments)
