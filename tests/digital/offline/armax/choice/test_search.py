import pytest

from digital import ArmaxModel, fit_armax
from digital.offline.armax.choice import search


def shape(model):
    return len(model.a), [len(b) for b in model.b], model.delay


@pytest.mark.parametrize(
    "model",
    [
        ArmaxModel((-1.5, 0.7), (1, 0.5), (-1, 0.2), delay=17),
        ArmaxModel((-1.5, 0.7), (0.33, 1.1, 0.4), (-1, 0.2), delay=0),
        ArmaxModel((-1.5, 0.7), (1, 0.5), (-1, 0.2), noise_std=0.01),
        ArmaxModel([-0.8], [[1], [-2]], [0.5], delay=[0, 6]),
        ArmaxModel((-1.5, 0.7), (), (0.5, 0.3)),
        ArmaxModel((), [2], delay=3),
        ArmaxModel(),
    ],
    ids=["long delay", "fraction of delay", "quiet", "two inputs", "ARMA", "static", "white"],
)
def test_the_structure_is_found(record, model):
    fits = [fit_armax(*record(model, 600, seed), max_order=3) for seed in range(3)]
    assert sum(shape(fit.model) == shape(model) for fit in fits) >= 2


def test_the_table_holds_the_fit_and_its_tests(record):
    fit = fit_armax(*record(), delay=1, max_order=3)
    before, chosen = fit.search[1:3]
    assert chosen.chosen and (chosen.loss, chosen.aic) == pytest.approx((fit.loss, fit.aic))
    assert chosen.f == pytest.approx((before.loss / chosen.loss - 1) * (500 - 6) / 3)


def test_an_order_stops_the_search_for_the_delay(record):
    fit = fit_armax(*record(ArmaxModel([-0.5], [1], delay=4)), order=1)
    assert fit.model.delay == (1,) and not fit.search
    assert any("correlated with u" in warning for warning in fit.warnings)


def test_a_choice_at_a_limit_says_so(record):
    warnings = fit_armax(*record(), max_order=1, max_delay=1).warnings
    assert "--max-order" in warnings[0] and "--max-delay" in warnings[1]


def test_a_long_record_is_searched_where_its_input_moves(record, plant, monkeypatch):
    monkeypatch.setattr(search, "MOST_ROWS", 500)
    u, noise = record(ArmaxModel(plant.a, [0], plant.c), 1500)
    u[:1000] = 0
    fit = fit_armax(u, plant.simulate(u) + noise, max_order=3)
    assert shape(fit.model) == shape(plant) and fit.samples == 1500
    assert "rows 1,001 to 1,500" in fit.warnings[0]
