"""What holds for every command: plain help, a safe --out, and output on any terminal."""

import contextlib
import io
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from experiments.cli import app, commands, main
from experiments.cli.out_folder import FILES
from experiments.cli.streams import spell_what_cannot_be_encoded


def leaves(command, words=()):
    for name, inner in getattr(command, "commands", {}).items():
        yield from leaves(inner, (*words, name))
    if not hasattr(command, "commands"):
        yield " ".join(words), command


COMMANDS = dict(leaves(typer.main.get_command(app._group(commands, []))))


@pytest.mark.parametrize("name", COMMANDS)
def test_help_is_in_plain_words_and_names_the_files(cli, name):
    text = cli(*name.split(), "--help").stdout
    assert text.startswith(f"Usage: hybrid {name} ")
    assert not re.search(r"[{<]|\[\[|\[(default|required)|>=", text)
    assert set(re.findall(r"\w+\.(?:json|csv|html|vcd|svg)\b", text)) == set(FILES.get(name, ()))


def test_help_has_what_is_required_and_the_commands_in_order(cli):
    assert "simulate MODEL.toml [FILE] --until T [OPTIONS]\n" in cli("simulate", "-h").stdout
    assert "Default: 10." in cli("sweep", "-h").stdout
    names = re.findall(r"^  (\w+)  ", cli("-h").stdout, re.MULTILINE)
    assert names == sorted({name.split()[0] for name in COMMANDS})


@pytest.mark.parametrize(
    "line",
    [
        "fit armax series.csv --output y",
        "fit armax other.csv --output y --validate series.csv",
        "fit load forecast.csv --output y",
        "fit model m.toml other.csv predictions.csv",
        "simulate m.toml solution.csv --until 1",
    ],
)
def test_out_never_replaces_an_input(cli, tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    file = Path(re.findall(r"\w+\.csv", line)[-1])
    file.write_bytes(b"mine")
    outcome = cli(*line.split(), "--out", tmp_path)
    assert outcome.exit_code == 2 and f"would write over {file}" in outcome.stderr
    assert file.read_bytes() == b"mine"


@pytest.mark.skipif(sys.platform == "win32", reason="there, every ~name is some folder")
@pytest.mark.parametrize(
    "line", ["run matrix-gain --out ~no-one/a", "fit load ~$a.xlsx --output y"]
)
def test_a_tilde_that_names_nobody(cli, line):
    outcome = cli(*line.split())
    assert outcome.exit_code == 2 and "Put ./ before it" in outcome.stderr


def test_a_closed_pipe_does_not_cost_the_files(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    with (
        os.fdopen(writer, "w", buffering=1, encoding="utf-8") as pipe,
        contextlib.redirect_stdout(pipe),
        contextlib.redirect_stderr(pipe),
    ):
        status = main(["run", str(script_in(tmp_path)), "--out", str(tmp_path)])
    assert status == 141 and (tmp_path / "report.html").is_file()


def script_in(folder):
    source = (
        "import hybrid\nprint('loading')\nclass Nothing(hybrid.Study):\n"
        "    def run(self, seed, progress):\n"
        "        return hybrid.Result(experiment='nothing', seed=seed, settings={})\n"
    )
    (folder / "nothing.py").write_text(source, encoding="utf-8")
    return folder / "nothing.py"


@pytest.mark.parametrize(
    ("encoding", "expected"),
    [
        ("ascii", "lambda z^-1 -2 +/- epsilon Astrom c^ ?"),
        ("cp1252", "lambda z^-1 -2 ± epsilon Åström c^ ?"),
        ("utf-8", "λ z⁻¹ −2 ± ε Åström ĉ 水"),
    ],
)
def test_what_a_terminal_lacks_is_spelt(monkeypatch, encoding, expected):
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, io.TextIOWrapper(io.BytesIO(), encoding))
    spell_what_cannot_be_encoded()
    for stream in (sys.stdout, sys.stderr):
        print("λ z⁻¹ −2 ± ε Åström ĉ 水", end="", file=stream, flush=True)
        assert stream.buffer.getvalue().decode(encoding) == expected


def test_a_huge_script_is_refused(cli, tmp_path):
    with (tmp_path / "data.py").open("wb") as file:
        file.truncate(10_000_001)
    outcome = cli("run", tmp_path / "data.py")
    assert outcome.exit_code == 2 and "limit for a script" in outcome.stderr


def test_only_the_json_reaches_standard_output():
    source = (
        "import os; from experiments.cli.streams import prepare_streams; "
        "prepare_streams(json_only=True); os.write(1, b'from C'); print('{}', end='')"
    )
    process = subprocess.run([sys.executable, "-c", source], capture_output=True, check=True)
    assert (process.stdout, process.stderr) == (b"{}", b"from C")


@pytest.mark.parametrize("name", COMMANDS)
def test_the_reference_has_every_option_and_file(name):
    page = (Path(__file__).parents[3] / "docs" / "command-line.md").read_text(encoding="utf-8")
    synopsis = re.search(f"## hybrid {name}\n\n```text(.*?)```", page, re.DOTALL)[1]
    words = [word for each in COMMANDS[name].params for word in each.opts + each.secondary_opts]
    options = {word for word in words if word[0] == "-"}
    assert set(re.findall(r"--[\w-]+", synopsis)) == options
    row = re.search(rf"^\| \[`{name}`\].*", page, re.MULTILINE)[0]
    assert set(re.findall(r"`(\w+\.\w+)`", row)) == set(FILES.get(name, ())[2:])
