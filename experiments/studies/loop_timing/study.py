"""One loop, closed with many timings, beside its exact cost."""

from __future__ import annotations

import dataclasses
import functools
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from analog import PatchError
from experiments.studies.loop_timing import design
from experiments.studies.loop_timing.curves import Curve, Point
from experiments.studies.loop_timing.exact import LONGEST_DEAD_TIME, stationary
from experiments.studies.loop_timing.findings import Curves, Points, findings, tables
from experiments.studies.loop_timing.loop import Loop, Timing
from experiments.studies.loop_timing.setup import ClosedLoop
from experiments.studies.repeated import Array, Repeated, margin
from experiments.studies.wording import plain
from hybrid import Result, SettingError, setting
from hybrid.experiment.study import Progress

if TYPE_CHECKING:
    from matplotlib.figure import Figure

HIGHEST_ORDER, MOST_SIZES, MOST_DRAWS = 10, 20, 10_000_000
_USUAL_DRAWS = 20_000  # the most that a run takes by default
# In the loop's memories: the warm-up, a run by default, and the least that gives a fair mean.
_WARM_UP, _USUAL_RUN, _SHORTEST_RUN = 8, 250, 50
_LONGEST_RUN = 5  # running times, for a loop near its edge


def _polynomial(default: tuple[float, ...], help: str) -> Any:
    return setting(default, help, low=-1e30, high=1e30)


def _parts(default: Any, help: str, high: float = 1) -> Any:
    return setting(default, help, unit="periods", low=0, high=high)


