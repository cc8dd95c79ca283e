"""The loop solved digitally beforehand, to learn how large each signal will get."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property, lru_cache, partial

import numpy as np

from digital import Model
from digital.checks import FloatArray, UnsolvableError
from experiments.identify.control.setup import LoopSetup
from experiments.identify.response import Drive, Response, respond
from experiments.identify.survey import Survey, spliced
from hybrid import SettingError

_DETOUR = 0.15  # of each coordinate: how far the search may stray from the straight way


class LoopSurvey(Survey):
    """The courses in the loop. They cover the usual set point too, if this test has none."""

    setup: LoopSetup

    def __init__(self, setup: LoopSetup, samples: int) -> None:
        super().__init__(setup.lively, samples)

    @cached_property
    def written(self) -> dict[str, FloatArray]:
        """Each input as its DAC gives it, but the loop's as it acts."""
        names, own = self.setup.plant.model.inputs, self.setup.loop.input
        others = (name for name in self.drive.levels if name in names)
        count = len(self._plant)
        found = {name: np.tile(self.drive.at(name, self._times), count) for name in others}
        return found | {own: self.plant_signals[own]}

    def compared(self, drive: Drive) -> tuple[Drive, FloatArray]:
        """Count the loop's input as one more output, weighed by the noise that reaches it."""
        loop, weights = self.setup.loop, super().compared(drive)[1]
        weight = weights[self.setup.row] / (loop.gains.at_once(loop.period) or np.inf)
        solver = partial(loop.respond, with_input=True)
        return drive._replace(solver=solver), np.append(weights, weight)

    def _model_at(self, values: Mapping[str, float]) -> Response:
        """End the guess's run with two detours, if those would move the model's working point."""
        found = super()._model_at(values)
        if any(values is each for each in self._values):
            return found
        setup, count = self.setup, len(self._times)
        swings = np.array([[setup.swings[name]] for name in setup.model.states])
        shifts = _DETOUR * found.state_slopes[count // 2 :].mean(axis=0) / swings
        worst = max(shifts, key=lambda row: float(np.abs(row).sum()))
        for way, first in ((1, count // 2), (-1, 3 * count // 4)) * bool(np.abs(worst).sum() > 0.2):
            moved = dict(setup.plant.values)
            for each, sign in zip(setup.unknowns, np.sign(way * worst), strict=True):
                step = sign * _DETOUR * each.unit(moved[each.name])
                moved[each.name] = min(max(moved[each.name] + step, each.low), each.high)
            with suppress(SettingError):
                found = spliced(found, super()._model_at(moved), first)
        return found

    def _solved(
        self,
        model: Model,
        values: Mapping[str, float],
        units: Mapping[str, float],
        disturbed: bool = True,
    ) -> Response:
        setup = self.setup
        if not (units and setup.is_self_tuning and setup.held.is_stable):
            return super()._solved(model, values, units, disturbed)
        try:  # the copies run freely, on what the self-tuner writes
            return respond(model, values, self._given, self._times, setup.swings, units, 1e-4)
        except UnsolvableError:
            return super()._solved(model, values, units, disturbed)

    @cached_property
    def _given(self) -> Drive:
        loop = self.setup.loop
        levels = {u: self.drive.at(u, loop.ticks(self.drive)) for u in loop.point.inputs}
        levels[loop.input] = self.setup.replay(self.drive).written[:, 0]
        return Drive(loop.period, levels, loop.point.inputs)


@lru_cache(maxsize=16)
def loop_survey(setup: LoopSetup, samples: int) -> LoopSurvey:
    """Return the survey of a test. `samples` is 0 unless the whole run must be covered."""
    found = LoopSurvey(setup, samples)
    found.setup = setup
    return found
