"""What feedback changes for each method.

The Kalman filter and the difference equations predict from past readings, and need almost nothing.
A copy of the model that ran freely on the plant's input would diverge if unstable, and would be
biased, as that input carries the noise. So each copy gets a PID of its own, and the set point:

    r ──┬─► PID ─► plant ─► y ─┐
        └─► PID ─► model ─► ŷ ─┴─► the method, which compares the two inputs too

Neither ŷ nor its sensitivities then hold any noise (Van Donkelaar and Van den Hof call this a
tailor-made parametrisation). A self-tuner has no fixed law to copy, so there they do run freely.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from analog.components.amplifiers import Integrator
from digital.checks import FloatArray, UnsolvableError
from digital.language.expressions import Expression, symbol
from experiments.identify.control.doubts import equation_bounds_of, with_feedback
from experiments.identify.control.pid import Pid
from experiments.identify.control.rig import Follower, LoopRig
from experiments.identify.control.setup import LoopSetup
from experiments.identify.methods.bank import Bank
from experiments.identify.methods.copies import WithCopies
from experiments.identify.methods.difference import DifferenceMethod
from experiments.identify.methods.extended_kalman import ExtendedKalmanFilter, Filter
from experiments.identify.methods.method import Assessment, Method, Run, UnsuitedError
from experiments.identify.methods.sensitivity import Sensitivity
from experiments.identify.methods.time_shared import TimeShared
from experiments.identify.plant import expressions
from experiments.identify.response import Drive, respond
from experiments.identify.rig import Port, Sample
from hybrid import IO, Steps
from hybrid.compiler.slopes import patchable_slope

_WANDER = 3e-5  # of a state's swing in a sample: about what drift and the DAC's steps give it
_EARLY_WANDER = 0.1


class InLoop(Method):
    """Any method, with the doubts that feedback raises."""

    rig: LoopRig
    setup: LoopSetup

    def take_in_loop(self, io: IO, estimator: Any, sample: Sample, pids: list[Pid]) -> Steps:
        """Learn from one sample. `pids` are those of the rig's followers."""
        return self.take(io, estimator, sample)

    def assess(self, estimator: Any, run: Run) -> Assessment:
        """Put a cause that lies in the loop before any other."""
        return with_feedback(self.setup, self._assessed(estimator, run), estimator, run, self._bias)

    def _assessed(self, estimator: Any, run: Run) -> Assessment:
        return super().assess(estimator, run)

    @property
    def _bias(self) -> str:
        """Why feedback biases this method, and the remedy. It is empty if it does not."""
        return ""


class Following(InLoop, WithCopies):
    """Each copy runs in a loop of its own."""

    def __init__(self, rig: LoopRig, settings: Mapping[str, Any]) -> None:
        setup, survey = rig.setup, rig.survey
        guess = setup.plant.values | {each.name: each.start for each in setup.unknowns}
        drive = survey.drive._replace(
            levels={u: survey.drive.levels[u] for u in setup.plant.inputs}
        )
        try:
            times = setup.loop.ticks(drive)
            y = respond(setup.model, guess, drive, times, setup.swings).outputs[:, setup.row]
        except UnsolvableError:
            y = np.array([0, math.inf])
        if not np.ptp(y) < 30 * survey.spreads[setup.row]:
            raise UnsuitedError(
                "its copy of the model needs the loop too, and at the guess the PID cannot hold "
                "that. Bring guess nearer to 1"
            )
        super().__init__(rig, settings)
        # The integral hides a wrong gain or level from ŷ, and shows it in the model's input.
        self.spreads = [*self.spreads, float(survey.plant_signals[setup.loop.input].std())]
        p = len(self.unknowns)
        self.flops += p * p + 4 * p + 18 + self.corrects * 2 * (2 * p + len(rig.followers))

    def take_in_loop(self, io: IO, estimator: Any, sample: Sample, pids: list[Pid]) -> Steps:
        """Count the input as one more output. A step that moves the states moves the PIDs too."""
        before, outputs = (
            estimator.coordinates,
            np.append(sample.outputs, sample.inputs[self.setup.which]),
        )
        yield from self.take(io, estimator, sample._replace(outputs=outputs))
        if self.corrects:
            self._carry(pids, estimator, estimator.coordinates - before)

    def _carry(self, pids: list[Pid], estimator: Any, step: FloatArray) -> None:
        """Move each PID's memory by the differences between those at θ + α and at θ − α."""
        plus, minus = np.split(np.array([pid.memory for pid in pids[1:]]), 2)
        shift = (step / (2 * estimator.perturbations)).dot(plus - minus).tolist()
        for pid in pids:
            pid.shift(*shift)

    def tuning(self) -> dict[str, Any]:
        """The loop colours the noise in the errors."""
        return super().tuning() | {"block": round(self.setup.window)}

    def copy(
        self, mark: str, renamed: dict[Expression, Expression]
    ) -> tuple[dict[str, tuple[Integrator, float]], list[Port]]:
        """Patch the model behind a DAC of its own."""
        setup, name = self.setup, self.setup.loop.input
        course, rest = self.courses.signals[name], setup.offsets[setup.which]
        dac, renamed[symbol(name)] = self.rig.own_input(name + mark, course, rest)
        states, outputs = super().copy(mark, renamed)
        self.rig.followers.append(Follower(dac, outputs[setup.row], is_slope=False))
        return states, [*outputs, dac]


