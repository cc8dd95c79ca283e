"""The test solved digitally beforehand, to learn how large each signal will get."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, lru_cache, partial

import numpy as np

from analog.streams import stream
from digital import Model
from digital.checks import FloatArray, UnsolvableError
from experiments.identify.design import rounded
from experiments.identify.response import Drive, Response, respond
from experiments.identify.setup import Setup
from experiments.identify.trial import jacobians, repels
from hybrid import SettingError

_HOLDS, _MEMORIES, _MOST_SAMPLES = 130, 30, 3000
_AFTER_A_STEP = np.array([0.003, 0.02, 0.1, 0.25, 0.45, 0.7])  # periods: fast states peak there
_ASTRAY = 2.0  # times the plant's range, beyond which a model that has lost step is reset


class Survey:
    """Courses of the plant and of the model, at the same instants.

    They run through the test once for each of: the truth, the truth after any change, and the
    guess. In the last the plant is as in the first.
    """

    def __init__(self, setup: Setup, samples: int) -> None:
        self.setup, plant = setup, setup.plant
        # A long hold needs no more rows than a short one.
        hold = setup.hold if plant.is_disturbed else min(setup.hold, 6)
        coarse = replace(setup, hold=hold, period=setup.period * setup.hold / hold)
        memory = setup.design.trial.times.memory + max(plant.delays.values()) / 10
        count = max(
            _HOLDS * hold * (1 + (setup.signal == "chirp")), _MEMORIES * memory / coarse.period
        )
        count = int(min(count, _MOST_SAMPLES))
        if samples:  # an equation holds t, so any part of the run may differ
            count = min(max(count, int(samples * hold / setup.hold) + 1), 20 * _MOST_SAMPLES)
        self.drive = coarse.drive(partial(stream, 0, "survey"), count)
        ticks = np.arange(count) * coarse.period
        steps = ticks[::hold][:_HOLDS]
        lates = {0.0, *plant.delays.values()}
        extra = [np.add.outer(steps + late, _AFTER_A_STEP * coarse.period) for late in lates]
        times = np.union1d(ticks, extra)
        self._times = times[times <= ticks[-1]]
        self._ticks = np.searchsorted(self._times, ticks)
        self._values = [plant.values, *([setup.final_values] if setup.change else [])]
        self._plant = [self._solved(setup.true_model, each, {}) for each in self._values]
        self._plant.append(self._plant[0])

    @cached_property
    def plant_signals(self) -> dict[str, FloatArray]:
        """The plant's states and inputs, and `t`."""
        return _joined([each.signals for each in self._plant])

    @cached_property
    def levels(self) -> dict[str, float]:
        """The working point of each state and input, where the patch leaves that out."""
        return {name: level_of(each) for name, each in self.plant_signals.items() if name != "t"}

    @cached_property
    def written(self) -> dict[str, FloatArray]:
        """Each input as its DAC gives it, before any dead time."""
        return _joined(
            [{u: self.drive.at(u, self._times) for u in self.drive.levels}] * len(self._plant)
        )

    @cached_property
    def change_factor(self) -> FloatArray:
        """The multiple of its first value that the changing parameter has."""
        assert self.setup.change is not None
        return np.repeat([1.0, self.setup.change.factor, 1.0], len(self._times))

    @cached_property
    def spreads(self) -> list[float]:
        """The standard deviation of each output, as the 640 could measure it."""
        y, late = self._plant[0].outputs[self._ticks], self.setup.design.trial.late
        assert late is not None
        # After one step an output hardly varies, and the size of that step says more.
        spreads = np.maximum(y.std(axis=0), np.ptp(y, axis=0) / 8)
        return [float(each or 1.0) for each in np.hypot(spreads, self.setup.noise)]

    @cached_property
    def disturbance_spreads(self) -> FloatArray:
        """How much e moves each output."""
        quiet = self._solved(self.setup.true_model, self._values[0], {}, disturbed=False)
        return np.asarray((self._plant[0].outputs - quiet.outputs)[self._ticks].std(axis=0))

    @cached_property
    def model(self) -> Response:
        """The model's courses and sensitivities. Its `signals` include the free parameters."""
        setup = self.setup
        runs = [self._model_at(each) for each in self._values]
        try:
            guessed = self._model_at(setup.plant.values | {x.name: x.start for x in setup.unknowns})
        except SettingError:
            guessed = runs[0]
        if repels(jacobians(setup.model, self._guess, guessed.signals)):
            guessed = _until_astray(guessed, runs[0], list(setup.model.states))
        runs.append(guessed)
        signals = _joined([each.signals for each in runs])
        for unknown in setup.unknowns:  # whatever became of its run, the DACs must hold the guess
            signals[unknown.name][-len(self._times)] = unknown.start
        return Response(signals, *(np.concatenate([run[k] for run in runs]) for k in (1, 2, 3)))

    @cached_property
    def effects(self) -> FloatArray:
        """How far a unit of each coordinate moves the outputs, as part of their spread."""
        slopes = self.model.slopes / np.array(self.spreads)[:, None]
        return np.asarray(np.sqrt(np.square(slopes).sum(axis=1).mean(axis=0)))

    @cached_property
    def fastest_rate(self) -> float:
        """The size of the model's fastest pole, anywhere but in brief moments."""
        model, signals = self.setup.model, self.model.signals
        poles = np.linalg.eigvals(jacobians(model, {**self.setup.plant.values, **signals}, signals))
        return float(np.quantile(np.abs(poles).max(axis=1, initial=0), 0.995))

    def compared(self, drive: Drive) -> tuple[Drive, FloatArray]:
        """Return a drive whose outputs are all that a method compares, and the weight of each."""
        return drive, 1 / np.array(self.spreads)

    @property
    def _guess(self) -> dict[str, float]:
        return self.setup.plant.values | {each.name: each.start for each in self.setup.unknowns}

    def _model_at(self, values: Mapping[str, float]) -> Response:
        units = {each.name: each.unit(values[each.name]) for each in self.setup.unknowns}
        found = self._solved(self.setup.model, values, units, disturbed=False)
        found.signals.update({name: np.full(len(self._times), values[name]) for name in units})
        return found

    def _solved(
        self,
        model: Model,
        values: Mapping[str, float],
        units: Mapping[str, float],
        disturbed: bool = True,
    ) -> Response:
        setup, drive = self.setup, self.drive
        if not disturbed:
            drive = drive._replace(levels={u: drive.levels[u] for u in setup.plant.inputs})
        try:
            found = respond(model, values, drive, self._times, setup.swings, units, 1e-5)
            if not np.abs(found.outputs).max() < 1e100:
                raise UnsolvableError("the states blow up")
        except UnsolvableError as error:
            cure = (
                "Bring change_to nearer to 1."
                if values is setup.final_values
                else "Lower the amplitude, or the noise."
            )
            raise SettingError(
                f"{setup.plant.label} cannot take this test: {error}. {cure}"
            ) from None
        return found


