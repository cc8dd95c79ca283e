"""The settings as the page edits them: texts, of which some may be wrong."""

from experiments.console.live_run import LiveRun, explain
from hybrid import Experiment
from hybrid.experiment.setting import Setting
from hybrid.experiment.study import _declared

SEED = Setting("seed", int, 0, "decides every random number", low=0, high=2**63)
_LONGEST_TEXT = 1000


def fields(experiment: Experiment) -> dict[str, Setting]:
    """Return the settings by name, the seed first."""
    return {"seed": SEED} | _declared(type(experiment))


def is_editable(setting: Setting) -> bool:
    """Free text could be a path or code to a user's script, so the page may not set it."""
    return bool(setting.choices) or setting.kind in (int, float, bool)


class Form:
    """Keeps what was typed and refused, so that settings that go together can be changed in turn.

    Attributes:
        drafts: The texts that have not been accepted.
        errors: The reason for each.
    """

    def __init__(self) -> None:
        self.drafts: dict[str, str] = {}
        self.errors: dict[str, str] = {}

    def texts(self, run: LiveRun) -> dict[str, str]:
        """Return what each field shows."""
        values = run.experiment.settings | {"seed": run.seed}
        known = fields(run.experiment)
        return {name: each.format(values[name]) for name, each in known.items()} | self.drafts

    def enter(self, run: LiveRun, name: str, text: str) -> LiveRun | None:
        """Return a new run with this setting, or None if it is refused or changes nothing."""
        setting = fields(run.experiment).get(name)
        if setting is None or not is_editable(setting):
            return None
        self.drafts[name] = text[:_LONGEST_TEXT]
        if len(text) > _LONGEST_TEXT:
            self.errors[name] = f"{name} takes up to {_LONGEST_TEXT:,} characters here."
            return None
        for attempt in (dict(self.drafts), {name: text}):
            try:
                changed = _with(run, attempt)
            except Exception as error:
                self.errors[name] = explain(error)
                continue
            for accepted in attempt:
                del self.drafts[accepted]
                self.errors.pop(accepted, None)
            is_same = (changed.experiment, changed.seed) == (run.experiment, run.seed)
            return None if is_same else changed
        return None


def _with(run: LiveRun, texts: dict[str, str]) -> LiveRun:
    """Start a run with these texts. An empty one goes back to the default."""
    known, given = fields(run.experiment), run.experiment.changes
    given["seed"] = run.seed
    for name, text in texts.items():
        if text.strip():
            given[name] = known[name].check(known[name].parse(text))
        else:
            given.pop(name, None)
    seed = given.pop("seed", 0)
    return LiveRun(run.source, run.source.kind(**given), seed)
