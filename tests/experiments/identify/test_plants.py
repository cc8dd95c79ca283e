"""Plants of many kinds, at the defaults."""

import numpy as np
import pytest

from experiments.identify.experiment import Identify
from hybrid import SettingError

SHORT = {"samples": 1200, "hardware": "ideal"}


def errors(result):
    return [value / result.truth[name] - 1 for name, value in result.estimates.items()]


def test_nothing_depends_on_the_units(plant):
    rates = {"x": "v", "v": "-k*x - c*v - g*x^3 + b*u"}
    usual = Identify(plant=plant(rates, k=1, c=0.4, g=2, b=1), **SHORT).run()
    # Time in milliseconds, x in units of 1e-6, and u in units of 1e4.
    other = Identify(plant=plant(rates, k=1e-6, c=4e-4, g=2e-18, b=1e4), **SHORT).run()
    for name, factor in {"period": 1e3, "amplitude": 1e-4, "noise_std": 1e6}.items():
        assert other.settings[name] == pytest.approx(factor * usual.settings[name])
    assert errors(other) == pytest.approx(errors(usual), abs=1e-4)
    assert other.trace.seconds == pytest.approx(usual.trace.seconds)


def test_a_plant_is_tested_about_the_input_that_holds_its_initial_state(plant):
    room = plant({"T": "(u - (T - 283)/R)/C"}, initial={"T": 293}, C=2e6, R=0.005)
    result = Identify(plant=room, samples=1200).run()
    assert result.settings["offset"] == 2000
    assert np.abs(errors(result)).max() < 0.01
    assert result.warnings == []


def test_a_tank_that_starts_empty_is_filled_first(plant):
    result = Identify(plant=plant({"h": "b*u - a*sqrt(h)"}, a=0.1, b=3), **SHORT).run()
    assert result.samples["u"].min() > 0
    assert np.abs(errors(result)).max() < 0.01
    assert any("working point" in note for note in result.notes)


@pytest.mark.parametrize("method", ["sensitivity", "extended-kalman"])
def test_a_dead_time_is_exact(plant, method):
    lag = plant({"x": "b*u - a*x"}, inputs="u = { delay = 0.73 }", a=1, b=2)
    settings = {"period": 0.2, "read_delay": 0.05, "noise_std": 0, "method": method}
    result = Identify(plant=lag, **settings, **SHORT).run()
    t, steps = result.samples["t"][:40], np.diff(result.samples["u"], prepend=0)[:40]
    ages = np.subtract.outer(t, 0.2 * np.arange(40) + 0.73).clip(0)
    assert result.samples["y"][:40] == pytest.approx(-2 * np.expm1(-ages) @ steps, abs=1e-6)
    assert np.abs(errors(result)).max() < 1e-3


def test_a_free_dead_time_is_found_within_its_standard_error(plant):
    lag = plant({"x": "(K*u - x)/T"}, inputs='u = { delay = "L" }', K=2.5, T=120, L=45)
    result = Identify(plant=lag, **SHORT).run()
    for name, truth in result.truth.items():
        assert abs(result.estimates[name] - truth) < min(3 * result.std_errors[name], 0.02 * truth)


def test_a_limit_on_the_input_gets_a_signal_of_many_levels(plant):
    valve = plant({"x": "b*max(min(u, top), -top) - a*x"}, top=0.02, a=3, b=500)
    result = Identify(plant=valve, **SHORT).run()
    assert result.settings["input_signal"] == "uniform"
    assert np.abs(errors(result)).max() < 0.01


def test_an_input_named_e_takes_the_noise():
    result = Identify(plant="thesis", method="extended-kalman", **SHORT).run()
    assert set(result.to_dict()["cramer_rao"].values()) == {None}
    for name, truth in result.truth.items():
        assert abs(result.estimates[name] - truth) < 4 * result.std_errors[name]


def test_only_the_filter_follows_a_plant_that_oscillates_by_itself(plant):
    rates = {"x": "v", "v": "mu*(1 - x^2)*v - x + b*u"}
    van_der_pol = plant(rates, initial={"x": 0.5}, mu=1, b=1)
    with pytest.raises(SettingError, match="oscillates by itself.*extended-kalman"):
        Identify(plant=van_der_pol)
    result = Identify(plant=van_der_pol, method="extended-kalman", **SHORT).run()
    assert np.abs(errors(result)).max() < 0.02


@pytest.mark.parametrize(
    ("rates", "parameters", "message"),
    [
        ({"x": "a*x + u"}, {"a": 1}, "unstable"),
        ({"x": "v", "v": "u - a*x"}, {"a": 1}, "undamped"),
        ({"x": "v", "v": "u - a*v"}, {"a": 1}, "integrates its input"),
        ({"x": "u - x"}, {}, "no free parameter"),
        ({"x": "-a*x"}, {"a": 1}, "no input reaches an output"),
    ],
)
def test_a_plant_that_cannot_be_identified_is_refused(plant, rates, parameters, message):
    with pytest.raises(SettingError, match=message):
        Identify(plant=plant(rates, **parameters))


def test_a_patch_that_does_not_fit_names_what_it_lacks_and_a_method_that_does():
    with pytest.raises(SettingError, match="multipliers where there are 24.*method=sensitivity"):
        Identify(method="kiefer-wolfowitz", time_shared=False)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"plant": "sprung"}, "spring"),
        ({"plant": "absent.toml"}, "cannot read"),
        ({"guess": (1, 2)}, "one for each of k, c, g, b"),
        ({"amplitude": 0}, "unexcited"),
        ({"plant": "pendulum", "amplitude": 6}, "It can take amplitude="),
        ({"read_delay": 1}, "read_delay"),
        ({"period": 1e9}, "suits period="),
        ({"change": "q"}, "change"),
        ({"change": "k", "change_at": 1e6}, "after the run"),
    ],
)
def test_a_bad_setting_names_its_fix(settings, message):
    with pytest.raises(SettingError, match=message):
        Identify(**settings)


def test_an_edited_file_is_read_again(plant, tmp_path):
    path = tmp_path / "lag.toml"
    for a in (1, 2):
        path.write_text(plant({"x": "u - a*x"}, a=a).text)
        assert Identify(plant=path).truth() == {"a": a}
