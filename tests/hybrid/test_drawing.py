import numpy as np
import pytest

from analog import Patch
from hybrid import EAI690, IDEAL, Machine, Result
from hybrid.drawing import figure_svg, strip_chart, timing_diagram


def lag_trace(hardware, samples):
    patch = Patch()
    y = patch.integrator("y", scale=4)
    patch.adc("y", y.connect(patch.dac("u", scale=2), y))
    patch.sense_line("tick", patch.timer("clock", period=0.1))

    def program(io):
        yield io.write_dacs(u=0.5)
        yield io.set_mode("OP")
        for _ in range(samples):
            yield io.wait_sense("tick")
            yield io.write_dacs(u=0.5)
            yield io.read_adc("y")

    return Machine(patch, hardware=hardware, seed=0).run(program)


def test_the_strip_chart_shows_the_start_in_problem_units():
    dac, output = strip_chart(lag_trace(IDEAL, 200)).axes
    assert output.get_xlim() == pytest.approx((0, 5), abs=0.11)
    assert dac.lines[0].get_ydata() == pytest.approx(1.0)
    assert len(output.lines) == 2
    for line in output.lines:
        times, values = line.get_data()
        assert values == pytest.approx(-2 * (1 - np.exp(-times)), abs=1e-9)


@pytest.mark.parametrize(("hardware", "panels"), [(IDEAL, 1), (EAI690, 2)])
def test_the_timing_diagram_marks_transfers_and_magnifies_a_short_delay(hardware, panels):
    axes = timing_diagram(lag_trace(hardware, 10)).axes
    assert len(axes) == panels
    lanes = [label.get_text() for label in axes[0].get_yticklabels()]
    assert lanes == ["clock", "tick", "mode", "DAC transfer", "ADC read", "the 640"]
    transfers, reads = (
        [segment[0, 0] for segment in marks.get_segments()]
        for marks in axes[0].collections
        if hasattr(marks, "get_segments")
    )
    assert transfers == pytest.approx([0.2, 0.3, 0.4, 0.5], abs=1e-3)
    assert reads == pytest.approx(transfers, abs=1e-3)


def test_a_run_that_took_no_time_has_no_charts():
    trace = lag_trace(IDEAL, 0)
    assert (strip_chart(trace), timing_diagram(trace)) == (None, None)


def result(**fields):
    return Result(experiment="trial", seed=0, settings={}, **fields)


def test_estimates_share_a_panel_by_polynomial_with_their_truth():
    t = np.arange(1.0, 101)
    samples = {"t": t, "u": t, "a1": 1 / t, "a2": 2 / t, "b0": 3 / t}
    estimates = {name: samples[name][-1] for name in ("a1", "a2", "b0")}
    a, b = result(samples=samples, estimates=estimates, truth={"b0": -7.0}).plot().axes
    assert [line.get_label() for line in a.lines] == ["a1", "a2"]
    assert list(b.lines[1].get_ydata()) == [-7, -7]
    assert b.get_ylim()[0] < -7


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({}, "nothing to plot"),
        ({"estimates": {"gain": 2.0}, "truth": {"gain": 1.0}}, "gain"),
        ({"samples": {"t": np.arange(3.0), "lost": np.array([np.nan, np.inf, 1])}}, "lost"),
    ],
)
def test_any_result_can_be_plotted(fields, words):
    assert words in figure_svg(result(**fields).plot())
