"""Hargreaves' Tables 1 to 3: scalar and matrix gain on digital records."""

from functools import cache
from typing import TYPE_CHECKING

import numpy as np

import digital
from digital.checks import FloatArray
from digital.online.estimator import OnlineEstimator
from experiments.papers.check import Check, among_seeds
from experiments.papers.hargreaves import SOURCE
from experiments.papers.hargreaves.plant import NAMES, PLANT, SIGN_OF_A, record

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAPER = "hargreaves"
SEEDS = 16  # of 10,000 samples
RECORDS = 40  # of 500

# a1, a2, b1, b2, c1, c2 and the mean square error, after so many samples.
TABLE_1 = {
    "G = 1": {
        1000: "-1.460 0.656 1.102 0.553 -0.885 0.159 6.96",
        5000: "-1.484 0.689 1.043 0.545 -0.959 0.206 1.92",
        10_000: "-1.481 0.699 1.022 0.527 -0.973 0.217 1.48",
    },
    "G = 2": {
        1000: "-1.602 0.749 1.051 0.379 -1.156 0.247 10.4",
        5000: "-1.530 0.730 1.020 0.462 -1.061 0.136 2.86",
        10_000: "-1.516 0.723 0.996 0.462 -1.052 0.174 1.95",
    },
    "eq. 4.21": {
        1000: "-1.357 0.536 0.908 0.758 -0.618 0.127 15.7",
        5000: "-1.441 0.704 0.979 0.492 -0.976 0.646 4.97",
        10_000: "-1.482 0.716 1.030 0.499 -1.063 0.134 3.05",
    },
}
# Each mean and its δ, by gain, passes, and whether the input is binary.
TABLE_2 = {
    (2.5, 1, False): "-1.308 .019 0.531 .009 0.920 .020 0.800 .069 -0.480 .037 0.031 .011",
    (2.5, 5, False): "-1.465 .001 0.652 .001 0.986 .002 0.573 .005 -0.845 .004 0.087 .003",
    (1.0, 5, False): "-1.385 .013 0.586 .011 1.002 .006 0.683 .077 -0.608 .038 0.047 .003",
    (5.0, 5, False): "-1.472 .002 0.661 .001 0.987 .001 0.552 .006 -0.845 .003 0.088 .003",
    (5.0, 5, True): "-1.466 .001 0.673 .002 0.988 .003 0.549 .008 -0.837 .002 0.079 .003",
}
# As Table 1, counting from the end of the least-squares start.
TABLE_3 = {
    0: "-1.272 0.509 1.034 0.676",
    500: "-1.505 0.692 1.071 0.385 -0.738 0.012 1.07",
    1000: "-1.512 0.696 1.026 0.370 -0.872 0.026 1.06",
    2000: "-1.530 0.719 1.003 0.420 -0.945 0.084 1.06",
    5000: "-1.521 0.719 1.017 0.423 -0.984 0.115 1.04",
    10_000: "-1.520 0.716 0.997 0.462 -0.995 0.149 1.02",
}

_GAINS: dict[str, float | digital.RestartedGain] = {
    "G = 1": 1.0,
    "G = 2": 2.0,
    "eq. 4.21": digital.RestartedGain(1.0, every=100, offset=5),
}
_START = 100  # samples of least squares before the matrix gain
_GROUP = 20  # records behind each row of Table 2
#: SGN sets KHH, the place of e(t-1) among the regressors, to 5 and then to 6. So place 5 is left to
#: the shift register, which brings u(t-3): the table's c1 is b3 of this plant, and its c2 is c1.
_AS_LISTED = digital.ArmaxModel(a=(-1.5, 0.7), b=(1.0, 0.5, -1.0), c=(0.2,))
_LISTING = "Ours follows the listing SGN, where c1 multiplies u(t−3) and c2 multiplies e(t−1)."
_SPACING = "The restarts' spacing is not printed; ours is 100 samples."
_SLIP = "Probably a misprint, since the rows before and after it have 0.127 and 0.134."


def checks() -> list[Check]:
    """Return every estimate of the three tables."""
    return [*_table_1(), _plant_of_table_1(), *_table_2(), *_table_3()]


def figures() -> list[tuple[str, "Figure"]]:
    """Plot the printed estimates after 1,000 and 10,000 samples among ours."""
    from experiments.papers.drawing import seeds_figure

    sources = {
        "Table 1, G = 1": (TABLE_1["G = 1"], _scalar("G = 1")),
        "Table 3": (TABLE_3, _matrix()),
    }
    panels = {
        f"{title}, N = {samples:,}": (
            dict(zip(NAMES, ours[samples].T, strict=False)),
            dict(zip(NAMES, map(float, printed[samples].split()), strict=False)),
            PLANT.coefficients,
        )
        for title, (printed, ours) in sources.items()
        for samples in (1000, 10_000)
    }
    caption = f"Scalar gain (above) and matrix gain (below) for {SEEDS} seeds."
    return [(caption, seeds_figure(panels))]


