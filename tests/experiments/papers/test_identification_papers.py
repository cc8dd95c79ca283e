"""What Hargreaves' runs and tables, Gustavsson's examples and Åström's come to."""

from functools import cache

import numpy as np
import pytest
from scipy.signal import dlsim, freqz

import digital
from experiments.papers import astrom, gustavsson
from experiments.papers.check import CHANCE, DATA, UNEXPLAINED
from experiments.papers.hargreaves import (
    hybrid_kiefer_wolfowitz,
    hybrid_scalar_gain,
    tables_1_to_3,
    tables_4_to_6,
)
from hybrid.drawing import figure_svg


@cache
def checks(module):
    found = {check.item: check for check in module.checks()}
    assert all(check.note and np.isscalar(check.ours) for check in found.values())
    return found


def disagreements(module):
    found = {item: check.note for item, check in checks(module).items() if not check.agrees}
    assert not any(CHANCE in note or UNEXPLAINED in note for note in found.values())
    return set(found)


def test_gustavsson_agrees_throughout():
    found = checks(gustavsson)
    assert (len(found), disagreements(gustavsson)) == (50, set())
    losses = [found[f"Example 1, order {order}, loss"].ours for order in (1, 2, 3)]
    assert losses == pytest.approx([2482.109, 484.853, 483.136], abs=1e-3)
    assert found["Example 2, c1"].ours == pytest.approx(-1.094, abs=1e-3)


def test_a_wrong_digit_in_gustavsson_would_show(monkeypatch):
    monkeypatch.setitem(gustavsson.EXAMPLE_1[2], "a1", "-1.4966")
    monkeypatch.setattr(gustavsson, "_REFITS", 2)
    wrong = [check.item for check in gustavsson._example_1() if not check.agrees]
    assert wrong == ["Example 1, order 2, a1"]


def test_the_shipped_data_are_the_printed_ones(shared_data):
    for example in (1, 2):
        name = f"gustavsson-example-{example}.csv"
        assert (DATA / name).read_text().split() == (
            shared_data / "printed" / name
        ).read_text().split()


def test_astrom_has_ten_examples_and_one_lost_sign():
    numbers = {int(item.split(",")[0].split()[1]) for item in checks(astrom)}
    assert numbers == set(range(1, 11))
    assert disagreements(astrom) == {"Example 2, true γ"}


def test_the_state_form_has_the_output_of_the_difference_equation():
    u, e = np.random.default_rng(0).standard_normal((2, 200))
    model = digital.ArmaxModel([0.6], [0.3, 1.1], [-0.2], delay=0, noise_std=1.5, level=0.8)
    a1, b1, c1, b0, k, c0 = astrom.state_form(np.array([0.6, 0.3, 1.1, -0.2, 0.8, 1.5]))
    y = dlsim(([[-a1]], [[b1, c1]], [[1]], [[b0, c0]], 1), np.transpose([u, e]))[1][:, 0] + k
    assert y[100:] == pytest.approx(model.simulate(u, e)[100:])


@pytest.mark.parametrize("number", [1, 2, 3, 4, 6, 7, 8, 9])
def test_each_example_has_its_printed_true_values(number):
    example = astrom.EXAMPLES[number]
    u, e, v = np.random.default_rng(0).standard_normal((3, 20_000))
    fit = digital.fit_armax(
        u, example.output(u, e, v), order=1, nb=2, delay=0, level="estimate", starts=1
    )
    ours = astrom.state_form(np.array([*fit.estimates.values(), fit.noise_std]))
    errors = np.sqrt(np.array(example.variances.split(), float) * example.samples / 20_000)
    errors[4] *= 3  # the printed variance of k goes with an estimated pole that is too fast
    assert (abs(ours - np.array(example.true.split(), float)) < 5 * errors).all()


