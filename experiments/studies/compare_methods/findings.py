"""The table of a comparison, and the sentences that say what to choose."""

from collections.abc import Sequence

from digital.tables import Table
from experiments.studies.compare_methods.scores import Score
from experiments.studies.wording import listed, plain, rounded

_KINDS = ("integrators", "amplifiers", "multipliers", "DACs")
_USABLE = 0.05  # a response error
_NEARLY_AS_GOOD = 1.5  # times the least error


def table(scores: Sequence[Score]) -> Table:
    """Return a row for each method and period, the most accurate first."""
    rows = []
    for score in sorted(scores, key=_error):
        error, low, high = (plain(100 * each) for each in score.error)
        rows.append(
            [
                *(score.method, score.period, error, f"{low} to {high}"),
                *(rounded(score.over_bound, 2), rounded(score.seconds)),
                "/".join(str(score.components.get(kind, 0)) for kind in _KINDS),
                len(score.warned),
            ]
        )
    columns = ["method", "period", "error %", "95 % interval", "÷ bound", "seconds", "parts"]
    heading = (
        f"Over {len(scores[0].errors)} seeds: the response error, the estimates' error over their "
        f"bound,\nthe machine's time for a run, its {'/'.join(_KINDS)}, and the runs that warned"
    )
    return Table(heading, [*columns, "warned"], rows)


def advice(scores: Sequence[Score]) -> list[str]:
    """Return a few sentences on what to choose."""
    best, *others = sorted(scores, key=_error)
    several = len({score.period for score in scores}) > 1

    def name(score: Score) -> str:
        return score.method + f" at a period of {score.period:g}" * several

    if _error(best) > _USABLE:
        return [f"No method gives a good model: the best, {name(best)}, is {_percent(best)} off."]
    # A method that is lost on one seed of a few can pass the test, and is no rival for all that.
    rivals = [each for each in others if _error(each) <= _USABLE]
    tied = [each for each in rivals if not each.is_worse_than(best, len(rivals))]
    sentences = [f"The most accurate is {name(best)}, whose response is {_percent(best)} off."]
    if tied:
        shown = [f"{name(each)} ({_percent(each)})" for each in tied[:3]]
        more = [f"{len(tied) - 3} more"] * (len(tied) > 3)
        sentences[0] += f" These seeds cannot tell it from {listed(shown + more)}."
    elif rivals:
        ratio = plain(_error(rivals[0]) / _error(best))
        sentences[0] += f" The next, {name(rivals[0])}, has {ratio} times that, beyond chance."

    near = [each for each in scores if _error(each) <= _NEARLY_AS_GOOD * _error(best)]
    choice = min(near, key=lambda each: (bool(each.warned), each.seconds, each.parts))
    if choice is not best:
        sentences.append(f"Choose {name(choice)}: it is nearly as good, {_cost(choice, best)}.")
    else:
        sentences.append(f"Choose {name(best)} for accuracy.")
    usable = [each for each in scores if _error(each) <= _USABLE]
    quickest = min(usable, key=lambda each: (each.seconds, _error(each)))
    if quickest.seconds < 0.7 * choice.seconds:
        sentences[-1] += (
            f" If {_percent(quickest)} will do, {name(quickest)} gets there "
            f"{_cost(quickest, choice)}."
        )
    if len(own := [each for each in scores if each.method == best.method]) > 1:
        sentences.append(_on_periods(own))
    failed = [each.method for each in scores if each.method not in {x.method for x in usable}]
    if failed := list(dict.fromkeys(failed)):
        sentences.append(
            f"Avoid {listed(failed)} here: in {best.samples:,} samples "
            f"{'their models end' if failed[1:] else 'its model ends'} more than {100 * _USABLE:g} "
            "% off. The warnings of a single run of identify say why."
        )
    return sentences


def warnings(scores: Sequence[Score]) -> list[str]:
    """Repeat a warning of the best method. That a poor one warns is the study's result."""
    best = min(scores, key=_error)
    if 2 * len(best.warned) < len(best.errors):
        return []
    return [f"Even {best.method} warned in {len(best.warned)} run(s): {best.warned[0]}"]


def _on_periods(scores: Sequence[Score]) -> str:
    best = min(scores, key=_error)
    near = [each.period for each in scores if _error(each) <= _NEARLY_AS_GOOD * _error(best)]
    basis = "the same number of samples" if len({x.samples for x in scores}) == 1 else "one length"
    periods = sorted(each.period for each in scores)
    ends = {periods[0]: " Try a shorter one too.", periods[-1]: " Try a longer one too."}
    return (
        f"With {basis} in every run, {best.method} stays within {_NEARLY_AS_GOOD:g} times its "
        f"least error at {'periods' if near[1:] else 'a period'} of "
        f"{listed([f'{each:g}' for each in sorted(near)])}."
        + (ends.get(best.period, "") if len(near) < len(periods) else "")
    )


def _cost(score: Score, other: Score) -> str:
    time = f"in {plain(score.seconds)} s of the machine's time against {plain(other.seconds)} s"
    parts = f", with {score.parts} amplifiers, multipliers and DACs against {other.parts}"
    return time + parts * (score.parts != other.parts)


def _error(score: Score) -> float:
    return score.error[0]


def _percent(score: Score) -> str:
    return f"{plain(100 * _error(score))} %"
