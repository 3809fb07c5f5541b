import numpy as np
import pytest

from harness.report import recordings, week_rows
from harness.report.charts import prices
from harness.report.overview import Overview
from tests.report.folders import Made, berlin, folder
from tests.support import conditions


def read(*arguments, **options):
    return recordings.read(Overview(folder(*arguments, **options)))


@pytest.mark.parametrize(
    ("first_day", "hours", "third_hour"), [("2024-03-30", 23, np.nan), ("2024-10-26", 25, (26 + 27) / 2)]
)
@pytest.mark.parametrize("kind", ["csv", "parquet"])
def test_days_of_23_and_25_hours(tmp_path, first_day, hours, third_hour, kind):
    [[recording]] = read(tmp_path, [Made("mpc", np.arange(48 + hours))], berlin(first_day, 3), kind).series_sets
    assert [stop - first for first, stop in recording.days] == [24, hours, 24]
    cells = recording.by_hour_and_day("power_w")
    assert cells[:, 2] == pytest.approx(np.arange(24) + 24 + hours)
    assert cells[1:4, 1] == pytest.approx([25, third_hour, 3 + hours], nan_ok=True)


def test_a_leap_year_has_52_weeks_and_two_days(tmp_path):
    watts = np.zeros(366 * 24)
    watts[10 * 168 + 5] = 1000
    watts[-1] = 5000
    [group] = read(tmp_path, [Made("mpc", watts)], berlin("2024-01-01", 366)).series_sets
    assert [len(week) for week in group[0].weeks] == [7] * 52 + [2]
    assert group[0].date(group[0].rows(52)[0]) == "2024-12-30"
    assert week_rows.most_expensive_week(group) == 10


def test_of_many_zones_the_least_comfortable_are_kept_with_the_range_of_all(tmp_path):
    cold, warm = np.full((2, 500), 22.0)
    cold[416] = 17
    warm[77] = 26
    [group] = read(tmp_path, [Made("a", celsius=cold), Made("b", celsius=warm)], conditions(24, 500, 3600)).series_sets
    assert group[0].zones == group[1].zones == [1, 2, 3, 78, 417]
    assert (group[0].columns["coldest_c"][0], group[1].columns["warmest_c"][0]) == (17, 26)
    assert week_rows.rows(group[0])[0].title.startswith("All 500 zones")


def test_a_large_sweep_is_cut_to_a_sample_that_spans_it(tmp_path, monkeypatch):
    monkeypatch.setattr(recordings, "MAX_RUNS", 3)
    runs = [Made("mpc", point=point, varied={"x": point}) for point in range(1, 10)]
    series = read(tmp_path, runs, conditions(24, 1, 3600))
    assert [group[0].run["point"] for group in series.series_sets] == [1, 5, 9]
    assert "3 of 9 runs" in series.notes[0]


def test_a_very_long_run_is_cut_at_midnight(tmp_path, monkeypatch):
    monkeypatch.setattr(recordings, "MAX_STEPS", 60)
    series = read(tmp_path, [Made("mpc")])
    assert series.series_sets[0][0].days == [(0, 24), (24, 48)]
    assert series.notes == ["The series are drawn for their first 2 days."]


@pytest.mark.parametrize(
    "damage",
    [
        lambda file: file.unlink(),
        lambda file: file.write_text(""),
        lambda file: file.write_text(file.read_text().replace("power_w", "other")),
        lambda file: file.write_text(file.read_text().replace(",22,", ",warm,")),
        lambda file: file.write_text("".join(file.read_text().splitlines(keepends=True)[::2])),
        lambda file: file.write_text("".join(file.read_text().splitlines(keepends=True)[:100])),
    ],
)
def test_a_damaged_series_is_named_and_the_rest_drawn(tmp_path, damage):
    results = folder(tmp_path, [Made("a"), Made("b")])
    damage(tmp_path / "series" / "run0.csv")
    series = recordings.read(Overview(results))
    assert [each.label for each in series.series_sets[0]] == ["b"]
    assert "run0.csv" in series.notes[0]


def test_the_price_factor_is_the_share_of_the_day_that_is_more_expensive():
    assert prices.factor(np.array([0.3, -0.1, 0.2, 0.2])).tolist() == [0, 0.75, 0.25, 0.25]


def test_the_distribution_is_of_the_signal_that_controllers_follow(tmp_path):
    given = conditions(24, 1, 3600, carbon=np.arange(24.0), signal=np.arange(24.0))
    days = prices.days_of(read(tmp_path, [Made("psc")], given).series_sets[0][0])
    assert (days.quantity, days.prices[0].tolist()) == ("Signal", list(range(24)))
