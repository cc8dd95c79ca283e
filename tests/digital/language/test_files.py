import pytest

from digital import Model, ModelError, load_model
from digital.language.model import parse_model

TEXT = """
format = 1
time = "t"
start = 0.0

[inputs]
u = { column = "infusion" }

[parameters]
k = { start = 0.2, min = 0 }
rate = { start = 100 }

[states]
x = { rate = "rate*u - k*x", initial = 0 }

[outputs]
y = { value = "x", noise_column = "sigma" }

[derived]
half_life = "log(2)/k"
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_equals_the_model_built_in_python(tmp_path, encoding):
    path = tmp_path / "insulin.toml"
    path.write_text(TEXT, encoding=encoding, newline="\r\n")
    built = Model(
        time="t",
        start=0,
        inputs={"u": "infusion"},
        parameters={"k": {"start": 0.2, "min": 0}, "rate": 100},
        states={"x": "rate*u - k*x"},
        outputs={"y": {"value": "x", "noise_column": "sigma"}},
        derived={"half_life": "log(2)/k"},
        title="insulin",
    )
    assert vars(load_model(path)) == vars(built)
    assert not built.stochastic


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("rate*u", "rat*u", "states.x.rate: unknown name 'rat'. Did you mean 'rate'?"),
        ("initial =", "intial =", "states.x: unknown key 'intial'. Did you mean 'initial'?"),
        ("[derived]", "[derive]", "unknown key 'derive'. Did you mean 'derived'?"),
        ("format = 1", "format = 2", "this version reads format 1"),
        ("initial = 0", 'initial = "u"', "only parameters can be used here"),
        ("start = 0.2", "start = -1", "must lie between min"),
        ("start = 0.2", "start = nan", "parameters.k.start must be a finite number"),
        ("start = 100", "min = 1", "give a first guess"),
        ("half_life", "k", "k is already in [parameters]"),
        ("initial = 0", 'next = "x"', "give rate or next, not both"),
        ('value = "x"', 'value = "x", noise = 1', "give noise or noise_column, not both"),
        ("initial = 0", "noise = -1", "noise cannot be negative"),
        ('"log(2)/k"', "log(2)/k", "Expressions go in quotes"),
        ("k*x", "k*y", "y is an output"),
        ("[derived]", "[correlations]\nx.y = 0.5\n[derived]", "x has no noise to correlate"),
    ],
)
def test_a_mistake_names_the_file_the_key_and_the_fix(tmp_path, old, new, words):
    path = tmp_path / "m.toml"
    path.write_text(TEXT.replace(old, new), encoding="utf-8")
    with pytest.raises(ModelError) as raised:
        load_model(path)
    assert str(raised.value).startswith(f"{path}: ")
    assert words in str(raised.value)


def test_files_that_are_no_model(tmp_path):
    with pytest.raises(ModelError, match="check the path"):
        load_model(tmp_path / "none.toml")
    (tmp_path / "big.toml").write_bytes(b"#" * 1_000_001)
    with pytest.raises(ModelError, match="1,000,000 bytes"):
        load_model(tmp_path / "big.toml")
    (tmp_path / "empty.toml").touch()
    with pytest.raises(ModelError, match="the model is empty"):
        load_model(tmp_path / "empty.toml")


def test_the_equations_show_a_delay():
    model = Model(inputs={"u": {"delay": 0.5}, "v": {}}, states={"x": {"rate": "u + v"}})
    assert model.equations() == ["dx/dt = u + v", "u is delayed by 0.5"]


@pytest.mark.parametrize("space", ["\u00a0", "\u202f", "\u2009", "\u200b"])
def test_an_odd_space_is_a_space_except_in_a_name(space):
    text = TEXT.replace(" = ", f"{space}={space}").replace("infusion", f"dose{space}#1")
    model = parse_model(f"# the patient's data\n{text}")
    assert model.equations() == parse_model(TEXT).equations()
    assert model.inputs["u"].column == f"dose{space}#1"


def test_a_typographic_quote_is_named_with_its_line():
    with pytest.raises(ModelError, match="line 3, .*“ is a typographic quote"):
        parse_model(TEXT.replace('"t"', "“t”"))
