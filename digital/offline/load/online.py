"""The matrix gain on the load model (eq. 4.48 to 4.55 and the PMXG listing)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from digital.checks import DataError, FloatArray
from digital.offline.load.equations import Equations, least_squares
from digital.online.arithmetic import LARGEST, arithmetic_named
from digital.online.recursions import MatrixRecursion

MAX_STEPS = 50_000_000
_THESIS_NOISE = 5.0
_OPEN_GAIN = 100.0  # the start of x counts as one sample, and that of a and b as a hundredth


@dataclass(frozen=True)
class ExtraGain:
    """GN = (KA + n) / (10 VAR + n), which multiplies the corrections of some of θ (eq. 4.55).

    VAR is the mean square of all the errors so far, in units of `unit`. GN is applied to the
    entries `of`, and n counted, once `after` samples have passed (the listing's KADPT): by default
    one pass, since the first steps are large enough without it.
    """

    ka: float
    of: Sequence[int]
    after: int | None = None
    unit: float = 1.0


@dataclass(frozen=True, eq=False)
class Course:
    """θ after each pass, or each sample if asked for, and the mean square of the errors so far."""

    values: FloatArray
    variances: FloatArray


def matrix_gain(
    equations: Equations,
    start: FloatArray,
    gain: FloatArray,
    *,
    passes: int = 1,
    error_bound: float = LARGEST,
    extra: ExtraGain | None = None,
    every_sample: bool = False,
    progress: Callable[[float], None] | None = None,
) -> Course:
    """Go through the equations one at a time, `passes` times, from the estimates `start`.

    `gain` is the diagonal of the first Γ, and a zero in it holds that parameter. The recursion is
    linear in θ, so starting from x is the same as taking Φᵀx out of the load (eq. 4.53, 4.54).

    The correction is divided by β = 1 + VᵀΓV twice, as eq. 3.24 and the listing have it. Here that
    matters: it damps the first steps, whose V is built on a poor x and is never revisited.

    V holds Φ where the true gradient has AΦ. So the error in the mean falls only as n^-A(1), which
    is the slow convergence that `extra` is there to cure.
    """
    na, dynamic = equations.structure.na, equations.structure.dynamic
    recursion = MatrixRecursion(
        start.tolist(),
        gain=gain.tolist(),
        bound=LARGEST,
        error_bound=error_bound,
        arithmetic=arithmetic_named("float64"),
    )
    values = start.copy()
    x = values[dynamic:]
    rows = np.hstack([equations.past_loads, equations.inputs, equations.basis])
    samples = list(
        zip(
            rows, equations.past_bases(), equations.past_loads, equations.load.tolist(), strict=True
        )
    )

    chosen = np.zeros(len(values))
    chosen[list(extra.of) if extra else []] = 1.0
    history, variances = [], []
    squares, count = 0.0, 0
    after = len(samples) if extra is None or extra.after is None else extra.after
    for number in range(1, passes + 1):
        for regressors, psi, past_loads, load in samples:
            regressors[:na] = psi.dot(x) - past_loads  # -y, from the newest x (eq. 4.48)
            error = min(max(load - float(regressors.dot(values)), -error_bound), error_bound)
            squares += error * error
            count += 1
            direction = np.array(recursion.direction(regressors))
            direction *= 1 - direction.dot(regressors)  # 1/β
            if extra and (n := count - after) > 0:
                factor = (extra.ka + n) / (10 * squares / count / extra.unit**2 + n)
                direction *= 1 + (factor - 1) * chosen
            values += error * direction
            if every_sample or count % len(samples) == 0:
                history.append(values.copy())
                variances.append(squares / count)
        if progress:
            progress(number / passes)
    return Course(np.array(history), np.array(variances))


def check_steps(steps: int) -> None:
    """Refuse more steps than can be waited for."""
    if steps > MAX_STEPS:
        raise DataError(
            f"the matrix gain would take {steps:,} steps, and the limit is {MAX_STEPS:,}. Give "
            "fewer passes or a short window, or use the method newton."
        )


def by_matrix_gain(equations: Equations, passes: int, extra_gain: float) -> FloatArray:
    """Return θ for a record in any units.

    The thesis starts from known rough values. Here one regression on Φ and the inputs gives them,
    and Γ is sized to the regressors. Eq. 4.55 acts on the mean, as in Table 8 (on the harmonics it
    rings), with VAR in units that make the residual's steps as large as the thesis' noise.
    """
    structure, free = equations.structure, equations.free
    check_steps(len(equations) * passes)
    start = np.zeros(structure.size)
    static = np.hstack([equations.inputs, equations.basis])
    start[structure.na :] = least_squares(static, equations.load, free[structure.na :])
    gain = np.zeros(structure.size)
    sizes = np.mean(equations.sensitivity(start) ** 2, axis=0)
    gain[free] = 1 / sizes[free]
    gain[: structure.dynamic] *= _OPEN_GAIN
    unit = float(np.std(np.diff(equations.errors(start)))) / _THESIS_NOISE
    extra = ExtraGain(extra_gain, [structure.dynamic], unit=unit) if extra_gain and unit else None
    course = matrix_gain(equations, start, gain, passes=passes, extra=extra)
    return np.asarray(course.values[-1])
