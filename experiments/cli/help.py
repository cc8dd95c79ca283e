"""Help in plain words: typer's own shows Python's types and ranges."""

from typing import Any

from typer.core import TyperCommand, TyperGroup


class PlainGroup(TyperGroup):
    """A group that lists its commands by name, the groups among the rest."""

    def list_commands(self, ctx: Any) -> list[str]:
        return sorted(self.commands)

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        # Whole first paragraphs: typer would cut them short at the edge of the screen.
        names = self.list_commands(ctx)
        rows = [(name, (self.commands[name].help or "").split("\n\n")[0]) for name in names]
        with formatter.section("Commands"):
            formatter.write_dl(rows)


class PlainCommand(TyperCommand):
    """A command whose usage line has all that it requires."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments, options = self._parameters(ctx)
        required = (option for option in options if option.required)
        return [*map(_spelling, arguments), *map(_spelling, required), "[OPTIONS]"]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        for heading, group in zip(("Arguments", "Options"), self._parameters(ctx), strict=True):
            if group:
                with formatter.section(heading):
                    formatter.write_dl([(_spelling(each), _meaning(each)) for each in group])

    def _parameters(self, ctx: Any) -> tuple[list[Any], list[Any]]:
        every = self.get_params(ctx)
        arguments = [each for each in every if each.param_type_name == "argument"]
        return arguments, [each for each in every if each not in arguments]


def _spelling(parameter: Any) -> str:
    metavar = parameter.metavar or parameter.name.upper()
    if parameter.param_type_name == "argument":
        return metavar if parameter.required or metavar.startswith("[") else f"[{metavar}]"
    names = ", ".join(sorted(parameter.opts, key=len))
    return names if parameter.is_flag else f"{names} {metavar}"


def _meaning(parameter: Any) -> str:
    text = parameter.help or ""
    if parameter.default is None or parameter.default is False or "default" in text.lower():
        return text
    return f"{text} Default: {parameter.default}."
