"""What the page may choose from: the files on the command line, the lessons, the experiments."""

import ast
import inspect
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from analog.naming import unknown
from digital import load_model
from digital.language.text import read_text
from experiments import catalog
from experiments.console.equations import PLANT, takes_equations
from experiments.console.lesson import Lesson, Step
from experiments.console.pens import signal_names
from experiments.console.sources import (
    Source,
    not_live,
    run_file,
    script_source,
    source_of,
    syntax_of,
)
from experiments.identify.shipped import ModelText, shipped_plants
from hybrid import Experiment, SettingError
from hybrid.experiment.blame import explanation
from hybrid.experiment.source import read_script

LESSONS = Path(__file__).with_name("lessons")
YOURS, TAUGHT, BUILT_IN = "Your files", "Lessons", "Experiments"
IDENTIFY, _SOLVE = "identify", "solve-model"
_READING = threading.Lock()  # every tab looks for edits

Stamps = Mapping[Path, tuple[int, int]]


@dataclass(frozen=True)
class Choice:
    """A line of the menu. A bare experiment is a lesson without steps.

    Attributes:
        key: Its name on the command line and in the page's address.
        about: Paragraphs that explain a bare experiment.
        files: The user's files that it was read from, each with its time and size then.
        load: Reads them again.
        trouble: Why their latest text could not be used.
    """

    key: str
    label: str
    group: str
    lesson: Lesson
    sources: Mapping[object, Source] = field(repr=False)
    about: Sequence[str] = ()
    files: Stamps = field(default_factory=dict)
    load: Callable[[], "Choice"] | None = None
    trouble: str = ""

    def source(self, step: Step | None = None) -> Source:
        """Return the experiment of a step, or of the lesson."""
        return self.sources[(step and step.experiment) or self.lesson.experiment]

    def settings(self, step: Step | None = None) -> dict[str, Any]:
        """Return the prepared settings of a step, or of the lesson."""
        return {**self.lesson.settings, **((step and step.settings) or {})}

    def experiment(self, step: Step | None = None) -> Experiment:
        """Return the prepared set-up of a step, or of the lesson."""
        return self.source(step).kind(**self.settings(step))

    def step_with(self, name: str) -> Step | None:
        """Return the first step whose experiment has this name, unless the lesson's own has."""
        steps = (None, *self.lesson.steps)
        return next((step for step in steps if self.source(step).kind.name == name), None)


def build_menu(
    targets: Sequence[str] = (), settings: Mapping[str, str] | None = None, seed: int | None = None
) -> dict[str, Choice]:
    """Return the choices by key. The page opens on the first, which takes `settings` and `seed`."""
    built_in = {choice.key: choice for choice in (*built_in_lessons(), *_built_in_experiments())}
    asked: dict[str, Choice] = {}
    for target in targets or list(built_in)[:1]:
        given = (settings or {}, seed) if not asked else ({}, None)
        choice = _loaded(partial(_target, target, built_in), *given)
        key, count = choice.key, 1
        while choice.group == YOURS and (key in built_in or key in asked):
            key = f"{choice.key}-{(count := count + 1)}"
        asked.setdefault(key, replace(choice, key=key))
    first = next(iter(asked))
    return {first: asked[first]} | built_in | asked


def is_edited(choice: Choice) -> bool:
    """Return whether a file of this choice has changed since it was read."""
    return _stamps(choice.files) != choice.files


def read_again(menu: dict[str, Choice], key: str) -> Choice:
    """Return a choice as its files are now. If they hold a mistake, the last good text stays."""
    with _READING:
        old = menu[key]
        if old.load and (now := _stamps(old.files)) != old.files:
            try:
                new = old.load()
                # An edit made while the file was being read must still be noticed.
                menu[key] = replace(
                    new, key=key, files={p: now.get(p, s) for p, s in new.files.items()}
                )
            except (Exception, SystemExit) as error:
                trouble = f"The edited file is not in use. {explanation(error)}"
                menu[key] = replace(old, files=now, trouble=trouble)
        return menu[key]


def built_in_lessons() -> list[Choice]:
    """Return a lesson for each file of the `lessons` folder, in the order of their names."""
    choices = []
    for number, path in enumerate(sorted(LESSONS.glob("[!_.]*.py")), start=1):
        choice = _lesson_file(path)
        key = path.stem.lstrip("0123456789_").replace("_", "-") or path.stem
        label = f"{number}. {choice.label}"
        choices.append(replace(choice, key=key, label=label, group=TAUGHT, files={}))
    return choices


def _built_in_experiments() -> Iterator[Choice]:
    for name, kind in catalog.built_in().items():
        if issubclass(kind, Experiment) and kind.patch is not Experiment.patch:
            yield _bare(Source(kind, name), BUILT_IN)


