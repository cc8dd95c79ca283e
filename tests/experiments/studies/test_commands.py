"""What the studies share: sentences in every output, workers, and refusals."""

import html
import json
import subprocess
import sys

import pytest

from experiments.studies.repeated import Repeated
from experiments.thesis.panuska import ScalarGain
from hybrid import SettingError, Study

SMALL = {
    "sampling-rate": "periods=0.1,0.4 samples=40 running_time=10",
    "logic-timing": "read_delays=0.1 jitters= skews= compute_times=1.2 samples=100 iterations=10",
    "error-budget": "samples=20",
    "loop-timing": "periods=0.005 delays=0 jitters= delay_jitters=0.5 loads= running_time=0.3",
}


def options(settings):
    return [f"--set={each}" for each in settings.split()]


@pytest.mark.parametrize(("name", "figures"), [*zip(SMALL, (2, 2, 3, 2), strict=True)])
def test_the_sentences_end_the_terminal_and_are_in_the_json_and_the_report(
    cli, tmp_path, name, figures
):
    outcome = cli("run", name, *options(f"{SMALL[name]} seeds=3 jobs=0"), "--out", tmp_path)
    notes = json.loads((tmp_path / "result.json").read_text(encoding="utf-8"))["notes"]
    page = html.unescape((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert len(notes) >= 2
    for note in notes:
        assert note in " ".join(outcome.stdout.split()) and note in page
    assert page.count("<svg") == figures
    assert (tmp_path / "samples.csv").exists()


def test_workers_make_the_runs_that_hybrid_run_does():
    setup = ScalarGain(samples=20)
    runs = Repeated(seeds=3, jobs=1).repeat({"one": setup, "same": setup}, 2, None)
    expected = [setup.run(seed).estimates["c1"] for seed in (6, 7, 8)]
    assert [each.estimates["c1"].tolist() for each in runs.values()] == [expected] * 2


def test_a_failed_run_is_named():
    with pytest.raises(SettingError, match=r"failed \(empty\).*needs a method run"):
        Repeated(seeds=3, jobs=0).repeat({"empty": Study()}, 0, None)


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("sampling-rate", "periods=0.1,0.1", "2 to 100 different periods"),
        ("sampling-rate", "periods=1,2", "alias from a period of 0.684"),
        ("sampling-rate", "denominator=1,-1,4", "must be stable"),
        ("sampling-rate", "denominator=1,2,1", "coincide"),
        ("sampling-rate", "denominator=1,1", "Set the two together"),
        ("sampling-rate", "denominator=0,1,1", "the first not 0"),
        ("sampling-rate", "numerator=1e-300", "must be 0, or at least 1e-12"),
        ("sampling-rate", "input_hold=1e4", "10,000 of the shortest period, 100 s"),
        ("sampling-rate", "running_time=5", "running_time=20 or more"),
        ("sampling-rate", "running_time=1e6", "at most 1,000,000 samples"),
        ("sampling-rate", "disturbance_period=0.1", "at most the shortest period"),
        ("sampling-rate", "numerator=1 denominator=1,5000", "time constant of 0.0002 s"),
        ("sampling-rate", f"{SMALL['sampling-rate']} adc_bits=2 seeds=3 jobs=0", "Raise adc_bits"),
        ("logic-timing", "read_delays=0 jitters= skews= compute_times=", "at least one of"),
        ("logic-timing", "read_delays=1.5", "at most 0.99"),
        ("error-budget", "seeds=1", "at least 3"),
        ("loop-timing", "controller_numerator=-1", "check the sign"),
        ("loop-timing", "numerator=1,1,1", "more poles than zeros"),
        ("loop-timing", "denominator=0,1,1", "the first not 0"),
        ("loop-timing", "discretisation=none", "holds for one period"),
        ("loop-timing", "delay=0.5 jitters=0.3", "jitters can be at most 0.25"),
        ("loop-timing", "dead_time=1 periods=0.001", "periods of 0.005 s or more"),
        ("loop-timing", "running_time=1e6", "at most 10,000,000 draws"),
    ],
)
def test_bad_settings_are_refused(cli, name, settings, message):
    outcome = cli("run", name, *options(settings))
    assert outcome.exit_code == 2
    assert message in " ".join(outcome.stderr.split())


def test_listing_the_studies_imports_nothing_heavy():
    code = "import sys, experiments.catalog as c; c.built_in(); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "experiments.studies.sampling_rate.study" in modules
    assert not {"scipy", "matplotlib", "sympy", "numba"} & set(modules)
