"""Intervals, ties and the corrected cost on the page. 1 kW for a week costs 33.60."""

import numpy as np
import pytest

from harness.report import formatting, intervals, tables
from harness.report.overview import Overview
from harness.study.results import Results
from tests.report.folders import Made
from tests.report.test_verdict import answer
from tests.support import conditions

MONTH = conditions(4 * 168, 1, 3600)


def weekly(name, watts, **others):
    return Made(name, np.repeat(watts, 168), **others)


@pytest.mark.parametrize(
    ("others", "ending"),
    [
        ([weekly("own", [500, 510, 490, 500])], "holds the comfort bands."),
        ([weekly("own", [500, 1200, 700, 1300])], "Its cost cannot be told apart from that of hysteresis."),
        ([Made("own", 500), weekly("next", [400, 600, 450, 600])], "Its cost cannot be told apart from that of next."),
        ([Made("own", 500), weekly("cold", [400, 600, 450, 600], celsius=18)], "holds the comfort bands."),
    ],
)
def test_the_headline_says_when_costs_cannot_be_told_apart(tmp_path, others, ending):
    headline, _, overview = answer(tmp_path, [Made("hysteresis"), *others], MONTH)
    assert headline.startswith("own saves") and headline.endswith(ending) and not intervals.absence(overview)


def test_the_page_and_the_summary_give_the_same_interval(tmp_path):
    _, verdicts, overview = answer(tmp_path, [Made("hysteresis"), weekly("own", [500, 600, 700, 600])], MONTH)
    ends = overview.results.summary.loc[1, ["saving_low_percent", "saving_high_percent"]].tolist()
    assert ends == pytest.approx([40 - 13, 40 + 13], abs=0.4)  # 3.182 × 8.165 / √4, from a table of Student's t
    [(_, rows)] = tables.comparison(overview, verdicts)
    assert [row.interval for row in rows] == ["", " to ".join(formatting.number(end, 1) for end in ends)]


def test_a_sweeps_weeks_are_averaged_over_its_seeds(tmp_path):
    own = {1: [400, 600, 400, 600], 2: [600, 400, 600, 400]}
    runs = [Made("hysteresis", point=point, varied={"data.seed": point}) for point in own]
    runs += [weekly("own", watts, point=point, varied={"data.seed": point}) for point, watts in own.items()]
    [judged] = answer(tmp_path, runs, MONTH)[1]
    assert intervals.saving(judged.best, judged.baseline) == pytest.approx((16.8, 16.8))


def test_the_page_says_why_there_is_no_interval(tmp_path):
    runs = [Made("hysteresis"), Made("own", 500)]
    assert "7 days is too short" in intervals.absence(answer(tmp_path / "short", runs)[2])
    answer(tmp_path / "long", runs, MONTH)
    file = tmp_path / "long" / "kpis.csv"
    for text in ("".join(file.read_text().splitlines(keepends=True)[:-1]), "other\n1\n"):
        file.write_text(text)
        assert "kpis.csv is absent or damaged" in intervals.absence(Overview(Results(file.parent)))


@pytest.mark.parametrize(("corrected", "changes"), [(35.0, True), (30.0, False), (np.nan, False)])
def test_the_card_says_when_the_correction_changes_the_cheapest(tmp_path, corrected, changes):
    runs = [
        Made("hysteresis", totals={"corrected_cost_eur": 33.0}),
        Made("own", 900, totals={"corrected_cost_eur": corrected}),
    ]
    _, verdicts, overview = answer(tmp_path, runs)
    remark = "hysteresis is the cheapest: 33.00 EUR a week, against 35.00 for own."
    assert [line.endswith(remark) for line in verdicts[0].remarks] == [True] * changes
    assert tables.comparison(overview, verdicts)[0][1][0].corrected == "33.00"
