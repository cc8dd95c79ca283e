import numpy as np
import pytest

from digital.offline.load import offline
from digital.offline.load.estimate import assess
from experiments.thesis.power_load import START, TRUTH, PowerLoad

TRUE = np.array([*TRUTH.values()])


@pytest.mark.parametrize("method", ["newton", "differencing"])
def test_off_line_estimates_are_unbiased_within_their_errors(method):
    scores = []
    for equations in map(PowerLoad().equations, range(200)):
        if method == "newton":
            fit = assess(equations, offline.by_newton(equations))
        else:
            fit = assess(equations, *offline.by_differencing(equations))
        scores.append((fit.values - TRUE) / fit.std_errors)
    # Least squares on lagged outputs has a bias of order 1/N. It is harmless below half a standard
    # error, where a 95 % interval still holds 92 times in 100.
    assert np.mean(scores, axis=0) == pytest.approx(np.zeros(7), abs=0.5)
    # Three standard errors of a share and of a deviation, over 200 seeds.
    assert np.mean(np.abs(scores) < 1.97, axis=0) == pytest.approx([0.95] * 7, abs=0.046)
    assert np.std(scores, axis=0) == pytest.approx(np.ones(7), abs=3 / np.sqrt(400))


def test_fletcher_powell_gets_there_from_the_thesis_start():
    for equations in map(PowerLoad().equations, range(5)):
        values, _ = offline.by_fletcher_powell(equations, np.array(START))
        assert values == pytest.approx(offline.by_newton(equations), abs=1e-3)


def test_the_matrix_gain_is_the_listing():
    """PMXG as it is written: the full Γ, a first Φ of 10, the start taken out, a's other sign."""
    study = PowerLoad(passes=2, extra_gain=30_000)
    hours, u, q = study.record(3)
    phi = np.column_stack([10 + 0 * hours, np.sin(np.pi * hours / 12), np.cos(np.pi * hours / 12)])
    known = np.array([145.0, 95, 95])
    qq = q - phi @ known
    x, gamma, squares, n = np.array([2.0, -1, 2, 2, 0, 0, 0]), np.eye(7), [], 0
    for cycle in range(2):
        for t in range(2, 288):
            y = qq - phi @ x[4:]
            v = np.array([y[t - 1], y[t - 2], u[t], u[t - 1], *phi[t]])
            error = np.clip(qq[t] - x @ v, -20, 20)
            squares.append(error**2)
            r = 1 / (1 + v @ gamma @ v)
            gamma -= np.outer(gamma @ v, v @ gamma) * r
            g = np.ones(7)
            if cycle:
                n += 1
                g[4] = (30_000 + n) / (10 * np.mean(squares) + n)
            x += gamma @ v * error * r * g
    expected = [*-x[:2], *x[2:4], *(x[4:] + known) * [10, 1, 1], np.mean(squares)]
    assert list(study.run(3).estimates.values()) == pytest.approx(expected, rel=1e-6)


def test_the_error_of_the_mean_falls_as_a_power_of_n():
    study = PowerLoad(passes=16, noise_std=0)
    errors = 1500 - study.course(study.equations(0)).values[[3, 15], 4]
    assert np.log(errors[0] / errors[1]) / np.log(4) == pytest.approx(0.09, abs=0.01)


def test_the_lost_values_are_filled_as_it_says():
    line, hold = (PowerLoad(fill=fill).record(0)[1] for fill in ("line", "hold"))
    assert line[10:13] == pytest.approx([-6.6, -2.45, 1.7])
    assert hold[10:13] == pytest.approx([-6.6, -6.6, 1.7])
    study = PowerLoad(method="newton")
    result = study.run()
    assert "lost 23 of its 288" in result.notes[0]
    marks = study.figures(result)[0][2].axes[1].lines[1]
    assert list(marks.get_xdata()) == list(range(12, 288, 12))


def test_run_and_sweep(cli):
    run = cli("run", "power-load", "--set", "passes=4", "--json").json
    assert (run["printed"]["mean"], run["truth"]["a1"]) == (1453.8, -1.4)
    methods = "method=fletcher-powell,differencing"
    runs = cli("sweep", "power-load", "--vary", methods, "--seeds", 2, "--jobs", 1, "--json").json
    assert [each["estimates"]["b0"] for each in runs["runs"]] == pytest.approx([3] * 4, abs=0.6)
