"""Values in problem units are those of the equations, however the patch was put together."""

import copy
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from analog import Patch, PatchError
from hybrid import EAI690, IDEAL, Machine

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def final(patch, signal, until=40):
    return Machine(patch, IDEAL).run(until=until).at(signal.name, until) * signal.scale


def lag(patch, name, source, gain=1, **options):
    return patch.transfer_function(name, {source: [gain]}, [1, 1], **options)


#: Each part that passes a signal on and can be wired later, with its gain.
PASSING = {
    "pot": (lambda p, name: p.pot(name, 0.5), 0.5),
    "inverter": (lambda p, name: p.inverter(name), -1),
    "summer": (lambda p, name: p.summer(name), -1),
    "limiter": (lambda p, name: p.limiter(name, -1e6, 1e6), 1),
    "store": (lambda p, name: p.track_store(name, track=p.control_line(f"{name} on", True)), 1),
}


@pytest.mark.parametrize("kind", PASSING)
@pytest.mark.parametrize("when", ["first", "last"])
def test_a_part_passes_its_sources_scale_on_whenever_it_is_wired(kind, when):
    patch, (make, gain) = Patch(), PASSING[kind]
    first, part = lag(patch, "first", patch.reference(), 400), make(patch, "part")
    if when == "first":
        part.connect(first)
    y = lag(patch, "y", part)
    if when == "last":
        part.connect(first)
    assert final(patch, y) == pytest.approx(400 * gain)
    assert not Machine(patch, EAI690).run(until=40).overloads


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (lambda p, x: p.switch("k", p.control_line("on", True), x), 4),
        (lambda p, x: p.switch("k", p.control_line("on"), x, p.inverter("-x", x)), -4),
        (lambda p, x: p.square("k", x), 16),
        (lambda p, x: p.square_root("k", x), 2),
        (lambda p, x: p.divider("k", p.pot("half", 0.5, x), x), 0.5),
        (lambda p, x: p.summer("k", x, p.pot("half", 0.5, x)), -6),
    ],
)
def test_a_scale_follows_from_the_inputs(make, expected):
    patch = Patch()
    y = lag(patch, "y", make(patch, lag(patch, "x", patch.reference(), 4)))
    assert final(patch, y) == pytest.approx(expected)


def test_a_multiplying_dac_multiplies_the_problem_value():
    patch = Patch()
    y = lag(patch, "y", patch.multiplying_dac("k", lag(patch, "x", patch.reference(), 4)))

    def program(io):
        yield io.write_dacs(k=0.25)
        yield io.set_mode("OP")

    assert Machine(patch, IDEAL).run(program, 40).at("y", 40) * y.scale == pytest.approx(1)


@pytest.mark.parametrize("scale", [1e-3, 0.7, 1, -2, 300])
def test_a_loop_is_closed_in_problem_units(scale):
    patch = Patch()
    error = patch.summer("error", scale=scale)
    y = lag(patch, "y", error, 4)
    patch.feed(error, patch.reference(), 0.5, units="problem")
    patch.feed(error, y, -1, units="problem")
    assert final(patch, y) == pytest.approx(0.4)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_any_two_scales_are_joined(scale):
    patch = Patch()
    x = patch.integrator("x", 1e-7, scale=scale)
    patch.feed(x, x, -1)
    total, area = patch.summer("total"), patch.integrator("area")
    patch.feed(total, x, 3, units="problem")
    patch.feed(area, x, -3, units="problem", name="k")
    assert final(patch, total, 1) == pytest.approx(3e-7 * scale / np.e)
    assert final(patch, area) == pytest.approx(-3e-7 * scale)


