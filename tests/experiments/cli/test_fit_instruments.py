"""`hybrid fit armax` on files as instruments save them."""

import numpy as np
import pytest
from scipy.io import savemat
from scipy.signal import lfilter

RANDOM = np.random.default_rng(0)
U = RANDOM.choice([-1.0, 1.0], 200)
Y = lfilter([0, 0.2], [1, -0.8], U) + RANDOM.normal(0, 0.002, 200)


def rows(form):
    return "".join(form.format(k=k, t=k / 100, u=U[k], y=Y[k]) + "\n" for k in range(200))


FILES = {
    "scope.csv": ("x-axis,1,2\nsecond,Volt,Volt\n" + rows("{t},{u},{y}"), "2", "1"),
    "counts.csv": ("X,A,B,Start,Increment\nSequence,V,V,0,1e-2\n" + rows("{k},{u},{y}"), "B", "A"),
    "monitor.txt": (rows("12:00:{t:06.3f} -> u:{u},y:{y}"), "y", "u"),
    "run.mat": ({"run": {"u": U, "y": Y, "Ts": 0.01}}, "y", "u"),
}


@pytest.mark.parametrize("name", FILES)
def test_the_plant_and_the_period_need_no_option(cli, tmp_path, name):
    content, output, source = FILES[name]
    if isinstance(content, str):
        (tmp_path / name).write_text(content, encoding="utf-8")
    else:
        savemat(tmp_path / name, content)
    arguments = ("fit", "armax", tmp_path / name, "--output", output, "--input", source, "--json")
    found = cli(*arguments).json
    assert found["a"] + next(iter(found["b"].values())) == pytest.approx([-0.8, 0.2], abs=0.005)
    assert (found["period"], found["warnings"]) == (0.01, [])
