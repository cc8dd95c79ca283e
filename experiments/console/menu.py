"""What the page may choose from: the files on the command line, the lessons, the experiments."""

import ast
import dataclasses
import hashlib
import inspect
import sys
import types
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from analog import Signal
from analog.naming import unknown
from experiments import catalog
from experiments.console.lesson import Lesson, Step
from hybrid import Experiment, SettingError, Study
from hybrid.experiment.blame import explanation, showing_users_line
from hybrid.experiment.script import MAX_BYTES
from hybrid.experiment.source import read_script

LESSONS = Path(__file__).with_name("lessons")
YOURS, TAUGHT, BUILT_IN = "Your files", "Lessons", "Experiments"


@dataclass(frozen=True)
class Source:
    """An experiment's class, what `hybrid run` calls it, and the file that defines it."""

    kind: type[Experiment]
    target: str
    script: Path | None = None


@dataclass(frozen=True)
class Choice:
    """A line of the menu. A bare experiment is a lesson without steps.

    Attributes:
        key: Its name on the command line and in the page's address.
        about: Paragraphs that explain a bare experiment.
    """

    key: str
    label: str
    group: str
    lesson: Lesson
    sources: Mapping[object, Source] = field(repr=False)
    about: Sequence[str] = ()

    def source(self, step: Step | None = None) -> Source:
        """Return the experiment of a step, or of the lesson."""
        return self.sources[(step and step.experiment) or self.lesson.experiment]

    def experiment(self, step: Step | None = None) -> Experiment:
        """Return the prepared set-up of a step, or of the lesson."""
        return self.source(step).kind(
            **{**self.lesson.settings, **((step and step.settings) or {})}
        )


def build_menu(
    targets: Sequence[str] = (), settings: Mapping[str, str] | None = None, seed: int | None = None
) -> dict[str, Choice]:
    """Return the choices by key. The page opens on the first, which takes `settings` and `seed`."""
    menu = {choice.key: choice for choice in (*built_in_lessons(), *_built_in_experiments())}
    asked = []
    for target in targets:
        if target.lower().endswith(".py"):
            choice = _from_file(target)
            key, count = choice.key, 1
            while key in menu:
                key = f"{choice.key}-{(count := count + 1)}"
            menu[key] = dataclasses.replace(choice, key=key)
        elif (key := target) not in menu:
            if target in catalog.built_in():
                raise _not_live(target)
            raise SettingError(
                f"{unknown('lesson or experiment', target, menu)}\n"
                "A file of your own must end in .py."
            )
        asked.append(key)

    first = menu[asked[0] if asked else next(iter(menu))]
    changes: dict[str, Any] = {"settings": {**first.lesson.settings, **(settings or {})}}
    if seed is not None:
        changes["seed"] = seed
    menu[first.key] = dataclasses.replace(
        first, lesson=dataclasses.replace(first.lesson, **changes)
    )
    for key in (first.key, *asked):
        _check(menu[key])
    return {first.key: menu[first.key]} | menu


def built_in_lessons() -> list[Choice]:
    """Return a lesson for each file of the `lessons` folder, in the order of their names."""
    choices = []
    for number, path in enumerate(sorted(LESSONS.glob("[!_.]*.py")), start=1):
        choice = _lesson_file(str(path))
        key = path.stem.lstrip("0123456789_").replace("_", "-") or path.stem
        label = f"{number}. {choice.label}"
        choices.append(dataclasses.replace(choice, key=key, label=label, group=TAUGHT))
    return choices


def _built_in_experiments() -> list[Choice]:
    return [
        _bare(Source(kind, name), BUILT_IN)
        for name, kind in catalog.built_in().items()
        if _runs_live(kind) and issubclass(kind, Experiment)
    ]


def _from_file(target: str) -> Choice:
    if _defines_lesson(Path(target)):
        return _lesson_file(target)
    return _bare(_source(target, Path(), target), YOURS)


