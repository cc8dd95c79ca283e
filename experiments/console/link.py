"""The page's address, which holds a bench's set-up: written from a bench, and followed to one.

    ?lesson=sampling&step=3&seed=5&set.period=0.9&pot.rate=0.25&model=…

Following a link sets the bench up at time 0, and never starts it. Whatever a link holds passes the
same checks as what is typed.
"""

import math
import reprlib
from collections.abc import Iterator, Mapping
from urllib.parse import urlencode

from analog.naming import unknown
from experiments.console.bench import Bench
from experiments.console.equations import PLANT, is_too_long, own_text
from experiments.console.form import changed, fields, is_editable
from experiments.console.menu import IDENTIFY, Choice

_SETTING, _POT = "set.", "pot."
_PARTS = ("lesson", "step", "experiment", "seed", "model", "draft")
_MOST_PARTS, _MOST_PROBLEMS, _LONGEST_PROBLEM = 400, 6, 300


def query_of(bench: Bench) -> str:
    """Return what follows the `?` of the address."""
    run, choice = bench.run, bench.choice
    parts = {"lesson": choice.key}
    if choice.lesson.steps:
        parts["step"] = str(bench.course.number + 1)
    if run.source != choice.source():
        parts["experiment"] = run.experiment.name
    parts["seed"] = str(run.seed)
    known, given = fields(run.experiment), run.experiment.changes
    text = own_text(run.experiment)
    for name in {**choice.settings(choice.step_with(run.experiment.name)), **given}:
        if is_editable(known[name]) and not (name == PLANT and text):
            # An empty value takes the default, where the lesson has something else.
            parts[_SETTING + name] = known[name].format(given[name]) if name in given else ""
    parts |= {_POT + name: repr(value) for name, value in run.turned.items()}
    for name, each in (("model", text), ("draft", bench.form.draft)):
        if each and not is_too_long(each):
            parts[name] = each
    return urlencode(parts, safe=",")


def choice_of(menu: Mapping[str, Choice], query: Mapping[str, str]) -> tuple[Choice, list[str]]:
    """Return the choice that a link names, or else the best there is and the reason."""
    key = query.get("lesson", "")
    if key in menu:
        return menu[key], []
    choice = menu[IDENTIFY] if "model" in query else next(iter(menu.values()))
    if not key:
        return choice, []
    return choice, [f"This is {choice.key}. {unknown('lesson', key[:60], menu)}"]


def follow(bench: Bench, query: Mapping[str, str], problems: list[str]) -> None:
    """Set the bench up as a link says, and leave a notice of each part that cannot be used."""
    if len(query) > _MOST_PARTS:
        problems, query = [f"It has more than {_MOST_PARTS} parts."], {}
    problems = [*problems, *_follow(bench, query)]
    lines = [text[:_LONGEST_PROBLEM] for text in problems[:_MOST_PROBLEMS]]
    if len(problems) > _MOST_PROBLEMS:
        lines.append(f"There are {len(problems) - _MOST_PROBLEMS} more.")
    if lines:
        bench.notice = "\n".join(["Some of this link could not be used.", *lines])


def _follow(bench: Bench, query: Mapping[str, str]) -> Iterator[str]:
    for key in query:
        if key not in _PARTS and not key.startswith((_SETTING, _POT)):
            hint = f" Write {_SETTING}{key}." if key in fields(bench.run.experiment) else ""
            yield f"A link has no part {reprlib.repr(key)}.{hint}"
    if step := query.get("step"):
        steps = [str(n + 1) for n in range(len(bench.choice.lesson.steps))]
        if step in steps:
            bench.show_step(steps.index(step))
        else:
            yield f"There is no step {reprlib.repr(step)}: this has {len(steps)}."
    if (name := query.get("experiment")) and name != bench.run.experiment.name:
        if owner := bench.choice.step_with(name):
            bench.prepare(owner)
        else:
            yield f"This lesson has no experiment {reprlib.repr(name)}."
    yield from _set_up(bench, query)
    if "draft" in query and bench.run.equations:
        bench.form.keep_draft(bench.run, query["draft"])
    for name, text in _prefixed(query, _POT).items():
        if name not in bench.run.session.pots:
            yield unknown("pot", name[:60], bench.run.session.pots)
        elif 0 <= (value := _number(text)) <= 1:
            bench.set_pot(name, value)
        else:
            yield f"The pot {name!r} takes a number from 0 to 1, not {reprlib.repr(text)}."


def _set_up(bench: Bench, query: Mapping[str, str]) -> Iterator[str]:
    known, model = fields(bench.run.experiment), query.get("model")
    texts = _prefixed(query, _SETTING) | {key: query[key] for key in ("seed",) if key in query}
    for name in list(texts):
        if name not in known:
            yield unknown("setting", name[:60], known)
        elif not is_editable(known[name]):
            yield f"{name} can be set only on the command line."
        else:
            continue
        del texts[name]
    if model is not None and not bench.run.equations:
        yield f"{bench.run.experiment.name} takes no equations. Write lesson={IDENTIFY}."
        model = None
    if not texts and model is None:
        return
    try:
        bench.replace(changed(bench.run, texts, model))
    except Exception:
        yield from _one_by_one(bench, texts, model)


def _one_by_one(bench: Bench, texts: dict[str, str], model: str | None) -> Iterator[str]:
    """Take those parts that work. Equations that do not stay in the editor, with their mistake."""
    if model is not None:
        bench.enter_equations(model)
    for name, text in texts.items():
        bench.enter(name, text)
    problems = list(dict.fromkeys(bench.form.errors.values()))
    if bench.form.mistake:
        problems.insert(0, f"Its equations were not patched: {bench.form.mistake.reason}")
    bench.form.drafts.clear()
    bench.form.errors.clear()
    yield from problems


def _prefixed(query: Mapping[str, str], prefix: str) -> dict[str, str]:
    return {key.removeprefix(prefix): query[key] for key in query if key.startswith(prefix)}


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
