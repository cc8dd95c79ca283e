import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from digital import Model, ModelError
from digital.language.calculus import differentiable, slope
from digital.language.code import generate
from digital.language.expressions import FUNCTIONS, as_text, parse, symbol

NAMES = {name: symbol(name) for name in ("a", "x")}


def evaluate(expression, a, x, *, arrays=False):
    bind = generate([expression], [NAMES["a"]], [NAMES["x"]], symbol("t"), [], arrays=arrays)
    return float(bind([np.float64(a) if arrays else a], 0.0)(np.array([x]), 0.0, [])[0])


def ready(text):
    return differentiable(parse(text, NAMES, "key"), {NAMES["x"]})


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2", -9),
        ("2^x**2", 512),
        ("a^-1", 0.5),
        ("12/a/x", 2),
        ("1 - a - x", -4),
        ("a − x", -1),
        ("1e1 + .5 + 2.", 12.5),
        ("max(a, x, 1) - min(a, x)", 1),
        ("step(x - 3) + step(a - x) + sign(a - x)", 0),
        ("log10(50*a) + log2(a) + ln(exp(x))", 6),
        ("2*exp(x*700 - 2099)", 2 * math.e),  # SymPy would split off exp(-2099), which is 0
        ("a*exp(-0.5*(x + 1997) + 1000*a/2)/exp(x - 3.0)", 2),
        ("sin(pi/a)*abs(a - x)", 1),
        ("1/(1 + exp(1000*x))", 0),
        ("+".join(f"sin({n}*x)" for n in range(400)), sum(math.sin(3 * n) for n in range(400))),
    ],
    ids=lambda value: str(value)[:30],
)
def test_values(text, value):
    assert evaluate(ready(text), 2.0, 3.0) == pytest.approx(value)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_function_and_its_derivative(name):
    function = FUNCTIONS[name]
    expression = ready(f"{name}({', '.join(['a*x', 'a'][: function.fewest])})")

    def exact(x):
        return function.numeric(*[0.9 * x, 0.9][: function.fewest])

    for arrays in (False, True):
        assert evaluate(expression, 0.9, 0.6, arrays=arrays) == pytest.approx(exact(0.6))
        assert evaluate(slope(expression, NAMES["x"]), 0.9, 0.6, arrays=arrays) == pytest.approx(
            (exact(0.6 + 1e-6) - exact(0.6 - 1e-6)) / 2e-6, abs=1e-7
        )


def test_a_hill_function_has_derivatives_at_zero():
    hill = ready("x^a/(1 + x^a)")
    for arrays in (False, True):
        for name in NAMES.values():
            assert evaluate(slope(hill, name), 2.5, 0.0, arrays=arrays) == 0


def combine(parts):
    rules = {"+": np.add, "-": np.subtract, "*": np.multiply}
    binary = st.tuples(parts, st.sampled_from(list(rules)), parts).map(
        lambda p: (f"({p[0][0]} {p[1]} {p[2][0]})", rules[p[1]](p[0][1], p[2][1]))
    )
    ratio = st.tuples(parts, parts).map(
        lambda p: (f"{p[0][0]}/(1 + ({p[1][0]})^2)", p[0][1] / (1 + p[1][1] ** 2))
    )
    call = st.tuples(st.sampled_from(["sin", "tanh", "atan", "abs"]), parts).map(
        lambda p: (f"{p[0]}({p[1][0]})", FUNCTIONS[p[0]].numeric(p[1][1]))
    )
    return binary | ratio | call | parts.map(lambda p: (f"-{p[0]}", -p[1]))


LEAVES = st.sampled_from([("a", 0.7), ("x", -1.3), ("2", 2.0), ("0.25", 0.25), ("3e-1", 0.3)])


@pytest.mark.parametrize("name", sorted(FUNCTIONS.keys() - {"ln", "log2", "log10"}))
def test_a_function_is_printed_as_it_is_written(name):
    text = f"{name}({', '.join('ax'[: FUNCTIONS[name].fewest])})"
    assert as_text(parse(text, NAMES, "key")) == text


@settings(max_examples=60)
@given(st.recursive(LEAVES, combine, max_leaves=10))
def test_any_expression_has_its_arithmetic_value_and_reads_back(case):
    text, value = case
    assert evaluate(ready(text), 0.7, -1.3) == pytest.approx(value, abs=1e-9)
    again = as_text(parse(text, NAMES, "key"))
    assert evaluate(ready(again), 0.7, -1.3) == pytest.approx(value, abs=1e-9)


PIECES = [*"ax19.e+-*/^(),_ '\"[]:;=\\\n", "**", "exp(", "sqrt(", "min(", "log(", "1e308", "import"]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text(max_size=12))
def test_any_text_is_parsed_or_refused_with_its_key(text):
    try:
        expression = parse(text, NAMES, "the.key")
    except ModelError as error:
        assert str(error).startswith("the.key")  # noqa: PT017
    else:
        assert expression.free_symbols <= set(NAMES.values())


@given(st.from_regex(r"[A-Za-z_][A-Za-z_0-9]{0,8}", fullmatch=True))
def test_any_name_is_the_users(name):
    assume(name not in ("t", "state"))
    model = Model(parameters={name: 2}, states={"state": f"-{name}*state"})
    assert model.states["state"].equation == -model.symbol(name) * model.symbol("state")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("__import__('os')", "unknown function '__import__'"),
        ("import os", "unknown name 'import'"),
        ("open(a)", "unknown function 'open'"),
        ("x.real", "'.' is not allowed"),
        ("x[0]", "'[' is not allowed"),
        ("(lambda: 1)()", "unknown name 'lambda'"),
        ("x if a else 1", "expected an operator"),
        ("x > 1", "use step"),
        ("9**9**9", "too large"),
        ("(2*x)^999^999", "too large"),
        ("((((2*x)^999)^999)^999)^999", "too large"),
        ("(" * 4000 + "x" + ")" * 4000, "nested more than 40"),
        ("-" * 9000 + "x", "nested more than 40"),
        ("x+" * 6000 + "x", "longer than 10,000"),
        ("x/0", "divides by zero"),
        ("sqrt(-1)", "not a real number"),
        ("a(x + 1)", "write a*("),
        ("2x", "expected an operator"),
        ("expo(x)", "Did you mean 'exp'?"),
        ("atan2(x)", "takes 2 argument"),
        ("", "found the end"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(text, words):
    with pytest.raises(ModelError) as raised:
        parse(text, NAMES, "key")
    assert words in str(raised.value)
    assert len(str(raised.value)) < 300


def test_derived_quantities_cannot_double_without_end():
    derived = {"d0": "a + 1"} | {f"d{n + 1}": f"sin(d{n}) + cos(d{n})" for n in range(60)}
    with pytest.raises(ModelError, match="too large"):
        Model(parameters={"a": 1}, states={"x": "-x"}, derived=derived)


def test_generated_code_holds_no_name_of_the_users():
    exec_, x = symbol("exec"), symbol("open")
    bind = generate([exec_ * x], [exec_], [x], symbol("t"), [], arrays=False)
    code = bind([2.0], 0.0).__code__
    assert {*code.co_names, *code.co_varnames, *code.co_freevars} == {
        *("tolist", "x", "t", "u", "x0", "p0")
    }
