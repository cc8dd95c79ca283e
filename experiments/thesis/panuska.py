"""Panuska's estimators on line against a continuous plant (Hargreaves, §4.2.1 and Figure 4.11)."""

from __future__ import annotations

import math
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

import digital
from analog import Patch, PatchError, Signal, continuous_equivalent
from experiments.thesis.excitation import MOST_SAMPLES, Excited
from experiments.thesis.plant_file import HIGHEST_ORDER, Plant, PlantFile, read_plant
from hybrid import IO, Result, Session, SettingError, Steps, setting

if TYPE_CHECKING:
    from digital.online.estimator import OnlineEstimator

_SCALING_FLOPS = 4  # both DACs, the ADC, and the input's sign
_THESIS_PLANT = {"a": (-1.5, 0.7), "b": (0.0, 1.0, 0.5), "c": (-1.0, 0.2)}
_THESIS_SETTINGS = {"samples", "plant", "nc", "amplitude", "noise_std", "gain"}


class Panuska(Excited):
    """The patch and the program of the SGNA listing, for either gain."""

    #: The estimates that the thesis prints for the default settings.
    printed: ClassVar[dict[str, float]]

    samples: int = setting(1000, "number of samples", low=1, high=MOST_SAMPLES)
    plant_period: float = setting(
        0.1, "period at which the plant has the coefficients a, b, c", unit="s", low=1e-4, high=1e4
    )
    read_delay: float = setting(
        0.0, "wait between the DAC transfer and the ADC read", unit="s", low=0, high=1e4
    )
    gain: float = setting(1.0, "the estimator's gain", low=1e-9, high=1e9)
    a: tuple[float, ...] = setting(..., "the plant's a1, a2, …", low=-1e6, high=1e6)
    b: tuple[float, ...] = setting(..., "the plant's b0, b1, …", low=-1e6, high=1e6)
    c: tuple[float, ...] = setting(..., "the plant's c1, c2, …", low=-1e6, high=1e6)
    plant: str | None = setting(None, "a linear model file, in place of a, b and c")
    plant_digest: str | None = setting(
        ..., "stands for the file's coefficients; if given, they must match it"
    )
    nc: int | None = setting(
        None, "c coefficients to estimate; none is the plant's order", low=0, high=HIGHEST_ORDER
    )
    bound: float = setting(5.0, "largest size of an estimate", low=1e-6, high=1e12)
    error_bound: float = setting(10.0, "largest size of a prediction error", low=1e-6, high=1e12)
    disturbance_period: float | None = setting(
        None,
        "draw e on the analog side at this period; none is a DAC",
        unit="s",
        low=1e-6,
        high=1e4,
    )
    anti_alias: float | None = setting(
        None, "corner of a first-order filter before the ADC", unit="Hz", low=1e-4, high=1e4
    )

    @property
    def changes(self) -> dict[str, Any]:
        """Add the digest, so that a worker or a later run cannot take an edited file for this."""
        return super().changes | ({"plant_digest": self.plant_digest} if self.plant else {})

    def defaults(self) -> dict[str, Any]:
        """Take a, b and c from the thesis, or from the file's plant sampled at `plant_period`."""
        if self._file is None:
            return super().defaults() | _THESIS_PLANT | {"plant_digest": None}
        plant = self._file.plant
        try:
            model = _sampled(plant, self.plant_period, plant.noise_numerator)
        except digital.DataError as error:
            raise SettingError(f"{self.plant} cannot be the plant: {error}") from None
        coefficients = {
            letter: tuple(value for name, value in model.items() if name[0] == letter)
            for letter in _THESIS_PLANT
        }
        return super().defaults() | coefficients | {"plant_digest": plant.digest}

    def patch(self) -> Patch:
        """Figure 4.13: the plant between two DACs and an ADC, and the sampling clock."""
        patch, plant = Patch(), self.continuous_plant()
        u = patch.dac("u", scale=self.input_scale())
        e: Signal
        if self.disturbance_period is None:
            e = patch.dac("e", scale=self.noise_scale())
        else:
            std = self.noise_std / self.noise_scale()
            e = patch.noise("e", std, period=self.disturbance_period, scale=self.noise_scale())
        noise_numerator = plant.noise_numerator if self.noise_std else [0.0]
        y = patch.transfer_function(
            "y", {u: plant.numerator, e: noise_numerator}, plant.denominator
        )
        if self.anti_alias is not None:
            corner = 2 * math.pi * self.anti_alias
            y = patch.transfer_function("filtered y", {y: [corner]}, [1, corner], scale=y.scale)
        patch.adc("y", y)
        patch.sense_line("tick", patch.timer("clock", self.period))
        return patch

    def program(self, io: IO) -> Steps:
        """Figure 4.12: on each tick, transfer u and e, read y, and update the estimates."""
        estimator = self.estimator()
        u_scale, e_scale, y_scale = self.input_scale(), self.noise_scale(), io.scale("y")
        makes_noise = self.disturbance_period is None
        # The listing takes even the binary input from the sign of a Gaussian number.
        cost = self.cost(estimator.flops + _SCALING_FLOPS, gaussians=1 + makes_noise)
        yield io.set_mode("OP")
        for u, e in islice(self.excitation(io), self.samples):
            yield io.wait_sense("tick")
            if makes_noise:
                yield io.write_dacs(u=u / u_scale, e=e / e_scale)
            else:
                yield io.write_dacs(u=u / u_scale)
            if self.read_delay:
                yield io.delay(self.read_delay)
            y = y_scale * (yield io.read_adc("y"))
            estimator.update(u, y)
            io.record(estimator, u=u, y=y)
            yield io.compute(**cost)
        return estimator

    def estimator(self) -> OnlineEstimator:
        """Return a fresh estimator."""
        raise NotImplementedError

    def continuous_plant(self) -> Plant:
        """Return the file's plant, or that with a, b, c at `plant_period` (eq. 4.18)."""
        return self._equivalent if self._file is None else self._file.plant

    def truth(self) -> dict[str, float]:
        """Return the plant sampled at `period` with no delay. Noise on its own clock has no C."""
        plant = self.continuous_plant()
        noise = None if self.disturbance_period else plant.noise_numerator
        return _sampled(plant, self.period, noise)

    def result(self, session: Session) -> Result:
        """Add the thesis' figures where they compare, and what the plant needs said."""
        result = super().result(session)
        same_plant = all(getattr(self, name) == value for name, value in _THESIS_PLANT.items())
        changed = _THESIS_SETTINGS & self.changes.keys()
        if same_plant and self.period == self.plant_period and not changed:
            result.printed = dict(self.printed)
        if self._file is not None:
            result.notes += self._file.unused
        if not self.noise_std and "c1" in result.estimates:
            result.warnings.append("With noise_std=0, the data does not determine C. Set nc=0.")
        if (largest := max(map(abs, result.truth.values()))) > self.bound:
            result.warnings.append(
                f"A true coefficient is {largest:.4g} in size, and no estimate can pass "
                f"bound={self.bound:g}. Raise the bound."
            )
        return result

    def check(self) -> None:
        """Refuse a plant that is unstable or has no continuous form, and impossible times."""
        if self._file is None:
            self._check_coefficients()
        elif given := sorted(_THESIS_PLANT.keys() & self.changes.keys()):
            raise SettingError(f"The plant comes from {self.plant}, so leave {given[0]} out.")
        if self.plant_digest != (self._file and self._file.plant.digest):
            raise SettingError(
                f"The plant in {self.plant} has changed since plant_digest was taken. Restore the "
                "file, or start again without plant_digest."
                if self.plant
                else "plant_digest goes with plant=FILE. Leave it out."
            )
        self.check_timing(self.read_delay, self.samples)
        if self.disturbance_period and self.period > 1e4 * self.disturbance_period:
            raise SettingError("disturbance_period must be at least period / 10,000.")
        try:
            self.estimator()
        except (PatchError, digital.DataError) as error:
            raise SettingError(str(error)) from None

    @cached_property
    def _file(self) -> PlantFile | None:
        """Read once, so that the patch and the truth are of one plant."""
        return None if self.plant is None else read_plant(self.plant, self.plant_period)

    @cached_property
    def _equivalent(self) -> Plant:
        numerator, denominator = continuous_equivalent(self.b, (1, *self.a), self.plant_period)
        noise, _ = continuous_equivalent((1, *self.c), (1, *self.a), self.plant_period)
        return Plant(numerator.tolist(), noise.tolist(), denominator.tolist())

    def _check_coefficients(self) -> None:
        if not 1 <= len(self.a) <= HIGHEST_ORDER or self.a[-1] == 0:
            raise SettingError(f"a needs 1 to {HIGHEST_ORDER} coefficients, and the last not 0.")
        if not 1 <= len(self.b) <= len(self.a) + 1 or len(self.c) > len(self.a):
            raise SettingError(
                f"A plant of order {len(self.a)} takes 1 to {len(self.a) + 1} values for b (b0, "
                f"b1, …) and up to {len(self.a)} for c, not {len(self.b)} and {len(self.c)}. "
                "Set a, b and c together."
            )
        if (radius := np.abs(np.roots((1, *self.a))).max()) >= 1 - 1e-9:
            raise SettingError(
                f"The plant is unstable: a gives a pole of size {radius:.4g}, and all must be "
                "below 1. The convention is A = 1 + a1 z⁻¹ + …, so the thesis' plant is a=-1.5,0.7."
            )

    def _estimator_settings(self) -> dict[str, Any]:
        order = len(self.continuous_plant().denominator) - 1
        return {
            "na": order,
            "nb": order + 1,
            "nc": order if self.nc is None else self.nc,
            "delay": 0,
            "bound": self.bound,
            "error_bound": self.error_bound,
            "arithmetic": self.arithmetic,
        }