class FollowingSensitivity(Following, Sensitivity):
    """A parameter moves the model's input too, through the PID: ∂u/∂θ = −PID ∂ŷ/∂θ."""

    def _forcing(self, k: int) -> list[Expression]:
        model, u = self.setup.model, self.setup.loop.input
        name = f"∂{u}/∂{self.unknowns[k].name}"
        self._dac, acting = self.rig.own_input(name, self.courses.signals[name], 0.0)
        pairs = zip(super()._forcing(k), expressions(model), strict=True)
        return [own + patchable_slope(each, symbol(u), model) * acting for own, each in pairs]

    def _patch_for(self, k: int) -> list[tuple[int, int]]:
        read = super()._patch_for(k)
        row = len(self.setup.model.states) + self.setup.row
        channel = self.rig.channels[read.index((row, k)) - len(read)]
        self.rig.followers.append(Follower(self._dac, channel, is_slope=True))
        self.rig.channels.append(self._dac)
        return [*read, (len(expressions(self.setup.model)), k)]

    def _carry(self, pids: list[Pid], estimator: Any, step: FloatArray) -> None:
        pids[0].shift(*step.dot([pid.memory for pid in pids[1:]]).tolist())


class RunningFreely(InLoop, WithCopies):
    """The copies get what the self-tuner writes."""

    def __init__(self, rig: LoopRig, settings: Mapping[str, Any]) -> None:
        if not rig.setup.held.is_stable:
            raise UnsuitedError(
                "the plant is not stable, so a copy of it would diverge, and a self-tuner has no "
                "fixed law to hold the copy with. Set controller=pid"
            )
        super().__init__(rig, settings)

    @property
    def _bias(self) -> str:
        return (
            "its model runs freely on an input that the self-tuner makes from the noisy readings. "
            "Set method=extended-kalman or recursive-ml, or controller=pid."
        )


class Filtering(InLoop, ExtendedKalmanFilter):
    """A plant that is not stable never forgets a small error, so the filter must allow for some."""

    def take(self, io: IO, estimator: Filter, sample: Sample) -> Steps:
        """Let the states wander a little, and go on as in an open loop."""
        if not self.setup.held.is_stable:
            # While the model is far off, it must lean on the readings or it would run away.
            early = _EARLY_WANDER * math.exp(-sample.number / self.setup.window)
            estimator.wander(_WANDER + early)
        yield from super().take(io, estimator, sample)


class Predicting(InLoop, DifferenceMethod):
    """A difference equation, which is judged in the loop."""

    def response(self, estimator: Bank, drive: Drive, times: FloatArray) -> FloatArray:
        """Solve the equations under the PID, from the working point."""
        setup, pid = self.setup, self.setup.loop.pid()
        models = [each.model(name) for name, each in estimator.equations.items()]
        lead = max(max(len(x.a), *(k + len(b) for k, b in zip(x.delay, x.b))) for x in models)  # noqa: B905
        inputs = [[rest] * lead + [*drive.levels[u]] for u, rest in setup.loop.point.inputs.items()]
        outputs = [[rest] * lead for rest in setup.loop.point.outputs.values()]
        own = inputs[setup.which]
        for k in range(lead, len(own)):
            r, own[k] = own[k], own[k - 1]  # the reading comes before the writing
            for model, y in zip(models, outputs, strict=True):
                total = model.level - _weighed(model.a, y, k - 1)
                terms = zip(model.b, inputs, model.delay, strict=True)
                total += sum(_weighed(b, u, k - first) for b, u, first in terms)
                y.append(min(max(total, -1e100), 1e100))
            own[k] = pid.step(r, outputs[setup.row][k])
        return np.array(outputs).T[lead:]

    def _assessed(self, estimator: Bank, run: Run) -> Assessment:
        found = super()._assessed(estimator, run)
        if not self.setup.held.is_stable:
            found.warnings = [each for each in found.warnings if "A is unstable" not in each]
        if self.sampled.is_exact and not run.has_moved:
            found.cramer_rao = equation_bounds_of(self.setup, self.true_models, estimator, run)
        return found

    @property
    def _bias(self) -> str:
        pairs = zip(self._orders, self.true_models, strict=True)
        if not any(orders.nc < len(true.c) and true.noise_std for orders, true in pairs):
            return ""
        return (
            "the noise in the plant's equation is not white, and the controller carries it into "
            "the input. Set method=recursive-ml, and leave nc out."
        )


def forms_in_loop(forms: Sequence[type[Method]], setup: LoopSetup) -> list[type[Method]]:
    """Return those of a method's forms that can work in this loop, each fitted for it."""
    kept = [each for each in forms if not issubclass(each, TimeShared)]
    if not kept:
        raise UnsuitedError(
            "the controller would interrupt the timing of a time-shared copy. Leave time_shared out"
        )
    return [_fitted(each, setup.is_self_tuning) for each in kept]


def _fitted(kind: type[Method], is_self_tuning: bool) -> type[Method]:
    mixins: list[tuple[type[Method], type[Method]]] = [
        *([(WithCopies, RunningFreely)] if is_self_tuning else []),
        (Sensitivity, FollowingSensitivity),
        (WithCopies, Following),
        (ExtendedKalmanFilter, Filtering),
        (DifferenceMethod, Predicting),
    ]
    mixin = next(mixin for family, mixin in mixins if issubclass(kind, family))
    return type(kind.__name__, (mixin, kind), {})


def _weighed(weights: Sequence[float], signal: Sequence[float], latest: int) -> float:
    return sum(weight * signal[latest - lag] for lag, weight in enumerate(weights))
