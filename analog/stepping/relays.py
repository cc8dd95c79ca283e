"""Notices comparators that undo their own cause, and lets them slide.

A relay in sliding mode switches back within a tick or two. One that acts through two integrators,
or has very little hysteresis, only switches ever more often, with ever less ripple. It slides once
that ripple is negligible.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analog.chatter import FAST, MOST_SWITCHES, chatter, is_own_cause
from analog.components.base import Component
from analog.components.switching import MARGIN, Comparator
from analog.components.wiring import OVERLOADED, Configuration
from analog.equations.sliding import BAND, NoSliding, SlidingSystem
from analog.equations.system import Array
from analog.stepping.corners import Corners, Steering, is_parallel, placed
from analog.stepping.duties import duties
from analog.stepping.motion import Motion, Motions
from analog.timebase import NEVER, TICKS_PER_SECOND

_AT_ONCE = 2  # ticks
_LATELY = 8
_ROUND = 64  # switches between looks at a relay that is not as quick as that
#: Ripples in machine units. The first is below the linkage's resolution, and needs no mention. The
#: second is allowed when it has long been dying, and the third when the run could not go on.
NEGLIGIBLE, _DYING, _UNAVOIDABLE = 1e-5, 1e-3, 1e-2
_NEAR = 1e-3
_GLANCING = 1e-4  # the cosine below which a relay is taken to move only its input's rate


@dataclass
class _Switches:
    """How a comparator has switched since it last slid. Times are in ticks."""

    count: int = 0
    last: int = -NEVER
    round_start: int = 0
    interval: float = NEVER  # the mean of the last round
    is_quickening: bool = False
    fast: int = 0  # how many in a row have been in fast rounds
    next_try: int = 0  # the count


class Slide(NamedTuple):
    """When a relay first slid, and the largest ripple that was left out."""

    time: int
    ripple: float


class Entry(NamedTuple):
    """The state on the thresholds, and the regions once those that do not slide have switched."""

    state: Array
    regions: dict[Component, int]


class Relays:
    """Which comparators slide.

    Attributes:
        sliding: The order of each that slides now, as `SlidingSystem` takes it.
        suspect: A comparator that may have to, once the logic has followed its last switch.
        slides: Each that ever has.
        overloaded: The amplifiers that are overloaded in some corner of the present slide.
    """

    def __init__(self, motions: Motions, steering: Steering) -> None:
        self._motions, self._mode_lines = motions, steering.mode_lines
        self._corners = Corners(motions, steering)
        self._switches = {each: _Switches() for each in motions.layout.comparators}
        self._tried_at = -1
        #: The corners found on the way into a slide, by the configuration and the relays.
        self._found: dict[tuple[object, ...], list[Configuration]] = {}
        self._resting: frozenset[Comparator] = frozenset()
        self.sliding: dict[Comparator, int] = {}
        self.suspect: Comparator | None = None
        self.slides: dict[Comparator, Slide] = {}
        self.overloaded: set[Component] = set()

    def note(self, comparator: Comparator, time: int) -> None:
        """Count one switch."""
        own = self._switches[comparator]
        if comparator in self._resting:
            self._resting -= {comparator}
        is_at_once, own.last = time - own.last <= _AT_ONCE, time
        if not own.count:
            own.round_start = time
        own.count += 1
        if is_round := own.count % _ROUND == 0:
            interval, own.round_start = (time - own.round_start) / _ROUND, time
            own.is_quickening, own.interval = interval < own.interval, interval
            own.fast = own.fast + _ROUND if interval < FAST else 0
        if (is_round or (is_at_once and own.count >= own.next_try)) and is_own_cause(
            comparator, self._mode_lines
        ):
            self.suspect = comparator

    def enter(self, actual: Configuration, state: Array, time: int) -> Entry | None:
        """Let the suspect slide if it must, with any others that are at their thresholds.

        Raises a SimulationError if it cannot, and chatters instead.
        """
        suspect, self.suspect = self.suspect, None
        if suspect is None or time == self._tried_at:
            return None
        self._tried_at, own = time, self._switches[suspect]
        values, normals = self._corners.inputs(actual, state)

        def is_ready(relay: Comparator) -> bool:
            its = self._switches[relay]
            if not normals[relay].any() or (relay.hysteresis and its.fast < MOST_SWITCHES):
                return False
            is_lately = time - its.last <= _LATELY
            return abs(values[relay]) <= (_NEAR if is_lately else 10 * BAND)

        alone = [*self.sliding, *[suspect] * is_ready(suspect)]
        together = [*alone, *(each for each in filter(is_ready, values) if each not in alone)]
        for candidates in [together, alone][: 1 + (together != alone)]:
            chosen: dict[Comparator, Array] = {}
            for relay in candidates:  # of several on one threshold, the first stands for all
                if not any(is_parallel(normals[relay], other) for other in chosen.values()):
                    chosen[relay] = normals[relay]
            with suppress(NoSliding), np.errstate(all="ignore"):
                return self._entered(actual, chosen, state, time)
        self._found.clear()
        own.next_try = own.count + min(own.count // 2, _ROUND)
        swing = normals[suspect] @ self._corners.rates(actual, state) * own.interval
        if own.fast >= MOST_SWITCHES and abs(swing) / TICKS_PER_SECOND < _DYING:
            raise chatter(suspect, own.fast, round(own.fast * own.interval), time)
        return None

    def motion(self, actual: Configuration, state: Array) -> Motion | None:
        """Return the motion of the present slide, or end it if it has none."""
        try:
            corners = self._find(actual, list(self.sliding), state)
            motion = self._corners.motion(actual, corners, self.sliding, self._resting)
        except NoSliding:
            self.sliding, self.overloaded, self._resting = {}, set(), frozenset()
            return None
        finally:
            self._found.clear()
        pairs = (pair for corner in corners for pair in corner.overloads)
        self.overloaded = {part for part, how in pairs if abs(how) == OVERLOADED}
        return motion

    def leave(
        self, relay: Comparator, level: int, system: SlidingSystem, state: Array, time: int
    ) -> Array:
        """End one relay's slide, and return the state on the side that it leaves to."""
        targets = system.held.dot(system.extend(state))
        number = list(self.sliding).index(relay)
        del self.sliding[relay]
        self._switches[relay] = _Switches(last=time)
        if not self.sliding:
            self.overloaded, self._resting = set(), frozenset()
        if abs(targets[number]) > BAND:
            return state
        targets[number] = 4 * MARGIN if level else -4 * MARGIN
        return placed(system, system.held, targets, state, system.mobility)

    def _find(
        self, actual: Configuration, relays: list[Comparator], state: Array
    ) -> list[Configuration]:
        key = actual, *relays
        if key not in self._found:
            self._found[key] = self._corners.find(actual, relays, state)
        return self._found[key]

    def _entered(
        self, actual: Configuration, normals: dict[Comparator, Array], state: Array, time: int
    ) -> Entry:
        while normals:
            corners = self._find(actual, list(normals), state)
            low, *highs = (self._corners.rates(corner, state) for corner in corners)
            pushes = np.array(highs) - low
            if pushes.any(axis=1).all():
                break
            normals = {c: normals[c] for c, push in zip(normals, pushes, strict=True) if push.any()}
        if not normals:
            raise NoSliding
        across = np.array([normal / np.linalg.norm(normal) for normal in normals.values()])
        gains = across @ pushes.T
        is_glancing = (np.abs(gains) <= _GLANCING * np.linalg.norm(pushes, axis=1)).all(axis=1)
        if is_glancing.any():
            with suppress(NoSliding):
                orders = dict(zip(normals, (1 + is_glancing).tolist(), strict=True))
                return self._begun(actual, orders, {}, state, time)
        regions = dict(actual.regions)
        present = np.array([regions.get(relay, 0) for relay in normals])
        found = dict(zip(normals, duties(gains, across @ low, present).tolist(), strict=True))
        levels = {relay: int(duty) for relay, duty in found.items() if duty in (0, 1)}
        orders = {relay: 1 for relay in found if relay not in levels}
        return self._begun(actual, orders, levels, state, time)

    def _begun(
        self,
        actual: Configuration,
        orders: dict[Comparator, int],
        levels: dict[Comparator, int],
        state: Array,
        time: int,
    ) -> Entry:
        kept = (pair for pair in actual.regions if pair[0] not in levels)
        regions = frozenset([*kept, *(pair for pair in levels.items() if pair[1])])
        if not orders or (orders == self.sliding and regions == actual.regions):
            raise NoSliding
        actual, resting = actual._replace(regions=regions), frozenset(levels)
        corners = self._find(actual, list(orders), state)
        system = self._corners.motion(actual, corners, orders, resting).system
        assert isinstance(system, SlidingSystem)
        moved = placed(system, system.held, np.zeros(len(system.held)), state, system.mobility)
        x = system.extend(moved)
        new = [relay for relay, order in orders.items() if self.sliding.get(relay) != order]
        rippling = [relay for relay in new if relay.hysteresis or orders[relay] == 2]
        ripple = float(np.abs(moved - state).max())
        if not (
            (np.abs(system.duties.dot(x) - 0.5) <= 0.5).all()
            and (system.pivots.dot(x) < 0).all()
            and all(ripple <= self._allowed_ripple(relay) for relay in rippling)
        ):
            raise NoSliding
        self.sliding, self._resting = orders, resting
        for relay in new:
            first, largest = self.slides.get(relay, Slide(time, 0.0))
            self.slides[relay] = Slide(first, max(largest, ripple * (relay in rippling)))
        return Entry(moved, dict(regions))

    def _allowed_ripple(self, relay: Comparator) -> float:
        own = self._switches[relay]
        if own.fast >= MOST_SWITCHES:
            return _UNAVOIDABLE
        return _DYING if own.count >= MOST_SWITCHES and own.is_quickening else NEGLIGIBLE