@lru_cache(maxsize=16)
def survey(setup: Setup, samples: int) -> Survey:
    """Return the survey of a test. `samples` is 0 unless the whole run must be covered."""
    return Survey(setup, samples)


def level_of(course: FloatArray) -> float:
    """Return the level to leave out of a signal that swings little about it, or else 0."""
    middle, reach = (course.max() + course.min()) / 2, np.ptp(course) / 2
    if not abs(middle) > 3 * reach:
        return 0.0
    return rounded(float(middle), 2 + int(np.log10(abs(middle) / reach)) if reach else 12)


def _joined(runs: list[dict[str, FloatArray]]) -> dict[str, FloatArray]:
    return {name: np.concatenate([run[name] for run in runs]) for name in runs[0]}


def _until_astray(guessed: Response, true: Response, states: list[str]) -> Response:
    """Return the guess's run until it leaves the plant's range far behind, and then the truth's."""
    astray = np.zeros(len(true.outputs), dtype=bool)
    for name in states:
        course = true.signals[name]
        astray |= np.abs(guessed.signals[name] - course.mean()) > _ASTRAY * np.ptp(course) / 2
    first = max(1, int(astray.argmax())) if astray.any() else len(astray)

    return spliced(guessed, true, first)


def spliced(early: Response, late: Response, first: int) -> Response:
    """Return one response until the row `first`, and the other from there on."""

    def joined(a: FloatArray, b: FloatArray) -> FloatArray:
        return np.concatenate([a[:first], b[first:]])

    signals = {name: joined(each, late.signals[name]) for name, each in early.signals.items()}
    return Response(signals, *(joined(early[k], late[k]) for k in (1, 2, 3)))  # type: ignore[arg-type]
