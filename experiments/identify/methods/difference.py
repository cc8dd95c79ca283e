"""The methods that estimate a difference equation. The console holds only the plant.

u ──► plant ──► y ──► 640: A y = B u + C e
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

import digital
from digital.checks import FloatArray
from digital.online.estimator import OnlineEstimator
from experiments.identify.methods.bank import Bank, Equation, Orders, Scale
from experiments.identify.methods.equation_doubts import judged
from experiments.identify.methods.method import Assessment, Method, Run, UnsuitedError
from experiments.identify.response import Drive, respond
from experiments.identify.rig import Rig, Sample
from experiments.identify.sampled import Sampled
from hybrid import IO, Steps

_MOST_COEFFICIENTS = 100


class DifferenceMethod(Method):
    """Estimates the coefficients of each output's equation. A subclass makes the estimator."""

    def __init__(self, rig: Rig, settings: Mapping[str, Any]) -> None:
        super().__init__(rig, settings)
        setup, plant, late = self.setup, self.setup.plant, self.setup.design.trial.late
        assert late is not None
        self.sampled = Sampled(setup)
        try:
            self.true_models = self.sampled.models(plant.values)
        except (digital.DataError, digital.ModelError) as error:
            raise UnsuitedError(f"it has no linear form at its working point: {error}") from None
        self._orders = [self._orders_for(each) for each in self.true_models]
        if (count := sum(len(each.names) for each in self._orders)) > _MOST_COEFFICIENTS:
            raise UnsuitedError(
                f"its equations have {count} coefficients, and the limit is {_MOST_COEFFICIENTS}. "
                "Lower na, nb and nc"
            )
        self._has_level = not (self.sampled.is_exact and self.sampled.rests_at_zero)
        levels = late.outputs.mean(axis=0) * self._has_level
        self._inputs = [*map(Scale, setup.offsets, (each or 1.0 for each in setup.amplitudes))]
        self._outputs = [*map(Scale, levels.tolist(), rig.survey.spreads)]
        self.flops = self._bank().flops
        self._truth = lru_cache(maxsize=4)(self._truth_of)

    def estimator(self, orders: Orders) -> OnlineEstimator:
        """Return a fresh estimator for signals of unit size."""
        raise NotImplementedError

    def std_errors(self, estimator: Any) -> list[float]:
        """Return the standard errors of such an estimator, with NaN if the method has none."""
        return [math.nan] * len(estimator.names)

    def start(self, io: IO) -> Steps:
        """Start from no knowledge of the coefficients."""
        yield from ()
        return self._bank()

    def take(self, io: IO, estimator: Bank, sample: Sample) -> Steps:
        """Predict each output, and correct its equation."""
        estimator.update(sample.inputs, sample.outputs.tolist())
        yield io.compute(self.flops)

    def truth(self, values: Mapping[str, float]) -> dict[str, float]:
        """Return the coefficients of a linear plant, where the orders can hold them."""
        return self._truth(tuple(values.items())) if self.sampled.is_exact else {}

    def response(self, estimator: Bank, drive: Drive, times: FloatArray) -> FloatArray:
        """Solve the equations from rest, and add the plant's own start, which they cannot know."""
        setup, columns = self.setup, []
        u = np.transpose([drive.levels[name] for name in setup.plant.inputs]) - setup.offsets
        for name, equation in estimator.equations.items():
            model = equation.model(name)
            driven = model.level + np.dot([*map(sum, model.b)], setup.offsets)
            with np.errstate(all="ignore"):
                columns.append(replace(model, level=0.0).simulate(u) + driven / (1 + sum(model.a)))
        still = drive._replace(levels={name: np.zeros(0) for name in drive.levels})
        start = respond(setup.true_model, setup.plant.values, still, times, setup.swings).outputs
        return np.asarray(np.transpose(columns) + start - start[-1])

    def assess(self, estimator: Bank, run: Run) -> Assessment:
        """Judge the equations by their response, and against the truth where there is one."""
        errors = [
            error
            for each in estimator.equations.values()
            for error in each.in_problem_units(self.std_errors(each.inner))
        ]
        named = dict(zip(estimator.names, errors, strict=True))
        return judged(self.rig, self.sampled, estimator, named, run, self.settings)

    def _bank(self) -> Bank:
        each_output = zip(self.setup.plant.outputs, self._orders, self._outputs, strict=True)
        return Bank(
            {
                name: Equation(self.estimator, orders, self._inputs, y, has_level=self._has_level)
                for name, orders, y in each_output
            }
        )

    def _orders_for(self, true: digital.ArmaxModel) -> Orders:
        """Take the plant's own orders for those that are not given. B and C follow a given `na`."""
        given = {key: self.settings[key] for key in ("na", "nb", "nc", "delay")}
        given = {key: value for key, value in given.items() if value is not None}
        na = given.get("na", len(true.a))
        delay = tuple(given.get("delay", each) for each in true.delay)
        ends = (
            first + len(b) + na - len(true.a) for first, b in zip(true.delay, true.b, strict=True)
        )
        nb = tuple(
            given.get("nb", max(end - first, 1)) for end, first in zip(ends, delay, strict=True)
        )
        return Orders(na, nb, given.get("nc", na if true.noise_std else 0), delay, true.input_names)

    def _truth_of(self, items: tuple[tuple[str, float], ...]) -> dict[str, float]:
        values, found = dict(items), {}
        is_known = all(map(math.isfinite, values.values()))
        models = self.sampled.models(values) if is_known else self.true_models
        bank = self._bank()
        for (y, equation), first, model in zip(
            bank.equations.items(), self.true_models, models, strict=True
        ):
            known = model.coefficients
            for name in equation.orders.with_truth(first):
                found[bank.label(name, y)] = known.get(name, 0.0) if is_known else math.nan
        return found


