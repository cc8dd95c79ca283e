"""Choose the order and the delays: the lowest order that no higher one clearly improves on."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from digital.offline.armax.choice.candidates import Candidate, Rivals
from digital.offline.armax.choice.delays import DelayScan
from digital.offline.armax.choice.noise_free import is_noise_free
from digital.offline.armax.loss.scaled import ScaledRecord
from digital.offline.armax.loss.structure import Structure

MAX_ORDER = 6
MOST_ROWS = 50_000
_PATIENCE = 2  # orders that bring nothing, before the search ends


@dataclass(frozen=True, eq=False)
class Choice:
    """The outcome of a search."""

    structure: Structure
    table: tuple[Candidate, ...]
    doubts: list[str]


def search(
    record: ScaledRecord,
    delay: tuple[int, ...] | None,
    *,
    level: bool,
    initial: bool,
    max_order: int,
    max_delay: int | None,
    progress: Callable[[float], None],
) -> Choice:
    """Fit orders from 0 up, each at its best delays unless `delay` is given, and choose."""
    doubts = []
    if len(record.y) > MOST_ROWS:
        record, rows = liveliest(record)
        doubts.append(chosen_on(rows))
    inputs = len(record.u)
    scan = DelayScan(record, max_order, max_delay) if delay is None and inputs else None
    fits = Rivals(record, level, initial)
    ladder, chosen, exact = _climb(fits, scan, delay or (), max_order, progress)
    if not exact and not (level and initial) and fits.misled(ladder, chosen):
        freed = Rivals(record, level=True, initial=True)
        again = _climb(freed, scan, delay or (), max_order, progress)
        if again[1].na < chosen.na:
            fits, (ladder, chosen, exact) = freed, again
            doubts.append(
                "The search estimated the level and the initial state, since surplus roots would "
                "otherwise stand in for them. Its losses are those of such fits."
            )
    if not exact:
        if chosen is ladder[-1] and max_order:
            cause = "raise --max-order" if chosen.na == max_order else "record for longer"
            doubts.append(highest_order(chosen.na, cause))
        if inputs:
            chosen = fits.between(ladder, chosen, bool(scan)) or chosen
    if scan and scan.longest and scan.longest in chosen.delay:
        doubts.append(longest_delay(scan.longest))
    asked = replace(chosen, level=level, pulses=chosen.reach * initial)
    return Choice(asked, fits.table(ladder, chosen), doubts)


def chosen_on(rows: range) -> str:
    return (
        f"The order was chosen on rows {rows.start + 1:,} to {rows.stop:,}. "
        "The estimates are from the whole record."
    )


def highest_order(order: int, remedy: str) -> str:
    return f"Order {order} was the highest tried, and a higher one may be better: {remedy}."


def longest_delay(delay: int) -> str:
    return f"A delay of {delay} was the longest tried: raise --max-delay."


def _climb(
    fits: Rivals,
    scan: DelayScan | None,
    delay: tuple[int, ...],
    max_order: int,
    progress: Callable[[float], None],
) -> tuple[list[Structure], Structure, bool]:
    """Return each order at its best delays, the choice among them, and whether that is exact."""
    ladder: list[Structure] = []
    for order in range(max_order + 1):
        progress(order / (max_order + 1))
        nb = (max(order, 1),) * len(fits.record.u)
        delays = [*scan.best(order), *(last.delay for last in ladder[-1:])] if scan else [delay]
        shapes = [s for each in delays if fits.affords(s := fits.shape(order, nb, each))]
        if not shapes:
            if ladder:
                break
            shapes = [fits.shape(0, nb, delay or (0,) * len(nb))]
        if exact := [each for each in shapes if is_noise_free(fits.record, each)]:
            chosen = max(exact, key=lambda each: each.delay)
            return [*ladder, chosen], chosen, True
        ladder.append(fits.best_delays(shapes, scan.longest) if scan else shapes[0])
        if order > _PATIENCE and order - fits.lowest_unbeaten(ladder).na >= _PATIENCE:
            break
    return ladder, fits.lowest_unbeaten(ladder), False


def liveliest(record: ScaledRecord) -> tuple[ScaledRecord, range]:
    """Return the stretch in which the signal that varies least varies most."""

    def variation(first: int) -> float:
        rows = slice(first, first + MOST_ROWS)
        y = record.y[rows][record.present[rows]]
        if len(y) < 2:
            return -1.0
        return len(y) * float(min([y.var(), *record.u[:, rows].var(axis=1)]))

    last = len(record.y) - MOST_ROWS
    first = max([*range(0, last, MOST_ROWS // 2), last], key=variation)
    part = slice(first, first + MOST_ROWS)
    return replace(record, y=record.y[part], u=record.u[:, part]), range(first, part.stop)
