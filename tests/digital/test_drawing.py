import matplotlib as mpl
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hybrid.drawing import figure_svg, legend, new_figure, thin


def test_names_are_never_mathtext_but_log_ticks_still_are():
    before = dict(mpl.rcParams)
    figure, (axes,) = new_figure()
    axes.semilogy([0, 1], [1, 1000], label="$x_$")
    axes.set(title="$x_$", xlabel="$x_$ 温度")
    axes.set_xticks([0, 1], ["$x_$", "b"])
    legend(axes)
    markup = figure_svg(figure)
    assert markup.count(">$x_$") == 4
    assert r">$\mathdefault" not in markup
    assert dict(mpl.rcParams) == before


@given(st.integers(1, 5000), st.integers(0, 100))
def test_thinning_keeps_the_ends_and_the_peaks(length, seed):
    y = np.random.default_rng(seed).normal(size=length)
    x, kept = thin(np.arange(length), y, points=100)
    assert len(x) <= 102
    assert (x[0], x[-1], kept.min(), kept.max()) == (0, length - 1, y.min(), y.max())
    assert np.array_equal(kept, y[x])
    assert np.all(np.diff(x) > 0)
