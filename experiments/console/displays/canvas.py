"""An SVG picture in pixels, and the scales that place values on it."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from html import escape

import numpy as np
from numpy.typing import ArrayLike, NDArray

from digital.drawing import GREY, GRID, INK

Array = NDArray[np.float64]
GHOST = "#aab2bd"
TEXT_SIZE = 15
LETTER_WIDTH = 8.2  # a generous average
_FAR = 5000  # pixels beyond which a wild value is cut off


@dataclass(frozen=True)
class Scale:
    """Maps the values from `low` to `high` on the pixels from `first` to `last`."""

    low: float
    high: float
    first: float
    last: float

    def __call__(self, values: ArrayLike) -> Array:
        """Return the pixels of these values."""
        with np.errstate(all="ignore"):
            parts = (np.asarray(values, dtype=float) - self.low) / (self.high - self.low)
            pixels: Array = np.clip(self.first + parts * (self.last - self.first), -_FAR, _FAR)
        return pixels

    def at(self, value: float) -> float:
        """Return the pixel of one value."""
        return float(self(value))

    def ticks(self, spacing: float, least: float = 0.0) -> list[tuple[float, str]]:
        """Return the pixel and the label of round values at least `spacing` pixels apart."""
        step = (self.high - self.low) * spacing / max(abs(self.last - self.first), spacing)
        step = round_up(max(step, least))
        counts = range(math.ceil(self.low / step - 1e-9), math.floor(self.high / step + 1e-9) + 1)
        places = max(0, -math.floor(math.log10(step) + 1e-9))
        form = f",.{places}f" if 1e-5 < step < 1e7 else ".4g"
        return [(self.at(n * step), number(n * step, form)) for n in counts]


def round_up(value: float, digits: tuple[float, ...] = (1, 2, 5)) -> float:
    """Return the least of `digits` times a power of ten that is no less than `value`."""
    power = 10.0 ** math.floor(math.log10(value))
    return next(digit * power for digit in (*digits, 10) if digit * power >= value * (1 - 1e-9))


def number(value: float, form: str = "g") -> str:
    """Return a number with a true minus sign, and none on zero."""
    text = format(value, form)
    return (text.removeprefix("-") if not text.strip("-0.,") else text).replace("-", "−")


def shorten(text: str, pixels: float) -> str:
    """Return as much of a name as fits."""
    letters = max(2, int(pixels / LETTER_WIDTH))
    return text if len(text) <= letters else text[: letters - 1] + "…"


class Canvas:
    """Collects the elements of one picture. Every text is escaped."""

    def __init__(self, width: float, height: float, description: str) -> None:
        self.width, self.height, self._description = width, height, description
        self._parts: list[str] = []

    def text(
        self,
        x: float,
        y: float,
        text: str,
        anchor: str = "start",
        color: str = INK,
        *,
        bold: bool = False,
        size: float = TEXT_SIZE,
    ) -> None:
        """Write a text whose middle is at the height `y`."""
        self._parts.append(
            f'<text x="{x:.1f}" y="{y + 0.35 * size:.1f}" text-anchor="{anchor}" fill="{color}" '
            f'font-size="{size}" font-weight="{700 if bold else 400}">{escape(text)}</text>'
        )

    def path(
        self, outline: str, color: str, width: float = 1, dashes: str = "", fill: str = "none"
    ) -> None:
        """Draw an SVG path."""
        if outline:
            dashed = f' stroke-dasharray="{dashes}"' if dashes else ' stroke-linecap="round"'
            self._parts.append(
                f'<path d="{outline}" fill="{fill}" stroke="{color}" stroke-width="{width}"'
                f"{dashed}/>"
            )

    def curve(self, x: Array, y: Array, color: str, width: float, dashes: str = "") -> None:
        """Join points, and lift the pen over those that are not numbers."""
        known = np.isfinite(x) & np.isfinite(y)
        moves = np.where(np.concatenate([[False], known[:-1]])[: len(x)], "L", "M")[known]
        points = zip(moves.tolist(), x[known].tolist(), y[known].tolist(), strict=True)
        self.path("".join(f"{move}{a:.1f} {b:.1f}" for move, a, b in points), color, width, dashes)

    def dots(self, x: Array, y: Array, color: str, size: float) -> None:
        """Mark points, each with a white rim."""
        points = zip(x.tolist(), y.tolist(), strict=True)
        outline = "".join(f"M{a:.1f} {b:.1f}h0" for a, b in points if math.isfinite(a + b))
        self.path(outline, "#fff", size + 2)
        self.path(outline, color, size)

    def bars(self, spans: list[tuple[float, float]], top: float, height: float, color: str) -> None:
        """Fill a bar from the left to the right of each span, at least a pixel wide."""
        outline = "".join(
            f"M{left:.1f} {top:.1f}h{max(right - left, 1):.1f}v{height:.1f}H{left:.1f}Z"
            for left, right in spans
        )
        self.path(outline, "none", fill=color)

    def grid(self, x: Scale, y: Scale, columns: list[float], rows: list[float]) -> None:
        """Rule the area of two scales at these pixels, and frame it."""
        lines = [f"M{at:.1f} {y.first:.1f}V{y.last:.1f}" for at in columns]
        lines += [f"M{x.first:.1f} {at:.1f}H{x.last:.1f}" for at in rows]
        self.path("".join(lines), GRID)
        self.path(f"M{x.first:.1f} {y.first:.1f}H{x.last:.1f}V{y.last:.1f}H{x.first:.1f}Z", GHOST)

    @contextmanager
    def group(self, kind: str, name: str) -> Iterator[None]:
        """Mark what is drawn meanwhile as this kind of thing, for this name."""
        self._parts.append(f'<g class="{kind}" data-name="{escape(name)}">')
        yield
        self._parts.append("</g>")

    def begin_clip(self, x: Scale, y: Scale, margin: float = 0) -> None:
        """Show what follows only in the area of two scales, until `end_clip`."""
        box = (x.first - margin, y.last, x.last - x.first + 2 * margin, y.first - y.last)
        left, top, width, height = (f"{max(each, 0):.1f}" for each in box)
        self._parts.append(
            f'<svg x="{left}" y="{top}" width="{width}" height="{height}" '
            f'viewBox="{left} {top} {width} {height}">'
        )

    def end_clip(self) -> None:
        """Draw anywhere again."""
        self._parts.append("</svg>")

    def notice(self, text: str) -> None:
        """Say in the middle why there is nothing to see."""
        self.text(self.width / 2, self.height / 2, text, "middle", GREY)

    def svg(self) -> str:
        """Return the picture."""
        return (
            f'<svg viewBox="0 0 {self.width:g} {self.height:g}" role="img" '
            f'aria-label="{escape(self._description)}" stroke-linejoin="round">'
            f"{''.join(self._parts)}</svg>"
        )
