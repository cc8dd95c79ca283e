"""The `hybrid` command. Each of its commands is a module in `experiments.cli.commands`."""

from experiments.cli.app import main

__all__ = ["main"]
