"""Whoever sees a saving also sees what casts doubt on it."""

from html import unescape

import pytest

import harness
from harness import report
from harness.study.results import warning_messages
from tests.report.folders import Made, folder
from tests.support import conditions

DAY = conditions(24, 1, 3600)


def views(results):
    """The report above its first card, and the two views of a notebook."""
    shown = harness.Results(results.folder)
    top = report.page(results).partition("<body>")[2].partition('<div class="cards">')[0]
    return [unescape(top), repr(shown), unescape(shown._repr_html_())]


def test_warnings_of_the_runs_and_of_every_periods_data_stand_beside_the_saving(tmp_path):
    period = {"start": "2024-01-01", "days": 1, "step_s": 3600, "timezone": None}
    summaries = [["Warning: the sun is late"], ["meter.csv: a table", "  24 rows", "  Warning: <b> is a counter"]]
    runs = [Made("hysteresis"), Made("mpc", 900, warnings=("The model predicts badly.",))]
    results = folder(tmp_path, runs, DAY, "none", data=[period | {"summary": lines} for lines in summaries])

    expected = ["the sun is late", "meter.csv: <b> is a counter", "The model predicts badly."]
    for view in (*views(results), "\n".join(warning_messages(results))):
        assert all(warning in view for warning in expected)
    assert "<b> is" not in report.page(results) + harness.Results(tmp_path)._repr_html_()


@pytest.mark.parametrize(
    ("source", "is_measured"),
    [
        ("identified from measurements, saved in house.json", True),
        ("identified from an experiment on its FMU, saved in measurements.json", False),
    ],
)
def test_a_measured_model_is_not_taken_for_a_measured_building(tmp_path, source, is_measured):
    model = {"building": "house", "source": source, "error_k": 0.2, "poor": False}
    results = folder(tmp_path, [Made("hysteresis"), Made("mpc", 900)], DAY, "none", models=[model])

    for view in views(results):
        assert ("The simulated building is still the scenario's" in view) == is_measured


def test_a_saving_is_marked_by_the_warnings_of_its_own_run_and_of_the_baselines(tmp_path):
    def page(**warned):
        costs = {"hysteresis": 1000, "pc": 950, "mpc": 900}
        runs = [Made(name, power, warnings=warned.get(name, ())) for name, power in costs.items()]
        text = report.page(folder(tmp_path / str(len(list(tmp_path.iterdir()))), runs, DAY, "none"))
        card = text.partition('<article class="card">')[2].partition("</article>")[0]
        table = text.partition('<table class="comparison')[2].partition("</table>")[0]
        return card, table

    warning = "<T> swings by 1.3 K. Lower the gain."
    finding = "&lt;T&gt; swings by 1.3 K.</li>"

    card, table = page(pc=(warning,))
    assert "swings" not in card and finding in table and table.count('class="mark"') == 1

    card, table = page(hysteresis=(warning,))
    assert finding in card and "<T>" not in card + table and table.count('class="mark"') == 3

    assert "Warning" not in "".join(page())
