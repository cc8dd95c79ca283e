"""Says where the mean that stands for a sliding relay's switching is not the whole answer."""

from analog.components.amplifiers import Integrator
from analog.components.base import Component, Signal
from analog.components.clocked import Clocked
from analog.components.dead_time import DeadTime
from analog.components.gates import Gate
from analog.components.linkage import SenseLine
from analog.components.switching import Comparator
from analog.stepping.relays import NEGLIGIBLE, Slide
from analog.timebase import to_seconds


def sliding_doubts(components: list[Component], slides: dict[Comparator, Slide]) -> list[str]:
    """Return a sentence for each ripple left out, and each relay whose edges something needs."""
    doubts = []
    for relay, (time, ripple) in slides.items():
        slid = f"The {relay!r} slid, first at t = {to_seconds(time):.6g} s"
        if ripple > NEGLIGIBLE:
            doubts.append(
                f"{slid}: it switched so fast that its mean effect was taken instead. That leaves "
                f"out a ripple of up to {ripple:.1g} machine units. To follow every switch, give "
                "it more hysteresis."
            )
        if missing := _missing_edges(components, relay):
            doubts.append(
                f"{slid}: it switched infinitely often, and its mean effect was taken instead. So "
                f"the {missing[0]!r} got none of those switches. To give it real ones, give the "
                "comparator some hysteresis."
            )
    return doubts


def _missing_edges(components: list[Component], relay: Comparator) -> list[Component]:
    """Return the parts that count, store or delay what reaches them from a relay at once."""
    reached: set[Component] = {relay}
    while users := [
        part
        for part in components
        if part not in reached and any(source in reached for _, source in part.ports())
        if isinstance(part, Gate | Comparator | Signal) and not isinstance(part, Integrator)
    ]:
        reached.update(users)
    return [
        part
        for part in components
        if isinstance(part, Clocked | SenseLine | DeadTime)
        and any(source in reached for _, source in part.ports())
    ]