class RecursiveML(DifferenceMethod):
    """Reaches the bound, for any C."""

    def estimator(self, orders: Orders) -> OnlineEstimator:
        """Return recursive maximum likelihood."""
        return digital.RecursiveML(**orders._asdict(), forgetting=self.settings["forgetting"])

    def std_errors(self, estimator: digital.RecursiveML) -> list[float]:
        """Return its own."""
        return list(estimator.std_errors.values())


class MatrixGain(DifferenceMethod):
    """Panuska's extended least squares."""

    def estimator(self, orders: Orders) -> OnlineEstimator:
        """Return eq. 3.24 to 3.26."""
        # Γ times the noise's variance is that of the estimates, which start about 1 off.
        shares = np.divide([x.noise_std for x in self.true_models], self.rig.survey.spreads)
        return digital.MatrixGain(
            **orders._asdict(),
            gain=max(float(shares.max()), 1e-4) ** -2,
            bound=_bound(orders),
            forgetting=self.settings["forgetting"],
        )

    def std_errors(self, estimator: digital.MatrixGain) -> list[float]:
        """Return those of least squares. With a C, Γ would understate them several times."""
        if (model := estimator.model).c:
            return super().std_errors(estimator)
        share = 1.0 if self.settings["forgetting"] == 1 else 0.5
        return [*map(float, model.noise_std * np.sqrt(share * np.diag(estimator.gain_matrix)))]


class LeastSquares(MatrixGain):
    """Matrix gain without C, which is right only if A y − B u is white."""

    def _orders_for(self, true: digital.ArmaxModel) -> Orders:
        return super()._orders_for(true)._replace(nc=0)


class ScalarGain(DifferenceMethod):
    """Panuska's stochastic approximation: the cheapest, and the slowest."""

    def estimator(self, orders: Orders) -> OnlineEstimator:
        """Return eq. 3.21 with a gain of G/n, which stops falling at the memory of `forgetting`."""
        gain, fading = self.settings["gain"], 1 - self.settings["forgetting"]
        # Without this, G/n would start far above 2/|v|², where each correction overshoots.
        offset = 2 * gain * len(orders.names)
        return digital.ScalarGain(
            **orders._asdict(),
            gain=lambda n: gain / (n / (1 + fading * n) + offset),
            bound=_bound(orders),
        )


def _bound(orders: Orders) -> float:
    """No coefficient of a stable A or C passes 2ⁿ, and those of B are of unit size."""
    return 10 * 2.0 ** max(orders.na, orders.nc)
