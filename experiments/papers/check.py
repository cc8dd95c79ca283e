"""One printed figure beside ours, and the rules that say whether the two agree."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Check:
    """A figure or a claim of a paper, and what we get.

    `source` gives the authors and the year, and `item` the table or section and the quantity.
    `printed` and `ours` are numbers wherever one number says it. `note` gives the rule that decided
    `agrees`, and the reason for a disagreement.
    """

    source: str
    item: str
    printed: float | str
    ours: float | str
    agrees: bool
    note: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "agrees", bool(self.agrees))  # comparisons give NumPy's own bool
