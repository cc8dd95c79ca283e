"""Frequency responses and the noise spectrum, with standard errors to first order."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from digital.checks import FloatArray
from digital.figures import Figures
from digital.linear.difference_equation import ArmaxModel
from digital.offline.armax.loss.units import structure_of
from digital.offline.fits.display import Block, spread_rows
from digital.offline.fits.shown import Shown
from digital.tables import Table, number

Complex = NDArray[np.complex128]


@dataclass(frozen=True, eq=False, repr=False)
class FrequencyResponse(Shown):
    """A gain and a phase in radians at each of `frequencies`, which are in radians a sample.

    `log_gain_std` is the standard error of the gain's natural logarithm. Both standard errors are
    infinite if the record leaves a coefficient undetermined.
    """

    frequencies: FloatArray
    gain: FloatArray
    phase: FloatArray
    log_gain_std: FloatArray
    phase_std: FloatArray

    def _summary(self) -> list[Block]:
        count, shown = len(self.frequencies), spread_rows(len(self.frequencies))
        gain_std = (self.gain + 1e-300) * self.log_gain_std
        phases = np.degrees([self.phase, self.phase_std]).round(10)
        rows = [
            [
                number(each[n], digits)
                for each, digits in zip(
                    (self.frequencies, self.gain, gain_std, *phases), (4, 4, 2, 4, 2), strict=True
                )
            ]
            for n in shown
        ]
        columns = ("rad a sample", "gain", "std error", "phase (°)", "std error")
        return [Table(f"The response at {len(shown)} of {count:,} frequencies", columns, rows)]

    def _figures(self) -> Figures:
        from digital.offline.armax.analysis.drawing import bode_figure

        return {"frequency-response": lambda: bode_figure(self)} if len(self.gain) else {}


def frequency_response(
    model: ArmaxModel, covariance: FloatArray, index: int | None, frequencies: FloatArray, rows: int
) -> FrequencyResponse:
    """Return B/A of the input `index`, or for None λC/A, whose square is the noise's spectrum."""
    structure = structure_of(model, level=False)
    slopes = np.zeros((len(frequencies), structure.size), np.complex128)  # of the logarithm

    def delays(first: int, count: int) -> Complex:
        return np.exp(-1j * np.outer(frequencies, np.arange(first, first + count)))

    of_a = delays(1, structure.na)
    denominator = 1 + of_a @ model.a
    if index is None:
        terms, place, delay, size = delays(1, structure.nc), structure.c, 0, model.noise_std
        numerator = 1 + terms @ model.c
    else:
        terms, place = delays(0, structure.nb[index]), structure.b[index]
        numerator, delay, size = terms @ model.b[index], model.delay[index], 1.0
    with np.errstate(divide="ignore", invalid="ignore"):  # a root may lie on the circle
        slopes[:, structure.a] = -of_a / denominator[:, None]
        slopes[:, place] = terms / numerator[:, None]
        ratio = size * numerator / denominator
        used = np.flatnonzero(slopes.any(axis=0))
        part = covariance[np.ix_(used, used)]
        gain_variance, phase_variance = (
            np.nan_to_num(np.abs(np.sum(each @ part * each, axis=1)), nan=np.inf, posinf=np.inf)
            for each in (slopes[:, used].real, slopes[:, used].imag)
        )
    if index is None:
        gain_variance += 1 / (2 * rows)  # λ has the standard error λ/√(2N)
    phase = np.unwrap(np.angle(ratio)) - delay * frequencies
    errors = np.sqrt(gain_variance), np.sqrt(phase_variance)
    return FrequencyResponse(frequencies, np.abs(ratio), phase, *errors)


def usual_frequencies(model: ArmaxModel, rows: int) -> FloatArray:
    """Return frequencies from below the slowest root up to π, with each resonance among them."""
    roots = np.concatenate([model.poles, model.noise_zeros, *model.zeros])
    slowest = np.abs(1 - roots).min(initial=0.3)
    lowest = min(max(slowest / 30, 0.5 / rows), 0.01)
    grid = np.concatenate([np.geomspace(lowest, np.pi, 250), np.linspace(0.3, np.pi, 100)])
    peaks = np.angle(roots)
    return np.unique(np.concatenate([grid, peaks[peaks > lowest]]))