def test_scalar_gain_on_the_hybrid():
    assert disagreements(hybrid_scalar_gain) == {
        "Eq. 4.18, d4 at T = 1",
        "§4.2.1, scalar gain, variance",
        "§4.2.1, why the estimates are poor",
    }
    assert checks(hybrid_scalar_gain)["Eq. 4.18, d4 at T = 1"].ours == pytest.approx(1.819798)


def test_the_variance_that_the_printed_estimates_would_give():
    def response(*coefficients):
        return freqz(coefficients, worN=4096, whole=True)[1]

    A, B, C = response(1, -1.5, 0.7), response(0, 1, 0.5), response(1, -1, 0.2)
    a, b = response(1, -1.226, 0.4698), response(0.0502, 0.7984, 0.6623)
    c = response(1, -0.1474, 0.2554)
    variance = np.mean(abs(a * C / A / c) ** 2 + 0.25 * abs((a * B / A - b) / c) ** 2)
    assert f"{variance:.2f}" in checks(hybrid_scalar_gain)["§4.2.1, scalar gain, variance"].note


@pytest.fixture(autouse=True)
def fewer_seeds_where_runs_are_long(monkeypatch):
    monkeypatch.setattr(hybrid_kiefer_wolfowitz, "SEEDS", 1)
    monkeypatch.setattr(tables_1_to_3, "SEEDS", 5)
    monkeypatch.setattr(tables_1_to_3, "RECORDS", 10)


def test_kiefer_wolfowitz():
    by_seed = {"§4.1a, ε², G1 = 10 for a and b"}
    assert disagreements(hybrid_kiefer_wolfowitz) - by_seed == {
        "§4.1b, ∫ε² for a alone",
        "§4.1b, times slower than ε²",
        "§4.1b, hours for 1,000 long iterations",
    }
    assert "a = 0.447" in checks(hybrid_kiefer_wolfowitz)["§4.1b, ∫ε² for a alone"].ours


def test_the_on_line_tables():
    found = checks(tables_1_to_3)
    assert len(found) == 9 * 7 + 5 * 12 + 4 + 5 * 7
    assert not found["Table 1, eq. 4.21, N = 5,000, c2"].agrees
    others = [check.agrees for item, check in found.items() if not item.startswith("Table 1")]
    assert np.mean(others) > 0.9
    # Means over 400 seeds from a separate script, to three of our standard errors.
    for item, mean, error in [
        ("Table 1, G = 1, N = 10,000, c1", -0.80, 0.2),
        ("Table 2, G = 2.5, 5 passes, c1", -0.855, 0.07),
        ("Table 3, N = 10,000, a1", -1.495, 0.015),
    ]:
        assert found[item].ours == pytest.approx(mean, abs=error)


def test_the_likelihood_tables():
    stalled = {f"Table 6, D = 30 %, {name}" for name in ("a1", "a2", "b2", "c1", "c2", "J")}
    assert disagreements(tables_4_to_6) == stalled | {
        "Table 4, step 2, c2",
        "Table 4, step 3, c2",
        "Eq. 4.29, 2J/N",
        "§4.4, λ",
        "§4.4, power of N in the standard errors",
    }


@pytest.mark.parametrize(
    ("module", "text"),
    [
        (hybrid_kiefer_wolfowitz, "Figure 4.9"),
        (hybrid_scalar_gain, "printed"),
        (tables_4_to_6, "Table 5, N = 300"),
    ],
)
def test_the_plots(module, text):
    [(caption, figure)] = module.figures()
    assert caption and text in figure_svg(figure)


@pytest.mark.parametrize("number", [1, 5])
def test_a_fit_that_ends_on_the_circle_says_so(number, monkeypatch):
    monkeypatch.setattr(astrom, "SEEDS", 5)
    pressed = [fit for fit in astrom._fits(number, 100) if abs(fit.model.c[0]) > 0.999]
    assert pressed and all("unit circle" in " ".join(fit.warnings) for fit in pressed)
