"""Strict JSON: one object with a format number and a list of warnings, and null for NaN."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from digital.plain import plain
from experiments.output.atomic import write_text

FORMAT = 1


def json_text(document: Mapping[str, Any]) -> str:
    """Return `document` as JSON, adding `format` and `warnings` where it has none.

    NumPy values become numbers and lists. NaN and the infinities become null.
    """
    complete = {"format": FORMAT, **document}
    complete.setdefault("warnings", [])
    return json.dumps(plain(complete), indent=2, allow_nan=False) + "\n"


def write_json(path: Path, document: Mapping[str, Any]) -> None:
    """Write `json_text(document)` to `path` atomically."""
    write_text(path, json_text(document))
