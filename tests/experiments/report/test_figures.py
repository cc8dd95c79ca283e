"""Each figure that a report writes is the one that `plot(NAME)` gives, and opens by itself."""

import pickle
import re
import xml.etree.ElementTree as ET
from pathlib import Path

import numpy as np
import pytest

import digital
import experiments
import hybrid
from analog.drawing import patch_svg
from digital.drawing import figure_svg
from experiments.examples import __file__ as examples
from experiments.papers.discovery import Reproduction, find_paper
from experiments.report.armax import armax_page
from experiments.report.load import load_page
from experiments.report.model import model_page
from experiments.report.run import run_page
from experiments.report.simulation import simulation_page
from experiments.report.sweep import sweep_page
from hybrid.drawing import new_figure

EXAMPLES = Path(examples).parent
ODD = "<b>$x_$\x07"


def a_run():
    study = experiments.find("scalar-gain")(samples=20)
    return (result := study.run()), run_page(study, result)


class Drawn(hybrid.Study):
    size: float = 1.0
    other: int = 1

    def run(self, seed=0, progress=None):
        estimates = {ODD: self.size + self.other * seed}
        return hybrid.Result(
            experiment=ODD, seed=seed, settings=self.settings, estimates=estimates, truth={ODD: 0}
        )

    def figures(self, result):
        plots = []
        for heading in ("The fit", "Timing", "水"):
            figure, (axes,) = new_figure()
            axes.set_title(f"{heading} {self.size}")
            plots.append((heading, ODD, figure))
        return plots


def a_study():
    return (result := Drawn(size=2).run()), run_page(Drawn(size=2), result)


def a_sweep():
    result = hybrid.sweep(Drawn, {"size": [1, 2], "other": [1, 2]}, seeds=2, jobs=0)
    return result, sweep_page(Drawn(), result, "")


def a_simulation():
    result = hybrid.simulate(digital.load_model(EXAMPLES / "lorenz.toml"), until=2, points=50)
    return result, simulation_page(result, [])


def an_armax_fit():
    u, v, e = np.random.default_rng(0).normal(size=(3, 120))
    y = digital.ArmaxModel([-0.6], [1]).simulate(u + 2 * v) + 0.1 * e
    inputs = {"Flow (l/s)": u, ODD: v}
    fit = digital.fit_armax(inputs, y, na=1, nb=1, nc=1, delay=1)
    return fit, armax_page(fit, inputs, {"data": fit.score}, None)


def a_model_fit():
    fit = digital.fit_model(digital.load_model(EXAMPLES / "bellman.toml"), EXAMPLES / "bellman.csv")
    return fit, model_page(fit, "data")


def a_load_fit():
    u, e = np.random.default_rng(0).normal(size=(2, 24 * 8))
    load = 100 + 10 * np.sin(np.arange(len(u)) * np.pi / 12) + u + e
    fit = digital.fit_load(u, load, period=24, window=5, backtest=True)
    return fit, load_page(fit, "data")


def drawing_in(markup):
    return re.sub(r"<title>.*?</desc>", "", markup, count=1, flags=re.DOTALL).replace("\x07", "�")


@pytest.mark.parametrize(
    ("make", "names"),
    [
        (a_run, "estimates patch strip-chart timing"),
        (a_study, "figure fit timing-2"),
        (a_sweep, "each-estimate errors side-by-side"),
        (a_simulation, "patch phase-plane solution"),
        (
            an_armax_fit,
            (
                "correlations frequency-response-b-x frequency-response-flow-l-s poles-and-zeros "
                "prediction record residuals spectrum step-response-b-x step-response-flow-l-s"
            ),
        ),
        (a_model_fit, "correlations fit loss profiles residuals"),
        (
            a_load_fit,
            "backtest backtest-by-day correlations daily-shape forecast input-response residuals",
        ),
    ],
)
def test_each_file_has_its_call(make, names, tmp_path):
    result, page = make()
    page.write(tmp_path / "report.html")
    files = {file.stem: file for file in (tmp_path / "figures").iterdir()}
    assert sorted(files) == names.split()
    for file in files.values():
        assert ET.parse(file).findtext("{*}title").startswith(page.title[:3])
    # Drawing is slow, so the last stands for the rest, whose names the error shows.
    with pytest.raises(ValueError, match="Choose from") as error:
        result.plot("nothing")
    listed = str(error.value).removesuffix(".").partition("from: ")[2].split(", ")
    assert set(files) - {"patch"} <= set(listed)
    last = names.split()[-1]
    assert drawing_in(files[last].read_text("utf-8")) == drawing_in(figure_svg(result.plot(last)))
    if "patch" in files:
        assert drawing_in(files["patch"].read_text("utf-8")) == patch_svg(result.patch)


def test_a_trace_draws_the_stretch_that_it_is_cut_to():
    trace = experiments.run("scalar-gain", samples=40).trace
    part = trace.between(1, 2)
    assert part.plot().axes[-1].get_xlim() == part.plot("Timing").axes[0].get_xlim() == (1, 2)
    times = trace.samples["t"]
    shown = part.plot("samples").axes[0].lines[0].get_xdata()
    assert shown.tolist() == times[(times >= 1) & (times <= 2)].tolist()
    with pytest.raises(digital.DataError, match="nothing to plot as 'samples'"):
        trace.between(0, 0.01).plot("samples")
    with pytest.raises(digital.DataError, match="patch_svg"):
        trace.plot("patch")


def test_a_result_that_knows_its_studys_figures_is_still_plain_data():
    class Local(Drawn):
        pass

    result = Local().run()
    assert result.plot("fit").axes[0].get_title() == "The fit 1.0"
    assert hybrid.Result(**vars(result)).to_dict() == result.to_dict()
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


def test_a_study_with_no_estimates_shows_its_own_first_figure():
    class Bare(Drawn):
        def run(self, seed=0, progress=None):
            return hybrid.Result(experiment="bare", seed=seed, settings={})

    result = Bare().run()
    assert result.plot().axes[0].get_title() == "The fit 1.0"
    assert "The fit 1.0" in result._repr_html_()


def test_a_papers_figures_have_names_and_calls():
    paper = experiments.reproduce("Åström")
    assert "our seeds" in figure_svg(paper.plot("astrom")) and "Example 6, b1" in repr(paper)
    names = [*Reproduction("hemker", [], find_paper("hemker")["hemker"]).plots()]
    assert names == ["hemker-escep", "hemker-barnes"]
    with pytest.raises(hybrid.SettingError, match="Did you mean 'hemker'"):
        experiments.reproduce("hemkr")
