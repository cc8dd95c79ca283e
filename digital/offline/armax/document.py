"""A fit as one JSON object: what `--json` prints, and what `save` and `load` store."""

from __future__ import annotations

import json
import math
import uuid
from collections.abc import Iterable
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from digital.checks import (
    DataError,
    FloatArray,
    finite_number,
    finite_vector,
    for_each_input,
    positive_number,
    whole_number,
)
from digital.linear.difference_equation import MAX_DELAY, ArmaxModel
from digital.offline.armax.analysis.plant import Plant
from digital.offline.armax.analysis.solution import Iteration
from digital.offline.armax.choice.candidates import Candidate
from digital.offline.armax.loss.units import structure_of
from digital.offline.diagnostics.verdict import Verdict
from digital.plain import plain

if TYPE_CHECKING:
    from digital.offline.armax.result import ArmaxFit

FORMAT = 1
KIND = "armax"
SIZES = ("mean", "std", "min", "max")
_MAX_BYTES = 100_000_000
_STEP_POINTS = 200


def to_document(fit: ArmaxFit) -> dict[str, Any]:
    """Return the fit as lists, dictionaries and finite numbers, with None for any other number."""
    model, errors = fit.model, list(fit.std_errors.values())
    structure, inputs = structure_of(model, level=False), model.input_names
    std_errors: dict[str, Any] = {
        "a": errors[structure.a],
        "b": {name: errors[b] for name, b in zip(inputs, structure.b, strict=True)},
        "c": errors[structure.c],
    }
    if "level" in fit.estimates:
        std_errors["level"] = errors[-1]
    dynamics = asdict(fit.dynamics)
    std_errors |= dynamics.pop("std_errors")
    if fit.trend:
        std_errors["trend"] = fit.trend[1]
    document = {
        "format": FORMAT,
        "kind": KIND,
        "output": model.output_name,
        **dynamics,
        "continuous": {name: asdict(fit.continuous(name)) for name in inputs},
        "feedback": fit.feedback,
        "trend": fit.trend and fit.trend[0],
        "runs": [row + 1 for row in fit.runs],
        "equation": str(model),
        "a": model.a,
        "b": dict(zip(inputs, model.b, strict=True)),
        "c": model.c,
        "std_errors": std_errors,
        "delay": dict(zip(inputs, model.delay, strict=True)),
        "level": model.level,
        "loss": fit.loss,
        "noise_std": fit.noise_std,
        "aic": fit.aic,
        "converged": fit.converged,
        "samples": fit.samples,
        "period": model.period,
        "rest": {"output": fit.rest[0], "inputs": dict(zip(inputs, fit.rest[1:], strict=True))},
        "signals": {
            "output": fit.signals[model.output_name],
            "inputs": {name: fit.signals[name] for name in inputs},
        },
        "method": fit.method,
        "options": fit.options,
        "covariance": fit.covariance.tolist(),
        "plant": asdict(fit._plant),
        "step_response": {name: _step_response(fit, name) for name in inputs},
        "history": [asdict(each) for each in fit.history],
        "search": [asdict(each) for each in fit.search],
        "notes": fit.notes,
        "warnings": fit.warnings,
    }
    return dict(plain(document))


def _step_response(fit: ArmaxFit, name: str) -> dict[str, FloatArray]:
    curves = vars(fit.step_response(name))
    stride = math.ceil(len(curves["time"]) / _STEP_POINTS)
    return {key: curve[::stride] for key, curve in curves.items()}


def of_the_record(fit: ArmaxFit) -> dict[str, Any]:
    """Return the scores and the checks, which need the record."""
    checks = fit.checks
    found = {
        "score": fit.score.to_dict(),
        "tests": verdict_rows(checks.verdicts),
        "outliers": (checks.residuals.outliers + 1).tolist(),
        "excitation": {e.name: {"order": e.order, "needed": e.needed} for e in checks.excitation},
        "common_factors": [each.meaning for each in checks.common_factors],
    }
    return dict(plain(found))


def verdict_rows(verdicts: Iterable[Verdict]) -> list[dict[str, Any]]:
    """Return each test as a dictionary."""
    return [
        {"name": v.name, "statistic": v.statistic, "p_value": v.p_value, "passed": v.passed}
        for v in verdicts
    ]


def write_document(document: dict[str, Any], path: str | PathLike[str]) -> None:
    """Write the file whole, or leave what was there."""
    file = Path(path).expanduser()
    partial = file.parent / f".partial-{uuid.uuid4().hex}"
    try:
        partial.write_text(json.dumps(document, indent=2) + "\n", encoding="utf-8")
        partial.replace(file)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(file)) from None
    finally:
        partial.unlink(missing_ok=True)


