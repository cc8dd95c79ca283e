"""One printed figure beside ours, and the rules that say whether the two agree.

Give a printed figure as text, such as "0.250", to keep the digits that the paper shows. Each rule
takes a `reason`, which joins the note only if the two disagree, and a `remark`, which always does.
An agreement is too weak to tell if the rule would also pass zero, or twice the printed figure.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

DATA = Path(__file__).parent / "data"
COVERAGE = 0.99
AGREES, DIFFERS, TOO_WEAK = VERDICTS = ("agrees", "differs", "too weak to tell")
UNEXPLAINED = "No cause is known."
CHANCE = "No cause is known but chance, which puts 1 right figure in 100 outside."


@dataclass(frozen=True)
class Check:
    """A figure or a claim of a paper, and what we get.

    `source` gives the authors and the year, and `item` the table or section and the quantity.
    `printed` and `ours` are numbers wherever one number says it. `note` gives the rule that decided
    `agrees`, and the reason for a disagreement. `verdict` follows from `agrees`, unless the check
    is `weakened`.
    """

    source: str
    item: str
    printed: float | str
    ours: float | str
    agrees: bool
    note: str = ""
    verdict: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "agrees", bool(self.agrees))  # comparisons give NumPy's own bool
        object.__setattr__(self, "verdict", (self.verdict or AGREES) if self.agrees else DIFFERS)

    def weakened(self, why: str) -> "Check":
        """Return this check as one whose agreement shows nothing. A disagreement stands."""
        if self.verdict != AGREES:
            return self
        return replace(self, verdict=TOO_WEAK, note=f"{self.note} {why}".strip())


def to_the_digit(
    source: str, item: str, printed: str, ours: float, *, reason: str = "", remark: str = ""
) -> Check:
    """The same calculation on the same data agrees to one unit of the last printed digit.

    A whole unit, since a paper may cut digits off, or round what it had rounded before.
    """
    unit = last_digit(printed)
    rule = _Rule(
        lambda figure: abs(ours - figure) <= unit * (1 + 1e-9),
        ("Within", "Not within"),
        f"{unit:g}, the last printed digit.",
    )
    return _check(source, item, printed, ours, rule, reason or UNEXPLAINED, remark)


def within(
    source: str,
    item: str,
    printed: float | str,
    ours: float,
    tolerance: float,
    what: str,
    *,
    reason: str = "",
    remark: str = "",
) -> Check:
    """The two agree to `tolerance`. `what` says where that comes from: "1.5 standard errors"."""
    rule = _Rule(
        lambda figure: abs(ours - figure) <= tolerance,
        ("Within", "Not within"),
        f"{tolerance:.3g}, which is {what}.",
    )
    return _check(source, item, printed, ours, rule, reason or UNEXPLAINED, remark)


def among_seeds(
    source: str,
    item: str,
    printed: float | str,
    draws: ArrayLike,
    *,
    logarithmic: bool = False,
    basis: str = "",
    reason: str = "",
    remark: str = "",
) -> Check:
    """A figure from lost random numbers agrees if it lies in the `spread` of ours over seeds.

    Ours is the median of `draws`. A figure given as text may be off by its rounding as well.
    `basis` says what the draws are, if not one for each seed.
    """
    values = np.asarray(draws, float)
    low, high = spread(values, logarithmic=logarithmic)
    rounding = last_digit(printed) / 2 if isinstance(printed, str) else 0.0
    rule = _Rule(
        lambda figure: low - rounding <= figure <= high + rounding,
        ("Inside", "Outside"),
        f"{low:.4g} to {high:.4g}, "
        f"the {100 * COVERAGE:g} % range from {basis or f'{len(values)} seeds'}.",
    )
    median = float(np.median(values))
    return _check(source, item, printed, median, rule, reason or CHANCE, remark)


def spread(draws: ArrayLike, *, logarithmic: bool = False) -> tuple[float, float]:
    """Return the range that one more seed falls in 99 times in 100.

    This is Student's prediction interval. `logarithmic` takes it on the logarithms, which suits
    variances and other skewed, positive figures. Tails may be longer than a normal distribution's,
    so it is widened, where it must be, to hold the central 99 % of the draws themselves.
    """
    from scipy.special import stdtrit

    values = np.asarray(draws, float)
    if values.ndim != 1 or len(values) < 5 or not np.isfinite(values).all():
        raise ValueError("a spread needs a finite value from each of 5 seeds or more")
    if logarithmic:
        low, high = spread(np.log(values))
        return math.exp(low), math.exp(high)
    count, tail = len(values), (1 - COVERAGE) / 2
    half = stdtrit(count - 1, 1 - tail) * values.std(ddof=1) * math.sqrt(1 + 1 / count)
    lowest, highest = np.quantile(values, [tail, 1 - tail])
    return float(min(values.mean() - half, lowest)), float(max(values.mean() + half, highest))


def last_digit(printed: str) -> float:
    """Return the value of one unit in the last place: 0.001 for "0.250"."""
    return 10.0 ** int(Decimal(printed).as_tuple().exponent)


class _Rule(NamedTuple):
    """Tells whether a printed figure would pass, and words its note for a pass or a failure."""

    passes: Callable[[float], bool]
    openings: tuple[str, str]
    text: str


def _check(
    source: str, item: str, printed: float | str, ours: float, rule: _Rule, reason: str, remark: str
) -> Check:
    figure = float(printed)
    agrees = rule.passes(figure)
    parts = (rule.openings[not agrees], rule.text, "" if agrees else reason, remark)
    check = Check(source, item, figure, float(ours), agrees, " ".join(filter(None, parts)))
    for name, other in (("Zero", 0.0), ("Twice the figure", 2 * figure)):
        if rule.passes(other):
            return check.weakened(f"{name} would pass too.")
    return check