def _defines_lesson(path: Path) -> bool:
    """Read the file without running it. Whatever is wrong with it, loading it will explain."""
    try:
        tree = ast.parse(path.read_bytes() if path.stat().st_size <= MAX_BYTES else b"")
    except (OSError, SyntaxError, ValueError):
        return False
    return any(isinstance(node, ast.Name) and node.id == "LESSON" for node in ast.walk(tree))


def _lesson_file(target: str) -> Choice:
    path = Path(target).resolve()
    module = types.ModuleType("hybrid_lesson_" + hashlib.sha256(bytes(path)).hexdigest()[:16])
    sys.modules[module.__name__] = module  # dataclasses look a class's module up
    script = read_script(path)
    script.offer_neighbours()
    with showing_users_line(script):
        script.main.exec_module(module)
    lesson = getattr(module, "LESSON", None)
    if not isinstance(lesson, Lesson):
        raise SettingError(f"{path.name} must set LESSON = Lesson(…), from experiments.console.")
    wanted = {lesson.experiment, *(step.experiment for step in lesson.steps if step.experiment)}
    sources = {each: _source(each, Path(target).parent, target) for each in wanted}
    return Choice(path.stem, str(lesson.title), YOURS, lesson, dict(sources.items()))


def _source(wanted: object, folder: Path, home: str) -> Source:
    """Find an experiment that the file `home` names, or defines itself."""
    kind: Any = wanted
    target = home
    if isinstance(wanted, str):
        target = str(folder / wanted) if wanted.lower().endswith(".py") else wanted
        kind = catalog.find(target)
    script = Path(target).resolve()
    if not (isinstance(kind, type) and issubclass(kind, Study)):
        raise SettingError(f"A lesson's experiment is a class or a name, not {wanted!r}.")
    if not (_runs_live(kind) and issubclass(kind, Experiment)):
        raise _not_live(target)
    if catalog.built_in().get(kind.name) is kind:
        return Source(kind, kind.name)
    if not isinstance(wanted, str) and (defined := Path(inspect.getfile(kind))) != script:
        target, script = str(defined), defined
    defined_there = [
        each
        for each in vars(sys.modules[kind.__module__]).values()
        if isinstance(each, type) and issubclass(each, Study) and each.__module__ == kind.__module__
    ]
    if defined_there[-1:] != [kind]:
        raise SettingError(
            f"`hybrid run` takes the last experiment in {script.name}, so it could not repeat a "
            f"run of {kind.__name__}. Move that to the end, or to a script of its own."
        )
    kind.name = vars(kind).get("name") or script.stem
    return Source(kind, target, script)


def _runs_live(kind: type[Study]) -> bool:
    return issubclass(kind, Experiment) and kind.program is not Experiment.program


def _not_live(target: str) -> SettingError:
    return SettingError(
        f"{target} is not an Experiment with one patch and one program, so it cannot run live. "
        f"Use `hybrid run {target}`."
    )


def _bare(source: Source, group: str) -> Choice:
    kind = source.kind
    summary, *about = inspect.cleandoc(kind.__doc__ or "").split("\n\n")
    lesson = Lesson(title=kind.name, question=summary or kind.name, experiment=kind)
    return Choice(kind.name, kind.name, group, lesson, {kind: source}, about)


def _check(choice: Choice) -> None:
    """Raise now, on the command line, what would otherwise go wrong in front of the class."""
    lesson, settings, signals = choice.lesson, set[str](), set[str]()
    for step in (None, *lesson.steps):
        try:
            experiment = choice.experiment(step)
            patch = experiment.start(lesson.seed).trace.patch
            experiment.truth()
        except Exception as error:
            raise SettingError(f"In {choice.key}: {explanation(error)}") from error
        settings.update(experiment.settings)
        signals.update(part.name for part in patch.components if isinstance(part, Signal))
    pens = [name for pen in lesson.pens for name in ((pen,) if isinstance(pen, str) else pen)]
    for what, names, known in (("setting", lesson.knobs, settings), ("signal", pens, signals)):
        for name in names or ():
            if name not in known:
                raise SettingError(f"In {choice.key}: {unknown(what, name, known)}")
