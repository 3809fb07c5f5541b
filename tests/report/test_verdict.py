"""The answer must be right, and must not hide discomfort. 1 kW for a week at 0.2 a kWh costs 33.60."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.report import study_facts, tables, verdict
from harness.report.headline import headline
from harness.report.overview import Overview
from tests.report.folders import Made, folder
from tests.support import conditions


def answer(path, runs, *arguments, **options):
    overview = Overview(folder(path, runs, *arguments, kind="none", **options))
    verdicts = verdict.judge(overview)
    return headline(overview, verdicts).replace("\xa0", " "), verdicts, overview


def test_a_controller_that_saves_by_leaving_people_cold_is_seen_to(tmp_path):
    runs = [Made("hysteresis"), Made("miser", 200, 19), Made("mpc", 750), Made("optimum", 500, role="bound")]
    headline, verdicts, overview = answer(tmp_path, runs, currency="NOK")
    assert headline == "MPC saves 25 % against hysteresis and holds the comfort bands."
    assert verdicts[0].cost == "25.20 NOK a week, against 33.60 for hysteresis."
    assert verdicts[0].remarks == ["miser costs less, 6.72 NOK, but leaves zones too cold: 2.00 K."]
    [(_, rows)] = tables.comparison(overview, verdicts)
    assert [(row.entry.label, row.share, row.discomfort, row.state, row.best) for row in rows] == [
        ("hysteresis", "0", "0.000", "held", False),
        ("miser", "160", "2.00", "bought", False),
        ("MPC", "50", "0.000", "held", True),
        ("optimum (bound)", "100", "0.000", "held", False),
    ]


@pytest.mark.parametrize(
    ("runs", "expected"),
    [
        (
            [Made("hysteresis", 1000, 19), Made("mpc", 1100)],
            "MPC costs 10 % more than hysteresis and holds the comfort bands.",
        ),
        (
            [Made("hysteresis", 1000, 25), Made("mpc", 900, 24.5), Made("psc", 100, 27)],
            "MPC saves 10 % against hysteresis and adds no discomfort. "
            "Every controller leaves zones too warm, with 1.00 K of discomfort in common.",
        ),
        ([Made("hysteresis"), Made("mpc", 1100)], "hysteresis costs 33.60 EUR a week and holds the comfort bands."),
        ([Made("mine", 500)], "mine costs 16.80 EUR a week and holds the comfort bands."),
        ([Made("hysteresis", 0, 19), Made("mpc", 500)], "MPC costs 16.80 EUR a week and holds the comfort bands."),
        (
            [Made("hysteresis"), Made("mpc", 500), Made("mpc", building="barn", error="boom")],
            "MPC does best in 1 of 2 cases. There it saves 50 % against hysteresis and holds the comfort bands.",
        ),
        ([Made("optimum", role="bound")], "Only the optimum has figures, so there is no controller to judge."),
        ([Made("mpc", error="boom")], "No run finished."),
    ],
)
def test_headlines(tmp_path, runs, expected):
    assert answer(tmp_path, runs)[0] == expected


def test_earning_more_at_negative_prices_is_a_saving(tmp_path):
    paid = conditions(168, step=3600, price=np.full(168, -0.1))
    assert answer(tmp_path, [Made("hysteresis"), Made("mpc", 1500)], paid)[0].startswith("MPC saves 50 %")


def test_in_a_large_building_dust_does_not_add_up_and_one_cold_zone_does_not_hide(tmp_path):
    one_cold = np.r_[19.0, np.full(499, 22.0)]
    runs = [Made("hysteresis"), Made("dust", 800, 19.999), Made("neglect", 500, one_cold)]
    assert answer(tmp_path, runs, conditions(24, 500, 3600))[1][0].best.name == "dust"


@given(st.lists(st.tuples(st.integers(0, 2000), st.sampled_from([18, 19.9, 22, 25])), min_size=1, max_size=5))
def test_the_best_is_the_cheapest_inside_the_band_whenever_there_is_one(tmp_path_factory, outcomes):
    runs = [Made(f"c{index}", *outcome) for index, outcome in enumerate(outcomes)]
    headline, [judged], _ = answer(tmp_path_factory.mktemp("any"), runs, conditions(24, 1, 3600))
    inside = [watts for watts, celsius in outcomes if celsius == 22]
    assert ("and holds the comfort bands" in headline) == bool(inside)
    if inside:
        assert outcomes[int(judged.best.name[1:])] == (min(inside), 22)


def swept(controller, outcomes, key):
    return [
        Made(controller, point=point, varied={key: value}, **outcome)
        for point, (value, outcome) in enumerate(outcomes.items(), start=1)
    ]


def test_a_sweep_is_judged_at_each_setting(tmp_path):
    key = "controllers.mpc.horizon"
    runs = swept("hysteresis", {each: {"celsius": 19.9} for each in ("1h", "8h", "16h")}, key)
    runs += swept("mpc", {"1h": {"watts": 100, "celsius": 15}, "8h": {"watts": 800}, "16h": {"watts": 600}}, key)
    headline, verdicts, _ = answer(tmp_path, runs)
    assert headline == (
        "MPC does best at 2 of 3 settings. There it saves 20 to 40 % against hysteresis (depending on horizon) "
        "and holds the comfort bands."
    )
    assert [(each.group.setting, each.best.name) for each in verdicts] == [
        ("horizon = 1h", "hysteresis"),
        ("horizon = 8h", "mpc"),
        ("horizon = 16h", "mpc"),
    ]


def test_a_saving_over_seeds_is_that_of_the_mean_costs(tmp_path):
    runs = swept("hysteresis", {1: {"watts": 100}, 2: {"watts": 1900}}, "data.seed")
    runs += swept("mpc", {1: {"watts": 0}, 2: {"watts": 1800}}, "data.seed")
    assert answer(tmp_path, runs)[0].startswith("MPC saves 10 %")


def test_failing_in_the_hard_winter_is_no_way_to_win(tmp_path):
    runs = swept("hysteresis", {1: {"watts": 500}, 2: {"watts": 3000}}, "data.seed")
    runs += swept("frail", {1: {"watts": 600}, 2: {"error": "boom"}}, "data.seed")
    assert answer(tmp_path, runs)[1][0].best.name == "hysteresis"


def test_emissions_stand_beside_cost(tmp_path):
    carbon = conditions(48, step=3600, carbon=np.full(48, 500.0))
    _, [judged], _ = answer(tmp_path, [Made("hysteresis"), Made("mpc", 500)], carbon)
    assert judged.emissions == "42.0 kg CO₂eq a week, against 84.0."


@pytest.mark.parametrize(
    ("runs", "record", "expected"),
    [
        ([Made("hysteresis")], {"notes": ["The optimum is left out: why."]}, ["The optimum is left out: why."]),
        ([Made("mpc")], {}, ["has no optimum", "their baseline, hysteresis, is not in the study"]),
        ([Made("hysteresis", 10, 17), Made("optimum", role="bound")], {}, ["no saving to share"]),
        (
            [Made("hysteresis"), Made("optimum", 10, role="bound")],
            {"scenario": {"overrides": [{"controller": ["hysteresis"]}]}},
            ["The terms are not equal"],
        ),
    ],
)
def test_caveats(tmp_path, runs, record, expected):
    for caveat, part in zip(study_facts.caveats(answer(tmp_path, runs, **record)[2]), expected, strict=True):
        assert part in caveat
