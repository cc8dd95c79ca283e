import dataclasses
import pickle
import sys

import numpy as np
import pytest
from scipy import signal

from digital import ArmaxModel, DataError

PLANT = ArmaxModel(a=(-1.5, 0.7), b=(1, 0.5), c=(-1, 0.2))
TWO_INPUTS = ArmaxModel(
    [-0.5], [[-2, 1], [3]], [0.4], delay=[0, 3], noise_std=0.1, level=-7, period=0.5,
    input_names=["flow", "temp."], output_name="x",
)  # fmt: skip


def test_coefficients_are_keyed_by_lag():
    assert PLANT.coefficients == {"a1": -1.5, "a2": 0.7, "b1": 1, "b2": 0.5, "c1": -1, "c2": 0.2}
    assert list(TWO_INPUTS.coefficients) == ["a1", "b0[flow]", "b1[flow]", "b3[temp.]", "c1"]


def test_prints_its_equation():
    assert str(PLANT) == (
        "y(t) - 1.5 y(t-1) + 0.7 y(t-2) = u(t-1) + 0.5 u(t-2) + e(t) - e(t-1) + 0.2 e(t-2)"
    )
    assert str(TWO_INPUTS) == (
        "x(t) - 0.5 x(t-1) = -2 flow(t) + flow(t-1) + 3 temp.(t-3) - 7 + 0.1 [e(t) + 0.4 e(t-1)]"
    )
    assert str(ArmaxModel(level=1, noise_std=2)) == "y(t) = 1 + 2 e(t)"
    assert str(ArmaxModel(noise_std=0)) == "y(t) = 0"


def test_is_a_frozen_value():
    assert ArmaxModel(np.array([-1.5, 0.7]), np.array([[1, 0.5]]), [-1, 0.2], delay=[1]) == PLANT
    assert {pickle.loads(pickle.dumps(TWO_INPUTS))} == {dataclasses.replace(TWO_INPUTS)}
    with pytest.raises(dataclasses.FrozenInstanceError):
        PLANT.level = 1


def test_simulation_obeys_the_equation():
    rng = np.random.default_rng(0)
    u, e = rng.standard_normal((20, 2)), rng.standard_normal(20)
    x = TWO_INPUTS.simulate(u, e)
    for t in range(3, 20):
        inputs = -2 * u[t, 0] + u[t - 1, 0] + 3 * u[t - 3, 1]
        assert x[t] - 0.5 * x[t - 1] == pytest.approx(inputs - 7 + 0.1 * (e[t] + 0.4 * e[t - 1]))
    for samples in 0, 2:
        assert TWO_INPUTS.simulate(u[:samples], e[:samples]) == pytest.approx(x[:samples])
    assert PLANT.simulate([1, 0, 0, 0]) == pytest.approx([0, 1, 2, 2.3])


def test_roots():
    assert PLANT.poles == pytest.approx(0.75 + np.sqrt(0.1375) * np.array([-1j, 1j]))
    assert PLANT.zeros[0] == pytest.approx([-0.5])
    assert PLANT.noise_zeros == pytest.approx(0.5 + np.sqrt(0.05) * np.array([-1, 1]))


def test_scipy_simulates_the_same_plant():
    model = dataclasses.replace(TWO_INPUTS, level=0)
    u = np.random.default_rng(0).standard_normal((20, 2))
    y = (
        signal.dlsim(model.to_scipy(0), u[:, 0])[1]
        + signal.dlsim(model.to_scipy("temp."), u[:, 1])[1]
    )
    assert y[:, 0] == pytest.approx(model.simulate(u))
    assert (model.to_scipy(0).dt, PLANT.to_scipy().dt) == (0.5, True)


def test_python_control_has_the_same_response():
    pytest.importorskip("control")
    system, z = TWO_INPUTS.to_control(), np.exp(0.3j)
    assert system(z)[0] == pytest.approx(np.array([-2 + 1 / z, 3 / z**3]) / (1 - 0.5 / z))
    assert (system.dt, system.input_labels) == (0.5, ["flow", "temp_"])


def test_without_python_control_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "control", None)
    with pytest.raises(ImportError, match=r"hybrid690\[control\]"):
        PLANT.to_control()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ArmaxModel(a=[1, np.inf]), r"a\[1\] is inf"),
        (lambda: ArmaxModel(b="12"), "real numbers"),
        (lambda: ArmaxModel(b=[1, [2]]), "real numbers"),
        (lambda: ArmaxModel(b=[[1], []]), "at least one"),
        (lambda: ArmaxModel(b=[1], delay=[1, 2]), "delay has 2 values"),
        (lambda: ArmaxModel(b=[1], input_names=["u", "v"]), "1 different name"),
        (lambda: ArmaxModel(noise_std=-1), "noise_std"),
        (lambda: ArmaxModel(period=0), "period"),
        (lambda: PLANT.simulate([1, 2], [1]), "differ in length"),
        (lambda: PLANT.simulate(None, [1]), "u is missing"),
        (lambda: TWO_INPUTS.simulate([1, 2]), "2 column"),
        (TWO_INPUTS.to_scipy, "choose an input"),
        (lambda: ArmaxModel().to_scipy(), "no input"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(DataError, match=message):
        call()
