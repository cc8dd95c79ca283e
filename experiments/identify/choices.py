"""From the settings that were given to a whole test: whatever was left out follows the plant."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from analog.naming import unknown
from experiments.identify.design import Design, design, file_noise, rounded
from experiments.identify.plant import Plant, expressions, names_in
from experiments.identify.setup import Change, Setup
from experiments.identify.trial import NOISE
from hybrid import SettingError
from hybrid.compiler.plant import DISTURBANCE

_DISTURBANCE = 0.05  # the default e, as part of the size at which it would match the inputs
_LONGEST_HOLD, _LONGEST_DELAY, _LONGEST_PERIOD = 100_000, 10_000, 1000


def chosen_setup(plant: Plant, given: Mapping[str, Any]) -> Setup:
    """Return the test for these settings, in which those that follow the plant are absent."""
    offsets = for_each(given, "offset", plant.inputs)
    amplitudes = for_each(given, "amplitude", plant.inputs)
    if amplitudes is not None and not any(amplitudes):
        raise SettingError("amplitude=0 leaves the plant unexcited. Raise it, or leave it out.")
    designed = design(plant, offsets, amplitudes)
    period = given.get("period", designed.period)
    hold = max(1, round(given.get("input_hold", designed.trial.times.hold) / period))
    check_times(plant, designed, period, hold, given)
    signal = given.get("input_signal", designed.signal)
    if signal == "gaussian" and amplitudes is None:  # its peaks must be as safe as the design's
        amplitudes = tuple(rounded(each / 3) for each in designed.amplitudes)
        designed = design(plant, designed.offsets, amplitudes)
    noise, disturbance = usual_noise(plant, designed, given)
    guesses = for_each(given, "guess", plant.free) or ()
    return Setup(
        plant,
        designed,
        signal,
        designed.offsets,
        designed.amplitudes,
        hold,
        period,
        given["read_delay"],
        noise,
        disturbance,
        guesses,
        None,
    )


def chosen_change(setup: Setup, given: Mapping[str, Any], samples: int) -> Change | None:
    """Return the change of a parameter in mid-run, if one is asked for."""
    plant, name, length = setup.plant, given["change"], samples * setup.period
    if name is None:
        return None
    if name not in plant.values:
        raise SettingError(f"change: {unknown('parameter', name, plant.values)}")
    delays = [each.delay for each in plant.model.inputs.values()]
    if name in names_in(delays) or name not in names_in(expressions(plant.model)):
        raise SettingError(
            f"change={name} must be a parameter of a rate or an output, and no delay."
        )
    if not plant.values[name]:
        raise SettingError(f"change={name} cannot move by a multiple, as {name} is 0 in the file.")
    at = given.get("change_at", samples // 2 * setup.period)
    if at >= length:
        raise SettingError(
            f"change_at={at:g} comes after the run, which ends at {length:g}. Bring it forward, or "
            "take more samples."
        )
    return Change(name, given["change_to"], at, given["change_over"])


def as_settings(setup: Setup) -> dict[str, Any]:
    """Return the settings that give this test."""

    def short(values: Sequence[float]) -> float | tuple[float, ...]:
        return values[0] if len(values) == 1 else tuple(values)

    return {
        "period": setup.period,
        "input_signal": setup.signal,
        "amplitude": short(setup.design.amplitudes),
        "offset": short(setup.design.offsets),
        "input_hold": rounded(setup.hold * setup.period, 12),
        "noise_std": setup.disturbance if setup.plant.is_disturbed else short(setup.noise),
        "change_at": setup.change.at if setup.change else 0.0,
    }


def for_each(given: Mapping[str, Any], key: str, names: Sequence[str]) -> tuple[float, ...] | None:
    """Return a setting's value for each of `names`, if it was given."""
    if key not in given:
        return None
    values = given[key] if isinstance(given[key], tuple) else (given[key],) * len(names)
    if len(values) != len(names):
        raise SettingError(
            f"{key} has {len(values)} values. Give one, or one for each of {', '.join(names)}."
        )
    return values


def usual_noise(
    plant: Plant, designed: Design, given: Mapping[str, Any]
) -> tuple[tuple[float, ...], float]:
    """Return the noise on each reading, and that of the input e."""
    late, stated = designed.trial.late, file_noise(plant)
    assert late is not None
    if plant.is_disturbed:
        share = max(a / designed.sizes[u] for u, a in zip(plant.inputs, designed.amplitudes))  # noqa: B905
        usual = rounded(_DISTURBANCE * share * designed.sizes[DISTURBANCE])
        [size] = for_each(given, "noise_std", [DISTURBANCE]) or [usual]
        return tuple(each or 0.0 for each in stated), size
    spreads = np.asarray(late.outputs.std(axis=0)).tolist()
    usuals = (
        rounded(NOISE * spread) if own is None else own
        for own, spread in zip(stated, spreads, strict=True)
    )
    return for_each(given, "noise_std", plant.outputs) or tuple(usuals), 0.0


def check_times(
    plant: Plant, designed: Design, period: float, hold: int, given: Mapping[str, Any]
) -> None:
    """Refuse times that do not go together."""
    usual = f"This plant suits period={designed.period:g}."
    if given["read_delay"] >= 0.95 * period:
        raise SettingError(
            f"read_delay ({given['read_delay']:g}) leaves no time before the next sample. Keep it "
            f"under 95 % of the period ({period:g})."
        )
    if "input_hold" in given and not math.isclose(hold * period, given["input_hold"], rel_tol=0.34):
        raise SettingError(
            f"input_hold ({given['input_hold']:g}) is shorter than the period ({period:g}), and "
            "the input changes only on a tick. Lengthen it, or shorten the period."
        )
    if hold > _LONGEST_HOLD or max(plant.delays.values()) > _LONGEST_DELAY * period:
        raise SettingError(
            f"period={period:g} is too short: a hold may last {_LONGEST_HOLD:,} periods, and a "
            f"dead time {_LONGEST_DELAY:,}. {usual}"
        )
    if period > _LONGEST_PERIOD * designed.period:
        raise SettingError(f"period={period:g} is so long that no motion would show. {usual}")
