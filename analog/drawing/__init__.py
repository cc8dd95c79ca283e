"""The diagram of a patch, and its sheet of pot settings and scale factors.

`schematic` turns components into `parts`; `sections` divides them; `layout` places each section
with `columns`, `stacking` and `routing`; and `diagram` writes the `symbols` as SVG.
"""

from analog.drawing.diagram import patch_svg
from analog.drawing.sheet import pot_sheet

__all__ = ["patch_svg", "pot_sheet"]
