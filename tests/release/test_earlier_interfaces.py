"""Every call that a release allowed is still allowed, and means the same.

Each interface-*.txt is the interface.txt of a release. Never write one anew.
"""

import ast
import re
from pathlib import Path

import pytest

HERE = Path(__file__).parent
CALL = re.compile(r"([\w.]+)(\(.*\))")


def lines(path):
    return path.read_text(encoding="utf-8").splitlines()


def parameters(signature):
    """Return the positional parameters and the rest, each by name with its default as text."""
    found = ast.parse(f"def f{re.sub(r'<[^>]*>', '...', signature)}: ...").body[0].args
    names = [each.arg for each in (*found.posonlyargs, *found.args)]
    defaults = [None] * (len(names) - len(found.defaults)) + [*map(ast.unparse, found.defaults)]
    keywords = zip(found.kwonlyargs, found.kw_defaults, strict=True)
    rest = {each.arg: default and ast.unparse(default) for each, default in keywords}
    rest |= {star: "" for star, has in (("*", found.vararg), ("**", found.kwarg)) if has}
    return dict(zip(names, defaults, strict=True)), rest


def extends(new, old):
    (new_first, new_rest), (old_first, old_rest) = parameters(new), parameters(old)
    now, then = new_first | new_rest, old_first | old_rest
    return (
        list(new_first)[: len(old_first)] == list(old_first)
        and all(name in now and default in (None, now[name]) for name, default in then.items())
        and all(default is not None for name, default in now.items() if name not in then)
    )


@pytest.mark.parametrize(
    "release", sorted(HERE.glob("interface-*.txt")), ids=lambda path: path.stem
)
def test_nothing_has_gone_or_changed(release):
    today = lines(HERE / "interface.txt")
    calls = dict(found.groups() for found in map(CALL.fullmatch, today) if found)
    for line in set(lines(release)) - set(today):
        found = CALL.fullmatch(line)
        assert found and found[1] in calls and extends(calls[found[1]], found[2]), line


@pytest.mark.parametrize(
    ("new", "allowed"),
    [
        ("(a, b=1, d=0, *, c=2, e=3)", True),
        ("(a=0, b=1, c=2)", True),
        ("(b=1, *, a, c=2)", False),
        ("(a, b=5, *, c=2)", False),
        ("(a, b=1)", False),
        ("(a, b=1, *, c=2, d)", False),
    ],
)
def test_what_counts_as_a_break(new, allowed):
    assert extends(new, "(a, b=1, *, c=2)") == allowed
