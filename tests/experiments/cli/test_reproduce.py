"""`hybrid reproduce`."""

import csv
import json
from types import SimpleNamespace

import pytest

from experiments.papers import discovery
from experiments.papers.check import Check
from experiments.report.reproduce import row_of


@pytest.fixture
def small_papers(monkeypatch):
    def module(*checks):
        return SimpleNamespace(checks=lambda: list(checks))

    papers = {
        "astrom": [
            module(Check("Åström 1965", "Table 1, a", 1.5, 1.52, True, "Near.")),
            module(Check("Åström 1965", "=1+1", 2.0, float("nan"), False, "<script> is why.")),
        ],
        "hemker": [module(Check("Hemker 1972", "§6", "it finds the minimum", "it does", True))],
    }
    monkeypatch.setattr(discovery, "find_papers", lambda: papers)


def test_the_papers_are_found_in_order():
    papers = discovery.find_papers()
    assert list(papers)[:3] == ["hargreaves", "gustavsson", "astrom"]
    names = [module.__name__.rpartition(".")[2] for module in papers["hargreaves"]]
    assert names[1:4] == ["hybrid_scalar_gain", "tables_1_to_3", "tables_4_to_6"]


def test_the_table_gives_the_reason_for_each_disagreement(cli, small_papers):
    outcome = cli("reproduce")
    lines = [" ".join(line.split()) for line in outcome.stdout.splitlines()]
    assert outcome.exit_code == 0
    assert {"Table 1, a 1.5 1.52 yes", "=1+1 2 NO", "=1+1: <script> is why."} <= set(lines)
    assert "§6. Printed: it finds the minimum. Ours: it does. Agrees: yes." in lines
    assert lines[-3:] == ["Åström 1965 2 1 1 0", "Hemker 1972 1 1 0 0", "all 3 2 1 0"]


@pytest.mark.parametrize("name", ["astrom", "Åström", "ASTROM"])
def test_json_of_one_paper(cli, small_papers, name):
    first, second = cli("reproduce", name, "--json").json["checks"]
    assert list(first) == ["source", "item", "printed", "ours", "agrees", "note", "verdict"]
    assert (first["ours"], second["ours"], second["agrees"]) == (1.52, None, False)


def test_an_unknown_paper(cli, tmp_path):
    outcome = cli("reproduce", "gustafsson", "--out", tmp_path / "out")
    assert outcome.exit_code == 2
    assert "Did you mean 'gustavsson'?" in outcome.stderr
    assert not (tmp_path / "out").exists()


def test_text_stays_text_in_the_files(cli, small_papers, tmp_path):
    printed = cli("reproduce", "--json", "--out", tmp_path).json
    assert json.loads((tmp_path / "result.json").read_text("utf-8")) == printed
    with (tmp_path / "checks.csv").open(encoding="utf-8-sig", newline="") as file:
        assert [row["item"] for row in csv.DictReader(file)] == ["Table 1, a", "'=1+1", "§6"]
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "&lt;script&gt; is why." in page and "<script>" not in page


def test_a_printed_figure_keeps_its_digits():
    assert row_of(Check("", "loss", 2482.106, 2482.10912, True))[1:3] == ("2482.106", "2482.1091")


@pytest.mark.slow
def test_a_real_paper_with_its_report(cli, tmp_path):
    assert len(cli("reproduce", "astrom", "--json", "--out", tmp_path).json["checks"]) > 100
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.index("What does not agree") < page.index("<svg") < page.index("What agrees")
