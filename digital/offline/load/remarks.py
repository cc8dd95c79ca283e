"""What a user should know of a forecast: what it assumed, and where to doubt it."""

import numpy as np

from digital.offline.diagnostics.residuals import ResidualChecks, check_residuals
from digital.offline.load.backtest import Backtest
from digital.offline.load.estimate import Estimate
from digital.offline.load.forecaster import Forecaster
from digital.offline.load.timeline import Timeline

_BEYOND = 0.25  # of an input's fitted range, past which a forecast is an extrapolation
_POOR_COVERAGE = 0.92


def residual_checks(forecaster: Forecaster, span: slice, fit: Estimate) -> ResidualChecks:
    """Test the one-step errors, which lie on the samples of `span`."""
    errors = np.full(span.stop - span.start, np.nan)
    errors[fit.equations.rows] = 0.0 if fit.exact else fit.errors
    structure = forecaster.structure
    inputs = dict(zip(structure.inputs, forecaster.complete[span].T, strict=True))
    return check_residuals(
        errors, inputs, fitted=structure.na, place=lambda at: forecaster.line.label(span.start + at)
    )


def of_zeros(line: Timeline) -> list[str]:
    """Warn of zeros that look like outages."""
    found = []
    zeros = np.flatnonzero(line.load == 0)
    others = line.load[np.isfinite(line.load) & (line.load != 0)]
    if len(zeros) and len(others) and others.min() > 0.1 * np.median(others):
        found.append(
            f"{len(zeros):,} load(s) are exactly 0, the first at {line.label(zeros[0])}, and were "
            "taken as real. If the meter was out, leave those cells empty."
        )
    return found


def of_inputs(forecaster: Forecaster, span: slice, names: tuple[str, ...]) -> list[str]:
    """Warn of inputs that were assumed, and of those beyond what the fit has seen."""
    line, found = forecaster.line, []
    ahead = slice(span.stop, int(line.wanted.max(initial=0)) + 1)
    for name, given, assumed in zip(names, line.inputs.T, forecaster.assumed.T, strict=True):
        if lacking := int(np.count_nonzero(np.isfinite(line.load[span]) & np.isnan(given[span]))):
            found.append(f"{name} is missing beside {lacking:,} load(s), which were not fitted.")
        absent = line.wanted[np.isnan(given[line.wanted])]
        beyond = int(np.count_nonzero(absent > np.flatnonzero(np.isfinite(given))[-1]))
        if beyond:
            found.append(
                f"{name} is not given for {beyond:,} of the samples forecast, and was assumed to "
                f"repeat its last {line.period} values. The band leaves out the error of that. To "
                "use a forecast of it, add rows that have it and no load."
            )
        if len(absent) > beyond:
            found.append(
                f"{name} is missing in {len(absent) - beyond:,} of the rows forecast, and was "
                "assumed to follow a straight line between its neighbours."
            )
        if len(line.wanted):
            low, high = assumed[span].min(), assumed[span].max()
            furthest = assumed[ahead][np.abs(assumed[ahead] - (low + high) / 2).argmax()]
            if abs(furthest - (low + high) / 2) > (0.5 + _BEYOND) * (high - low):
                found.append(
                    f"{name} reaches {furthest:.4g} in the forecast, but the fit saw only "
                    f"{low:.4g} to {high:.4g}: its effect there is an extrapolation."
                )
    return found


def of_backtest(test: Backtest) -> list[str]:
    """Warn of what the scores leave out, and of what they show to be wrong."""
    found = []
    if test.skipped:
        found.append(f"The backtest skipped {test.skipped:,} period(s) for lack of earlier loads.")
    if test.unconverged:
        found.append(f"{test.unconverged:,} of the backtest's fits did not converge.")
    if zeros := int(np.count_nonzero(test.load == 0)):
        found.append(f"{zeros:,} load(s) of 0 have no percentage error, and are left out of it.")
    if test.coverage < _POOR_COVERAGE:
        found.append(
            f"In the backtest the 95 % band held only {100 * test.coverage:.1f} % of the loads: "
            "it is too narrow for this record."
        )
    if test.error > test.repeat_error + 1e-9 * np.abs(test.load).max():
        found.append(
            "In the backtest, repeating the last such day did better than the model. Try a "
            "window, a choice of days, or more harmonics."
        )
    return found