class LoopTiming(Repeated):
    """What period, delay, jitter and an estimator's load cost a control loop, beside exact theory.

    White noise disturbs a linear plant at its input. On each tick the 640 reads y, computes, and
    writes u = −C y, which is held. The cost is the time mean of y² + input_weight · u². The
    default is a servo under PD control, the example of Lund's Jitterbug toolbox.

    The hardware is ideal, so that only the timing costs anything. Each period is run with each
    delay. Jitter and load are then added, one at a time, to one period and delay. Intervals are
    at 95 %.
    """

    name = "loop-timing"

    numerator: tuple[float, ...] = _polynomial((1000.0,), "of the plant, in falling powers of s")
    denominator: tuple[float, ...] = _polynomial((1.0, 1.0, 0.0), "of the plant, likewise")
    dead_time: float = setting(0.0, "at the plant's input", unit="s", low=0, high=1e9)
    controller_numerator: tuple[float, ...] = _polynomial((0.0525, 1.5), "of C, likewise")
    controller_denominator: tuple[float, ...] = _polynomial((1.0,), "of C, likewise")
    discretisation: str = setting(
        "backward",
        "how s becomes a difference; with none, C is in rising powers of 1/z",
        choices=("backward", "tustin", "none"),
    )
    noise_intensity: float = setting(1.0, "of the white noise at the input", low=1e-30, high=1e30)
    noise_std: float = setting(0.0, "error of each reading of y", low=0, high=1e15)
    input_weight: float = setting(1.0, "weight of u² in the cost", low=0, high=1e30)
    periods: tuple[float, ...] = setting(
        (), "times between ticks; by default five that suit the loop", unit="s", low=1e-9, high=1e9
    )
    delays: tuple[float, ...] = _parts((0.0, 0.5, 1.0), "times from the read to the write")
    period: float | None = setting(
        None, "for jitter and load; none is the middle one", unit="s", low=1e-9, high=1e9
    )
    delay: float = _parts(0.2, "for jitter and load")
    jitters: tuple[float, ...] = _parts(..., "largest errors of a tick", 0.49)
    delay_jitters: tuple[float, ...] = _parts(..., "largest random additions to the delay")
    loads: tuple[float, ...] = setting(..., "the estimator's shares of the 640", low=0, high=1)
    estimate_every: int = setting(5, "periods between the estimator's jobs", low=1, high=50)
    running_time: float | None = setting(
        None, "of a run; none suits it to the loop", unit="s", low=1e-9, high=1e12
    )

    def defaults(self) -> dict[str, Any]:
        """Fit jitter and load into the part of a period that the delay leaves."""
        shares = {"jitters": (0.25, 0.45), "delay_jitters": (0.5, 1), "loads": (0.25, 0.5, 0.75)}
        return {
            name: [size for share in each if (size := round(share * (1 - self.delay), 9))]
            for name, each in shares.items()
        }

    def check(self) -> None:
        """Refuse a loop that cannot be closed, and timing that does not fit in a period."""
        for name in ("numerator", "denominator", "controller_numerator", "controller_denominator"):
            polynomial = getattr(self, name)
            may_wait = name == "controller_numerator" and self.discretisation == "none"
            first = any(polynomial) if may_wait else polynomial and polynomial[0]
            if not first or len(polynomial) > HIGHEST_ORDER + 1:
                raise SettingError(
                    f"Give {name} 1 to {HIGHEST_ORDER + 1} numbers, the first not 0."
                )
        if len(self.numerator) >= len(self.denominator):
            raise SettingError(
                "The plant needs more poles than zeros, or white noise gives y no finite variance. "
                "Make the denominator longer than the numerator."
            )
        if self.discretisation == "none" and not (self.periods or self.period):
            raise SettingError("A controller in 1/z holds for one period. Give it, as periods=0.1.")
        lists = self.periods, self.delays, self.jitters, self.delay_jitters, self.loads
        if not self.delays or max(map(len, lists)) > MOST_SIZES:
            raise SettingError(f"Give at least one delay, and at most {MOST_SIZES} of anything.")
        for name, room in self._room().items():
            if max(getattr(self, name), default=0) > room + 1e-9:
                raise SettingError(
                    f"With delay={self.delay:g}, {name} can be at most {room:g}, or the 640 cannot "
                    "keep up. Lower one of the two."
                )
        shortest = min([*self.periods, self.period or math.inf])
        if self.dead_time > LONGEST_DEAD_TIME * shortest:
            raise SettingError(
                f"The dead time is at most {LONGEST_DEAD_TIME} periods. Take periods of "
                f"{self.dead_time / LONGEST_DEAD_TIME:g} s or more."
            )

    def loop(self) -> Loop:
        """Return the plant, the controller and the cost."""
        return Loop(**{each.name: getattr(self, each.name) for each in dataclasses.fields(Loop)})

    def run(self, seed: int = 0, progress: Progress | None = None) -> Result:
        """Solve each timing exactly, and run those that are stable."""
        loop = self.loop()
        theory = functools.cache(functools.partial(stationary, loop))
        if self.discretisation == "none":
            suited = sorted(self.periods or [self.period or 0.0])
        else:
            suited = design.usual_periods(loop, theory)
        periods = sorted(set(self.periods)) or suited
        curves = self._curves(periods, theory)
        timings = [each.timing(s) for kind in curves.values() for each in kind for s in each.sizes]
        points = {timing: Point(theory(timing).cost) for timing in timings}
        setups, warnings = self._setups(list(points), suited[-1], theory)
        if setups:
            runs = self.repeat({_label(each): setups[each] for each in setups}, seed, progress)
            for timing, each in zip(setups, runs.values(), strict=True):
                costs = each.estimates["cost"]
                found = float(costs.mean()), float(margin(costs)), each.missed_deadlines
                points[timing] = Point(points[timing].exact, *found)
        if not curves["jitter"] + curves["load"] and self.jitters + self.delay_jitters + self.loads:
            warnings.append(
                "Jitter and load are left out, because the loop is unstable without them. Set a "
                "shorter `period` or `delay`."
            )
        return Result(
            experiment=self.name,
            seed=seed,
            settings=self.settings,
            samples=_columns(points),
            warnings=warnings,
            notes=findings(curves, points),
            tables=list(tables(curves, points)),
            details={"curves": curves, "points": points},
        )

    def figures(self, result: Result) -> list[tuple[str, str, Figure]]:
        """Draw the cost against each effect."""
        from experiments.studies.loop_timing.figures import cost_figures

        return cost_figures(result.details["curves"], result.details["points"])

    def _room(self) -> dict[str, float]:
        free = 1 - self.delay
        return {"jitters": min(free / 2, 0.49), "delay_jitters": free, "loads": free}

    def _curves(self, periods: list[float], theory: design.Theory) -> Curves:
        delays, room = sorted(set(self.delays)), self._room()
        shortest = max(periods[0] / 2, self.dead_time / LONGEST_DEAD_TIME)
        span = shortest, 3 * periods[-1], theory
        stable = [each for each in periods if theory(Timing(each, self.delay)).cost < math.inf]
        middle = [each for each in stable if each <= periods[len(periods) // 2]] or stable
        base = Timing(self.period or (middle or periods)[-1], self.delay, every=self.estimate_every)

        def added(label: str, name: str, **changes: Any) -> list[Curve]:
            sizes = sorted({0.0, *getattr(self, name)})
            timing = dataclasses.replace(base, **changes)
            curve = Curve(label, timing, name[:-1], sizes, 0.0, room[name], theory)
            return [curve] * (len(sizes) > 1 and curve.cost(0) < math.inf)

        return {
            "period": [Curve(_delay(d), Timing(1, d), "period", periods, *span) for d in delays],
            "delay": [Curve(f"{h:g} s", Timing(h), "delay", delays, 0, 1, theory) for h in periods],
            "jitter": added("clock jitter", "jitters") + added("delay jitter", "delay_jitters"),
            "load": added("load at a lower priority", "loads")
            + added("load at equal priority", "loads", preempts=False),
        }

    def _setups(
        self, timings: list[Timing], longest: float, theory: design.Theory
    ) -> tuple[dict[Timing, ClosedLoop], list[str]]:
        """Return a run for each timing that can be simulated, and the reasons to doubt them."""
        loop, warnings = self.loop(), []
        guides = {}  # where there is no exact cost, the mean timing gives the scales
        for timing in timings:
            mean = Timing(timing.period, timing.delay + timing.delay_jitter / 2)
            guide = theory(mean if math.isnan(theory(timing).cost) else timing)
            if math.isfinite(guide.cost):
                cycle = timing.every * timing.period  # of which a run needs many, however quick
                guides[timing] = guide._replace(memory=max(guide.memory, cycle / 2))
        if not guides:
            return {}, ["The loop is unstable at every timing, so none was run. Shorten `periods`."]
        draw, error = design.draw_period(loop, min(each.period for each in guides), longest)
        if error > design.WHITE_ENOUGH:
            warnings.append(
                f"The plant is so fast beside the period that the noise source, which holds each "
                f"value for {plain(draw)} s, is not white to it. Simulated costs may be "
                f"{plain(100 * error)} % low: go by the exact ones."
            )
        memory = float(np.median([guide.memory for guide in guides.values()]))
        usual = self.running_time or min(_USUAL_RUN * memory, _USUAL_DRAWS * draw)
        if usual > MOST_DRAWS * draw:
            raise SettingError(
                f"A run takes at most {MOST_DRAWS:,} draws of the noise, one every {draw:.3g} s. "
                f"Take a running_time of {MOST_DRAWS * draw:.3g} s or less, or longer periods."
            )
        setups, slow = {}, []
        for timing, guide in guides.items():
            if (least := _SHORTEST_RUN * guide.memory) > _LONGEST_RUN * usual:
                slow.append(least / _LONGEST_RUN)
                continue
            setups[timing] = ClosedLoop(
                loop=loop,
                timing=timing,
                squares=(guide.y_square, guide.u_square),
                draw_period=draw,
                warm_up=_WARM_UP * max(guide.memory, memory),
                running_time=max(usual, least),
                stride=max(round(memory / draw / 2), 1),
            )
        if slow:
            warnings.append(
                f"{len(slow)} stable timing(s) settle too slowly to be simulated in this running "
                f"time, so only the exact cost is given. running_time={1.1 * max(slow):.2g} would "
                "take them in."
            )
        try:
            for setup in list(setups.values())[:1]:
                setup.patch().check()
        except PatchError as error:
            raise SettingError(
                "The plant cannot be patched at a time scale that suits these periods. Leave out "
                f"poles that are far faster than the loop. On that scale: {error}"
            ) from None
        return setups, warnings


def _delay(periods: float) -> str:
    return f"a delay of {plain(100 * periods, 3)} %" if periods else "no delay"


def _label(timing: Timing) -> str:
    return ", ".join(f"{name} {value!r}" for name, value in vars(timing).items() if value)


def _columns(points: Points) -> dict[str, Array]:
    """Return a row for each timing, with its parts in periods."""
    names = ["period", "delay", "jitter", "delay_jitter", "load", "preempts"]
    columns = {name: np.array([getattr(each, name) for each in points], float) for name in names}
    return columns | dict(zip(Point._fields, np.array(list(points.values())).T, strict=True))
