"""`[terms]`: expressions that are written once and used by name."""

import numpy as np
import pytest

from digital import Model, ModelError, fit_model
from hybrid import IDEAL, simulate

PARAMETERS = {"V": 1.5, "K": 0.7}
UPTAKE = "V*s/(K + s)"


def batch(uptake, **more):
    states = {"s": {"rate": f"-{uptake}*x", "initial": 4}}
    states["x"] = {"rate": f"0.4*{uptake}*x", "initial": 0.2}
    return Model(time="t", parameters=PARAMETERS, states=states, **more)


def test_a_term_is_the_same_as_its_expression_and_is_shown_by_name():
    named = batch("v", terms={"share": "s/(K + s)", "v": "V*share"}, outputs={"s": {}, "v": {}})
    assert named.states == batch(UPTAKE).states
    assert named.equations() == [
        *("share = s/(K + s)", "v = V*share"),
        *("ds/dt = -v*x", "dx/dt = 0.4*v*x"),
    ]
    truth = simulate(named, until=6, parameters={"V": 2, "K": 1}, hardware=IDEAL, points=13)
    fit = fit_model(named, {"t": truth.time, **truth.outputs})
    assert fit.parameters == pytest.approx({"V": 2, "K": 1}, rel=1e-5)


def test_a_term_that_eight_states_use_is_patched_once():
    states = {"s": {"rate": "-v*s", "initial": 4}}
    states |= {f"a{n}": {"rate": f"-{n + 1}/8*v*a{n}", "initial": 1} for n in range(7)}
    model = Model(parameters=PARAMETERS, terms={"v": UPTAKE}, states=states)
    result = simulate(model, until=1, hardware=IDEAL, points=3)
    kinds = [component.kind for component in result.patch.components]
    assert (kinds.count("divider"), kinds.count("multiplier")) == (1, 8)
    assert result.outputs["a3"] == pytest.approx(np.sqrt(result.exact["s"] / 4))


@pytest.mark.parametrize(
    ("terms", "initial", "words"),
    [
        ({"a": "b", "b": "x"}, 0, "terms.a = 'b': b must be defined above"),
        ({"a": "a + 1"}, 0, "terms.a = .* must be defined above"),
        ({"x": "1"}, 0, r"terms.x: x is already in \[states\]"),
        ({"a": "x"}, "a", r"states.x.initial = 'a': a is in \[terms\], and only parameters"),
        ({"a": {"value": "x"}}, 0, "terms.a must be"),
        ({"a0": "x"} | {f"a{n + 1}": f"sin(a{n})+cos(a{n})" for n in range(99)}, 0, "too large"),
        (
            {"a": "+".join(f"x^{n}" for n in range(2, 900)), "b": "+".join(["sin(a)"] * 900)},
            0,
            "terms.b: the model is too large",
        ),
    ],
)
def test_a_mistake_starts_with_its_key(terms, initial, words):
    with pytest.raises(ModelError, match=words):
        Model(terms=terms, states={"x": {"rate": "-x", "initial": initial}})


def test_multiplying_a_long_sum_out_again_and_again_is_refused(monkeypatch):
    monkeypatch.setattr("digital.language.shapes._SPARE", 100)
    terms = {"a": "+".join(f"x^{n}" for n in range(2, 100)), "b": "(" * 38 + "a" + "*2+x)" * 38}
    with pytest.raises(ModelError, match="terms.b = .* too large"):
        Model(terms=terms, states={"x": "-x"})