def read_fit(path: str | PathLike[str]) -> ArmaxFit:
    """Read what `write_document` or the command wrote."""
    file = Path(path).expanduser()
    try:
        with file.open("rb") as stream:
            document = json.loads(stream.read(_MAX_BYTES))
    except OSError as error:
        raise DataError(f"cannot read {file}: {error.strerror}. Check the path.") from None
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict) or document.get("kind") != KIND:
        raise DataError(
            f"{file} is not a saved ARMAX fit. Give a file from save(), or the result.json of "
            "hybrid fit armax."
        )
    if document.get("format") != FORMAT:
        raise DataError(
            f"{file} has format {document.get('format')!r}, and this version reads format "
            f"{FORMAT}. Update hybrid690."
        )
    try:
        return _fit(document)
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else error
        raise DataError(f"{file} is damaged: {cause}. Fit the record again.") from None


def _fit(document: dict[str, Any]) -> ArmaxFit:
    from digital.offline.armax.result import ArmaxFit

    inputs, rest = list(document["b"]), document["rest"]
    # The command keys a column without a heading by its number, and calls it u or y.
    called = {column: name for name, column in document.get("columns", {}).items()}
    model = ArmaxModel(
        document["a"],
        list(document["b"].values()),
        document["c"],
        delay=[document["delay"][name] for name in inputs],
        noise_std=document["noise_std"],
        level=document["level"],
        period=document["period"],
        input_names=[called.get(key, key) for key in inputs],
        output_name=called.get(document["output"], document["output"]),
    )
    estimates = model.coefficients
    if "level" in document["std_errors"]:
        estimates["level"] = model.level
    covariance = np.array(document["covariance"], np.float64).reshape((len(estimates),) * 2)
    covariance[np.isnan(covariance)] = np.inf
    at_rest = finite_vector("rest", [rest["output"], *(rest["inputs"][name] for name in inputs)])
    options = {"noise": "armax"} | document["options"]
    fit = ArmaxFit(
        model,
        estimates,
        covariance,
        finite_number("loss", document["loss"], low=0),
        _number(document["aic"], -math.inf),
        bool(document["converged"]),
        whole_number("samples", document["samples"], low=1),
        tuple(at_rest.tolist()),
        str(document["method"]),
        {name: str(options[name]) for name in ("level", "initial", "noise")},
        tuple(
            Iteration(each["step"], each["estimates"], each["loss"]) for each in document["history"]
        ),
        tuple(map(_candidate, document["search"])),
        dict(zip((model.output_name, *model.input_names), _sizes(document, at_rest), strict=True)),
        tuple(whole_number("runs", row, low=1) - 1 for row in document.get("runs", [1])),
        _stored=document,
    )
    trend = document.get("trend")
    vars(fit).update(
        warnings=list(map(str, document["warnings"])),
        notes=list(map(str, document.get("notes", ()))),
        feedback=bool(document.get("feedback")),
        trend=trend and (float(trend), _number(document["std_errors"]["trend"], math.inf)),
        _plant=_plant(document["plant"]) if "plant" in document else Plant.of(model, covariance),
    )
    return fit


def _sizes(document: dict[str, Any], rest: FloatArray) -> list[dict[str, float]]:
    """A file without them still has the values at rest, which stand for the means."""
    rows = [{"mean": value} for value in rest]
    if signals := document.get("signals"):
        rows = [signals["output"], *(signals["inputs"][name] for name in document["b"])]
    return [{name: _number(row.get(name), math.nan) for name in SIZES} for row in rows]


def _plant(stored: dict[str, Any]) -> Plant:
    values, root = finite_vector("plant", stored["values"]), stored["root"]
    nb, delay = (
        for_each_input(name, stored[name], len(stored["nb"]), low, MAX_DELAY)
        for name, low in (("nb", 1), ("delay", 0))
    )
    if sum(nb) > len(values) or (root is not None and len(root) != len(values)):
        raise ValueError("its plant has too few values")
    return Plant(
        values,
        None if root is None else np.array(root, np.float64, ndmin=2),
        nb,
        delay,
        bool(stored["integrator"]),
        positive_number("period", stored["period"]),
        tuple(_number(each, math.inf) for each in stored["spread"]),
    )


def _candidate(row: dict[str, Any]) -> Candidate:
    return Candidate(
        row["na"],
        tuple(row["nb"]),
        row["nc"],
        tuple(row["delay"]),
        float(row["loss"]),
        _number(row["aic"], -math.inf),
        row["against"],
        _number(row["f"], math.nan),
        _number(row["p_value"], math.nan),
        bool(row["chosen"]),
        str(row.get("form", "")),
        _number(row.get("score"), math.nan),
    )


def _number(value: Any, otherwise: float) -> float:
    return otherwise if value is None else float(value)
