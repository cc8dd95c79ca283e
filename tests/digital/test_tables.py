from pathlib import PurePosixPath

import numpy as np

from digital.plain import plain
from digital.tables import Table


def test_numbers_and_the_words_that_stand_for_them_are_on_the_right():
    rows = [("k", 0.25, "fixed"), ("<r>", "undetermined", None)]
    table = Table("Errors", ("", "std error", "note"), rows)
    assert table.text().splitlines() == [
        "Errors",
        "        std error  note",
        "k            0.25  fixed",
        "<r>  undetermined",
    ]
    assert "<caption>Errors</caption>" in table.html() and "<td>&lt;r&gt;</td>" in table.html()


def test_plain_values():
    given = {1: np.array([1.5, np.nan]), "b": (np.True_, np.inf, PurePosixPath("a/b"), 1j)}
    assert plain(given) == {"1": [1.5, None], "b": [True, None, "a/b", "1j"]}
