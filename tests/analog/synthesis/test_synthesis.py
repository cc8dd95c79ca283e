"""Transfer functions as patches, and discrete models as continuous ones, against SciPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from analog import Patch, PatchError, continuous_equivalent
from digital import ArmaxModel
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


def chain_of_lags(poles, gain, coupling=1.0):
    A = np.diag(-np.array(poles, float)) + coupling * np.eye(len(poles), k=-1)
    unit = np.eye(len(poles))
    return signal.StateSpace(A, unit[:, :1], gain * unit[-1:], 0)


@pytest.mark.parametrize(
    "system",
    [
        chain_of_lags([1000, 2000, 3000], 1e-3),
        chain_of_lags([1, 2], 1e-15),
        chain_of_lags([1, 2, 3], 1e12, 1e-9),
        signal.StateSpace(-np.diag([1, 1e2, 1e4, 3e4]), np.ones((4, 1)), [[1e-9, 1, -1, 1]], 0),
    ],
)
@pytest.mark.parametrize("sampled", [False, True])
def test_a_state_space_plant_keeps_its_gain(system, sampled):
    gain = (system.C @ np.linalg.solve(-system.A, system.B)).item()
    rates = -system.A.diagonal()
    plant = (
        system.to_discrete(1e-3 / rates.max() if rates.max() < 1e4 else 1e-4) if sampled else system
    )
    [value], _ = step_response(plant, None, [60 / rates.min()])
    assert value / gain == pytest.approx(1, rel=1e-9)


def test_zeros_poles_and_a_small_gain():
    [value], _ = step_response(signal.ZerosPolesGain([-3], [-1, -2], 1e-16), None, [60])
    assert value * 1e16 == pytest.approx(1.5)


@given(st.integers(0, 10_000), st.integers(1, 4), st.booleans())
def test_a_state_space_plant_starts_from_its_initial_state(seed, order, sampled):
    rng, times = np.random.default_rng(seed), np.linspace(0, 8, 17)
    system, start = signal.lti(*stable_plant(seed, order)).to_ss(), rng.normal(0, 20, order)
    _, expected, _ = signal.lsim(system, np.full(17, 3.0), times, X0=start)
    plant = system.to_discrete(0.5) if sampled else system
    values, trace = step_response(plant, None, times, initial=start)
    assert 3 * values == pytest.approx(expected, abs=1e-8 * np.abs(expected).max())
    assert not trace.overloads


def test_a_transfer_function_starts_from_its_output_and_derivatives():
    times = np.linspace(0, 5, 11)
    values, _ = step_response([0], [2, 0, 8], times, scale=9, initial=[3, 8])
    assert 3 * values == pytest.approx(3 * np.cos(2 * times) + 4 * np.sin(2 * times))
    values, _ = step_response([2], [1, 1], times, initial=-50, delay=1)
    assert 3 * values == pytest.approx(-50 * np.exp(-times) - 6 * np.expm1(-(times - 1).clip(0)))


@pytest.mark.parametrize(
    ("system", "initial", "message"),
    [
        (signal.lti(1, [1, 1]), [1, 2], "of order 1"),
        (chain_of_lags([1, 2], 1), 1, "has 2 numbers, not 1"),
        (chain_of_lags([1, 2], 1), [1, np.inf], "finite numbers"),
        (signal.dlti(1, [1, -0.5, 0], dt=1).to_ss(), [1, 1], "some states only delay"),
    ],
)
def test_a_bad_initial_state_is_refused(system, initial, message):
    with pytest.raises(PatchError, match=message):
        step_response(system, None, [1], initial=initial)


def test_what_is_not_a_plant_gets_a_message():
    control = pytest.importorskip("control")
    plant = control.tf([1], [1, 1])
    for system, denominator, message in [
        (control.frd(plant, [1, 2, 3]), None, "table of responses"),
        (control.frd(plant.sample(0.1), [1, 2, 3]), [1, 1], "table of responses"),
        (control.nlsys(lambda t, x, u, p: -x, inputs=1, states=1), None, "not a linear system"),
        (control.rss(2, 2, 1), None, "one path at a time"),
        (control.ss([[np.nan]], 1, 1, 0), None, "not finite"),
        (control.tf(1, [1, -0.5], True), None, "period must be a positive number"),
        (plant, [1, 1], "TransferFunction with a denominator"),
        (([1], [1, 1]), None, "tuple without a denominator"),
        (ArmaxModel([-0.5], [1]), None, "to_scipy"),
        ("1/(s+1)", [1, 1], "list of at most"),
        ([1j], [1, 1], "list of at most"),
        ({}, [1, 1], "list of at most"),
    ]:
        with pytest.raises(PatchError, match=message):
            step_response(system, denominator, [1])
    with pytest.raises(PatchError, match="table of responses"):
        continuous_equivalent(control.frd(plant, [1, 2, 3]))
