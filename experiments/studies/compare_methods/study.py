"""Every method on one plant: the question that the thesis ends on (Hargreaves, §5.2)."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from analog.naming import unknown
from digital.signals import SIGNALS
from experiments.identify.experiment import MOST_SAMPLES, Identify, Numbers
from experiments.identify.methods import METHODS
from experiments.studies.compare_methods.findings import advice, table, warnings
from experiments.studies.compare_methods.scores import Score
from experiments.studies.repeated import Repeated
from hybrid import Result, SettingError, Study, setting
from hybrid.experiment.study import Progress
from hybrid.machine.hardware import PROFILES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PERIODS = 12
_SHORTENED = 0.6  # of the length of a single run
_ANY_PLANT = (
    "recursive-ml"  # needs no circuits and no free parameter, so its refusal is the plant's
)
_PASSED_ON = (
    *("plant", "parameters", "guess", "read_delay", "input_signal", "amplitude", "offset"),
    *("input_hold", "noise_std", "hardware", "flop_time"),
)


def _or_the_plants(help: str, **limits: Any) -> Any:
    return setting(None, f"{help}; none follows the plant", **limits)


class Entries(NamedTuple):
    """The settings of `identify` for each method and period, and why any method is left out."""

    settings: dict[tuple[str, float], dict[str, Any]]
    refusals: dict[str, str]


class CompareMethods(Repeated):
    """Which method suits a plant, at what period, and at what cost.

    Every method that applies runs `identify` on the plant, with the same inputs and noise. The
    response error is the RMS distance between the noise-free outputs of the identified model and
    of the plant on a fresh input, over the output's standard deviation. It compares methods that
    estimate different things. Each plant is slowed until the 640 keeps up with the method, so the
    machine's time is the price of its arithmetic. Intervals are at 95 %.
    """

    name = "compare-methods"

    plant: str = setting("spring", "a plant of identify: a model file, an ARMAX fit or a name")
    parameters: str | None = setting(None, "a model fit's result.json, as the plant's truth")
    methods: str | None = setting(None, "some of identify's methods, with commas; none is all")
    periods: Numbers | None = _or_the_plants(
        "times between samples", unit="model time", low=1e-100, high=1e100
    )
    samples: int | None = _or_the_plants("samples in each run", low=20, high=MOST_SAMPLES)
    duration: float | None = setting(
        None, "length of each run, in place of samples", unit="model time", low=1e-100, high=1e100
    )
    seeds: int = 5
    guess: Numbers = setting(1.5, "first estimates, as multiples of the truth", low=-1e6, high=1e6)
    read_delay: float = setting(
        0.0, "wait between the DAC transfer and the ADC read", unit="model time", low=0, high=1e100
    )
    input_signal: str | None = _or_the_plants("the test signal", choices=SIGNALS)
    amplitude: Numbers | None = _or_the_plants("it is offset ± this", low=0, high=1e100)
    offset: Numbers | None = _or_the_plants("the inputs' working point", low=-1e100, high=1e100)
    input_hold: float | None = _or_the_plants(
        "time between its changes", unit="model time", low=1e-100, high=1e100
    )
    noise_std: Numbers | None = _or_the_plants("noise on each reading", low=0, high=1e100)
    hardware: str = setting("eai690", "the machine's profile", choices=tuple(PROFILES))
    flop_time: float | None = setting(
        None, "one floating-point operation; none is the profile's", unit="s", low=0, high=1000
    )

    def check(self) -> None:
        """Refuse a method that does not exist, and two ways to give a run's length."""
        for name in self._methods:
            if name not in METHODS:
                raise SettingError(unknown("method", name, METHODS))
        if self.samples and self.duration:
            raise SettingError("Give samples or duration, not both.")
        if isinstance(self.periods, tuple) and not 1 <= len(self.periods) <= _MOST_PERIODS:
            raise SettingError(f"periods takes 1 to {_MOST_PERIODS} values.")

    def run(self, seed: int = 0, progress: Progress | None = None) -> Result:
        """Run every method at every period, and say what to choose."""
        entries = self._entries
        labels = {
            f"{method} at {period:g}": (method, period) for method, period in entries.settings
        }
        setups = {label: _Entry(given=entries.settings[key]) for label, key in labels.items()}
        runs = self.repeat(setups, seed, progress)
        scores = [Score.of(*key, runs[label].documents) for label, key in labels.items()]
        return Result(
            experiment=self.name,
            seed=seed,
            settings=self.settings,
            notes=[*advice(scores), *entries.refusals.values()],
            warnings=warnings(scores),
            tables=[table(scores)],
            details={"scores": scores},
        )

    def figures(self, result: Result) -> list[tuple[str, str, Figure]]:
        """Draw each method's error, and what it costs."""
        from experiments.studies.compare_methods.figures import figures

        return figures(result.details["scores"])

    @property
    def _methods(self) -> list[str]:
        names = METHODS if self.methods is None else self.methods.split(",")
        return list(dict.fromkeys(name.strip() for name in names))

    @cached_property
    def _entries(self) -> Entries:
        shared = {key: getattr(self, key) for key in _PASSED_ON if getattr(self, key) is not None}
        usual = Identify(method=_ANY_PLANT, **shared)
        periods = self.periods or usual.period
        entries = Entries({}, {})
        for period in sorted({*periods} if isinstance(periods, tuple) else {periods}):
            samples = self.samples or round(_SHORTENED * usual.samples)
            if self.duration:
                samples = max(round(self.duration / period), 1)
            given: dict[str, Any] = shared | {
                "period": period,
                "samples": samples,
                "record_every": samples,
            }
            usual.replace(**given)
            for method in self._methods:
                try:
                    Identify(method=method, **given)
                except SettingError as error:
                    reason = str(error).partition(" Or set method=")[0]
                    entries.refusals.setdefault(method, f"Left out: {reason}")
                else:
                    entries.settings[method, period] = given | {"method": method}
        if not entries.settings:
            raise SettingError(" ".join(entries.refusals.values()).replace("Left out: ", ""))
        return entries


class _Entry(Study):
    """A run of `identify` by its settings: the experiment holds a patch, and cannot travel."""

    given: Any = None

    def run(self, seed: int = 0, progress: Progress | None = None) -> Result:
        return Identify(**self.given).run(seed)
