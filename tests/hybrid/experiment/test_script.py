"""Users' own experiments: the manual's example, its mistakes, and other libraries' systems."""

import re
import sys
from pathlib import Path
from typing import Literal

import numpy as np
import pytest
from scipy import signal

import digital
from hybrid import ProgramError, SettingError, Study, load_experiment, sweep

MANUAL = (Path(__file__).parents[3] / "docs" / "writing-an-experiment.md").read_text("utf-8")
MOTOR = re.search(r"file: motor.py -->\n```python\n(.*?)```", MANUAL, re.DOTALL)[1]


@pytest.fixture
def write(tmp_path):
    def save(text, name="motor.py"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


def test_the_manuals_example_is_short_and_finds_its_plant(write):
    assert len(MOTOR.splitlines()) < 40
    result = load_experiment(write(MOTOR))(lag=4, hardware="ideal").run()
    pole = np.exp(-0.5 / 4)
    assert result.estimates == pytest.approx({"a1": -pole, "b1": 3 * (1 - pole)})
    assert (result.experiment, result.warnings) == ("motor", [])


LOOP = "s = patch.summer('s'); s.connect(patch.inverter('i', s)); return patch"


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("import digital", "import digitl", "import digitl", "No module named 'digitl'"),
        ("def truth(self):", "def truth(self)", "def truth(self)", "SyntaxError"),
        ("([3], [self.lag, 1])\n", "([3], [self.lg, 1])\n", "self.lg", "AttributeError"),
        ("([3], [self.lag, 1])\n", "([3], [1, -1])\n", "transfer_function", "'y' is not stable"),
        ("return patch", "pass", "def patch", "not None"),
        ("return patch", "patch.summer('s'); return patch", "def patch", "'s' has no input"),
        ("return patch", LOOP, "def patch", "'i', summer 's' has no solution"),
        ("return patch", "patch.pot('p', 1.5)", "patch.pot", "'p' can be set from 0 to 1"),
        ("return patch", "patch.dac('u')", "patch.dac('u')", "already a DAC 'u'"),
        ("(self, io)", "(self)", "def program", "def program(self, io)"),
        ("yield io.write_dacs", "io.write_dacs", "io.write_dacs(u=u)", "not yielded"),
        ('read_adc("y")', 'read_adc("z")', "read_adc", "no ADC channel 'z'"),
        ("update(u, y)", "update(u, y / 0)", "y / 0", "ZeroDivisionError"),
        ("return estimator", "raise SystemExit", "SystemExit", "tried to exit"),
        ("return estimator", "return 3", "def program", "numbers by name"),
        (".coefficients", "", "def truth", "numbers by name"),
        ("    lag:", "    seed: int = 0\n    lag:", "class Motor", "io.random"),
        ("    lag:", "    table: dict = {}\n    lag:", "class Motor", "take the annotation away"),
    ],
)
def test_a_mistake_shows_the_users_line(cli, write, old, new, line, words):
    assert MOTOR.count(old) == 1
    text = MOTOR.replace(old, new)
    outcome = cli("run", write(text), "--set", "hardware=ideal", "--set", "samples=12")
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    place, shown, reason = outcome.stderr.splitlines()
    number = int(re.fullmatch(r"Error: motor.py, line (\d+):", place)[1])
    assert shown.strip() == text.splitlines()[number - 1].strip()
    assert line in shown
    assert words in reason


def test_a_module_beside_a_script_travels_with_it_and_shows_its_own_line(write):
    beside = write("def halve(x):\n    return x / 0\n", "motor_parts.py")
    text = (
        "import hybrid\nfrom motor_parts import halve\n"
        "class Half(hybrid.Study):\n    def run(self, seed, progress=None): halve(seed)\n"
    )
    kind = load_experiment(write(text))
    beside.unlink()
    (run,) = sweep(kind, seeds=1, jobs=1).runs
    assert run["error"].startswith("motor_parts.py, line 2:\n    return x / 0\nZeroDivisionError")
    del sys.modules["motor_parts"]


def test_a_file_without_an_experiment_is_explained(write):
    with pytest.raises(SettingError, match="defines no experiment"):
        load_experiment(write("from hybrid import Experiment"))
    with pytest.raises(ProgramError, match="null bytes"):
        load_experiment(write("\0"))


def systems():
    numerator, denominator = [1.0, 3.0], [2.0, 1.5, 1.0]
    plant = signal.lti(numerator, denominator)
    yield from (plant, plant.to_ss(), plant.to_zpk(), plant.to_discrete(0.5))
    control = pytest.importorskip("control")
    plant = control.tf(numerator, denominator)
    yield from (plant, control.ss(plant), control.c2d(plant, 0.5))


@pytest.mark.filterwarnings("ignore:Badly conditioned")  # of to_discrete's own leading zero
def test_plants_come_in_and_models_go_out_as_scipy_and_control_objects(write):
    text = MOTOR.replace("    lag:", "    plant: signal.lti | None = None\n    lag:")
    text = text.replace("= signal.lti([3], [self.lag, 1])", "= self.plant")
    kind = load_experiment(write(text.replace("na=1, nb=1", "na=2, nb=2")))
    exact = signal.lti([1, 3], [2, 1.5, 1]).to_discrete(0.5)
    for plant in systems():
        model = kind(plant=plant, hardware="ideal", samples=30).run().model
        assert isinstance(model, digital.ArmaxModel)
        for found in (model.to_scipy(), model.to_control()):
            assert np.ravel(found.num) == pytest.approx(exact.num)
            assert np.ravel(found.den) == pytest.approx(exact.den)

    result = sweep(kind, {"plant": [signal.lti(1, [1, 2]), exact]}, seeds=1, jobs=0)
    assert re.search(r"^\[1\]/\[1,2\] .*\n\[.*\] dt=0.5 ", str(result), re.MULTILINE)
    with pytest.raises(SettingError, match="plant holds a lti.*from Python"):
        kind.parse({"plant": "1/s"})


def test_settings_take_the_annotations_that_people_write():
    class Loose(Study):
        poles: list[float] = [1, 2]  # noqa: RUF012
        rule: Literal["slow", "fast"] = "slow"
        order: Literal[1, 2] = 1
        file: Path | None = None

    parsed = Loose.parse({"poles": "3,4", "rule": "fast", "order": "2", "file": "a.csv"})
    assert list(parsed.settings.values()) == [(3.0, 4.0), "fast", 2, Path("a.csv")]
    with pytest.raises(SettingError, match="Did you mean 'fast'"):
        Loose(rule="fats")
