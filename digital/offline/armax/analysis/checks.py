"""Every check of a fitted model, and the warnings that follow from them."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, ndtr

from digital.checks import FloatArray
from digital.figures import Figures
from digital.linear.covariance import from_information, solve
from digital.linear.difference_equation import root_radius
from digital.linear.stability import pressed
from digital.offline.armax.analysis import remarks
from digital.offline.armax.analysis.equation import EquationSolution
from digital.offline.armax.analysis.linearity import of_linearity
from digital.offline.armax.analysis.solution import Solution
from digital.offline.armax.choice.noise_free import NOISE_FREE
from digital.offline.diagnostics.display import VERDICTS_MEAN, excitation_table, verdict_table
from digital.offline.diagnostics.excitation import Excitation, excitation
from digital.offline.diagnostics.factors import CommonFactor, common_factors
from digital.offline.diagnostics.residuals import ResidualChecks, check_residuals
from digital.offline.diagnostics.verdict import Verdict
from digital.offline.fits.display import Block
from digital.offline.fits.shown import Shown

_ROWS_A_PARAMETER = 10
_BEYOND_CHANCE = 5.0  # standard errors
_NEAR_CIRCLE = 0.999
_START_DOMINATES = 0.5  # of the loss; the tests then fail for that reason, and would blame another


@dataclass(frozen=True, eq=False, repr=False)
class ModelChecks(Shown):
    """The checks of one fit.

    `invariance` has the tests that compare the halves of the record, and `halves` the estimates
    from each, by one Gauss-Newton step from those of the whole.
    """

    residuals: ResidualChecks
    invariance: tuple[Verdict, ...]
    halves: tuple[dict[str, float], ...]
    excitation: tuple[Excitation, ...]
    common_factors: tuple[CommonFactor, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...] = ()

    @property
    def verdicts(self) -> tuple[Verdict, ...]:
        """Every statistical test."""
        return (*self.residuals.verdicts, *self.invariance)

    def _summary(self) -> list[Block]:
        return [
            verdict_table(self.verdicts),
            VERDICTS_MEAN if self.verdicts else "No test of the residuals was made.",
            excitation_table(self.excitation),
            "\n".join([*(each.meaning for each in self.common_factors), *self.notes]),
            "\n".join(f"Warning: {line}" for line in self.warnings),
        ]

    def _figures(self) -> Figures:
        return self.residuals._figures()


def check_model(solution: Solution) -> ModelChecks:
    """Make all the checks."""
    model, u = solution.model, solution.measured.u
    tiny = model.noise_std <= NOISE_FREE * solution.record.scale[0]
    noisy = not (solution.exact or (solution.noise_free and tiny))
    residuals = _residual_checks(solution, noisy)
    order = len(solution.plant.poles) + solution.plant.integrator
    richness = tuple(
        excitation(name, signal, order + len(b) - (len(model.a) - order))
        for name, signal, b in zip(model.input_names, u, model.b, strict=True)
    )
    factors = common_factors(model, solution.covariance)
    of_start, share, classic = list[str](), 0.0, isinstance(solution, EquationSolution)
    if isinstance(solution, EquationSolution) and noisy:
        of_start, share = solution.of_the_start()
    if solution.options["noise"] != "armax":  # these share factors by design
        factors = ()
    verdicts, halves = _split_record(solution) if noisy else ([], ())
    failed = [*residuals.advice(), *(each.advice for each in verdicts if each.alarming)]
    # Where the fit has decided, it warns of a vague gain itself, and a step is input enough.
    poor = [e.advice for e in richness if not e.passed and classic and not solution.searched]
    mild = [v.advice for v in (*residuals.verdicts, *verdicts) if v.name == "normality"]
    notes = [line for line in failed if line in mild and solution.searched]
    coarse = _rounded_to(solution) if solution.searched else 0.0
    if coarse and failed:
        note = (
            f"The errors are mostly the rounding of {model.output_name} to steps of {coarse:.3g}, "
            "so they have a pattern, and the tests and the standard errors are rough."
        )
        failed, notes = [], [note]
    roots, better = _of_the_roots(solution), None
    suspect = of_start or poor or {*failed} - {*mild} or roots
    if noisy and (classic or not solution.searched) and (suspect or _late_effect(solution)):
        better = remarks.better_model(solution)
    warnings = [
        *solution.doubts,
        *([better] if better else of_start),
        *remarks.of_the_gains(solution),
        *(of_linearity(solution) if noisy and solution.searched and not coarse else ()),
        *roots,
        *_of_the_estimates(solution),
        *poor,
        *(each.meaning for each in factors if each.everywhere and not solution.searched),
        *(line for line in failed if share < _START_DOMINATES and line not in notes),
    ]
    return ModelChecks(
        residuals, tuple(verdicts), halves, richness, factors, tuple(warnings), tuple(notes)
    )


def _residual_checks(solution: Solution, noisy: bool) -> ResidualChecks:
    model, (c, d) = solution.model, solution.noise
    own_poles = not model.b or solution.options["noise"] != "armax"
    return check_residuals(
        np.where(np.isnan(solution.errors), np.nan, solution.residuals * noisy),
        dict(zip(model.input_names, solution.measured.u, strict=True)),
        fitted=len(c) + len(d) * own_poles,
        fed_back=[n for n, k in zip(model.input_names, solution.loops, strict=True) if k.closed],
    )


def _rounded_to(solution: Solution) -> float:
    """Return the output's step if its rounding accounts for the errors, and otherwise 0."""
    record = solution.record
    step = math.sqrt(12 * record.rounding)
    errors = np.abs(solution.errors[record.present])
    small = np.nanmean(errors**2) < 1.5 * record.rounding and np.nanmax(errors) < 1.5 * step
    return step * float(record.scale[0]) * bool(small)


