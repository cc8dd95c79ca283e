import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from analog import Patch
from hybrid import IDEAL, Machine
from hybrid.compiler.pieces import fit_pieces, smooth_generator


@settings(max_examples=10, deadline=None)
@given(steepness=st.floats(0.5, 200), shift=st.floats(-0.5, 0.5))
def test_a_smooth_generator_follows_its_curve_and_is_level_beyond(steepness, shift):
    def curve(x):
        return 3 * np.tanh(steepness * (x - shift))

    patch = Patch()
    ramp = patch.integrator("x", -0.9).connect(patch.reference(-1))
    made = smooth_generator("f", fit_pieces(curve, -0.8, 0.8, 1e-5), ramp, 3)
    patch._add(made.connect(ramp), made.scale)
    times = np.linspace(0, 1.8, 301)
    values = made.scale * Machine(patch, IDEAL).run(until=1.8).at("f", times)
    assert np.abs(values - curve((times - 0.9).clip(-0.8, 0.8))).max() < 2e-5
