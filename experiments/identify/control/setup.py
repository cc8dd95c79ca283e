"""A test in closed loop, from the settings that were given."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np

from analog.naming import unknown
from analog.streams import stream
from digital import Model
from digital.checks import FloatArray
from digital.signals import named_signal
from experiments.identify.choices import check_times, for_each, usual_noise
from experiments.identify.control.design import Held, Wishes, at_amplitudes, held
from experiments.identify.control.excitation import usual_hold
from experiments.identify.control.information import predictor_slopes
from experiments.identify.control.pid import Pid
from experiments.identify.control.self_tuner import Plan, SelfTuner
from experiments.identify.control.solver import Courses, Loop
from experiments.identify.design import Design, rounded
from experiments.identify.methods.bank import Orders, Scale
from experiments.identify.plant import Plant
from experiments.identify.response import Drive, Response
from experiments.identify.sampled import Sampled
from experiments.identify.setup import Setup, Streams
from hybrid import SettingError

GAINS = ("kp", "ki", "kd")
_REACH = 1.6  # times the input's peak in a rehearsal
_ROOM = 12  # what a self-tuner may use, in standard deviations of the input under the PID
_TAME = 0.7  # the largest zero that a minimum-variance law may cancel
_MOST_TUNER_STATES = 60


@dataclass(frozen=True)
class LoopSetup(Setup):
    """In `design`, the set point stands in the place of the loop's input.

    `offsets` and `amplitudes` are those of the inputs themselves.
    """

    held: Held
    is_self_tuning: bool
    forgetting: float

    @property
    def loop(self) -> Loop:
        """The PID, and what it joins."""
        return self.held.loop

    @property
    def which(self) -> int:
        """The place of the loop's input among the plant's."""
        return self.plant.inputs.index(self.loop.input)

    @property
    def row(self) -> int:
        """The place of the loop's output among the plant's."""
        return self.plant.outputs.index(self.loop.output)

    @cached_property
    def initial(self) -> dict[str, float]:
        """The plant starts at rest at its working point."""
        return self.loop.point.states

    @property
    def richer(self) -> tuple[Design, int, float]:
        """The designed test, with its hold and its period."""
        usual = self.held.usual
        return usual, usual_hold(self.loop, usual.trial.times), self.period

    @property
    def lively(self) -> "LoopSetup":
        """This test, with the usual amplitude for any that is 0."""
        amplitudes = tuple(self.design.trial.amplitudes.tolist())
        return replace(self, design=replace(self.design, amplitudes=amplitudes))

    def law(self) -> Pid | SelfTuner:
        """Return the controller of a run."""
        level, reach = self.offsets[self.which], self.amplitudes[self.which]
        limits = (level - reach, level + reach)
        pid = self.loop.pid(limits)
        return SelfTuner(self.plan, pid, limits) if self.is_self_tuning else pid

    @cached_property
    def plan(self) -> Plan:
        """What the self-tuner is told: the plant's orders, and the sizes of its signals."""
        true = Sampled(self).models(self.plant.values)[self.row]
        delay = tuple(max(each, 1) for each in true.delay)
        order = len(true.a)
        orders = Orders(order, tuple(map(len, true.b)), order, delay, true.input_names)
        under_pid = _rehearsal(replace(self, is_self_tuning=False))
        y, u = under_pid.outputs[:, self.row, 0], under_pid.written
        level = self.loop.point.outputs[self.loop.output]
        sizes = [*self.design.trial.amplitudes.tolist()]
        sizes[self.which] = float(u.std())
        is_tame = self.disturbance and np.abs(np.roots(true.b[self.which])).max(initial=0) < _TAME
        pace = self.design.trial.times.slow * self.loop.period
        plan = Plan(
            orders,
            [*map(Scale, self.offsets, sizes)],
            self.which,
            Scale(level, float(y.std())),
            weight=0.0 if is_tame else 0.3,
            haste=1.0 if is_tame else float(np.exp(-pace)),
            apprenticeship=round(max(4 * self.window, 200)),
            leash=1.5 * float(np.abs(y - level).max()),
            forgetting=self.forgetting,
        )
        if plan.states > _MOST_TUNER_STATES:
            raise SettingError(
                f"The self-tuner's equation would reach {plan.states} samples back, and the limit "
                f"is {_MOST_TUNER_STATES}. Lengthen the period, or set controller=pid."
            )
        return plan

    def drive(self, streams: Streams, samples: int) -> Drive:
        """Return the set point and the other signals, which `respond` then solves in the loop."""
        drive, loop = super().drive(streams, samples), self.loop
        noise = named_signal("gaussian", streams(loop.noise), self.noise[self.row])
        levels = {**drive.levels, loop.noise: np.fromiter(noise, float, len(loop.ticks(drive)))}
        return drive._replace(levels=levels, solver=self._respond)

    def replay(self, drive: Drive) -> Courses:
        """Return the run that this drive gives, with its noise and its own controller."""
        return self.loop.solve(self.true_model, self.plant.values, drive, self.law())

    def weighed_slopes(
        self,
        drive: Drive,
        values: Mapping[str, float],
        sizes: Mapping[str, float],
        noise: FloatArray,
    ) -> FloatArray:
        """Return the slopes of the best predictor, as feedback has carried noise into the input."""
        readings = np.maximum(self.noise, 1e-3 * noise) if self.disturbance else noise
        return predictor_slopes(
            self.loop,
            self.law,
            self.disturbed_model,
            values,
            drive,
            sizes,
            (readings, self.disturbance),
            self.swings,
        )

    def _respond(
        self,
        model: Model,
        values: Mapping[str, float],
        drive: Drive,
        times: FloatArray,
        swings: Mapping[str, float],
        units: Mapping[str, float],
    ) -> Response:
        """A drive with noise stands for a run. One without compares models, under the PID."""
        law = self.law() if self.loop.noise in drive.levels and not units else None
        return self.loop.respond(model, values, drive, times, swings, units, law)


