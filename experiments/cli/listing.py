"""The list of built-in experiments, which needs no parser."""

import inspect
from typing import TYPE_CHECKING

from experiments import catalog
from experiments.cli.printing import print_table

if TYPE_CHECKING:
    from hybrid import Study


def print_experiments() -> None:
    """Print each one's name and summary."""
    studies = catalog.built_in().values()
    print_table(("experiment", "what it does"), ((s.name, paragraphs(s)[0]) for s in studies))
    print("\n`hybrid list NAME` explains one with its settings, and `hybrid run NAME` runs it.")


def paragraphs(study: "type[Study]") -> list[str]:
    """Return its docstring's paragraphs, each on one line."""
    return [" ".join(text.split()) for text in inspect.cleandoc(study.__doc__ or "").split("\n\n")]
