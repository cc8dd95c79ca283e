"""A model with the estimates of a fit in place of its starts."""

import copy
import json
import math
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from digital.language.entries import real
from digital.language.mistakes import ModelError, quoted
from digital.language.model import Model

_FORMAT = 1
_MAX_BYTES = 200_000_000
_WHERE = "Give the result.json that `hybrid fit model --out` writes"


class Fitted(NamedTuple):
    """The model, and a sentence for each reason to doubt its values."""

    model: Model
    warnings: list[str]


def with_fit(model: Model, result: str | PathLike[str] | Mapping[str, Any]) -> Fitted:
    """Return `model` with each parameter starting at its estimate.

    `result` is a fit's result.json, the folder that holds it, or its content.
    """
    if isinstance(result, Mapping):
        return _applied(model, result)
    path = Path(result).expanduser()
    try:
        return _applied(model, _read(path))
    except ModelError as error:
        raise ModelError(f"{path}: {error}") from None


def _read(path: Path) -> object:
    try:
        with (path / "result.json" if path.is_dir() else path).open("rb") as file:
            return json.loads(file.read(_MAX_BYTES))
    except OSError as error:
        raise ModelError(f"cannot read the fit ({error.strerror}). {_WHERE}.") from None
    except (ValueError, RecursionError):
        raise ModelError(f"this is not JSON. {_WHERE}.") from None


def _applied(model: Model, result: object) -> Fitted:
    is_fit = isinstance(result, Mapping) and "free" in result
    if not (isinstance(result, Mapping) and is_fit and isinstance(result.get("parameters"), dict)):
        raise ModelError(f"this is not the fit of a model file. {_WHERE}.")
    if result.get("format") != _FORMAT:
        raise ModelError(
            f"the fit has format {quoted(result.get('format'))}, but this version reads format "
            f"{_FORMAT}: upgrade hybrid690"
        )
    keys: dict[str, str] = {}
    for key in result["parameters"]:
        keys.setdefault(str(key).split("[")[0], key)  # of several experiments, the first
    used = {name: keys[name] for name in model.parameters if name in keys}
    missing = [name for name, each in model.parameters.items() if not (each.fixed or name in used)]
    if missing or not used:
        raise ModelError(
            f"the fit, {quoted(result.get('title'))}, has no value for "
            f"{missing[0] if missing else 'any parameter'}. Is it a fit of this model?"
        )
    parameters = dict(model.parameters)
    for name, key in used.items():
        value, given = real(f"parameters.{name}", result["parameters"][key]), parameters[name]
        low, high = (-math.inf, math.inf) if given.fixed else (given.min, given.max)
        if not low <= value <= high:
            raise ModelError(
                f"the fit has {name} = {value:g}, outside the model's bounds of {low:g} to "
                f"{high:g}. Widen them, or fit again."
            )
        parameters[name] = replace(given, start=value)
    fitted = copy.copy(model)
    fitted.parameters = parameters
    return Fitted(fitted, _doubts(result, used))


def _doubts(result: Mapping[str, Any], used: dict[str, str]) -> list[str]:
    lines = []
    if result.get("converged") is False:
        lines.append("The fit that gives the parameters did not converge.")
    if apart := [key for name, key in used.items() if key != name]:
        lines.append(f"The fit has several experiments. These are the first's: {', '.join(apart)}.")
    doubted = result.get("undetermined")
    if loose := [
        name for name, key in used.items() if isinstance(doubted, list) and key in doubted
    ]:
        lines.append(f"The fit's data left {', '.join(loose)} in doubt: see its warnings.")
    return lines