def _sampled(plant: Plant, period: float, noise: list[float] | None) -> dict[str, float]:
    model = digital.sampled_model(plant.numerator, plant.denominator, period, noise_numerator=noise)
    # Rounding takes off the dust, and B keeps its digits whatever the plant's units.
    digits = 12 - min(0, math.floor(math.log10(np.abs(model.b).max() or 1)) + 1)
    return {
        name: round(value, digits if name[0] == "b" else 12) + 0.0
        for name, value in model.coefficients.items()
    }


class ScalarGain(Panuska):
    """Panuska's stochastic approximation, as Hargreaves ran it on the hybrid.

    A binary input and Gaussian noise drive a second-order continuous plant. Every 0.1 s the 640
    reads the output and moves seven estimates by the gain G/n. They converge slowly, C most of
    all, because of that gain and not because of the hardware (§4.2.1).
    """

    name = "scalar-gain"
    printed: ClassVar = {"a1": -1.226, "a2": 0.4698, "b0": 0.0502, "b1": 0.7984, "b2": 0.6623} | {
        "c1": -0.1474,
        "c2": 0.2554,
    }

    read_delay: float = setting(
        ..., "wait between the DAC transfer and the ADC read", unit="s", low=0, high=1e4
    )
    bound: float = 3.0
    gain_sequence: str = setting(
        "G/n", "G/n, or restarted as in eq. 4.20 or 4.21", choices=("G/n", "4.20", "4.21")
    )
    restart_every: int = setting(100, "samples between restarts", low=1, high=MOST_SAMPLES)

    def defaults(self) -> dict[str, Any]:
        """On the real machine, wait the listing's millisecond before the read."""
        return super().defaults() | {"read_delay": 0.001 if self.hardware == "eai690" else 0.0}

    def estimator(self) -> OnlineEstimator:
        """Return eq. 3.21 with the chosen gain sequence."""
        offset = {"4.20": 50, "4.21": 5}.get(self.gain_sequence)
        gain = digital.RestartedGain(self.gain, self.restart_every, offset) if offset else self.gain
        return digital.ScalarGain(gain=gain, **self._estimator_settings())


class MatrixGain(Panuska):
    """Panuska's matrix gain on line, which the real 640 lacked the core for.

    The plant, patch and program are those of scalar-gain. The gain is a matrix that learns how the
    regressors are correlated, so all seven estimates converge. It costs twenty times the
    arithmetic, so the plant is slowed to a period of 1 s. Hargreaves ran it off line (§4.3).
    """

    name = "matrix-gain"
    printed: ClassVar = {
        "a1": -1.52,
        "a2": 0.716,
        "b1": 0.997,
        "b2": 0.462,
        "c1": -0.995,
        "c2": 0.149,
    }

    samples: int = 10_000
    period: float = 1.0
    plant_period: float = 1.0
    amplitude: float = 1.0
    forgetting: float = setting(
        1.0, "weight that a sample keeps at each later one", low=0.5, high=1
    )
    least_squares_start: int = setting(
        0, "samples of least squares to start from", low=0, high=1_000_000
    )

    def estimator(self) -> OnlineEstimator:
        """Return eq. 3.24 to 3.26."""
        return digital.MatrixGain(
            gain=self.gain,
            forgetting=self.forgetting,
            least_squares_start=self.least_squares_start,
            **self._estimator_settings(),
        )