def chosen_loop(plant: Plant, given: Mapping[str, Any]) -> LoopSetup:
    """Return the test for these settings, in which those that follow the plant are absent."""
    if given["read_delay"]:
        raise SettingError(
            "A controller reads on the tick and writes at once, so read_delay must be 0. For a "
            "late reading, give the input a `delay` in the file."
        )
    if given.get("controlled") not in (None, *plant.outputs):
        raise SettingError(f"controlled: {unknown('output', given['controlled'], plant.outputs)}")
    guesses = for_each(given, "guess", plant.free) or ()
    limits = plant.model.parameters
    guess = tuple(
        (name, min(max(multiple * plant.values[name], limits[name].min), limits[name].max))
        for name, multiple in zip(plant.free, guesses, strict=True)
    )
    gains = tuple((name, given[name]) for name in GAINS if given[name] is not None)
    offsets = for_each(given, "offset", plant.inputs)
    found = held(plant, Wishes(given.get("controlled"), offsets, given.get("period"), gains, guess))
    loop, designed = found.loop, found.usual
    amplitudes = for_each(given, "amplitude", plant.inputs)
    signal = given.get("input_signal", designed.signal)
    if signal == "gaussian" and amplitudes is None:  # its peaks must be as safe as the design's
        amplitudes = tuple(rounded(each / 3) for each in designed.amplitudes)
    if amplitudes is not None:
        designed = at_amplitudes(found, amplitudes)
    hold = usual_hold(loop, designed.trial.times)
    hold = max(1, round(given.get("input_hold", hold * loop.period) / loop.period))
    check_times(plant, designed, loop.period, hold, given)
    usual = {"noise_std": found.disturbance} if plant.is_disturbed else {}
    # The noise belongs to the plant, and does not shrink with a timid set point.
    noise, disturbance = usual_noise(plant, found.usual, usual | {**given})
    setup = LoopSetup(
        plant,
        designed,
        signal,
        tuple(loop.point.inputs.values()),
        tuple(designed.trial.amplitudes.tolist()),
        hold,
        loop.period,
        0.0,
        noise,
        disturbance,
        guesses,
        None,
        found,
        given["controller"] == "self-tuning",
        given["forgetting"],
    )
    written = _rehearsal(setup).written - setup.offsets[setup.which]
    reaches = [*setup.amplitudes]
    reaches[setup.which] = rounded(_REACH * float(np.abs(written).max()))
    return replace(setup, amplitudes=tuple(reaches))


@lru_cache(maxsize=16)
def _rehearsal(setup: LoopSetup) -> Courses:
    """Return a run in which the input has room to spare."""
    loop, lively, law = setup.loop, setup.lively, None
    count = int(np.clip(max(60 * setup.hold, 12 * setup.window), 1000, 10_000))
    drive = lively.drive(partial(stream, 0, "rehearsal"), count)
    if setup.is_self_tuning:
        level, size = setup.plan.inputs[setup.which]
        law = SelfTuner(setup.plan, loop.pid(), (level - _ROOM * size, level + _ROOM * size))
    found = loop.solve(setup.true_model, setup.plant.values, drive, law or loop.pid())
    louder = setup.disturbance / (setup.held.disturbance or 1)
    size = lively.design.amplitudes[setup.which] + 5 * setup.noise[setup.row]
    size += (1 + louder) * setup.held.usual.amplitudes[setup.which]
    if not np.ptp(found.outputs[:, setup.row]) < 30 * size:
        cure = "Set controller=pid." if law else "Lower noise_std, or the amplitude."
        raise SettingError(
            f"In a rehearsal of this test, the controller loses hold of {setup.plant.label}. {cure}"
        )
    return found
