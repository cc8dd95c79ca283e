"""Which combination has the least error, by how much, and whether that is beyond chance."""

import math
from collections.abc import Sequence

import numpy as np

from hybrid.sweeps.statistics import Cell, exceeds, mean_squares, response_errors, response_rms

_MOST_NAMED = 4


def ranking(cells: Sequence[Cell], labels: Sequence[str]) -> str:
    """Return a paragraph on the best of `cells`, or nothing if there are not two to compare."""
    # The response error means the same for any method and period, and coefficients do not.
    by_response = any(not math.isnan(response_rms(cell)) for cell in cells)
    what = "response error" if by_response else "RMS error"
    sizes = [response_rms(cell) if by_response else cell.rms for cell in cells]
    known = sorted(
        (n for n, size in enumerate(sizes) if not math.isnan(size)), key=sizes.__getitem__
    )
    if len(known) < 2:
        return ""
    truths = [_truth(cells[n]) for n in known]
    if not by_response and any(each.keys() != truths[0].keys() for each in truths):
        return "The combinations estimate different parameters, so their errors cannot be ranked."

    with np.errstate(over="ignore", invalid="ignore"):
        squares = [response_errors(c) ** 2 if by_response else mean_squares(c) for c in cells]
    best, second, *_ = known
    others = known[1:]
    if sizes[best] == sizes[known[-1]]:
        return f"Every combination has the same {what}, {sizes[best]:.3g}."
    close = [n for n in others if not exceeds(squares[n], squares[best], len(others))]
    sentences = [
        f"The least {what} is {sizes[best]:.3g}, at {labels[best]}.",
        f"{_lead(sizes[best], sizes[second])} at {labels[second]}.",
        _chance([labels[n] for n in close], second in close, len(others), len(squares[best])),
    ]
    if lost := int(np.isnan(squares[best]).sum()):
        sentences.append(
            f"It leaves out {lost:,} of its {len(squares[best]):,} runs, which were lost."
        )
    if not by_response and any(each != truths[0] for each in truths):
        sentences.append("The truth differs between the combinations, and so may an error's scale.")
    return " ".join(sentences)


def _lead(least: float, next_least: float) -> str:
    if least == next_least:
        return "It is the same"
    if 0 < 10 * least < next_least:
        return f"The next is {next_least / least:,.0f} times that, {next_least:.3g}"
    percent = float(f"{100 * (1 - least / next_least):.2g}")  # 100, where .2g gives 1e+02
    return f"That is {percent:g} % below the next, {next_least:.3g}"


def _chance(close: list[str], has_second: bool, others: int, seeds: int) -> str:
    if seeds < 2:
        return "One seed cannot tell whether that is chance: take more."
    start = f"Compared over {seeds:,} seeds,"
    if not close:
        return f"{start} its lead{' over every other' * (others > 1)} is beyond chance."
    if len(close) == others:
        lead = "no other is worse beyond chance" if others > 1 else "that could be chance"
        return f"{start} {lead}: take more seeds to rank them."
    more = f", or {len(close) - _MOST_NAMED:,} more" if len(close) > _MOST_NAMED else ""
    return (
        f"{start} that {'could be' if has_second else 'is beyond'} chance. It clearly beats "
        f"{others - len(close):,} of the {others:,} others, but not "
        f"{' or '.join(close[:_MOST_NAMED])}{more}."
    )


def _truth(cell: Cell) -> dict[str, float]:
    """Return the true values, to the digits that would show."""
    known = {name: each for name, each in cell.estimates.items() if not math.isnan(each.rms)}
    return {name: float(f"{each.truth:.3g}") for name, each in known.items()}
