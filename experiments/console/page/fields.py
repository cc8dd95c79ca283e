"""The settings: a few beside the lesson, and all of them in a dialog."""

from collections.abc import Mapping, Sequence

from experiments.console.bench import Bench
from experiments.console.form import is_editable
from experiments.console.page.widgets import Act, Box, Entry
from hybrid.experiment.setting import Setting


class Field:
    """One setting, with the reason beside it if what was typed is refused."""

    def __init__(self, setting: Setting, act: Act) -> None:
        self.setting = setting
        choices = [setting.format(each) for each in setting.choices if not setting.is_list]
        choices = ["none"] * bool(choices and setting.default is None) + choices
        choices = choices or ["true", "false"] * (setting.annotation is bool)
        is_open = is_editable(setting)
        meaning = setting.help + ("" if is_open else " (give this with --set on the command line)")
        with Box("div", "field", data_setting=setting.name):
            with Box("label", title=meaning):
                Box("span", text=setting.name + (f" ({setting.unit})" if setting.unit else ""))
                self._entry = Entry(
                    "select" if choices else "input",
                    lambda text: act(lambda bench: bench.enter(setting.name, text)),
                    disabled=not is_open,
                    autocomplete="off",
                    spellcheck=False,
                )
            Box("small", "meaning", meaning)
            self._error = Box("p", "error", role="alert")
        self._entry.show(aria_describedby=self._error.html_id)
        if choices:
            self._entry.offer({"": {choice: choice for choice in choices}})

    def show(self, text: str, error: str) -> None:
        """Show the value, or what was typed and why it was refused."""
        self._entry.put(text)
        self._entry.show(aria_invalid=bool(error))
        self._error.show(error)


class Fields(Box):
    """The fields of some settings, made again when they are other settings."""

    def __init__(self, act: Act) -> None:
        super().__init__("div", "fields")
        self._act = act
        self._fields: list[Field] = []

    def refresh(self, bench: Bench, groups: Mapping[str, Sequence[str]]) -> None:
        """Show the settings of these names, under their headings."""
        known = bench.form.fields(bench.run)
        wanted = [known[name] for names in groups.values() for name in names]
        if wanted != [field.setting for field in self._fields]:
            self._fields = []
            self.clear()
            for heading, names in groups.items():
                with self, Box("fieldset"):
                    Box("legend", text=heading, hidden=not heading)
                    self._fields += [Field(known[name], self._act) for name in names]
        if wanted:
            texts, errors = bench.form.texts(bench.run), bench.form.errors
            for field in self._fields:
                field.show(texts[field.setting.name], errors.get(field.setting.name, ""))
