"""What every command inherits: discovery, shared options and the error boundary."""

import io
import sys
import textwrap
from importlib.metadata import version

import pytest

from experiments.cli import commands, progress
from experiments.cli.errors import CommandError, exit_status, require_extra
from experiments.cli.printing import print_table


@pytest.fixture
def new_group(tmp_path, monkeypatch):
    """Add a group of commands as a developer would, by writing files."""
    group = tmp_path / "my_group"
    group.mkdir()
    (group / "__init__.py").write_text('"""Trial commands."""', encoding="utf-8")
    source = '''
        from experiments.cli.options import Out, Seed, Set, assignments
        from experiments.cli.printing import print_json

        def command(settings: Set = None, seed: Seed = 0, out: Out = None):
            """Echo the options."""
            print_json({"settings": assignments(settings), "seed": seed})
    '''
    (group / "echo.py").write_text(textwrap.dedent(source), encoding="utf-8")
    monkeypatch.setattr(commands, "__path__", [*commands.__path__, str(tmp_path)])
    yield
    for name in ("my_group", "my_group.echo"):
        sys.modules.pop(f"{commands.__name__}.{name}", None)


@pytest.mark.usefixtures("new_group")
def test_a_new_module_is_a_command(cli):
    assert "Trial commands." in cli("--help").stdout
    assert "Echo the options." in cli("my-group").stderr
    document = cli("my-group", "echo", "--set", "a=1", "--set", "a=x=2", "--seed", 3).json
    assert (document["settings"], document["seed"]) == ({"a": "x=2"}, 3)


@pytest.mark.usefixtures("new_group")
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["my-grop"], "Did you mean 'my-group'"),
        (["my-group", "eco"], "Did you mean 'echo'"),
        (["my-group", "echo", "--sed", "1"], "--seed"),
        (["my-group", "echo", "--seed", "-1"], "--seed"),
        (["my-group", "echo", "--seed", "one"], "--seed"),
        (["my-group", "echo", "--set", "samples"], "KEY=VALUE"),
        (["my-group", "echo", "--set", "a=\udcff"], "not valid text"),
        (["my-group", "echo", "--out", f"{__file__}/below"], "a file is in the way"),
    ],
)
def test_misuse_gets_a_few_plain_lines(cli, arguments, words):
    outcome = cli(*arguments)
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert outcome.stderr.startswith("Error: ")
    assert words in outcome.stderr
    assert len(outcome.stderr.splitlines()) <= 3


def test_version_and_bare_command(cli):
    assert cli("--version").stdout == f"hybrid690 {version('hybrid690')}\n"
    assert cli().stdout == cli("-h").stdout != ""


def raiser(error):
    def action():
        raise error

    return action


@pytest.mark.parametrize(
    ("error", "status", "words"),
    [
        (KeyboardInterrupt(), 130, "Interrupted"),
        (FileNotFoundError(2, "No such file", "data.csv"), 2, "data.csv: No such file"),
        (MemoryError(), 2, "memory"),
    ],
)
def test_exit_status(capsys, error, status, words):
    assert exit_status(raiser(error)) == status
    assert words in capsys.readouterr().err


def test_a_bug_is_not_passed_off_as_bad_input():
    with pytest.raises(ValueError, match="bug"):
        exit_status(raiser(ValueError("bug")))


def test_a_missing_extra_names_its_install_line():
    require_extra("console", "json")
    with pytest.raises(CommandError, match=r'pip install "hybrid690\[console\]"'):
        require_extra("console", "no_such_module")


def test_tables_align_numbers_and_wrap_text(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "44")
    print_table(["name", "value", "note"], [("a1", -1.5, "word " * 7), ("[b]", 10, None)])
    assert capsys.readouterr().out.splitlines() == [
        "name  value  note",
        "----  -----  " + "-" * 31,
        "a1     -1.5  word word word word word word",
        "             word",
        "[b]      10",
    ]


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_only_on_a_terminal(monkeypatch, terminal):
    stderr = io.StringIO()
    stderr.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stderr)
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    monkeypatch.setenv("TERM", "xterm")
    with progress.progress_bar("[run]") as advance:
        advance(0.5)
    assert all((words in stderr.getvalue()) == terminal for words in ("[run]", "50%", "left"))