def _loaded(find: Callable[[], Choice], settings: Mapping[str, str], seed: int | None) -> Choice:
    """Return a choice with the command line's settings and seed, checked and ready to be reread."""
    choice = find()
    lesson, files = choice.lesson, dict(choice.files)
    given = _with_plant_read(settings, choice.source(), Path(), files)
    seed_used = lesson.seed if seed is None else seed
    lesson = replace(lesson, settings={**lesson.settings, **given}, seed=seed_used)
    load = partial(_loaded, find, settings, seed)
    _check(choice := replace(choice, lesson=lesson, files=files, load=load))
    return choice


def _target(target: str, built_in: Mapping[str, Choice]) -> Choice:
    path = Path(target).expanduser()
    if path.suffix.lower() == ".toml":
        return _model_file(path)
    if path.suffix.lower() == ".py":
        if any(isinstance(node, ast.Name) and node.id == "LESSON" for node in syntax_of(path)):
            return _lesson_file(path.resolve())
        return replace(_bare(script_source(path), YOURS), files=_script_stamps(path.resolve()))
    if target in built_in:
        return built_in[target]
    if target in catalog.built_in():
        raise not_live(target)
    raise SettingError(
        f"{unknown('lesson or experiment', target, built_in)}\n"
        "A file of your own must end in .py or .toml."
    )


def _model_file(path: Path) -> Choice:
    """A model with an input is identified, and one without is solved."""
    model, files = load_model(path), dict[Path, tuple[int, int]]()
    choice = _bare(source_of(IDENTIFY if model.inputs else _SOLVE, path), YOURS)
    settings = _with_plant_read({PLANT: path.name}, choice.source(), path.parent, files)
    lesson = replace(choice.lesson, question=model.title, settings=settings)
    return replace(choice, key=path.stem, label=path.name, lesson=lesson, files=files)


def _lesson_file(path: Path) -> Choice:
    lesson = getattr(run_file(path), "LESSON", None)
    if not isinstance(lesson, Lesson):
        raise SettingError(f"{path.name} must set LESSON = Lesson(…), from experiments.console.")
    wanted = {lesson.experiment, *(step.experiment for step in lesson.steps if step.experiment)}
    sources: dict[object, Source] = {each: source_of(each, path) for each in wanted}
    files = _script_stamps(path, *(each.script for each in sources.values() if each.script))

    def read(part: Any) -> Any:
        source = sources[part.experiment or lesson.experiment]
        settings = part.settings and _with_plant_read(part.settings, source, path.parent, files)
        return replace(part, settings=settings)

    whole = replace(read(lesson), steps=[read(step) for step in lesson.steps])
    return Choice(path.stem, str(lesson.title), YOURS, whole, sources, files=files)


def _with_plant_read(
    settings: Mapping[str, Any], source: Source, folder: Path, files: dict[Path, tuple[int, int]]
) -> dict[str, Any]:
    """Return settings with a plant's file as its text, and add the file to those watched."""
    plant = settings.get(PLANT)
    is_known = plant is None or isinstance(plant, ModelText) or plant in shipped_plants()
    if is_known or not takes_equations(source.kind):
        return dict(settings)
    path = (folder / Path(str(plant)).expanduser()).resolve()
    files |= _stamps([path])
    text = "\n".join(read_text(path).splitlines()) + "\n"  # a text area has only this line end
    return {**settings, PLANT: ModelText(path.name, text)}


def _bare(source: Source, group: str) -> Choice:
    kind = source.kind
    summary, *about = inspect.cleandoc(kind.__doc__ or "").split("\n\n")
    lesson = Lesson(title=kind.name, question=summary or kind.name, experiment=kind)
    return Choice(kind.name, kind.name, group, lesson, {kind: source}, about)


def _script_stamps(*scripts: Path) -> dict[Path, tuple[int, int]]:
    return _stamps([Path(each.path) for path in scripts for each in read_script(path).sources])


def _stamps(paths: Sequence[Path] | Stamps) -> dict[Path, tuple[int, int]]:
    stamps = dict.fromkeys(paths, (0, 0))
    for path in paths:
        with suppress(OSError):
            status = path.stat()
            stamps[path] = status.st_mtime_ns, status.st_size
    return stamps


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
        signals.update(signal_names(patch))
    pens = [name for pen in lesson.pens for name in ((pen,) if isinstance(pen, str) else pen)]
    for what, names, known in (("setting", lesson.knobs, settings), ("signal", pens, signals)):
        for name in names or ():
            if name not in known:
                raise SettingError(f"In {choice.key}: {unknown(what, name, known)}")
