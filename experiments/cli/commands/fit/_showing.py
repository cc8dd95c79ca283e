"""Print a fit and write its files."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from experiments.cli.printing import print_json, print_warnings, print_written

if TYPE_CHECKING:
    from digital.offline.fits.display import Block


def show(
    summary: Sequence["Block"],
    document: Mapping[str, Any],
    as_json: bool,
    out: Path | None,
    write: Callable[[Path], list[str]],
) -> None:
    """Print the summary or the document, then the warnings, and `write` the files in `out`."""
    from digital.offline.fits.display import as_text

    if as_json:
        print_json(document)
    else:
        print(as_text(summary))
    print_warnings(document["warnings"])
    if out is not None:
        print_written(out, write(out))
