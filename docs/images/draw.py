"""Draw the pictures of the primer and of the page on patching: `python docs/images/draw.py`.

Each page's Python blocks are run in turn, and a picture shows what the blocks above it made.
"""

import json
import re
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from analog import Patch
from analog.drawing import patch_svg
from hybrid import IDEAL, Machine, Result, drawing

HERE = Path(__file__).parent
PAGES = ("primer.md", "patching.md")
BLOCK_OR_PICTURE = re.compile(
    r"^```python\n(.*?)^```|\]\(images/([\w-]+)\.svg\)", re.MULTILINE | re.DOTALL
)


def diagram(page: Any) -> str:
    return patch_svg(page.patch)


def estimates(page: Any) -> Figure:
    names = ("a1", "a2", "b1", "b2")
    result = Result(
        experiment="primer",
        seed=0,
        settings={},
        samples=page.trace.samples,
        estimates={name: page.estimator.estimates[name] for name in names},
        truth=page.truth,
    )
    return drawing.result_figure(result)


def pade_orders(_: Any) -> Figure:
    """Show a lag's step response, one time constant late, by circuits of two orders."""
    figure, (axes,) = drawing.new_figure(height=2.6)
    times = np.linspace(0, 3, 301)
    axes.plot(times, -np.expm1(-(times - 1).clip(0)), color=drawing.INK, label="exact")
    for order in (2, 8):
        patch = Patch()
        step = patch.integrator("step", 1)  # an integrator counts as continuous
        patch.feed(step, step, 0)
        y = patch.transfer_function("y", {step: [1]}, [1, 1], delay=1, pade_order=order)
        with warnings.catch_warnings(action="ignore"):  # their errors are what is shown
            values = y.scale * Machine(patch, IDEAL).run(until=3).at("y", times)
        axes.plot(times, values, linewidth=1.2, label=f"Padé, order {order}")
    axes.set(xlim=(0, 3), xlabel="time (s)", ylabel="y")
    drawing.legend(axes)
    return figure


def symbols(_: Any) -> str:
    """Show one of each analog component, named for what it is."""
    patch = Patch()
    dac, timer = patch.dac("from the 640"), patch.timer("timer", 0.1)
    integrator = patch.integrator("integrator", 0.5).connect(patch.pot("pot", 0.25, dac), gain=10)
    summer = patch.summer("summer", integrator, patch.noise("noise", 0.1, period=1))
    product = patch.multiplier("multiplier", summer, patch.inverter("inverter", integrator))
    store = patch.track_store("store", patch.limiter("limiter", -0.5, 0.5, product), track=timer)
    patch.adc("to the 640", store)
    patch.sense_line("flag", patch.comparator("comparator", product))
    return patch_svg(patch)


PICTURES: dict[str, Callable[[Any], str | Figure | None]] = {
    "primer-patch": diagram,
    "primer-step": lambda page: drawing.strip_chart(page.trace),
    "primer-loop": diagram,
    "primer-samples": lambda page: drawing.strip_chart(page.trace, 0, 16),
    "primer-timing": lambda page: drawing.timing_diagram(page.trace),
    "primer-estimates": estimates,
    "patching-first": diagram,
    "patching-symbols": symbols,
    "patching-loop": diagram,
    "patching-delay": lambda page: drawing.strip_chart(page.trace),
    "patching-pade": pade_orders,
    "patching-repetition": lambda page: drawing.strip_chart(page.trace, 0, page.trace.seconds),
}


def pictures() -> Iterator[tuple[Path, str | Figure]]:
    """Yield each picture's file, and its diagram or its figure."""
    for page in PAGES:
        names: dict[str, Any] = {"__name__": "__main__"}
        for code, picture in BLOCK_OR_PICTURE.findall((HERE.parent / page).read_text("utf-8")):
            exec(code, names)  # noqa: S102
            if picture and (drawn := PICTURES[picture](SimpleNamespace(**names))):
                yield HERE / f"{picture}.svg", drawn


def extents(figure: Figure) -> list[float]:
    """Return the range of every curve, which outlasts matplotlib's changes of layout."""
    curves = (line.get_xydata() for axes in figure.axes for line in axes.lines)
    ranges = [np.nanpercentile(curve, (0, 100), axis=0) for curve in curves if np.size(curve)]
    return [round(value, 4) for value in np.ravel(ranges).tolist()]


if __name__ == "__main__":
    for path, drawn in pictures():
        if isinstance(drawn, Figure):
            drawn = f"{drawing.figure_svg(drawn)}<!-- extents {json.dumps(extents(drawn))} -->\n"
        path.write_text(drawn, encoding="utf-8", newline="\n")
