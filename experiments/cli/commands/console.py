"""`hybrid console`."""

import sys
import threading
from typing import Annotated

import typer

from experiments.cli.errors import require_extra
from experiments.cli.options import Set, assignments

Targets = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[NAME|FILE]...",
        help="Lessons, experiments, or your models, scripts and lessons. It opens on the first.",
    ),
]
Seed = Annotated[
    int | None,
    typer.Option("--seed", metavar="N", min=0, help="The seed, in place of the lesson's or 0."),
]
Port = Annotated[
    int,
    typer.Option("--port", metavar="N", min=0, max=65535, help="The port; 0 takes any free one."),
]
NoBrowser = Annotated[bool, typer.Option("--no-browser", help="Only print the address.")]


def command(
    targets: Targets = None,
    settings: Set = None,
    seed: Seed = None,
    port: Port = 8690,
    no_browser: NoBrowser = False,
) -> None:
    """Work the machine live in a browser, with lessons.

    It serves this computer alone, until Ctrl-C. --set and --seed apply to what it opens on.
    """
    require_extra("console", "nicegui")
    import webbrowser

    from experiments.console.menu import build_menu
    from experiments.console.server import LOOPBACK, listen, serve

    menu = build_menu(targets or (), assignments(settings), seed)
    with listen(port) as listener:
        address = f"http://{LOOPBACK}:{listener.getsockname()[1]}/"

        def ready() -> None:
            print(f"The console is at {address}\nPress Ctrl-C to stop it.", flush=True)
            if sys.stdout.isatty() and not no_browser:
                threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

        serve(menu, listener, ready)
