"""Discomfort is judged against the baseline's. The period is a week of winter and a week of summer, in one zone."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.report import comfort, tables
from tests.report.folders import Made
from tests.report.test_verdict import answer
from tests.support import conditions

YEAR = conditions(2 * 168, 1, 3600)
COMMON = "Every controller leaves zones too warm, with {} K of discomfort in common."


def seasons(name, watts, winter, summer):
    """The band is 20 to 24 °C, so 28 °C in summer is a mean discomfort of 2 K."""
    return Made(name, watts, np.repeat([winter, summer], 168)[:, None])


def rows(overview, verdicts):
    return [(row.state, row.remark) for row in tables.comparison(overview, verdicts)[0][1]]


def test_overheating_that_the_baseline_has_too_is_nobodys_fault(tmp_path):
    runs = [seasons("hysteresis", 1000, 22, 28), seasons("mpc", 900, 22, 28.04)]
    headline, verdicts, overview = answer(tmp_path, runs, YEAR)

    assert headline == "MPC saves 10 % against hysteresis and adds no discomfort. " + COMMON.format("2.00")
    assert verdicts[0].state == "missed"
    assert rows(overview, verdicts) == [("missed", "too warm"), ("missed", "too warm, no worse than the baseline")]


def test_a_cooler_summer_does_not_hide_a_cold_winter(tmp_path):
    runs = [seasons("hysteresis", 1000, 22, 28), seasons("mpc", 900, 22, 28), seasons("miser", 500, 19.6, 27.4)]
    headline, verdicts, overview = answer(tmp_path, runs, YEAR)

    assert headline.startswith("MPC saves 10 %")
    assert (
        "miser costs less, 16.80 EUR, but leaves zones too cold: 0.200 K more than hysteresis." in verdicts[0].remarks
    )
    assert rows(overview, verdicts)[2] == ("bought", "too cold, worse than the baseline")


def test_a_cooler_summer_does_not_hide_an_overheated_winter(tmp_path):
    runs = [seasons("hysteresis", 1000, 22, 28), seasons("mpc", 900, 24.4, 27.4)]
    headline, verdicts, overview = answer(tmp_path, runs, YEAR)

    assert headline == "hysteresis costs 33.60 EUR a week. " + COMMON.format("1.70")
    assert rows(overview, verdicts)[1] == ("bought", "too warm, worse than the baseline")


def test_the_headline_names_what_the_winner_adds_and_not_what_all_share(tmp_path):
    runs = [seasons("hysteresis", 1000, 26, 28), seasons("mpc", 900, 19.6, 28)]
    assert answer(tmp_path, runs, YEAR)[0] == (
        "MPC saves 10 % against hysteresis, but it leaves zones too cold, with 0.200 K more discomfort than "
        "hysteresis. " + COMMON.format("2.00")
    )


def test_a_slightly_cooler_summer_does_not_beat_a_cheaper_controller_that_adds_nothing(tmp_path):
    runs = [seasons("hysteresis", 1000, 22, 28), seasons("mpc", 900, 22, 28), seasons("dear", 1200, 22, 27.7)]
    assert answer(tmp_path, runs, YEAR)[1][0].best.name == "mpc"


def test_a_baseline_that_is_cold_in_winter_excuses_no_rival(tmp_path):
    runs = [seasons("hysteresis", 1000, 19, 28), seasons("mpc", 900, 22, 28), seasons("miser", 500, 19, 28)]
    [judged] = answer(tmp_path, runs, YEAR)[1]

    assert judged.best.name == "mpc"
    assert judged.remarks[-1].endswith("but leaves zones too cold: 0.500 K more than MPC.")


@given(st.lists(st.tuples(st.integers(1, 2000), st.sampled_from([18, 19.7, 22, 25])), min_size=2, max_size=4))
@pytest.mark.slow
def test_a_summer_that_is_the_same_for_all_changes_no_verdict(tmp_path_factory, outcomes):
    names = ["hysteresis", "a", "b", "c"]
    judged = []
    for summer in (22, 30):
        runs = [seasons(name, watts, winter, summer) for name, (watts, winter) in zip(names, outcomes, strict=False)]
        [verdict] = answer(tmp_path_factory.mktemp("any"), runs, YEAR)[1]
        added = [comfort.added(entry, verdict.reference).total for entry in verdict.group.entries]
        judged.append([verdict.best["cost_per_week"], *added])

    assert judged[1] == pytest.approx(judged[0], abs=1e-6)
