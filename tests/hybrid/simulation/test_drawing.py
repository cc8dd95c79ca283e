from itertools import pairwise

import pytest

import hybrid
from hybrid.simulation.drawing import solution_figure


@pytest.mark.parametrize("until", [0.2, 20, 2000])
def test_the_time_labels_do_not_touch(tmp_path, until):
    model = tmp_path / "ramp.toml"
    model.write_text('[states]\nx = { rate = "1" }\n', encoding="utf-8")
    figure = solution_figure(hybrid.simulate(model, until=until, points=21))
    figure.draw_without_rendering()
    for axes in figure.axes:
        boxes = [label.get_window_extent() for label in axes.get_xticklabels()]
        assert len(boxes) >= 3
        assert all(left.x1 + 2 < right.x0 for left, right in pairwise(boxes))
