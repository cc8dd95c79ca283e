"""Run the examples of the README and of every page under docs/.

Each page runs from top to bottom in a temporary folder of its own. What a block does depends on
its language:

- `python` blocks run in one namespace, so a later block can use what an earlier one made.
- `pycon` blocks run there too, and their `>>>` results are checked as in a doctest.
- In `console` blocks, each `$ hybrid ...` line is run (a backslash continues it), and other lines
  are only shown. It must exit with 0, or with 2 if the output shown under it starts `Error:`.
- Other languages (`sh`, `text`, `json`) are only shown.

A comment on the line before a block changes that. Readers do not see it.

- `<!-- file: model.toml -->` writes the block to that file, and does not run it. Use it for
  scripts, model files and CSV, and name the file in the text too.
- `<!-- not run: it serves until stopped -->` skips the block. The reason is required.
- `<!-- check output -->` also requires each line shown under a command to be a line that it
  printed. Runs of spaces count as one, and `...` stands for any text.
"""

import doctest
import re
import shlex
import textwrap
from dataclasses import dataclass
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

FENCED = re.compile(
    r"^(?: *<!-- *(?P<mark>[^\n]*?) *-->\s*\n)? *(?P<fence>`{3,})(?P<language>\w*)[^\n]*\n"
    r"(?P<text>.*?)^ *(?P=fence) *$",
    re.MULTILINE | re.DOTALL,
)


@dataclass(frozen=True)
class Block:
    mark: str
    language: str
    text: str
    line: int


def blocks_of(markdown):
    for found in FENCED.finditer(markdown):
        line = markdown.count("\n", 0, found.start("text"))
        yield Block(found["mark"] or "", found["language"], textwrap.dedent(found["text"]), line)


def run_commands(block, cli):
    for entry in re.split(r"^\$ ", block.text.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
        command, _, shown = entry.partition("\n")
        program, *arguments = shlex.split(command, comments=True)
        if program != "hybrid":
            continue
        outcome = cli(*arguments)
        printed = outcome.stdout + outcome.stderr
        assert outcome.exit_code == (2 if shown.startswith("Error:") else 0), (command, printed)
        if block.mark == "check output":
            lines = [" ".join(line.split()) for line in printed.splitlines()]
            for line in filter(str.strip, shown.splitlines()):
                pattern = ".*".join(map(re.escape, " ".join(line.split()).split("...")))
                assert any(re.fullmatch(pattern, each) for each in lines), (command, line, printed)


def run_page(markdown, name, cli):
    namespace = {"__name__": "__main__"}
    for block in blocks_of(markdown):
        if re.fullmatch(r"not run: .+", block.mark):
            continue
        if block.mark.startswith("file: "):
            path = Path(block.mark.removeprefix("file: "))
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(block.text, encoding="utf-8")
            continue
        assert block.mark in ("", "check output"), f"{name}:{block.line}: unknown mark"
        if block.language == "python":
            # The blank lines make a traceback give the line of the page.
            exec(compile("\n" * block.line + block.text, name, "exec"), namespace)  # noqa: S102
        elif block.language == "pycon":
            test = doctest.DocTestParser().get_doctest(block.text, {}, name, name, block.line)
            test.globs = namespace
            flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
            runner = doctest.DocTestRunner(verbose=False, optionflags=flags)
            assert not runner.run(test, clear_globs=False).failed, f"{name}:{block.line}"
        elif block.language == "console":
            run_commands(block, cli)


@pytest.fixture
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")


@pytest.mark.usefixtures("in_empty_folder")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, cli):
    run_page(page.read_text(encoding="utf-8"), str(page), cli)


def prose_of(page):
    return FENCED.sub("", page.read_text(encoding="utf-8"))


def anchors_of(page):
    """Return the anchors that GitHub gives the headings. It numbers those that repeat."""
    headings = re.findall(r"^#+ +(.*?) *$", prose_of(page), re.MULTILINE)
    names = [re.sub(r"\]\(.*?\)|[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
    return {
        f"{name}-{earlier}" if (earlier := names[:index].count(name)) else name
        for index, name in enumerate(names)
    }


def broken_links(page):
    broken = []
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)", re.sub(r"`[^`\n]*`", "", prose_of(page))):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors_of(target)):
            broken.append(link)
    return broken


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    assert broken_links(page) == []


def test_a_link_to_a_missing_page_or_heading_is_found(tmp_path):
    good = ["a.md", "#the-thesis-fit-load", "a.md#the-thesis-fit-load-1"]
    bad = ["b.md", "#the-thesis", "a.md#the-thesis-fit-load-2", "#a-comment"]
    text = "## The thesis' `fit load`\n" * 2 + "```sh\n# a comment\n```\n"
    page = tmp_path / "a.md"
    page.write_text(text + " ".join(f"[`x`]({link})" for link in good + bad), encoding="utf-8")
    assert broken_links(page) == bad


@pytest.mark.usefixtures("in_empty_folder")
def test_marks_write_and_skip_blocks(cli):
    page = (
        "<!-- file: data/a.csv -->\n```csv\nu,y\n```\n\n"
        "<!-- not run: it fails -->\n```python\n1 / 0\n```\n\n"
        "```python\ntext = open('data/a.csv').read()\n```\n\n"
        "```pycon\n>>> open('b.txt', 'w').write(text)\n4\n```\n"
    )
    run_page(page, "page.md", cli)
    assert Path("b.txt").read_text(encoding="utf-8") == "u,y\n"


@pytest.mark.usefixtures("in_empty_folder")
@pytest.mark.parametrize(
    "page",
    [
        "```python\nassert 1 == 2\n```",
        "```pycon\n>>> 1 + 1\n3\n```",
        "```console\n$ hybrid no-such-command\n```",
        "<!-- check output -->\n```console\n$ hybrid --version\nhybrid680 ...\n```",
        "<!-- not run -->\n```python\npass\n```",
    ],
)
def test_a_wrong_example_fails(page, cli):
    with pytest.raises(AssertionError):
        run_page(page, "page.md", cli)
