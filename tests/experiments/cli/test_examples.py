from digital import load_model
from experiments.examples import FOLDER


def test_every_file_belongs_to_an_example_and_is_copied(cli, tmp_path):
    listed = cli("examples", "--out", tmp_path, "--json").json["examples"]
    shipped = {path.name for path in FOLDER.iterdir() if path.suffix in (".toml", ".csv")}
    assert {path.name for path in tmp_path.iterdir()} == shipped
    for example in listed:
        assert load_model(tmp_path / example["files"][0]).title == example["title"]
        assert example["files"][0] in example["commands"][0]


def test_one_example_and_a_changed_file_is_kept(cli, tmp_path):
    (tmp_path / "barnes.toml").write_text("mine", encoding="utf-8")
    outcome = cli("examples", "barnes", "--out", tmp_path)
    assert "hybrid fit model barnes.toml barnes.csv" in outcome.stdout
    assert "was kept" in outcome.stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["barnes.csv", "barnes.toml"]
    assert (tmp_path / "barnes.toml").read_text(encoding="utf-8") == "mine"


def test_an_unknown_example(cli):
    outcome = cli("examples", "burns")
    assert outcome.exit_code == 2 and "barnes" in outcome.stderr
