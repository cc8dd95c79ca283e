import numpy as np
import pytest

import experiments
from experiments.studies.compare_methods.findings import advice, warnings
from experiments.studies.compare_methods.scores import Score
from hybrid import SettingError

STEADY = np.array([1.0, 1.1, 0.9, 1.05, 0.95])


def score(method, error, seconds=100, period=1, pattern=STEADY, warned=()):
    return Score(method, period, error * pattern, 1, seconds, 1000, {"DACs": 1}, warned)


def test_a_row_is_the_runs_of_identify_and_the_report_has_both_pictures(cli, tmp_path):
    given = {"plant": "thesis", "samples": 600, "hardware": "ideal"}
    line = [f"--set={key}={value}" for key, value in given.items()]
    line += ["--set=methods=recursive-ml, least-squares", "--set=periods=1,0.5"]
    line += ["--set=seeds=3", "--set=jobs=0", "--seed=1", "--json", "--out", tmp_path]
    document = cli("run", "compare-methods", *line).json
    rows = {(row[0], row[1]): row for row in document["tables"][0]["rows"]}
    assert len(rows) == 4

    runs = [experiments.run("identify", seed, method="recursive-ml", **given) for seed in (3, 4, 5)]
    _, _, error, _, over_bound, seconds, parts, _ = rows["recursive-ml", 1]
    expected = 100 * np.sqrt(np.mean([run.response_error**2 for run in runs]))
    ratios = [(x.estimates[n] - x.truth[n]) / x.cramer_rao[n] for x in runs for n in x.truth]
    assert float(error) == pytest.approx(expected, rel=0.05)
    assert over_bound == pytest.approx(np.sqrt(np.mean(np.square(ratios))), rel=0.05)
    assert seconds == pytest.approx(runs[0].trace.seconds, rel=0.01)
    assert parts.startswith("2/")
    assert float(rows["least-squares", 1][2]) > 3 * float(error)
    assert {path.stem for path in (tmp_path / "figures").iterdir()} == {
        "error-and-cost",
        "period",
    }


def test_a_method_that_does_not_apply_is_left_out_with_its_reason(tmp_path):
    (tmp_path / "known.toml").write_text(
        'format = 1\n[inputs]\nu = { column = "u" }\n[states]\nx = { rate = "u - x" }\n'
        '[outputs]\ny = { value = "x" }\n'
    )
    given = {"plant": str(tmp_path / "known.toml"), "duration": 40, "seeds": 3, "jobs": 0}
    result = experiments.run("compare-methods", methods="spsa,recursive-ml", **given)
    assert [row[0] for row in result.tables[0].rows] == ["recursive-ml"]
    assert result.notes[-1].startswith("Left out: method=spsa") and "no free" in result.notes[-1]
    with pytest.raises(SettingError, match="no free parameter"):
        experiments.run("compare-methods", methods="spsa", **given)


def test_the_quicker_of_two_equals_is_chosen():
    best, choice, avoid = advice(
        [score("a", 0.01, 900), score("b", 0.0105, 100, pattern=STEADY[::-1]), score("c", 0.3, 1)]
    )
    assert "is a, whose response is 1 % off. These seeds cannot tell it from b" in best
    assert choice.startswith("Choose b: it is nearly as good, in 100 s") and "900 s" in choice
    assert avoid.startswith("Avoid c here")


def test_a_clear_winner_is_named_with_its_margin_and_its_periods():
    scores = [score("a", error, period=n) for n, error in enumerate((0.03, 0.011, 0.01), 1)]
    best, choice, periods = advice([*scores, score("b", 0.04, seconds=10)])
    assert "has 1.1 times that, beyond chance" in best
    assert "If 4 % will do, b at a period of 1 gets there in 10 s" in choice
    assert periods.endswith("periods of 2 and 3. Try a longer one too.")


def test_no_method_is_advised_if_none_is_good():
    scores = [score("a", 0.2, warned=["Why."] * 5), score("b", 0.4)]
    assert advice(scores) == ["No method gives a good model: the best, a, is 20 % off."]
    assert warnings(scores) == ["Even a warned in 5 run(s): Why."]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"methods": "spsa,kalman"}, "extended-kalman"),
        ({"samples": 100, "duration": 5}, "not both"),
        ({"periods": tuple(range(1, 14))}, "1 to 12"),
        ({"periods": 1e6}, "no motion would show"),
        ({"plant": "sprung"}, "spring"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(SettingError, match=message):
        experiments.run("compare-methods", **settings)
