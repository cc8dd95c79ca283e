"""What each paper's checks come to, and what the manual says of them."""

import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import dlsim, freqz

import digital
from experiments.examples import FOLDER
from experiments.papers import astrom, gustavsson, hargreaves_load, hemker, kallstrom
from experiments.papers.check import CHANCE, DATA, UNEXPLAINED, VERDICTS
from experiments.papers.discovery import find_papers
from experiments.papers.hargreaves import (
    hybrid_kiefer_wolfowitz,
    hybrid_scalar_gain,
    tables_1_to_3,
    tables_4_to_6,
)
from hybrid.drawing import figure_svg

ROOT = Path(__file__).parents[3]
PARTS = {
    hybrid_kiefer_wolfowitz: "Hargreaves, Kiefer-Wolfowitz",
    hybrid_scalar_gain: "Hargreaves, scalar gain on the hybrid",
    tables_1_to_3: "Hargreaves, Tables 1 to 3",
    tables_4_to_6: "Hargreaves, Tables 4 to 6",
    hargreaves_load: "Hargreaves, the load problem",
    gustavsson: "Gustavsson",
    astrom: "Åström, Bohlin and Wensmark",
    hemker: "Hemker",
    kallstrom: "Källström, Essebo and Åström",
}


def claimed(module):
    manual = (ROOT / "docs" / "papers.md").read_text(encoding="utf-8")
    row = re.search(rf"^\| {PARTS[module]} \| (\d+) \| (\d+) \| (\d+) \|$", manual, re.MULTILINE)
    return [*map(int, row.groups())]


@cache
def checks(module):
    """Return a module's checks by item, and hold the manual's counts to them."""
    found = module.checks()
    assert all(np.isscalar(check.ours) for check in found)
    assert all(check.note for check in found if isinstance(check.printed, float))
    assert [sum(check.verdict == each for check in found) for each in VERDICTS] == claimed(module)
    return {check.item: check for check in found}


def test_the_readme_gives_the_sums_of_the_manuals_counts():
    assert {*PARTS} == {module for modules in find_papers().values() for module in modules}
    agree, differ, weak = np.sum([claimed(module) for module in PARTS], axis=0)
    assert (
        f"Of {agree + differ + weak} figures and claims in the five papers, {agree} agree with "
        f"ours, {differ} differ, and {weak} are too weak to tell."
    ) in " ".join((ROOT / "README.md").read_text(encoding="utf-8").split())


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


def test_kiefer_wolfowitz(monkeypatch):
    # One claim splits its seeds, and so needs them all. The rest take the fewest for a sign test.
    hybrid_kiefer_wolfowitz._runs(hybrid_kiefer_wolfowitz._A_ALONE)
    monkeypatch.setattr(hybrid_kiefer_wolfowitz, "SEEDS", 6)
    assert disagreements(hybrid_kiefer_wolfowitz) == {
        "§4.1a, ε², G1 = 10 for a and b",
        "§4.1b, ∫ε² for a alone",
        "§4.1b, times slower than ε²",
        "§4.1b, hours for 1,000 long iterations",
    }
    assert "a = 0.447" in checks(hybrid_kiefer_wolfowitz)["§4.1b, ∫ε² for a alone"].ours
    [(caption, figure)] = hybrid_kiefer_wolfowitz.figures()
    assert caption and "Figure 4.9" in figure_svg(figure)


def test_the_on_line_tables():
    found = checks(tables_1_to_3)
    assert len(found) == 9 * 7 + 1 + 5 * 12 + 4 + 5 * 7
    assert disagreements(tables_1_to_3) == {
        "Table 1, eq. 4.21, N = 5,000, c2",
        "Table 1, its plant",
    }
    # From 400 seeds of separate scripts, the first after SGN, to three of our standard errors.
    for item, mean, error in [
        ("Table 1, G = 1, N = 10,000, c1", -0.945, 0.2),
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
        (hybrid_scalar_gain, "printed"),
        (tables_4_to_6, "Table 5, N = 300"),
    ],
)
def test_the_plots(module, text):
    [(caption, figure)] = module.figures()
    assert caption and text in figure_svg(figure)


@pytest.mark.parametrize("number", [1, 5])
@pytest.mark.slow
def test_a_fit_that_ends_on_the_circle_says_so(number, monkeypatch):
    monkeypatch.setattr(astrom, "SEEDS", 5)
    pressed = [fit for fit in astrom._fits(number, 100) if abs(fit.model.c[0]) > 0.999]
    assert pressed and all("unit circle" in " ".join(fit.warnings) for fit in pressed)


def test_the_load_problem():
    first, second, *_ = found = checks(hargreaves_load).values()
    assert (len(found), disagreements(hargreaves_load)) == (5 * 8 + 1, set())
    assert (first.printed, second.printed) == (1.475, -0.563)
    assert hargreaves_load.figures()[0][0].startswith("Figure 4.16")


def test_hemker_differs_only_where_his_jacobian_is_wrong():
    assert disagreements(hemker) == {"§6.4 Barnes: independent interval of k2"}


def test_kallstrom_differs_only_in_aic_and_table_ii_shows_nothing():
    assert disagreements(kallstrom) == {"§5 insulin, order 1: AIC", "§5 insulin, order 2: AIC"}
    table = {check.verdict for item, check in checks(kallstrom).items() if "Table II" in item}
    assert table == {"too weak to tell"}
    assert all(fit.converged for fit in kallstrom._monetary())


def test_the_monetary_example_is_the_first_seed():
    record = digital.read_record(FOLDER / "monetary.csv")
    for name, values in kallstrom.monetary_record(0).items():
        assert np.allclose(record.numbers(name), values, rtol=1e-5, atol=1e-4)
