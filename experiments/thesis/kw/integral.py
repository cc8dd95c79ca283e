"""Kiefer-Wolfowitz on J = ∫ε² (Hargreaves, §4.1b, Figures 4.6 to 4.8 and the K.W.#4 listing)."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice, product
from typing import TYPE_CHECKING, Any

import numpy as np

from analog import Patch
from analog.synthesis.weights import speed_for
from experiments.thesis.kw.first_order import COEFFICIENT_SCALE, FirstOrder
from hybrid import IO, Result, Session, Steps, setting

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SPEED_UP = 10
_SAMPLE_FLOPS = 4  # the input's sign, and scaling for both DACs
_RUN_FLOPS = 3  # the trial value, and scaling it and J
_SAMPLES_TRACED = 5000  # well within what a trace keeps
_SHORT_RUN = 2.0  # problem seconds, in which a wrong model has no time to build up its error


class KwIntegral(FirstOrder):
    """Kiefer-Wolfowitz on the integral of the squared error, which is biased by design.

    One circuit is time-shared. For each parameter it is run twice from IC on the same noise, at
    speed-up 10, with the estimate moved up and down. A counter ends each run, and a track/store
    keeps J for the 640. It is slow, its a is too small, and no gain lets it find c (§4.1b). To
    find them, use kw-instant.
    """

    name = "kw-integral"

    run_samples: int = setting(10, "samples in one run", low=2, high=10_000)
    period: float = 0.01

    def defaults(self) -> dict[str, Any]:
        """Take the length and gains of Figure 4.9. Where J is larger, the gain is smaller."""
        published = (50 if self.estimate == "a" else 200) / (self._duration * self._power)
        gain = published if self.gain_rule == "published" else 4.0
        return super().defaults() | {"iterations": 200, "gain": gain}

    def check(self) -> None:
        """Refuse a run longer than the clock counts."""
        self.check_timing(0.0, 2 * len(self.estimate) * (self.run_samples + 1) * self.iterations)

    def patch(self) -> Patch:
        """Figure 4.8: the plant, ε = y + q with q' = ây − b̂u − ĉε, its integral, and the logic."""
        patch = Patch(speed=SPEED_UP)
        u, y = self._plant(patch)
        scale = y.scale * (1 if self._duration <= _SHORT_RUN else 2)
        q = patch.integrator("-q", scale=scale)
        error = patch.summer("ε", q, scale=scale)
        patch.feed(error, y, y.scale / scale)
        for name, source, sign in (("a", y, -1), ("b", u, 1), ("c", error, 1)):
            term = patch.multiplying_dac(name, source, scale=COEFFICIENT_SCALE * source.scale)
            patch.feed(q, term, sign * term.scale / scale)
        largest = self._duration * y.scale**2 * max(0.25, self._power / 10)
        integral = patch.integrator("-J", speed=speed_for(scale**2 / largest), scale=largest)
        patch.feed(integral, patch.square("ε²", error, scale=scale**2), -(scale**2) / largest)

        clock = patch.timer("clock", self.period)
        reset, operate = patch.control_line("reset", initial=True), patch.control_line("operate")
        done = patch.counter("done", clock, count=self.run_samples, clear=reset)
        running = patch.gate("running", "and", operate, patch.gate("not done", "not", done))
        patch.control_modes(ic=reset, op=running)
        patch.adc("J", patch.track_store("stored J", integral, track=running))
        patch.adc("y", y)
        patch.sense_line("tick", clock)
        return patch

    def program(self, io: IO) -> Steps:
        """Figure 4.7: draw one run's inputs, measure J⁺ and J⁻ for each parameter, and step."""
        search, signals = self.estimator(), self.excitation(io)
        drawing = self.cost(_SAMPLE_FLOPS, gaussians=1)
        yield io.set_mode("OP")  # the control lines now steer the console, and hold it in IC
        for _ in range(self.iterations):
            inputs = list(islice(signals, self.run_samples))
            yield io.compute(**{part: size * len(inputs) for part, size in drawing.items()})
            centre, alpha = self.truth() | search.estimates, search.perturbation
            measured = []
            for name, shift in product(self.estimate, (alpha, -alpha)):
                trial = centre | {name: centre[name] + shift}
                criterion, y = yield from self._run(io, trial, inputs)
                measured.append(criterion)
            search.update(measured[::2], measured[1::2])
            io.record(search, u=inputs[-1][0], y=y)
            if self.compute_time is None:
                yield io.compute(search.flops + _RUN_FLOPS * len(measured))
        yield io.clear_sense("tick")
        return search

    def mean_criterion(self, a: float, b: float, c: float) -> float:
        """Return the exact mean of J at these estimates, measured on the ideal machine."""
        return self._mean_criteria([{"a": a, "b": b, "c": c}])[0]

    def minimum(self) -> dict[str, float]:
        """Return where the mean criterion is least in a, or in a and b, with the rest held."""
        names = self.estimate[:2]
        # With c held, J is exactly quadratic, so a few points fix it.
        points = list(product((-1, 0, 1), repeat=len(names)))
        terms = [[1, *x, *np.outer(x, x).ravel()] for x in points]
        truth = self.truth()
        trials = [
            truth | {name: truth[name] + d for name, d in zip(names, x, strict=True)}
            for x in points
        ]
        together = max(1, _SAMPLES_TRACED // self.run_samples)
        values = [
            value
            for first in range(0, len(trials), together)
            for value in self._mean_criteria(trials[first : first + together])
        ]
        fit = np.linalg.lstsq(np.array(terms), values)[0]
        slope, curvature = fit[1 : 1 + len(names)], fit[1 + len(names) :].reshape(len(names), -1)
        shifts = np.linalg.lstsq(2 * curvature, -slope)[0].tolist()
        return {name: truth[name] + shift for name, shift in zip(names, shifts, strict=True)}

    def result(self, session: Session) -> Result:
        """Say first where the criterion leads, which is not to the truth."""
        result, least = super().result(session), self.minimum()
        # The search's own lower bound is for the trial values, and means nothing to a reader.
        floored = [name for name in least if result.estimates[name] < 0.1 * -self._lowest()]
        result.warnings = [
            warning
            for warning in result.warnings
            if not any(warning.startswith(f"{name} = ") for name in floored)
        ]
        first = []
        if any(abs(least[name] - result.truth[name]) > 0.01 * result.truth[name] for name in least):
            where = ", ".join(f"{name} = {value:.3f}" for name, value in least.items())
            first.append(
                f"This method is biased by design, as in the thesis. With runs of "
                f"{self.run_samples} samples from IC and c held, the criterion's mean is least at "
                f"{where}, and not at the truth. Longer runs (run_samples) bias it less, but "
                f"never cure it. To find a, use: {self._unbiased_command()}"
            )
        first += [
            f"{name} has wandered down to 0, which is the least that the thesis' program allows."
            for name in floored
        ]
        result.warnings[:0] = first
        if "c" in self.estimate and self.noise_std:
            result.warnings.append(
                "The integral of ε² has no minimum in c, so no gain can find it. "
                "Use kw-instant with gain_rule=adaptive."
            )
        return result

    def figures(self, result: Result) -> list[tuple[str, str, Figure]]:
        """Redraw Figure 4.9, and plot the criterion against ĉ."""
        from experiments.thesis.kw.figures import integral_figures

        return integral_figures(self, result.seed)

    @property
    def _duration(self) -> float:
        """The length of one run in the problem's time."""
        return self.run_samples * self.period * SPEED_UP

    @property
    def _power(self) -> float:
        """About how many times the thesis' the mean of ε² is: inputs held longer move y further."""
        return min(max(self.period / 0.01, 1), 10)

    def _unbiased_command(self) -> str:
        """Return the command that finds this plant's a by the instantaneous criterion."""
        usual = KwIntegral().truth()
        plant = (f" --set {k}={v:g}" for k, v in self.truth().items() if v != usual[k])
        return f"hybrid run kw-instant --set gain_rule=adaptive{''.join(plant)}"

    def _lowest(self) -> float:
        # The listing bounds the estimate at 0, and lets the trial value go below.
        return -float(self.perturbation / (self.iterations + 1) ** 0.125)

    def _mean_criteria(self, trials: list[dict[str, float]]) -> list[float]:
        """Return the mean of J at each set of estimates.

        The inputs are white, so the mean is the sum of J over single pulses at each sample. A
        later pulse gives what the first had given by then, so one run for each input is enough.
        """
        ideal, ends = self.ideal(run_samples=self.run_samples), []
        pulses, silence = ((self.amplitude, 0.0), (0.0, self.noise_std)), (0.0, 0.0)

        def runs(io: IO) -> Steps:
            yield io.set_mode("OP")
            for trial, pulse in product(trials, pulses):
                yield from ideal._run(io, trial, [pulse] + [silence] * (self.run_samples - 1))
                ends.append(io.now)
            return io.scale("J")

        trace = ideal.machine().run(runs)
        ticks = np.subtract.outer(ends, self.period * np.arange(self.run_samples))
        stored = trace.at("stored J", ticks).reshape(len(trials), -1)
        return list(map(float, -trace.returned * stored.sum(axis=1)))

    def _run(self, io: IO, trial: dict[str, float], inputs: Sequence[tuple[float, float]]) -> Steps:
        """Run the console once from IC, and return J and the plant's last output."""
        u_scale, e_scale = self.input_scale(), self.noise_scale()
        yield io.write_dacs({name: value / COEFFICIENT_SCALE for name, value in trial.items()})
        yield io.clear_sense("tick")  # the listing's dummy read: start on a fresh tick
        yield io.wait_sense("tick")
        yield io.set_control("operate", True)
        yield io.set_control("reset", False)
        for u, e in inputs:
            yield io.write_dacs(u=u / u_scale, e=e / e_scale)
            yield io.wait_sense("tick")
        y = yield io.read_adc("y")  # the counter has put the console in HOLD
        yield io.set_control("operate", False)
        yield io.set_control("reset", True)
        stored = yield io.read_adc("J")
        return -stored * io.scale("J"), y * io.scale("y")
