"""The manual's pictures show what its examples do today."""

import json
import re
import runpy
from pathlib import Path

import pytest

DRAW = Path(__file__).parents[1] / "docs" / "images" / "draw.py"


def test_no_picture_is_stale():
    script, shown = runpy.run_path(str(DRAW)), []
    for path, drawn in script["pictures"]():
        kept, advice = path.read_text("utf-8"), f"{path.name}: run python docs/images/draw.py"
        if isinstance(drawn, str):
            assert drawn == kept, advice
        else:
            extents = json.loads(re.search(r"<!-- extents (.*) -->", kept)[1])
            assert script["extents"](drawn) == pytest.approx(extents, abs=0.01), advice
        shown.append(path.stem)
    assert sorted(shown) == sorted(script["PICTURES"])


def test_the_layers_are_those_that_import_linter_holds():
    drawn = runpy.run_path(str(DRAW.with_name("layers.py")))["drawing"]()
    assert drawn == DRAW.with_name("layers.svg").read_text("utf-8"), (
        "run python docs/images/layers.py"
    )
