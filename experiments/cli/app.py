"""Find the commands, and run one."""

import importlib
import pkgutil
from types import ModuleType
from typing import Annotated, Any

import typer

from experiments.cli import commands
from experiments.cli.help import PlainCommand, PlainGroup
from experiments.cli.out_folder import check_out
from experiments.cli.streams import outlasting_the_reader


def dispatch(arguments: list[str]) -> None:
    """Parse the arguments, and run their command."""
    app = _group(commands, arguments)
    app.callback(help=_HELP)(_global_options)
    command = typer.main.get_command(app)
    with command.make_context("hybrid", arguments or ["--help"]) as context:
        command.invoke(context)


def _group(package: ModuleType, arguments: list[str]) -> typer.Typer:
    """Return the commands in `package`: only the one that `arguments` name, if they name one."""
    group = typer.Typer(
        cls=PlainGroup,
        help=package.__doc__,
        add_completion=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    modules = {
        found.name.rstrip("_").replace("_", "-"): found
        for found in pkgutil.iter_modules(package.__path__)
        if not found.name.startswith("_")
    }
    for name in arguments[:1] if arguments and arguments[0] in modules else modules:
        module = importlib.import_module(f"{package.__name__}.{modules[name].name}")
        if modules[name].ispkg:
            group.add_typer(_group(module, arguments[1:]), name=name, no_args_is_help=True)
        else:
            group.command(name, cls=_Command)(module.command)
    return group


class _Command(PlainCommand):
    def invoke(self, ctx: Any) -> Any:
        if (out := ctx.params.get("out")) is None:
            return super().invoke(ctx)
        # Shells leave the tilde of --out=~/results alone.
        ctx.params["out"] = out = out.expanduser()
        check_out(ctx.command_path.removeprefix("hybrid "), out, ctx.params)
        from digital.drawing import default_style

        with outlasting_the_reader(), default_style():  # `| head` must not cost the files
            return super().invoke(ctx)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"hybrid690 {version('hybrid690')}")
        raise typer.Exit


_HELP = """System identification on a simulated EAI 690 hybrid computer.

Start with `hybrid list`, then `hybrid run matrix-gain --out results`.
"""


def _global_options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass
