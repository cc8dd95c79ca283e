"""Chooses periods, a noise source and running times to suit a loop, whatever its units."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from experiments.studies.loop_timing.exact import LONGEST_DEAD_TIME, Stationary, held_noise_error
from experiments.studies.loop_timing.loop import Loop, Timing
from hybrid import SettingError

Theory = Callable[[Timing], Stationary]

WHITE_ENOUGH = 0.01
_FINEST = 16  # times as many draws as a slow plant needs
_SHARES = (0.1, 0.3, 0.5, 0.7, 1.0)
_TOO_COSTLY = 4  # times the cost of fast sampling


def usual_periods(loop: Loop, theory: Theory) -> list[float]:
    """Return round periods up to one that is too long for the loop, with a period's delay."""
    characteristic = np.polyadd(
        np.polymul(loop.denominator, loop.controller_denominator),
        np.polymul(loop.numerator, loop.controller_numerator),
    )
    fastest = np.abs([*np.roots(characteristic), *np.roots(loop.denominator)]).max() or 1.0
    periods = _round_numbers(max(0.002 / fastest, 10 * loop.dead_time / LONGEST_DEAD_TIME))
    shortest = next(periods)
    best = theory(Timing(shortest))
    if not math.isfinite(best.cost):
        raise SettingError(
            f"The loop is unstable even at a period of {shortest:g} s with no delay. The law is "
            "u = −C y: check the sign and the size of controller_numerator, and set it together "
            "with the plant."
        )
    for period in periods:
        cost = theory(Timing(period, delay=1)).cost
        if cost > _TOO_COSTLY * best.cost or period > 4 * best.memory:
            break
    return [float(f"{share * period:.3g}") for share in _SHARES]


def draw_period(loop: Loop, shortest: float, longest: float) -> tuple[float, float]:
    """Return how long the noise source may hold a value and pass for white, and its error then.

    `longest` is a period over which the loop acts.
    """
    # The noise shows in y unsmoothed if the plant has only one pole more than it has zeros.
    is_rough = len(loop.denominator) - len(loop.numerator) == 1
    draws = least = 32 if is_rough else 8
    while (error := held_noise_error(loop, longest, draws)) > WHITE_ENOUGH:
        if draws >= _FINEST * least:
            break
        draws *= 2
    return shortest / math.ceil(max(draws * shortest / longest, 4 * is_rough) - 1e-9), error


def _round_numbers(least: float) -> Iterator[float]:
    """Yield 1, 2, 5, 10, 20 and so on, from the first that is at least `least`."""
    for power in range(math.floor(math.log10(least)), 30):
        yield from (each for digit in "125" if (each := float(f"{digit}e{power}")) >= least)
