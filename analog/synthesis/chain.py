"""State equations in observer form as a chain of integrators, each scaled not to overload."""

import numpy as np

from analog.components.amplifiers import Amplifier
from analog.components.base import Signal
from analog.equations.system import Array
from analog.errors import PatchError
from analog.patchboard import Patchboard
from analog.scaling.links import Tap
from analog.synthesis.plants import Plant
from analog.synthesis.weights import round_scale, speed_for, wire


class Chain:
    """The amplifiers of a plant. `wire` sizes and joins them, as often as the scales change.

    Attributes:
        output: The first integrator, or a summer if an input reaches the output at once.
    """

    def __init__(self, patch: Patchboard, name: str, plant: Plant, scale: float | None) -> None:
        self._patch, self._plant, self._scale = patch, plant, scale
        self._bounds = _bounds(plant)
        if self._bounds is None and scale is None:
            raise PatchError(
                f"The transfer function {name!r} is not stable, so no scale is sure to hold its "
                "output. Give scale=, the largest output that you expect."
            )
        order = len(plant.states)
        self._has_summer = bool(plant.direct.any()) or not order
        # Alternate signs let each integrator feed the next without an inverter.
        self._signs = (-1.0) ** (np.arange(order) + self._has_summer)
        names = [f"{'-' * int(sign < 0)}{name}{n + 1}" for n, sign in enumerate(self._signs)]
        self.output: Amplifier
        if self._has_summer:
            self.output = patch.summer(name)
        else:
            names[0] = name
        self.integrators = [patch.integrator(label) for label in names]
        if not self._has_summer:
            self.output = self.integrators[0]
        if scale is not None:
            self.output.set_scale(scale)

    def output_scale(self, scales: list[float]) -> float:
        """Return the scale of the output, for inputs of these scales."""
        peak = self._peaks(scales)[:1].sum() + np.abs(self._plant.direct * scales).sum()
        return self._scale or round_scale(peak)

    def wire(self, sources: list[Signal], sized_for: list[float]) -> list[Tap]:
        """Wire the chain to these signals, with room for inputs as large as `sized_for`."""
        patch, plant, chain = self._patch, self._plant, self.integrators
        scale, input_scales = self.output_scale(sized_for), [source.scale for source in sources]
        scales = np.array([round_scale(peak) for peak in self._peaks(sized_for)])
        if not self._has_summer:
            scales[0] = scale
        units = self._signs * scales
        rows = np.hstack([plant.states * units, plant.inputs * input_scales]) / units[:, None]
        for index, integrator in enumerate(chain):
            integrator.speed = speed_for(np.abs(rows[index]).max())
            integrator.initial = float(plant.start[index] / units[index]) + 0.0
            if integrator is not self.output:
                integrator.set_scale(scales[index])
        taps = []
        for integrator, row in zip(chain, rows.tolist(), strict=True):
            for source, weight in zip([*chain, *sources], row, strict=True):
                if weight or (source is integrator and not any(row)):
                    taps += wire(patch, integrator, source, weight)
        if self._has_summer:
            if chain:
                taps += wire(patch, self.output, chain[0], -chain[0].scale / scale)
            for source, weight in zip(sources, (plant.direct * input_scales).tolist(), strict=True):
                if weight or not chain:
                    taps += wire(patch, self.output, source, weight / scale)
        return taps

    def _peaks(self, scales: list[float]) -> Array:
        """Return the most that each state can reach, or a guess if the plant is not stable."""
        if self._bounds is not None:
            return np.asarray(self._bounds @ np.abs([*scales, 1.0]))
        states = self._plant.states
        fastest = float(np.abs(np.linalg.eigvals(states)).max()) or 1.0
        guess = abs(self._scale or 1.0) * fastest ** np.arange(len(states))
        return np.asarray(np.maximum(guess, np.abs(self._plant.start)))


def _bounds(plant: Plant) -> Array | None:
    """Return ∫|impulse response| by state and input, then the free response's peak; if stable."""
    from scipy.linalg import expm

    states, response = plant.states, np.column_stack([plant.inputs, plant.start])
    bounds = np.zeros_like(response)
    if not len(states):
        return bounds
    poles = np.linalg.eigvals(states)
    fastest, slowest = float(np.abs(poles).max()), float(-poles.real.max())
    if slowest <= 1e-9 * fastest:
        return None
    # Steps double as the fast modes die; each stretch is integrated by the rectangle rule.
    step, elapsed = 0.02 / fastest, 0.0
    while elapsed < (20 + 2 * len(states)) / slowest:
        responses, jump = response, expm(states * step)
        for _ in range(9):
            responses, jump = np.hstack([responses, jump @ responses]), jump @ jump
        sizes = np.abs(responses).reshape(len(states), 512, -1)
        bounds[:, :-1] += sizes[:, :, :-1].sum(axis=1) * step
        bounds[:, -1] = np.maximum(bounds[:, -1], sizes[:, :, -1].max(axis=1))
        response, elapsed, step = jump @ response, elapsed + 512 * step, 2 * step
    return bounds
