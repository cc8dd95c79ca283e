"""A report as a list of blocks, rendered to one HTML file that needs nothing else."""

import html
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

from digital.figures import Figures, new_name
from digital.tables import Table, format_cell, numeric_columns
from experiments.output import write_text

if TYPE_CHECKING:
    from jinja2 import Template
    from matplotlib.figure import Figure

FORMAT = 1

_LETTERS, _PADDING = 98, 3  # across the page, and between two cells, in a wide font's digits
_TAG = re.compile(r"<[^>]*>")
_ID_OR_REFERENCE = re.compile(r'( id="|href="#|url\(#)')
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_DECLARED_WIDTH = re.compile(r'<svg[^>]*? width="([\d.]+)"')


class Page:
    """An HTML report, built from top to bottom.

    Every text is escaped, so names from users' files can go anywhere. Only `svg` takes markup.

        page = Page("Fit of dryer.dat", "An ARMAX model by maximum likelihood.")
        page.warnings(fit.warnings)
        page.heading("Estimates")
        page.table(["name", "value"], [("a1", -1.318), ("a2", 0.433)])
        page.figure(figure, "The residuals.")
        page.write(folder / "report.html")
    """

    def __init__(self, title: str, summary: str = "") -> None:
        self.title = title
        self.summary = summary
        self._blocks: list[dict[str, Any]] = []
        self._pictures: dict[str, str] = {}

    def heading(self, text: str) -> None:
        """Start a section, and list it in the page's contents."""
        self._add("heading", text=text, anchor=f"section-{len(self._blocks)}")

    def subheading(self, text: str) -> None:
        """Start a part of a section."""
        self._add("subheading", text=text)

    def paragraph(self, text: str) -> None:
        """Add a paragraph, unless `text` is empty."""
        if text:
            self._add("paragraph", text=text)

    def code(self, text: str) -> None:
        """Add a command, an equation or a listing, in fixed-width type with its line breaks."""
        self._add("code", text=text)

    def facts(self, facts: Mapping[str, object]) -> None:
        """Add a row of headline values, each under its label."""
        self._add("facts", facts=[(label, format_cell(value)) for label, value in facts.items()])

    def warnings(self, warnings: Iterable[str]) -> None:
        """Add a box of warnings, unless there are none."""
        if lines := list(warnings):
            self._add("warnings", lines=lines)

    def table(
        self,
        columns: Sequence[str],
        rows: Iterable[Sequence[object]],
        caption: str = "",
        keys: int = 1,
    ) -> None:
        """Add a table. Floats show five digits; pass text for any other form.

        One that is too wide for the page comes in parts, each with the first `keys` columns.
        """
        parts = Table("", columns, list(rows)).parts(_LETTERS, keys, _PADDING, wraps=True)
        for part in parts:
            cells, under = part.cells(), caption if part is parts[-1] else ""
            numeric = numeric_columns(cells, len(part.columns))
            self._add("table", columns=part.columns, rows=cells, numeric=numeric, caption=under)

    def plot(self, figures: Figures, name: str, caption: str = "", heading: str = "") -> None:
        """Add a result's figure under its own name, after any `heading`, unless it is empty."""
        if (figure := figures[name]()) is not None:
            if heading:
                self.heading(heading)
            self.figure(figure, caption, name)

    def figure(self, figure: "Figure", caption: str = "", name: str = "") -> None:
        """Add a matplotlib figure. Pass long curves through `hybrid.drawing.thin` first."""
        from hybrid.drawing import figure_svg

        self.svg(figure_svg(figure), caption, name)

    def svg(self, markup: str, caption: str = "", name: str = "") -> None:
        """Add an `<svg>` element as it is. The caller has escaped the text in it.

        Its file is called after `name`, or else after the last heading.
        """
        headings = (each["text"] for each in reversed(self._blocks) if each["kind"] == "heading")
        heading = next(headings, "")
        name = new_name(name or heading, self._pictures)
        self._pictures[name] = self._standing_alone(markup, heading, caption)
        # Ids are shared by the whole page, so each picture gets its own prefix.
        prefixed = rf"\1p{len(self._blocks)}-"
        markup = _TAG.sub(lambda tag: _ID_OR_REFERENCE.sub(prefixed, tag[0]), markup)
        width = float(found[1]) if (found := _DECLARED_WIDTH.match(markup)) else 0
        self._add("svg", markup=markup, caption=caption, width=width, file=_file(name))

    def html(self, *, links: bool = False) -> str:
        """Return the page, the same for the same blocks, with `links` to its pictures' files."""
        return _template().render(
            title=self.title, summary=self.summary, blocks=self._blocks, format=FORMAT, links=links
        )

    def write(self, path: Path) -> None:
        """Write the page to `path`, and each picture also in `figures/` beside it, atomically."""
        for name, markup in self._pictures.items():
            write_text(path.parent / _file(name), markup)
        write_text(path, self.html(links=True))

    def _standing_alone(self, markup: str, heading: str, caption: str) -> str:
        """Return a picture as a file, which says what it shows and which report it is from."""
        start, end, rest = markup.partition(">")
        title = ": ".join(filter(None, [self.title, heading]))
        about = f"<title>{html.escape(title)}</title><desc>{html.escape(caption)}</desc>"
        return _NOT_IN_XML.sub("\ufffd", start + end + about + rest)

    def _add(self, kind: str, **content: Any) -> None:
        self._blocks.append({"kind": kind, **content})


def _file(name: str) -> str:
    return f"figures/{name}.svg"


@cache
def _template() -> "Template":
    from jinja2 import Environment, StrictUndefined

    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    folder = files("experiments.report")
    style = (folder / "page.css").read_text(encoding="utf-8")
    source = (folder / "page.html").read_text(encoding="utf-8")
    return environment.from_string(source, globals={"style": style})
