"""The experiment `identify`: its settings, its patch and its program."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import count
from typing import TYPE_CHECKING, Any

from analog import Patch
from digital.signals import SIGNALS
from experiments.identify.methods import METHODS, method_named
from experiments.identify.shipped import PUBLISHED, ModelText
from hybrid import IO, Experiment, Result, Session, SettingError, Steps, setting

if TYPE_CHECKING:
    from digital.drawing import Figure
    from experiments.identify.fitting import Recipe
    from experiments.identify.methods.method import Method
    from experiments.identify.rig import Sample
    from experiments.identify.setup import Setup
    from experiments.identify.truth import Pots, Turned

Numbers = float | tuple[float, ...]

MOST_SAMPLES = 100_000_000
_LONGEST_RUN = 5e8  # seconds
_LOOK_EVERY = 10  # samples, at the pots


def _time(default: Any, help: str, low: float = 0.0) -> Any:
    return setting(default, help, unit="model time", low=low, high=1e100)


def _order(help: str, low: int = 0, high: int = 50) -> Any:
    return setting(None, f"{help}; none is the plant's own", low=low, high=high)


def _gain(help: str) -> Any:
    return setting(None, f"{help}; none is tuned to the plant", low=-1e100, high=1e100)


class Identify(Experiment):
    """Identify any plant, from its model file, by any method.

    The plant's equations are scaled and patched on the console. The 640 drives it with a test
    signal through DACs and reads it through ADCs, with noise. Each parameter's start in the file
    is its truth, and the method begins from a wrong guess.

    The test signal, the period and the noise follow from the plant, so a file alone is enough.
    Where there are several inputs, outputs or parameters, a setting takes one number for all, or
    one for each.
    """

    name = "identify"

    plant: str = setting(
        "spring", "a model file, an ARMAX fit, or spring, pendulum, tanks, motor, thesis, regulator"
    )
    parameters: str | None = setting(None, "a model fit's result.json, as the plant's truth")
    method: str = setting("sensitivity", "how to identify it", choices=tuple(METHODS))
    guess: Numbers = setting(1.5, "first estimates, as multiples of the truth", low=-1e6, high=1e6)
    samples: int = setting(..., "number of samples", low=1, high=MOST_SAMPLES)
    period: float = _time(..., "time between samples", low=1e-100)
    read_delay: float = _time(0.0, "wait between the DAC transfer and the ADC read")
    input_signal: str = setting(..., "the test signal", choices=SIGNALS)
    amplitude: Numbers = setting(..., "the test signal is offset ± this", low=0, high=1e100)
    offset: Numbers = setting(..., "the inputs' working point", low=-1e100, high=1e100)
    input_hold: float = _time(..., "time between changes of the test signal", low=1e-100)
    noise_std: Numbers = setting(
        ..., "white noise on each reading, or on the input e if there is one", low=0, high=1e100
    )
    forgetting: float = setting(
        1.0, "weight that a sample keeps at each later one", low=0.5, high=1
    )
    change: str | None = setting(None, "a parameter that changes in mid-run")
    change_to: float = setting(1.3, "the multiple of its value that it goes to", low=-100, high=100)
    change_at: float = _time(..., "when it begins to change; by default half-way")
    change_over: float = _time(0.0, "how long it drifts for; 0 is a jump")
    time_scale: float = setting(
        ..., "seconds for a unit of the model's time", unit="s", low=1e-100, high=1e100
    )
    na: int | None = _order("coefficients in a difference equation's A")
    nb: int | None = _order("coefficients in its B, for each input", low=1)
    nc: int | None = _order("coefficients in its C")
    delay: int | None = _order("the lag of B's first coefficient, in samples", high=10_000)
    gain_rule: str = setting(
        "adaptive", "the gain of kiefer-wolfowitz", choices=("adaptive", "published")
    )
    gain: float = setting(
        20.0, "G of the gain G/n: scalar-gain's, or the published", low=1e-9, high=1e9
    )
    time_shared: bool | None = setting(
        None, "run one copy in turn for kiefer-wolfowitz; none does so if more do not fit"
    )
    controller: str = setting(
        "none",
        "closes a loop, and the test signal is its set point",
        choices=("none", "pid", "self-tuning"),
    )
    controlled: str | None = setting(None, "the output that it holds; none is the easiest")
    kp: float | None = _gain("the PID's gain on the error")
    ki: float | None = _gain("its gain on the error's integral")
    kd: float | None = _gain("its gain on the output's rate")

    def defaults(self) -> dict[str, Any]:
        """Design the test for the plant, and slow it until the 640 keeps up."""
        from experiments.identify.choices import as_settings

        method = self._fitted[1]
        chosen = {"samples": method.settings["samples"], "time_scale": method.rig.time_scale}
        return super().defaults() | as_settings(method.setup) | chosen

    def check(self) -> None:
        """Refuse a run that is longer than the clock counts."""
        if self.samples * self.period * self.time_scale > _LONGEST_RUN:
            raise SettingError(
                f"The run would last over {_LONGEST_RUN:g} s of simulated time. "
                "Take fewer samples, or lower time_scale."
            )

    def patch(self) -> Patch:
        """The plant between its DACs and ADCs, the method's circuits, and the sampling clock."""
        return self._fitted[0].make(self.time_scale).rig.patch

    def program(self, io: IO, pots: Callable[[], dict[str, float]] | None = None) -> Steps:
        """On each tick, sample the plant and hand the sample to the method."""
        method = self._fitted[1]
        rig = method.rig
        estimator = yield from method.start(io)
        yield from rig.start(io)
        truths = self._truths(pots)
        signals = zip(range(self.samples), rig.setup.excitation(io.random), rig.noises(io))  # noqa: B905
        for number, levels, noise in signals:
            sample = yield from rig.sample(io, number, levels, noise)
            yield from method.take(io, estimator, sample)
            io.record(estimator, **self._row(sample), **next(truths))
            yield io.compute(rig.flops)
        return estimator

    def start(self, seed: int = 0) -> Session:
        """Return a run that records the truth as it moves."""
        from experiments.identify.control.methods import InLoop
        from experiments.identify.control.tasks import loop_tasks

        sessions: list[Session] = []
        if isinstance(method := self._fitted[1], InLoop):
            truths = self._truths(lambda: sessions[0].pots)
            tasks = loop_tasks(method, self.samples, lambda each: (self._row(each), next(truths)))
            sessions.append(self.machine(seed).start(tasks))
            return sessions[0]
        sessions.append(
            self.machine(seed).start(lambda io: self.program(io, lambda: sessions[0].pots))
        )
        return sessions[0]

    def truth(self) -> dict[str, float]:
        """Return what the estimates should be at the end of a run that is left alone."""
        return self._fitted[1].truth(self._plant_at(self.samples - 1, None).values)

    def truth_at(self, session: Session) -> dict[str, float]:
        """Return the truth now. It is NaN where a turned pot has no meaning as a parameter."""
        return self._fitted[1].truth(self._plant_at(session.sample_count - 1, session.pots).values)

    @property
    def scaled_equations(self) -> list[str]:
        """Each integrator's equation in machine units and seconds, as it is patched."""
        return self._fitted[1].rig.equations

    def result(self, session: Session) -> Result:
        """Add the standard errors, their bound, the response error and the doubts."""
        from experiments.identify.outcome import outcome

        samples, estimator = session.sample_count, session.trace.estimator
        now = self._plant_at(samples - 1, session.pots)
        return outcome(super().result(session), self._fitted[1], estimator, samples, now)

    def figures(self, result: Result) -> list[tuple[str, str, Figure]]:
        """Draw the test, and the identified model beside the plant."""
        from experiments.identify.drawing import report_figures

        return report_figures(result, self._fitted[1].setup)

    @cached_property
    def _fitted(self) -> tuple[Recipe, Method]:
        from experiments.identify.choices import chosen_change, chosen_setup
        from experiments.identify.control.setup import LoopSetup, chosen_loop
        from experiments.identify.control.survey import loop_survey
        from experiments.identify.fitting import fitted
        from experiments.identify.plant import expressions, names_in, read_plant
        from experiments.identify.survey import survey

        for name, value in super().defaults().items():  # the hardware decides the patch
            if getattr(self, name) is ...:
                object.__setattr__(self, name, value)
        given = {} if isinstance(self.plant, ModelText) else dict(PUBLISHED.get(self.plant, {}))
        if given and "period" in self.changes:
            given["input_hold"] = max(given["input_hold"], self.period)
        if self.controller != "none":  # a paper's test signal is for the input, not a set point
            given = {name: given[name] for name in ("period", "noise_std") if name in given}
        given |= {name: value for name, value in self.settings.items() if value is not ...}
        plant = read_plant(self.plant, self.parameters)
        if self.controller != "none":
            setup: Setup = chosen_loop(plant, given)
        elif stray := [x for x in ("controlled", "kp", "ki", "kd") if given[x] is not None]:
            raise SettingError(f"{stray[0]} belongs to a controller. Set controller=pid too.")
        else:
            setup = chosen_setup(plant, plant.test | given)
        patience = method_named(self.method).patience
        samples = given.get("samples", patience * setup.usual_samples)
        setup = dataclasses.replace(setup, change=chosen_change(setup, given, samples))
        is_timed = "t" in names_in(expressions(setup.plant.model))
        given = {"time_scale": None, **given, "samples": samples, "patience": patience}
        covered = samples * is_timed
        surveyed = (
            loop_survey(setup, covered) if isinstance(setup, LoopSetup) else survey(setup, covered)
        )
        return fitted(self.method, surveyed, self._hardware(), given)

    @cached_property
    def _pots(self) -> Pots:
        from experiments.identify.truth import Pots

        return Pots(self._fitted[1].rig)

    @cached_property
    def _columns(self) -> list[str]:
        """The names under which the inputs and outputs are recorded: no estimate may have them."""
        plant, taken = self._fitted[1].setup.plant, {"t", *self.truth()}
        names = [f"{name} (input)" if name in taken else name for name in plant.inputs]
        taken.update(names)
        return names + [f"{name} (output)" if name in taken else name for name in plant.outputs]

    def _row(self, sample: Sample) -> dict[str, float]:
        values = (*sample.inputs, *sample.outputs.tolist())
        time = sample.number * self.period + self.read_delay
        return {"t": time, **dict(zip(self._columns, values, strict=True))}

    def _plant_at(self, number: int, pots: dict[str, float] | None) -> Turned:
        from experiments.identify.truth import Turned

        setup = self._fitted[1].setup
        now = Turned(setup.plant.values, []) if pots is None else self._pots.read(pots)
        if (change := setup.change) is None:
            return now
        moved = now.values[change.name] * change.factor_at(max(number, 0) * self.period)
        return now._replace(values=now.values | {change.name: moved})

    def _truths(self, pots: Callable[[], dict[str, float]] | None) -> Iterator[dict[str, float]]:
        """Yield each sample's columns of the truth. They are for the reader, and not the method."""
        method, values, columns = self._fitted[1], None, {}
        for number in count():
            if number % _LOOK_EVERY == 0:
                settings = pots() if pots else None
            if number % _LOOK_EVERY == 0 or method.setup.change:
                now = self._plant_at(number, settings).values
                if now != values:
                    values = now
                    columns = {f"true {name}": each for name, each in method.truth(now).items()}
            yield columns
