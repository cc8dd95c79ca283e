"""The settings and the equations as the page edits them: texts, of which some may be wrong."""

import dataclasses
from collections.abc import Mapping, Sequence

from experiments.console import equations
from experiments.console.equations import PLANT, Mistake, own_text
from experiments.console.live_run import LiveRun, explain
from experiments.identify.shipped import ModelText
from hybrid import Experiment, SettingError
from hybrid.experiment.setting import Setting
from hybrid.experiment.study import _declared

SEED = Setting("seed", int, 0, "decides every random number", low=0, high=2**63)
_LONGEST_TEXT = 1000
_MOST_MAIN = 4
_NAMING = {"change": "parameters", "controlled": "outputs"}  # identify's, and their tables
_USUAL = (
    *("plant", "method", "samples", "iterations", "estimate", "gain_rule", "period"),
    *("noise_std", "gain"),
)


def fields(experiment: Experiment) -> dict[str, Setting]:
    """Return the settings by name, the seed first. A plant is one of those shipped, and no path."""
    known = {"seed": SEED} | _declared(type(experiment))
    if names := equations.shipped_for(experiment):
        known[PLANT] = dataclasses.replace(known[PLANT], choices=names)
        for name, table in _NAMING.items():
            choices = equations.names_in(equations.text_of(experiment), table)
            known[name] = dataclasses.replace(known[name], choices=choices)
    return known


def is_editable(setting: Setting) -> bool:
    """Free text could be a path or code to a user's script, so the page may not set it."""
    return bool(setting.choices) or setting.kind in (int, float, bool)


def main_settings(run: LiveRun, wanted: Sequence[str] | None) -> list[str]:
    """Return the settings to show beside a lesson: those that it wants, or the likeliest."""
    known = fields(run.experiment)
    if wanted is None:
        usual = [name for name in _USUAL if name in known and is_editable(known[name])]
        own = [name for name in known if name not in fields_of_machine()]
        wanted = (own if run.source.script else usual or own)[:_MOST_MAIN]
    return [name for name in dict.fromkeys([*wanted, "hardware", "seed"]) if name in known]


def fields_of_machine() -> list[str]:
    """Return the settings that every experiment has."""
    return ["seed", *_declared(Experiment)]


def differences(old: LiveRun, new: LiveRun) -> str:
    """Return what sets an earlier run apart from a later one."""
    if old.source != new.source:
        is_edit = old.experiment.name == new.experiment.name
        return "before the edit" if is_edit else old.experiment.name
    before, after = Form().texts(old), Form().texts(new)
    given = {"seed", *old.experiment.changes, *new.experiment.changes}
    found = [
        f"{name}={text}" for name, text in before.items() if name in given if text != after[name]
    ]
    is_edit = old.equations != new.equations and before[PLANT] == after[PLANT]
    found = ["other equations"] * is_edit + found + ["by hand"] * old.session.handled
    return ", ".join(found) or "same set-up"


def changed(run: LiveRun, texts: Mapping[str, str], model: str | None = None) -> LiveRun:
    """Start a run with these texts and equations. An empty text goes back to the default."""
    known, given = fields(run.experiment), run.experiment.changes
    given["seed"] = run.seed
    for name, text in texts.items():
        if len(text) > _LONGEST_TEXT:
            raise SettingError(f"{name} takes up to {_LONGEST_TEXT:,} characters here.")
        if text.strip():
            given[name] = known[name].check(known[name].parse(text))
        else:
            given.pop(name, None)
    if model is not None and (model != run.equations or PLANT in texts):
        given[PLANT] = equations.typed(model, run.experiment)
    seed = given.pop("seed", 0)
    kind = run.source.kind
    return equations.set_up(
        kind, given.get(PLANT), lambda: LiveRun(run.source, kind(**given), seed)
    )


class Form:
    """Keeps what was typed and refused, so that settings that go together can be changed in turn.

    Attributes:
        drafts: The texts that have not been accepted.
        errors: The reason for each.
        draft: The equations in the editor, if they are not the run's.
        refused, mistake: The last equations that could not be patched, and why.
    """

    def __init__(self) -> None:
        self.drafts: dict[str, str] = {}
        self.errors: dict[str, str] = {}
        self.draft: str | None = None
        self.refused: str | None = None
        self.mistake: Mistake | None = None
        self._own: ModelText | None = None  # the operator's plant, which stays on offer

    def fields(self, run: LiveRun) -> dict[str, Setting]:
        """Return the settings, with the operator's own plant among the choices."""
        known = fields(run.experiment)
        if own_text(run.experiment):
            self._own = run.experiment.settings[PLANT]
        if self._own and equations.shipped_for(run.experiment):
            choices = (*known[PLANT].choices, str(self._own))
            known[PLANT] = dataclasses.replace(known[PLANT], choices=choices)
        return known

    def texts(self, run: LiveRun) -> dict[str, str]:
        """Return what each field shows."""
        values = run.experiment.settings | {"seed": run.seed}
        known = fields(run.experiment)
        return {name: each.format(values[name]) for name, each in known.items()} | self.drafts

    def entered(self, run: LiveRun, prepared: Experiment) -> dict[str, str]:
        """Return the texts that turn a prepared set-up into this run's, but for its plant."""
        known, texts = fields(run.experiment), self.texts(run)
        old, new = prepared.changes, run.experiment.changes
        return {
            name: texts[name] if name in new else ""
            for name in old | new
            if name != PLANT and is_editable(known[name]) and old.get(name) != new.get(name)
        }

    def enter(self, run: LiveRun, name: str, text: str) -> LiveRun | None:
        """Return a new run with this setting, or None if it is refused or changes nothing."""
        setting = self.fields(run).get(name)
        if setting is None or not is_editable(setting):
            return None
        if name == PLANT and text == self._own:
            return self.enter_equations(run, self._own.text)
        self.drafts[name] = text[: _LONGEST_TEXT + 1]
        for attempt in self._attempts({name: text}):
            try:
                new = changed(run, attempt)
            except Exception as error:
                self.errors[name] = explain(error)
                continue
            self._accept(attempt)
            if new.equations != run.equations:
                self.draft = self.mistake = None
            return None if new.has_set_up_of(run) else new
        return None

    def keep_draft(self, run: LiveRun, text: str) -> None:
        """Remember what the editor holds."""
        self.draft = None if text == run.equations else text
        if self.draft is None:
            self.mistake = None

    def enter_equations(self, run: LiveRun, text: str) -> LiveRun | None:
        """Return a new run of these equations, or None if they are refused or are the run's."""
        if not run.equations:
            return None
        self.keep_draft(run, text)
        if self.draft is None:
            return None
        for attempt in self._attempts({}):
            try:
                new = changed(run, attempt, text)
            except Exception as error:
                self.refused, self.mistake = text, equations.locate(explain(error), text)
                continue
            self._accept(attempt)
            self.draft = self.mistake = None
            return new
        return None

    def _attempts(self, alone: dict[str, str]) -> list[dict[str, str]]:
        """Return a change with the refused ones that may have waited for it, and then by itself."""
        return [dict(self.drafts), alone] if self.drafts.keys() - alone.keys() else [alone]

    def _accept(self, texts: Mapping[str, str]) -> None:
        for name in texts:
            self.drafts.pop(name, None)
            self.errors.pop(name, None)