def random_network(seed, order_seed):
    """Lags and sums, each fed by any others through a passing part. Return it with its truth."""
    rng, shuffle = np.random.default_rng(seed), np.random.default_rng(order_seed)
    count = rng.integers(2, 6)
    patch, rates, steps, outputs = Patch(), np.zeros((count + 1, count + 1)), [], {}
    outputs[count] = patch.reference()
    for node in range(count):
        pole, paths = rng.uniform(0.5, 3), []
        rates[node, node] -= pole
        for source in {count if node == 0 else node - 1, *rng.integers(0, count, 2).tolist()[:1]}:
            make, gain = PASSING[rng.choice(list(PASSING))]
            part, weight = make(patch, f"{source} to {node}"), rng.choice([-1, 1]) * rng.uniform()
            weight *= 30 if source == count else 2
            rates[node, source] += gain * weight
            paths.append((part, weight))
            steps.append(([source], lambda part=part, source=source: part.connect(outputs[source])))
        scale = {"scale": 10 ** rng.uniform(0, 2)} if rng.random() < 0.3 else {}

        def block(node=node, paths=paths, pole=pole, scale=scale):
            numerators = {part: [weight] for part, weight in paths}
            outputs[node] = patch.transfer_function(f"x{node}", numerators, [1, pole], **scale)

        if rng.random() < 0.7:
            steps.append(([], block))
            continue
        x = outputs[node] = patch.integrator(f"x{node}", **scale)
        for part, weight in [*paths, (x, -pole)]:
            steps.append(([], lambda x=x, p=part, w=weight: patch.feed(x, p, w, units="problem")))
    while steps:
        ready = [step for step in steps if all(source in outputs for source in step[0])]
        steps.remove(step := ready[shuffle.integers(len(ready))])
        step[1]()
        _ = patch.components  # looking at a half-made patch must change nothing either
    return patch, [outputs[node] for node in range(count)], expm(1.5 * rates)[:count, count]


@given(st.integers(0, 10**6), st.integers(1, 10**6))
def test_the_order_of_wiring_changes_no_value_and_no_scale(seed, order_seed):
    scales = []
    for order in (0, order_seed):
        patch, signals, truth = random_network(seed, order)
        trace = Machine(patch, IDEAL).run(until=1.5)
        scales.append([signal.scale for signal in signals])
        values = [trace.at(signal.name, 1.5) * signal.scale for signal in signals]
        assert values == pytest.approx(truth, rel=1e-8, abs=1e-9)
        assert patch.doubts() == []
    assert scales[0] == scales[1]


def test_closing_a_loop_changes_no_scale():
    patch = Patch()
    back = patch.inverter("back")
    valve = patch.transfer_function("valve", {patch.dac("r", scale=50): [2], back: [2]}, [1, 1])
    level = lag(patch, "level", patch.limiter("stop", -1, 1, valve), 3)
    before = valve.scale, level.scale
    back.connect(level)
    assert (valve.scale, level.scale, back.scale) == (*before, before[1])
    assert patch.doubts() == []


def test_a_term_on_a_blocks_output_keeps_its_weight_when_the_block_is_made_again():
    patch = Patch()
    late = patch.pot("late", 1)
    y = lag(patch, "y", late, scale=1)
    patch.feed(y, patch.reference(), 0.25)
    late.connect(lag(patch, "x", patch.reference(), 0.5, scale=50))
    assert final(patch, y) == pytest.approx(0.75)


def test_a_copy_of_a_patch_goes_its_own_way():
    patch = Patch()
    lag(patch, "y", patch.pot("late", 0.5))
    for gain, twin in ((4, copy.deepcopy(patch)), (8, pickle.loads(pickle.dumps(patch)))):
        twin["late"].connect(lag(twin, "x", twin.reference(), gain))
        assert final(twin, twin["y"]) == pytest.approx(gain / 2)


@pytest.mark.parametrize(
    ("weight", "speed", "rate"),
    [
        *((weight, 1, 0.5) for weight in (0, 0.0, 0.1, 1)),
        *((weight, 1, -0.5) for weight in (-0.0, -0.1, -1)),
        *((10, 1, 5), (-20, 1, -10), (10, 10, 5), (100, 10, 50)),
    ],
)
@pytest.mark.parametrize("units", ["machine", "problem"])
def test_a_named_pot_is_there_at_any_weight_and_turns_the_right_way(weight, speed, rate, units):
    patch = Patch()
    y = patch.integrator("y", speed=speed)
    patch.feed(y, patch.reference(), weight, name="k", units=units)
    assert final(patch, y, 0.01) == pytest.approx(0.01 * weight)

    def program(io):
        yield io.set_pot("k", 0.5)
        yield io.set_mode("OP")

    assert Machine(patch, IDEAL).run(program, 0.01).at("y", 0.01) == pytest.approx(0.01 * rate)


@pytest.mark.parametrize(
    ("weight", "units", "message"),
    [
        (1, "volts", "'machine' or 'problem'"),
        (np.nan, "problem", "weight of nan"),
        (101, "machine", "limit is ±100"),
        (1e9, "problem", "of scale 1, cannot hold 1e.09 times.*larger scale="),
    ],
)
def test_a_weight_that_cannot_be_patched_is_refused(weight, units, message):
    patch = Patch()
    with pytest.raises(PatchError, match=message):
        patch.feed(patch.summer("s"), patch.reference(), weight, units=units)