def _stages(
    estimator: OnlineEstimator, plant: digital.ArmaxModel, seed: int, stops: list[int], start: int
) -> FloatArray:
    """Return the estimates and the mean square error at each stop, counted from `start`."""
    u, y = (signal.tolist() for signal in record(start + stops[-1], seed, plant=plant))
    rows, errors = [], list[float]()
    for stop in stops:
        part = slice(len(errors), start + stop)
        errors += map(estimator.update, u[part], y[part])
        rows.append([*estimator.values, np.square(errors[start:]).sum() / max(stop, 1)])
    return np.array(rows)


@cache
def _scalar(gain: str, *, as_listed: bool = True) -> dict[int, FloatArray]:
    stops, plant = list(TABLE_1[gain]), _AS_LISTED if as_listed else PLANT
    orders = (len(plant.a), len(plant.b[0]), len(plant.c))
    runs = [
        _stages(digital.ScalarGain(*orders, gain=_GAINS[gain]), plant, seed, stops, 0)
        for seed in range(SEEDS)
    ]
    return dict(zip(stops, np.swapaxes(runs, 0, 1), strict=True))


@cache
def _matrix() -> dict[int, FloatArray]:
    stops = list(TABLE_3)
    runs = [
        _stages(digital.MatrixGain(least_squares_start=_START), PLANT, seed, stops, _START)
        for seed in range(SEEDS)
    ]
    return dict(zip(stops, np.swapaxes(runs, 0, 1), strict=True))


def _row(
    title: str, printed: str, draws: FloatArray, remark: str = "", on_a: str = ""
) -> list[Check]:
    return [
        among_seeds(
            SOURCE,
            f"{title}, {name}",
            value,
            column,
            logarithmic=name == "variance",
            reason=_SLIP if (name, value) == ("c2", "0.646") else "",
            remark=on_a if on_a and name[0] == "a" else remark,
        )
        for name, value, column in zip((*NAMES, "variance"), printed.split(), draws.T, strict=False)
    ]


def _table_1() -> list[Check]:
    found = []
    for gain, rows in TABLE_1.items():
        remark = f"{_LISTING} {_SPACING}" if gain == "eq. 4.21" else _LISTING
        for samples, printed in rows.items():
            title = f"Table 1, {gain}, N = {samples:,}"
            found += _row(title, printed, _scalar(gain)[samples], remark)
    return found


def _plant_of_table_1() -> Check:
    def outside(*, as_listed: bool) -> int:
        rows = TABLE_1["G = 2"].items()
        draws = _scalar("G = 2") if as_listed else _scalar("G = 2", as_listed=False)
        return sum(not check.agrees for n, row in rows for check in _row("", row, draws[n]))

    stated, listed = outside(as_listed=False), outside(as_listed=True)
    return Check(
        SOURCE,
        "Table 1, its plant",
        "that of eq. 4.12a",
        f"{stated} of 21 figures for G = 2 lie outside with it, and {listed} with the listing's",
        stated <= listed,
        "SGN sets KHH to 5 and then to 6, which makes the plant y(t) = 1.5 y(t−1) − 0.7 y(t−2) + "
        "u(t−1) + 0.5 u(t−2) − u(t−3) + e(t) + 0.2 e(t−1). That one is far easier to identify.",
    )


def _table_2() -> list[Check]:
    found = []
    for (gain, passes, binary), printed in TABLE_2.items():
        estimates = []
        for seed in range(RECORDS):
            estimator = digital.ScalarGain(gain=gain)
            estimator.run(*record(500, seed, binary=binary), passes=passes)
            estimates.append(estimator.values)
        groups = _groups(np.array(estimates))
        title = f"Table 2, G = {gain:g}, {passes} pass{'es' * (passes > 1)}{', ±1' * binary}"
        basis = f"groups of {_GROUP} among {RECORDS} seeds"
        values = printed.split()
        for index, name in enumerate(NAMES):
            mean, delta = values[2 * index : 2 * index + 2]
            ours = groups[..., index]
            found += [
                among_seeds(SOURCE, f"{title}, {name}", mean, ours.mean(axis=1), basis=basis),
                among_seeds(
                    SOURCE,
                    f"{title}, δ of {name}",
                    delta,
                    ours.var(axis=1),
                    logarithmic=True,
                    basis=basis,
                    remark="The table calls δ a standard deviation; its program prints variances.",
                ),
            ]
    return found


def _groups(estimates: FloatArray, count: int = 1000) -> FloatArray:
    """Return `count` groups of 20 records by the bootstrap.

    The records are resampled first, so that the groups vary by our own sampling error too.
    """
    rng = np.random.default_rng(0)
    resampled = rng.integers(len(estimates), size=(count, len(estimates)))
    picks = rng.integers(len(estimates), size=(count, _GROUP))
    return estimates[np.take_along_axis(resampled, picks, axis=1)]


def _table_3() -> list[Check]:
    found = []
    for samples, printed in TABLE_3.items():
        title = f"Table 3, N = {samples:,}" if samples else "Table 3, least-squares start"
        found += _row(title, printed, _matrix()[samples], on_a=SIGN_OF_A)
    return found
