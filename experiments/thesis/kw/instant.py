"""Kiefer-Wolfowitz on J = ε² (Hargreaves, §4.1a and Figures 4.2 and 4.3)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from analog import Patch
from experiments.thesis.kw.first_order import COEFFICIENT_SCALE, LOWEST_C, FirstOrder
from hybrid import IO, Result, Session, Steps, setting

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The three filter pairs, at ĉ, ĉ + α and ĉ − α.
PAIRS = ("", "⁺", "⁻")
_CHANNELS = [f"-{signal}{pair}" for pair in PAIRS for signal in ("sR", "R", "W")]
_LATE = 0.01  # the part of a period by which a read moves the minimum in c by 2 %
_SKEWED = 0.002  # and the skew between channels that does as much


class KwInstant(FirstOrder):
    """Kiefer-Wolfowitz on the instantaneous squared error, with analog filters.

    The console filters y and u by 1/(s + ĉ), and the 640 forms the error ε = sR + âR − b̂W from
    three readings, then steps each estimate against the slope of ε². It finds a and b. It finds c
    only with the adaptive gain, and only if ε is read straight after the DAC transfer (§4.1a).
    """

    name = "kw-instant"

    period: float = setting(..., "time between samples", unit="s", low=1e-5, high=1e4)
    read_delay: float = setting(
        0.0, "wait between the DAC transfer and the ADC read", unit="s", low=0, high=1e4
    )

    def defaults(self) -> dict[str, Any]:
        """Take the gains and lengths of Figures 4.4 and 4.5, and a period that the 640 meets."""
        is_gentle = self.estimate == "a" or self.gain_rule == "adaptive"
        return super().defaults() | {
            "period": 0.1 if self.hardware == "ideal" else 0.2,
            "iterations": {"a": 1000, "ab": 2000, "abc": 20_000}[self.estimate],
            "gain": 10.0 if is_gentle else 100.0,
        }

    def check(self) -> None:
        """Refuse impossible times."""
        self.check_timing(self.read_delay, self.iterations)

    def patch(self) -> Patch:
        """Figure 4.3: the plant, and R = y/(s + ĉ) and W = u/(s + ĉ) three times over."""
        patch = Patch()
        u, y = self._plant(patch)
        slow_u = patch.pot("u→W", LOWEST_C, u)  # so that W cannot overload at the lowest ĉ
        for pair in PAIRS:
            r = patch.integrator(f"-R{pair}", scale=y.scale)
            feedback = patch.multiplying_dac(f"cR{pair}", r, scale=COEFFICIENT_SCALE * r.scale)
            r.connect(y).connect(feedback, gain=10)
            rate = patch.summer(f"-sR{pair}", y, scale=y.scale).connect(feedback, gain=10)
            w = patch.integrator(f"-W{pair}", scale=u.scale / LOWEST_C)
            feedback = patch.multiplying_dac(f"cW{pair}", w, scale=COEFFICIENT_SCALE * w.scale)
            w.connect(slow_u).connect(feedback, gain=10)
            for signal in (rate, r, w):
                patch.adc(signal.name, signal)
        patch.adc("y", y)
        patch.sense_line("tick", patch.timer("clock", self.period))
        return patch

    def program(self, io: IO) -> Steps:
        """On each tick, transfer u, e and ĉ, read the filters, and take one step (eq. 4.9)."""
        search, finds_c = self.estimator(), self.estimate == "abc"
        channels = _CHANNELS if finds_c else _CHANNELS[:3]
        scales = [-io.scale(channel) for channel in channels]
        u_scale, e_scale, y_scale = self.input_scale(), self.noise_scale(), io.scale("y")
        # Each channel is scaled and used in an ε, and each parameter needs ε⁺², ε⁻².
        cost = self.cost(search.flops + 3 * len(channels) + 6 * len(self.estimate), gaussians=1)
        held, count = tuple(self.truth().values()), len(self.estimate)
        yield io.write_dacs(_coefficients(self.c, self.c, self.c))
        yield io.set_mode("OP")
        for u, e in islice(self.excitation(io), self.iterations):
            (a, b, c), alpha = search.values + held[count:], search.perturbation
            filters = _coefficients(c, c + alpha, c - alpha) if finds_c else None
            yield io.wait_sense("tick")
            yield io.write_dacs(filters, u=u / u_scale, e=e / e_scale)
            if self.read_delay:
                yield io.delay(self.read_delay)
            *readings, y = yield io.read_adcs(*channels, "y")
            values = [reading * scale for reading, scale in zip(readings, scales, strict=True)]
            error, *shifted = _errors(values, a, b)
            _, r, w = values[:3]
            plus = [error + alpha * r, error - alpha * w, *shifted[:1]]
            minus = [error - alpha * r, error + alpha * w, *shifted[1:]]
            search.update_errors(plus[:count], minus[:count], error)
            io.record(search, u=u, y=y * y_scale)
            yield io.compute(**cost)
        return search

    def result(self, session: Session) -> Result:
        """Warn where the timing itself biases c."""
        result = super().result(session)
        if self.estimate == "abc" and self.read_delay >= _LATE * self.period:
            result.warnings.append(
                f"ε is read {self.read_delay / self.period:.0%} of a period after the noise "
                "changes, which moves the criterion's minimum to a larger c. From about 20 % on "
                "there is none, and c runs away to its bound. Set read_delay=0."
            )
        skew = 0.0 if self.simultaneous_hold else self.adc_time / self.period
        if self.estimate == "abc" and skew >= _SKEWED:
            result.warnings.append(
                f"The filters are read {skew:.1%} of a period apart, which biases c. "
                "Set simultaneous_hold=true, or shorten adc_time."
            )
        return result

    def criterion(self, trials: Sequence[float], delays: Sequence[float]) -> NDArray[np.float64]:
        """Return E[ε²] at the true a and b, with a row for each ĉ and a column for each read delay.

        The inputs are white, so the mean is the sum of squares of the responses to one pulse of
        each. These are measured on the ideal machine, three ĉ at a time.
        """
        length = min(3000, math.ceil(8 / (min(self.a, *trials) * self.period)))
        rows = [
            self._pulse_energy([*trials[first : first + 3], 1.0, 1.0][:3], delays, length)
            for first in range(0, len(trials), 3)
        ]
        return np.vstack(rows)[: len(trials)]

    def figures(self, result: Result) -> list[tuple[str, str, Figure]]:
        """Redraw Figures 4.4 and 4.5, and plot the criterion against ĉ."""
        from experiments.thesis.kw.figures import instant_figures

        return instant_figures(self, result.seed)

    def _pulse_energy(
        self, trials: list[float], delays: Sequence[float], length: int
    ) -> NDArray[np.float64]:
        energy = np.zeros((3, len(delays)))
        in_order = sorted(range(len(delays)), key=delays.__getitem__)
        ideal = self.ideal()

        def pulses(io: IO) -> Steps:
            scales = np.array([-io.scale(channel) for channel in _CHANNELS])
            yield io.write_dacs(_coefficients(*trials))
            for dac, size in (("u", self.amplitude), ("e", self.noise_std)):
                yield io.set_mode("IC")
                yield io.wait_sense("tick")
                yield io.set_mode("OP")
                for sample in range(length):
                    yield io.set_dac(dac, 0.0 if sample else size / io.scale(dac))
                    waited = 0.0
                    for column in in_order:
                        yield io.delay(delays[column] - waited)
                        waited = delays[column]
                        values = (scales * (yield io.read_adcs(*_CHANNELS))).tolist()
                        energy[:, column] += np.square(_errors(values, self.a, self.b))
                    yield io.wait_sense("tick")
                yield io.set_dac(dac, 0.0)

        ideal.machine().run(pulses)
        return energy


def _coefficients(*trials: float) -> dict[str, float]:
    """Return the DAC values that set each filter pair to its ĉ."""
    return {
        f"c{signal}{pair}": trial / COEFFICIENT_SCALE
        for pair, trial in zip(PAIRS, trials, strict=True)
        for signal in "RW"
    }


def _errors(values: list[float], a: float, b: float) -> list[float]:
    """Return ε = sR + âR − b̂W (eq. 4.8) for each filter pair that was read."""
    return [values[k] + a * values[k + 1] - b * values[k + 2] for k in range(0, len(values), 3)]
