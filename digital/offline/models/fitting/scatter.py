"""Compare the scatter of the residuals with what the model says of the noise."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc, fdtrc

from digital.checks import FloatArray
from digital.offline.diagnostics.verdict import WARNING_LEVEL
from digital.offline.models.fitting.problem import Point, Problem

_PLAINLY = 3.0  # a ratio of two standard deviations


def stated_noise(problem: Problem, point: Point, rank: int) -> Iterator[str]:
    """Warn if the residuals belie the noises that the user has stated."""
    likelihood = problem.likelihood
    stated = (point.errors.raw / point.errors.std)[likelihood.seen][~likelihood.shared]
    freedom = len(stated) * (1 - rank / likelihood.count)
    if freedom < 1 or problem.unknowns.noises.any():
        return
    chance, ratio = chdtrc(freedom, stated @ stated), math.sqrt(stated @ stated / freedom)
    if min(chance, 1 - chance) < WARNING_LEVEL / 2 and not 0.8 < ratio < 1.2:
        yield (
            f"The residuals are {ratio:.2g} times the size that the stated noise allows, and the "
            "standard errors trust that noise. Check it and the model, or leave it to be estimated."
        )


def shared_variance(problem: Problem, point: Point, rank: int) -> Iterator[str]:
    """Warn if outputs that share one variance plainly have different ones."""
    names, seen = list(problem.model.outputs), problem.likelihood.seen
    scaled = point.errors.own / point.errors.std
    sharing = np.flatnonzero(problem.unknowns.sharing & (seen.sum(axis=0) > rank + 1))
    residuals = {index: scaled[seen[:, index], index] for index in sharing.tolist()}
    if len(residuals) < 2:
        return
    order = sorted(residuals, key=lambda index: _rms(residuals[index]))
    quiet, loud = order[0], order[-1]
    pairs = len(order) * (len(order) - 1)
    if ratio := _plain_ratio(residuals[loud], residuals[quiet], rank, WARNING_LEVEL / pairs):
        a, b = names[loud], names[quiet]
        size_a, size_b = (_rms(point.errors.raw[seen[:, i], i]) for i in (loud, quiet))
        yield (
            f"{a} and {b} share one variance, but the scatter of {a} is {_times(ratio)} that of "
            f"{b}, so the estimates and their errors are off. Give each output a noise of its own: "
            f'noise = "s_{a}" and noise = "s_{b}", with s_{a} = {size_a:.2g} and '
            f"s_{b} = {size_b:.2g} in [parameters]."
        )


def growing_scatter(problem: Problem, point: Point, rank: int) -> Iterator[str]:
    """Warn if an output with one noise for all its rows scatters far more where it is large."""
    outputs, errors = problem.model.outputs, point.errors
    for index, (name, output) in enumerate(outputs.items()):
        rows = problem.likelihood.seen[:, index]
        if output.noise_grows or output.noise_column or output.weight_column or rows.sum() < 18:
            continue
        sizes = np.abs(problem.measured - errors.raw)[rows, index]
        order = np.argsort(sizes, kind="stable")
        low, _, high = np.array_split((errors.own / errors.std)[rows, index][order], 3)
        ratio = _plain_ratio(high, low, rank / 3, WARNING_LEVEL / len(outputs))
        if not ratio or sizes[order[-len(high) // 2]] <= 2 * sizes[order[len(low) // 2]]:
            continue
        # Differences leave out a misfit, which is smooth, and the medians an outlier.
        if np.median(np.abs(np.diff(high))) > _PLAINLY * np.median(np.abs(np.diff(low))):
            yield (
                f"The scatter of {name} grows with its size: in its highest third it is "
                f"{_times(ratio)} that in its lowest, so the standard errors are off. Give it "
                f'noise = "sqrt(s0^2 + (s1*{name})^2)", with s0 and s1 in [parameters].'
            )


def _plain_ratio(loud: FloatArray, quiet: FloatArray, fitted: float, level: float) -> float:
    """Return the ratio of the scatters if it is large and beyond chance, and otherwise 0.

    The fit is taken to have spent all its parameters on the quiet ones.
    """
    freedom = len(quiet) - fitted
    if freedom < 1:
        return 0.0
    ratio = _rms(loud) / max(_rms(quiet), 1e-16 * _rms(loud), 1e-300)
    chance = fdtrc(len(loud), freedom, ratio**2 * freedom / len(quiet))
    return ratio if ratio > _PLAINLY and chance < level else 0.0


def _times(ratio: float) -> str:
    return f"{float(f'{ratio:.2g}'):,g} times" if ratio < 1e6 else "over a million times"


def _rms(values: FloatArray) -> float:
    return math.sqrt(values @ values / len(values))
