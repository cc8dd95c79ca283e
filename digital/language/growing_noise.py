"""The noise of outputs whose `noise` depends on their predicted value."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from digital.checks import FloatArray
from digital.language.calculus import differentiable, slope
from digital.language.code import generate
from digital.language.expressions import Expression, symbol
from digital.language.parts import PREDICTED, Output


class GrowingNoise:
    """Gives each measurement's standard deviation, or 1 for an output not among `outputs`."""

    def __init__(self, outputs: Sequence[Output], parameters: Sequence[Expression]) -> None:
        self.outputs = [index for index, output in enumerate(outputs) if output.noise_grows]
        self._noises = [differentiable(outputs[i].noise, {PREDICTED}) for i in self.outputs]
        self._parameters = parameters

    def __call__(self, p: FloatArray, predicted: FloatArray) -> FloatArray:
        """Return [row, output] from the predictions of that shape."""
        stds = np.ones_like(predicted)
        for index, bind in zip(self.outputs, self._generated, strict=True):
            stds[:, index] = np.abs(bind(p, 0.0)([predicted[:, index]], 0.0, ())[0])
        return stds

    def slopes(self, p: FloatArray, outputs: FloatArray, indices: Sequence[int]) -> FloatArray:
        """Return the derivatives by the parameters at `indices`. `outputs` is a trajectory's."""
        slopes = np.zeros_like(outputs[:, :, 1:])
        for index, bind in zip(self.outputs, self._generated, strict=True):
            noise, by_value, *by_p = bind(p, 0.0)([outputs[:, index, 0]], 0.0, ())
            for copy, place in enumerate(indices):
                total = by_value * outputs[:, index, 1 + copy] + by_p[place]
                slopes[:, index, copy] = np.sign(noise) * total
        return slopes

    @cached_property
    def _generated(self) -> list[Callable[..., Any]]:
        p, time = self._parameters, symbol("t")
        rows = ([noise, *(slope(noise, by) for by in (PREDICTED, *p))] for noise in self._noises)
        return [generate(row, p, [PREDICTED], time, (), arrays=True) for row in rows]
