"""What the five papers print, recomputed: the work of `hybrid reproduce`.

Every module here, in sub-packages too, that defines `PAPER` is found by itself:

- `PAPER`: the name on the command line. Several modules may share one.
- `checks() -> list[Check]`: each printed figure beside ours.
- `figures()`, optional: (caption, matplotlib figure) pairs for the report. It is called after
  `checks()`, so the two can share a cached result. Their files are named after the module.
- `FIGURES`, if there are several: a word for each, which ends its name.

`check` has the rules that decide agreement. Data that the papers print are in `data/`.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from experiments.papers.discovery import Reproduction


def reproduce(paper: str) -> "Reproduction":
    """Recompute what a paper prints, as `hybrid reproduce PAPER` does.

    The result prints as a table of the checks, and its `plot(name)` gives the report's figures.
    """
    from experiments.papers import discovery

    return discovery.reproduce(discovery.find_paper(paper), lambda _: None)[0]
