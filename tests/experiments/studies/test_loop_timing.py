"""The exact cost of a loop against published values and closed forms, and the runs against it."""

import functools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from experiments.studies.loop_timing.design import usual_periods
from experiments.studies.loop_timing.exact import stationary
from experiments.studies.loop_timing.loop import Loop, Timing
from experiments.studies.loop_timing.setup import schedule
from experiments.studies.loop_timing.study import LoopTiming

SERVO = LoopTiming().loop()
ALONE = {"jitters": (), "delay_jitters": (), "loads": (), "jobs": 0}
INTEGRATOR = {"numerator": (1,), "denominator": (1, 0), "input_weight": 0}


def integrator(gain, **changes):
    return Loop(controller_numerator=(gain,), **INTEGRATOR, **changes)


@pytest.mark.parametrize(
    ("period", "costs"),
    [
        (0.001, [48.40, 49.91, 51.49]),
        (0.005, [61.20, 75.35, 96.67]),
        (0.010, [90.97, 198.74, math.inf]),
    ],
)
def test_the_servos_costs_are_jitterbugs(period, costs):
    found = [stationary(SERVO, Timing(period, delay)).cost for delay in (0, 0.5, 1)]
    assert found == pytest.approx(costs, abs=0.005)


def test_the_integrators_cost_is_jittertimes():
    assert stationary(integrator(1.267949), Timing(1)).cost == pytest.approx(0.788675, abs=5e-7)


@given(st.floats(0.05, 1.9), st.floats(0, 2))
def test_reading_errors_add_to_an_integrators_cost_as_in_closed_form(gain, error):
    at_ticks = (1 + (gain * error) ** 2) / (1 - (1 - gain) ** 2)
    expected = at_ticks * (1 - gain + gain**2 / 3) + (gain * error) ** 2 / 3 + 1 / 2
    found = stationary(integrator(gain, noise_std=error), Timing(1))
    assert (found.cost, found.u_square) == pytest.approx(
        (expected, gain**2 * (at_ticks + error**2))
    )


@given(st.floats(0.05, 0.7), st.floats(0.01, 1))
def test_a_random_delay_costs_an_integrator_what_its_moments_say(gain, most):
    # With a delay d, x' = (1 − g + g d) x − g d x₋₁ + w at the ticks. Only E[d] and E[d²] matter.
    fixed, varied = np.array([[1 - gain, 0], [1, 0]]), np.array([[gain, -gain], [0, 0]])
    mean = fixed + most / 2 * varied
    moved = np.kron(mean, mean) + most**2 / 12 * np.kron(varied, varied)
    at_ticks = np.linalg.solve(np.eye(4) - moved, [1, 0, 0, 0])[0]
    found = stationary(integrator(gain), Timing(1, delay_jitter=most))
    assert found.u_square == pytest.approx(gain**2 * at_ticks, rel=1e-7)


def test_dead_time_acts_as_delay_and_whole_periods_of_it_as_a_lag_of_the_controller():
    for timing in (Timing(1), Timing(1, delay_jitter=0.3), Timing(1, jitter=0.2)):
        late = Timing(**vars(timing) | {"delay": 0.4})
        assert stationary(integrator(0.3, dead_time=0.4), timing).cost == pytest.approx(
            stationary(integrator(0.3), late).cost
        )
    lagged = Loop(controller_numerator=(0, 0, 0, 0.2), discretisation="none", **INTEGRATOR)
    for timing in (Timing(1, 0.2), Timing(1, 0.2, delay_jitter=0.7), Timing(1, 0.2, load=0.5)):
        expected = stationary(lagged, timing).cost
        assert stationary(integrator(0.2, dead_time=3), timing).cost == pytest.approx(expected)


@pytest.mark.parametrize(("time", "size"), [(-5, 6), (4, -6), (3, 5)])
def test_units_change_nothing(time, size):
    second, unit = 10.0**time, 10.0**size
    loop = Loop(
        (1000 * unit / second**2,),
        (1, 1 / second, 0),
        (0.0525 * second / unit, 1.5 / unit),
        noise_intensity=second,
        input_weight=unit**2,
    )
    found = stationary(loop, Timing(0.005 * second, 0.2, jitter=0.3)).cost
    assert found / unit**2 == pytest.approx(stationary(SERVO, Timing(0.005, 0.2, 0.3)).cost)
    periods = usual_periods(loop, functools.partial(stationary, loop))
    assert periods == pytest.approx(second * np.array([0.001, 0.003, 0.005, 0.007, 0.01]))


@pytest.mark.parametrize(
    ("ours", "method"), [("backward", "backward_diff"), ("tustin", "bilinear")]
)
def test_the_controller_is_discretised_as_scipy_does(ours, method):
    given = (2.0, 3.0, 1.0), (0.1, 1.0, 0.0)
    [top], bottom, _ = signal.cont2discrete(given, 0.3, method)
    np.testing.assert_allclose(Loop((1,), (1, 1), *given, ours).controller(0.3), (top, bottom))


def test_an_estimator_delays_the_controller_only_at_equal_priority():
    def reads(preempts):
        acts, length = schedule(Timing(1, 0.2, load=0.5, every=4, preempts=preempts))
        return [read / 1e9 for read, _ in acts], length / 1e9

    assert reads(True) == ([0, 1, 2, 3], 4)
    # The estimator's job of two periods follows the write at 1.2, and swallows a tick.
    assert reads(False) == ([0, 1, 3.2], 4)


def test_the_edges_of_stability_are_an_integrators():
    study = LoopTiming(**INTEGRATOR, **ALONE, controller_numerator=(1.25,), periods=(1,), seeds=3)
    result = study.replace(delays=(0,), running_time=5).run()
    [by_period], [by_delay] = (result.details["curves"][name] for name in ("period", "delay"))
    assert (by_period.edge, by_delay.edge) == pytest.approx((2 / 1.25, 1 / 1.25), rel=1e-4)
    assert "unstable from 1.6 s" in result.notes[0] and "80 %" in result.notes[1]


def test_the_runs_agree_with_every_exact_cost():
    result = LoopTiming(
        periods=(0.005,),
        delays=(1,),
        jitters=(0.4,),
        delay_jitters=(0.8,),
        loads=(0.5,),
        running_time=1.2,
        seeds=8,
        jobs=0,
    ).run()
    exact, simulated, margin = (result.samples[name] for name in ("exact", "simulated", "margin"))
    assert len(exact) == 6 and not result.warnings
    # With eight seeds, 1.5 times the 95 % margin is that of 99 %.
    assert (abs(simulated - exact) < 1.5 * margin).all() and (margin < 0.3 * exact).all()
    # The noise is shared, so the ratios are far surer than the costs.
    assert simulated / simulated[1] == pytest.approx(exact / exact[1], rel=0.1)


def test_what_cannot_be_run_is_told():
    unstable = LoopTiming(periods=(0.05,), jobs=0).run()
    assert {row[2] for row in unstable.tables[0][2]} == {"unstable"}
    assert "every timing" in unstable.warnings[0] and "left out" in unstable.warnings[1]
    near = LoopTiming(**ALONE, periods=(0.0097,), delays=(1,), running_time=1).run()
    assert "settle too slowly" in near.warnings[0] and np.isnan(near.samples["simulated"]).all()
