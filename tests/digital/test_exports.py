import subprocess
import sys

import pytest

import digital


@pytest.mark.parametrize("name", digital.__all__)
def test_every_export_loads_and_is_documented(name):
    assert getattr(digital, name).__doc__
    assert name in dir(digital)


def test_an_unknown_name():
    with pytest.raises(AttributeError, match="MatrixGian"):
        _ = digital.MatrixGian


def test_the_on_line_path_loads_nothing_heavy():
    script = """
import sys, digital
assert "numpy" not in sys.modules
digital.MatrixGain().update(1.0, 1.0)
assert "scipy" not in sys.modules
digital.sampled_model([1], [1, 1], 1)
assert not {"scipy.signal", "numba"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
