"""Hemker (1972), section 6: five problems of estimation in differential equations."""

from collections.abc import Iterator
from functools import cache
from typing import TYPE_CHECKING

from digital import ModelFit, fit_model
from experiments.examples import FOLDER
from experiments.papers.check import Check, within

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAPER = "hemker"
FIGURES = ("escep", "barnes")
SOURCE = "Hemker 1972"

_POOR_START = {"M": 10, "q": 0.5, "p": 0.5}

# The last iteration of each print-out: an estimate, and its independent interval.
_PRINTED = {
    ("escep", "escep", "§6.1 ESCEP"): {
        "M": (999.97, 0.27126),
        "q": (0.99000, 1.1175e-4),
        "p": (0.010000, 3.7948e-6),
    },
    ("escep", "escep-c", "§6.1 ESCEP, c alone"): {
        "M": (999.97, 0.32990),
        "q": (0.99001, 1.7410e-4),
        "p": (0.0099990, 2.0122e-5),
    },
    ("escep", "escep-c-half", "§6.1 ESCEP, every second c"): {
        "M": (999.85, 0.47480),
        "q": (0.98997, 2.5066e-4),
        "p": (0.010003, 2.6121e-5),
    },
    ("bellman", "bellman", "§6.2 Bellman"): {"p": (4.4e-6, 3.0e-7), "q": (2.3e-4, 4.3e-4)},
    ("gear", "gear", "§6.3 Gear"): {
        "k1": (0.79508, 0.022231),
        "k2": (0.84478, 0.019927),
        "k3": (0.89284, 0.039679),
        "k4": (0.94011, 0.048069),
    },
    ("barnes", "barnes", "§6.4 Barnes"): {
        "k1": (0.87224, 0.24304),
        "k2": (2.1363, 0.48772),
        "k3": (1.8422, 0.47880),
    },
    ("exponentials", "exponentials", "§6.5 exponentials"): {
        "a": (1.0000, 3.8646e-5),
        "b": (2.0001, 9.9371e-5),
        "c": (-3.0001, 2.3551e-4),
        "lambda": (-1.0000, 1.2023e-4),
        "mu": (-19.999, 2.3471e-3),
    },
}
_SQUARES = {
    "escep": (3.9239e-8, ""),
    "bellman": (25.12, "He stopped short of the minimum. Bellman himself reports 22.7."),
    "gear": (2.2630e-7, ""),
    "barnes": (0.16984, "He stopped short of the minimum."),
}


@cache
def _fit(model: str, data: str) -> ModelFit:
    start = _POOR_START if data.endswith(("late", "early")) else None
    return fit_model(FOLDER / f"{model}.toml", FOLDER / f"{data}.csv", parameters=start)


def checks() -> list[Check]:
    """Return Hemker's figures beside ours, from his starting values and bounds."""
    return [*_estimates(), *_intervals(), *_subsets()]


def figures() -> list[tuple[str, "Figure"]]:
    """Return the fits that have the most to show."""
    from digital.offline.models.drawing import fit_figure

    return [
        (
            "ESCEP: c rises within milliseconds, and both then fall over tens of seconds.",
            fit_figure(_fit("escep", "escep")),
        ),
        ("Barnes' oscillating reaction.", fit_figure(_fit("barnes", "barnes"))),
    ]


def _estimates() -> Iterator[Check]:
    for (model, data, title), printed in _PRINTED.items():
        fit = _fit(model, data)
        for name, (value, interval) in printed.items():
            rounding = 5e-5 if model == "exponentials" else 0.0  # he prints five digits
            what = "his own interval" + ", with his rounding" * bool(rounding)
            ours = fit.parameters[name]
            yield within(SOURCE, f"{title}: {name}", value, ours, interval + rounding, what)
        if data in _SQUARES:
            (squares, remark), least = _SQUARES[data], fit.sum_of_squares or 0.0
            note = f"A minimum is no higher than any value that he reached. {remark}".strip()
            check = Check(
                SOURCE, f"{title}: sum of squares", squares, least, least <= squares, note
            )
            yield check.weakened("Twice the figure would pass too.")


def _intervals() -> Iterator[Check]:
    fit = _fit("escep", "escep")
    kinds = {
        "conditional": (fit.conditional_intervals, (0.25607, 1.0540e-4, 3.7908e-6)),
        "independent": (fit.independent_intervals, (0.27126, 1.1175e-4, 3.7948e-6)),
    }
    for kind, (ours, printed) in kinds.items():
        for name, value in zip(fit.free, printed, strict=True):
            item = f"§6.1 ESCEP: {kind} interval of {name}"
            what = "a quarter of it, less than his own last two iterations differ"
            yield within(SOURCE, item, value, ours[name], value / 4, what)
    item, what = "§6.1 ESCEP: correlation of M and q", "the last digit that his iterations share"
    yield within(SOURCE, item, 0.32962, float(fit.correlation[0, 1]), 0.01, what)
    barnes = _fit("barnes", "barnes").independent_intervals
    for name, (_, value) in _PRINTED["barnes", "barnes", "§6.4 Barnes"].items():
        yield within(
            SOURCE,
            f"§6.4 Barnes: independent interval of {name}",
            value,
            barnes[name],
            value / 4,
            "a quarter of it, as for ESCEP",
            reason="His listing has −k2 y for ∂f1/∂y, not −k2 x, and that widens the intervals.",
        )


def _subsets() -> Iterator[Check]:
    late, early = _fit("escep", "escep-c-late"), _fit("escep", "escep-c-early")
    yield within(
        SOURCE,
        "§6.1 ESCEP, the last 12 of c: M",
        123.93,
        late.parameters["M"],
        38.757,
        "his own interval",
        remark="His print-out has 123.93, where his text says 1239.",
    )
    for title, fit, printed in (("last", late, "M"), ("first", early, "q, p")):
        ours = ", ".join(fit.undetermined) or "none"
        item = f"§6.1 ESCEP, the {title} 12 of c: what is not determined"
        yield Check(SOURCE, item, printed, ours, ours == printed, fit.warnings[-1])
