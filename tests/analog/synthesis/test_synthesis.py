"""Transfer functions as patches, and discrete models as continuous ones, against SciPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from analog import Patch, PatchError, continuous_equivalent
from hybrid import IDEAL, Machine


def stable_plant(seed, order):
    rng = np.random.default_rng(seed)
    pairs = -rng.uniform(0.1, 2, order // 2) + 1j * rng.uniform(0, 2.5, order // 2)
    poles = [*pairs, *pairs.conj(), *-rng.uniform(0.1, 2, order % 2)]
    return rng.normal(size=rng.integers(1, order + 2)), np.poly(poles).real


def step_response(system, denominator, times, **options):
    patch = Patch()
    y = patch.transfer_function("y", {patch.dac("u", scale=3): system}, denominator, **options)

    def program(io):
        yield io.write_dacs(u=1)
        yield io.set_mode("OP")

    trace = Machine(patch, IDEAL).run(program, until=times[-1])
    return trace.at("y", times) * y.scale / 3, trace


def test_equation_4_18():
    period = 0.1
    (_, d3, d4), (_, d1, d2) = continuous_equivalent([0, 1, 0.5], [1, -1.5, 0.7], period)
    (_, d5, d6), _ = continuous_equivalent([1, -1, 0.2], [1, -1.5, 0.7], period)
    ours = np.array([d1, d2, d3, d4, d5, d6]) * period ** np.array([1, 2, 1, 2, 1, 2])
    assert ours == pytest.approx(
        [0.356675, 0.24264, 0.254032, 1.819798, 0.975817, 0.24264], abs=1e-6
    )


@given(st.integers(0, 10_000), st.integers(1, 6))
def test_the_equivalent_undoes_scipys_sampling(seed, order):
    numerator, denominator = stable_plant(seed, order)
    [b], a, _ = signal.cont2discrete((numerator, denominator), 0.8)
    ours = continuous_equivalent(b, a, 0.8)
    assert ours[1] == pytest.approx(denominator, abs=1e-7)
    assert ours[0] == pytest.approx(np.pad(numerator, (order + 1 - len(numerator), 0)), abs=1e-7)


def test_repeated_poles_and_integrators_have_equivalents():
    numerator, denominator = continuous_equivalent([0, 0.5, 0.5], [1, -2, 1], 1)
    assert [*numerator, *denominator] == pytest.approx([0, 0, 1, 1, 0, 0], abs=1e-9)


@pytest.mark.parametrize(
    ("b", "a", "message"),
    [
        ([0, 1], [1, 0.5], "pole at z = -0.5"),
        ([0, 1], [1, 1, 0.25], "pole at z = -0.5"),
        ([0, 0, 1], [1, -0.5], "pure delay"),
        ([0, np.nan], [1, -0.5], "finite numbers"),
    ],
)
def test_a_model_with_no_equivalent_is_refused(b, a, message):
    with pytest.raises(PatchError, match=message):
        continuous_equivalent(b, a, 1)


@given(st.integers(0, 10_000), st.integers(1, 5), st.sampled_from([0.01, 1, 1000]))
def test_a_patched_transfer_function_has_its_step_response(seed, order, speed):
    numerator, denominator = stable_plant(seed, order)
    times = np.linspace(0, 20, 21)
    _, expected = signal.step((numerator, denominator), T=times)
    faster = [
        p * speed ** np.arange(order + 1 - len(p), order + 1) for p in (numerator, denominator)
    ]
    values, trace = step_response(*faster, times / speed)
    assert values == pytest.approx(expected, abs=1e-9 * np.abs(expected).max())
    assert not trace.overloads


def test_the_worst_input_nearly_fills_the_scale_and_does_not_overload():
    patch = Patch()
    patch.transfer_function("y", {patch.dac("u"): [1]}, [1, 0.1, 1])

    def resonate(io):
        yield io.set_mode("OP")
        for swing in range(60):
            yield io.write_dacs(u=(-1) ** swing)
            yield io.delay(np.pi / np.sqrt(1 - 0.05**2))

    trace = Machine(patch, IDEAL).run(resonate)
    assert 0.65 < np.abs(trace.signal("y")[1]).max() < 1
    assert not trace.overloads


def test_an_unstable_plant_needs_a_scale():
    with pytest.raises(PatchError, match="not stable.*scale="):
        step_response([1], [1, 0], [1])
    assert step_response([1], [1, 0], [1, 2], scale=10)[0] == pytest.approx([1, 2])


def systems():
    continuous = signal.lti([1, 2], [1, 3, 4])
    yield from (continuous, continuous.to_ss(), continuous.to_zpk())
    yield continuous.to_ss().to_discrete(0.2)


@pytest.mark.parametrize("system", list(systems()))
def test_plants_come_in_from_scipy(system):
    times, expected = signal.step(([1, 2], [1, 3, 4]), T=np.linspace(0, 4, 9))
    assert step_response(system, None, times)[0] == pytest.approx(expected, abs=1e-9)


def test_plants_come_in_from_python_control():
    control = pytest.importorskip("control")
    plant = control.tf([1, 2], [1, 3, 4])
    times, expected = control.step_response(plant, np.linspace(0, 4, 9))
    for system in (plant, control.ss(plant), plant.sample(0.2)):
        assert step_response(system, None, times)[0] == pytest.approx(expected, abs=1e-9)


def test_inputs_may_have_different_denominators():
    patch = Patch()
    paths = {patch.reference(): signal.lti(1, [1, 1]), patch.reference(-1): signal.lti(1, [1, 2])}
    y = patch.transfer_function("y", paths)
    expected = 1 - np.exp(-1) - (1 - np.exp(-2)) / 2
    assert Machine(patch, IDEAL).run(until=1).at("y", 1) * y.scale == pytest.approx(expected)
