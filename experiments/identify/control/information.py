"""What a run in closed loop can tell of the plant, whatever the method.

Feedback carries the noise into the input, so the bound of an open loop does not hold. The
likelihood is that of the errors of the best predictor, which knows the input and the past readings.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from digital import ArmaxModel, Model
from digital.checks import FloatArray, UnsolvableError
from digital.linear.covariance import from_derivatives
from experiments.identify.control.solver import Loop, nudged_slopes
from experiments.identify.control.working_point import slopes
from experiments.identify.response import Drive
from hybrid.compiler.plant import DISTURBANCE

MOST_REPLAYED = 5000  # samples; the rest of a run is taken to be like these
_FIRST_DOUBT = 0.01  # of each state's swing


def shortened(drive: Drive) -> Drive:
    """Return as much of a run as is solved again."""
    return drive._replace(levels={name: x[:MOST_REPLAYED] for name, x in drive.levels.items()})


def predictor_slopes(
    loop: Loop,
    law: Callable[[], Any],
    model: Model,
    values: Mapping[str, float],
    drive: Drive,
    sizes: Mapping[str, float],
    noise: tuple[FloatArray, float],
    swings: Mapping[str, float],
) -> FloatArray:
    """Return the slopes of Kalman's predictions, over the standard deviation of their errors.

    They are [tick, output, parameter]. `noise` gives that of the readings, and that of e.
    """
    from scipy.linalg import expm

    drive, h, n = shortened(drive), loop.period, len(model.states)
    run = loop.respond(model, values, drive, loop.ticks(drive), swings, {}, law())
    A, B, C, D = slopes(model, values, run.signals)
    e = noise[1] * np.equal([*model.inputs], DISTURBANCE)[:, None]
    held = np.zeros((len(A), n + 1, n + 1))
    held[:, :n] = np.concatenate([(A + np.roll(A, -1, axis=0)) / 2, B @ e], axis=2)
    # The states and the present e, in the next state and in the outputs.
    steps, seen = expm(h * held)[:, :n], np.concatenate([C, D @ e], axis=2)
    P = np.diag([*((_FIRST_DOUBT * swings[name]) ** 2 for name in model.states), 1.0])
    R, gains, variances = np.diag(noise[0] ** 2), [], []
    for Phi, H in zip(steps, seen, strict=True):
        PH = P.dot(H.T)
        V = H.dot(PH) + R
        K = PH / V if len(V) == 1 else np.linalg.solve(V, PH.T).T
        ahead = Phi.dot(P - K.dot(PH.T)).dot(Phi.T)
        P[:n, :n] = (ahead + ahead.T) / 2
        gains.append(Phi.dot(K))
        variances.append(V)
    followed = loop.solve(model, values, drive, law(), sizes, observer=np.array(gains))
    found = nudged_slopes(followed.outputs)
    if not np.isfinite(found).all():
        raise UnsolvableError("their predictor is lost")
    return np.asarray(np.linalg.solve(np.linalg.cholesky(variances), found))


def equation_bounds(true: ArmaxModel, u: FloatArray, y: FloatArray, samples: int) -> FloatArray:
    """Return the bound for each coefficient of a linear plant, from a record begun at rest."""
    from scipy.signal import lfilter

    def lagged(x: FloatArray, first: int, count: int) -> list[FloatArray]:
        return [np.pad(x, (lag, 0))[: len(x)] for lag in range(first, first + count)]

    columns, c = lagged(-y, 1, len(true.a)), [1, *true.c]
    for x, first, b in zip(u.T, true.delay, true.b, strict=True):
        columns += lagged(x, first, len(b))
    errors = lfilter([1], c, y - np.dot([*true.a, *np.concatenate(true.b)], columns))
    gradients = lfilter([1 / true.noise_std], c, [*columns, *lagged(errors, 1, len(true.c))]).T
    covariance = from_derivatives(gradients)
    return covariance.std_errors(np.eye(gradients.shape[1])) * math.sqrt(len(y) / samples)