def _late_effect(solution: Solution) -> bool:
    """Tell whether an input shows in the errors at any lag, beyond those that the tests cover."""
    errors, size = np.nan_to_num(solution.errors), 2 * len(solution.errors)
    if size > 2 * remarks.MOST_ROWS or not len(solution.record.u):
        return False
    spectra = np.fft.rfft(solution.record.u, size).conj() * np.fft.rfft(errors, size)
    sums = np.fft.irfft(spectra, size)[:, 1 : len(errors)]
    return bool(np.abs(sums).max() > _BEYOND_CHANCE * np.linalg.norm(errors))


def _of_the_roots(solution: Solution) -> list[str]:
    c, found = solution.noise[0], []
    radius = root_radius(c)
    # A record of N rows cannot tell a root within about 1/N of the circle from one on it.
    near = pressed(c) or radius > min(_NEAR_CIRCLE, 1 - 1 / len(solution.errors))
    if near and (isinstance(solution, EquationSolution) or not solution.searched):
        found.append(
            f"C has a root at the unit circle (of size {radius:.6f}), so the errors hardly forget "
            "their start and the standard errors are doubtful. The record may be short or "
            "differenced, or the order too high."
        )
    if remarks.unstable(solution) and not any(loop.closed for loop in solution.loops):
        found.append(
            f"A has a root of size {np.abs(solution.plant.poles).max():.5g}, so the model is not "
            "stable: it predicts, but its simulation drifts away. A trend in the record does this "
            "too (--trend), and so does an integrator (--integrator)."
        )
    return found


def _of_the_estimates(solution: Solution) -> list[str]:
    names, count, found = list(solution.estimates), solution.record.count, []
    variances = solution.covariance.diagonal()
    free = [name for name, v in zip(names, variances, strict=True) if v == math.inf]
    if solution.exact:  # another warning says that there is no noise to determine C
        free = [name for name in free if not name.startswith("c")]
    if free:
        found.append(
            f"The record does not determine {', '.join(free)}: other values fit as well. "
            "Lower the order, or use a richer input."
        )
    if count < _ROWS_A_PARAMETER * (size := min(len(names), solution.parameters)):
        found.append(
            f"{count} outputs are few for {size} parameters, so the standard errors and "
            "the tests are rough."
        )
    return found


def _split_record(solution: Solution) -> tuple[list[Verdict], tuple[dict[str, float], ...]]:
    """Test time invariance: would the two halves gain by having parameters of their own?"""
    rows = np.flatnonzero(solution.record.present & ~np.isnan(solution.errors))
    if len(rows) < max(6 * solution.parameters, 30):
        return [], ()
    middle, squares = int(rows[len(rows) // 2]), solution.errors[rows] ** 2
    verdicts, halves = [_steady_noise(squares, middle)], []

    sums, after = solution.halves(middle)
    gradient, curvature = sums[0][0] + sums[1][0], sums[0][1] + sums[1][1]
    fall, freedom = -float(gradient @ solve(curvature, gradient)), -from_information(curvature).rank
    for gradient, curvature in sums:
        step = solve(curvature, gradient)
        fall += float(gradient @ step)
        freedom += from_information(curvature).rank
        halves.append(after(-step))
    if freedom > 0:
        statistic = max(fall, 0) / float(squares.mean())
        verdict = Verdict(
            "time invariance",
            statistic,
            float(chdtrc(freedom, statistic)),
            f"score test of the two halves, χ²({freedom})",
            f"The model for rows 1 to {middle} differs from that for the rest: the process "
            "changes with time, or is not linear.",
        )
        verdicts.insert(0, verdict)
    return verdicts, tuple(halves)


def _steady_noise(squares: FloatArray, middle: int) -> Verdict:
    """Compare the halves' mean squares by their own spread, which needs no normal law."""
    first, second = np.array_split(squares, 2)
    spread = float(squares.std()) * math.sqrt(1 / len(first) + 1 / len(second))
    apart = abs(float(first.mean() - second.mean())) / spread if spread else 0.0
    ratio = math.sqrt(second.mean() / first.mean()) if first.any() else math.inf
    return Verdict(
        "steady noise",
        ratio,
        float(2 * ndtr(-apart)),
        "the residuals' size in the second half over that in the first",
        f"The residuals after row {middle} are {ratio:.2g} times the size of those before, so "
        "the standard errors are rough.",
    )
