"""Find the commands, and run one inside the error boundary."""

import atexit
import gc
import importlib
import os
import pkgutil
import sys
from collections.abc import Sequence
from types import ModuleType
from typing import Annotated, Any

import typer

from experiments.cli import commands
from experiments.cli.errors import exit_status
from experiments.cli.help import PlainCommand, PlainGroup
from experiments.cli.out_folder import check_out
from experiments.cli.streams import outlasting_the_reader, prepare_streams


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line on `arguments` (by default the process's) and return its exit status."""
    if arguments is None:
        arguments = sys.argv[1:]
        _prepare_process()
        prepare_streams(json_only="--json" in arguments)
    return exit_status(lambda: _dispatch(list(arguments)))


def _prepare_process() -> None:
    # The matrices are tiny: more BLAS threads make them several times slower.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(variable, "1")
    gc.set_threshold(20_000)  # imports make many objects and no garbage, so search less often
    atexit.register(gc.freeze)  # nor is a last search worth its time


def _dispatch(arguments: list[str]) -> None:
    if arguments == ["list"]:  # nothing to parse, and typer's parser is a third of the start-up
        importlib.import_module(f"{commands.__name__}.list_").command()
        return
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
