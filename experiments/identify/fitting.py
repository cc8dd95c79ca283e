"""A method's patch made to fit the console, or the reason that it cannot."""

import math
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from analog import Patch, PatchError
from digital import ModelError
from digital.language.expressions import Expression
from experiments.identify.control.methods import forms_in_loop
from experiments.identify.control.rig import LoopRig
from experiments.identify.control.survey import LoopSurvey
from experiments.identify.methods import METHODS, method_named
from experiments.identify.methods.method import Method, UnsuitedError
from experiments.identify.rig import Rig
from experiments.identify.survey import Survey
from hybrid import Hardware, SettingError
from hybrid.compiler.adjustable import on_multiplying_dacs


@dataclass(frozen=True)
class Recipe:
    """All that decides a patch. Each one that is made from it is new, and the same."""

    kind: type[Method]
    survey: Survey
    hardware: Hardware
    settings: Mapping[str, Any]
    factored: bool
    multiplying: Collection[Expression] = ()

    def make(self, time_scale: float | None) -> Method:
        """Patch the plant and the method, at this time scale or else the least that will do."""
        kind = LoopRig if isinstance(self.survey, LoopSurvey) else Rig
        rig = kind(self.survey, self.hardware, self.multiplying, self.factored)
        method = self.kind(rig, self.settings)
        busy = method.calls + method.flops * self.hardware.flop_time
        needed = rig.needed = rig.needed_time_scale(busy, method.waiting)
        try:
            rig.close(time_scale or needed)
        except PatchError as error:
            if time_scale is None:
                raise UnsuitedError(f"its patch cannot be scaled. {error}".rstrip(".")) from None
            raise SettingError(
                f"time_scale={time_scale:g} is beyond the console. {error} "
                f"It can take time_scale={needed:g}."
            ) from None
        return method


def components(patch: Patch) -> dict[str, int]:
    """Return how many of each entry of the inventory a patch takes up."""
    return dict(Counter(kind for part in patch.components for kind in part.uses).most_common())


def fitted(
    name: str, survey: Survey, hardware: Hardware, settings: Mapping[str, Any]
) -> tuple[Recipe, Method]:
    """Return the method on its rig, or raise a SettingError that names another that would do."""
    label = survey.setup.plant.label
    try:
        Rig(survey, hardware, (), factored=False)
    except ModelError as error:
        raise SettingError(f"{label} cannot be the plant: {error}") from error
    try:
        return _fitted(name, survey, hardware, settings)
    except UnsuitedError as error:
        usual = {**settings, "time_scale": None, "time_shared": None, "gain_rule": "adaptive"}
        fitting = (
            each for each in METHODS if each != name and _fits(each, survey, hardware, usual)
        )
        others = list(islice(fitting, 2))
        advice = f" Or set method={' or '.join(others)}." if others else ""
        raise SettingError(f"method={name} cannot identify {label}: {error}.{advice}") from None


def _fits(name: str, survey: Survey, hardware: Hardware, settings: Mapping[str, Any]) -> bool:
    try:
        _fitted(name, survey, hardware, settings)
    except (UnsuitedError, SettingError):
        return False
    return True


def _fitted(
    name: str, survey: Survey, hardware: Hardware, settings: Mapping[str, Any]
) -> tuple[Recipe, Method]:
    forms = method_named(name).forms(settings)
    for kind in forms_in_loop(forms, survey.setup) if isinstance(survey, LoopSurvey) else forms:
        failures = []
        for factored in (False, True):
            try:
                return _within_inventory(Recipe(kind, survey, hardware, settings, factored))
            except UnsuitedError as error:
                failures.append(error)
    raise failures[0]


def _within_inventory(recipe: Recipe) -> tuple[Recipe, Method]:
    stock, time_scale = dict(recipe.hardware.inventory), recipe.settings["time_scale"]
    try:
        method = recipe.make(time_scale)
        used = Counter(components(method.rig.patch))
        multiplying = on_multiplying_dacs(
            method.rig.board.uses,
            stock.get("DACs", math.inf) - used["DACs"],
            used["multipliers"] - stock.get("multipliers", math.inf),
        )
        if multiplying:
            recipe = replace(recipe, multiplying=multiplying)
            method = recipe.make(time_scale)
    except (ModelError, PatchError) as error:
        raise UnsuitedError(str(error).rstrip(".")) from None
    lacking = [
        f"{count} {kind} where there are {stock[kind]}"
        for kind, count in components(method.rig.patch).items()
        if count > stock.get(kind, count)
    ]
    if lacking:
        raise UnsuitedError(
            f"its patch needs {', and '.join(lacking)}. Set hardware=ideal, which has no limits"
        )
    return recipe, method
