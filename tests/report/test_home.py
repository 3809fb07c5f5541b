"""A tank and a site in the report and in the terminal. 1 kW for a week is 168 kWh, and costs 33.60 or earns 16.80."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.cli import table
from harness.report import recordings, study_facts, tables, week_rows
from harness.report.charts import energy, week
from harness.report.overview import Overview
from harness.report.site_of_run import site_with
from tests.report.folders import Made, drawn, folder, home, with_site, with_tank
from tests.report.test_verdict import answer


def test_cold_showers_do_not_win(tmp_path):
    runs = [with_tank("hysteresis"), with_tank("miser", 200, 43), with_tank("fair", 750)]
    headline, verdicts, overview = answer(tmp_path, runs, home())
    assert headline == "fair saves 25 % against hysteresis and holds the comfort bands."
    assert verdicts[0].remarks == ["miser costs less, 6.72 EUR, but leaves the tank outside its band: 2.00 K."]
    miser = tables.comparison(overview, verdicts)[0][1][1]
    assert (miser.tank, miser.state, miser.remark) == (
        "2.00",
        "bought",
        "tank outside its band, worse than the baseline",
    )


def test_a_cold_tank_does_not_hide_behind_cold_rooms(tmp_path):
    runs = [with_tank("hysteresis", celsius=19), with_tank("miser", 200, 44.5, celsius=19)]
    assert answer(tmp_path, runs, home())[1][0].best.name == "hysteresis"


def test_the_headline_names_the_tank_if_no_controller_keeps_it_warm(tmp_path):
    assert answer(tmp_path, [with_tank("own", tank=44)], home())[0].endswith(
        "it leaves the tank outside its band, with 1.00 K of discomfort."
    )


@pytest.mark.parametrize(
    ("pv", "claim", "amount"),
    [
        (0, "saves 50 % on the site's bill", "50\xa0%"),
        (999, "saves 8.42 EUR a week on the site's bill", "8.42\xa0EUR"),
        (3000, "saves 8.40 EUR a week on the site's bill", "8.40\xa0EUR"),
    ],
)
def test_a_site_that_costs_nothing_or_earns_has_its_saving_in_money(tmp_path, pv, claim, amount):
    runs = [with_site("hysteresis", pv=pv), with_site("own", 500, pv=pv)]
    headline, [judged], overview = answer(tmp_path, runs, home())
    assert (headline, judged.amount[0]) == (f"own {claim} against hysteresis and holds the comfort bands.", amount)
    assert np.isnan(overview.results.summary.saving_percent[1]) == bool(pv)
    assert any("no percentage" in line for line in study_facts.caveats(overview)) == bool(pv)


def test_sources_and_uses_without_series(tmp_path):
    day = np.arange(336) % 2
    run = with_site("own", pv=4000 * day, household=500, battery=1500 * day - 500, curtailed=250 * day)
    run.devices |= with_tank("own").devices
    overview = Overview(folder(tmp_path, [run], home(336), "none"))
    sources, uses = energy.balance(overview.runs["run0"])
    assert sources == pytest.approx({"PV": 4.25 * 84, "Battery": 42, "Grid": 84})
    expected = {"Rooms": 126, "Hot water": 42, "Household": 84, "Battery": 84, "Export": 126, "Curtailed": 21}
    assert uses == pytest.approx(expected)
    [axes] = drawn(energy.chart(overview).panels[0])
    assert [bar.get_width() for bar in axes.patches] == pytest.approx([357, 42, 84, *expected.values()])
    rows = {name: cells for name, _, cells in tables.every_kpi(overview)[0][1]}
    assert (rows["Export"], rows["Heat pump's electricity"]) == (["252.0"], ["336.0"])


@given(st.lists(st.integers(0, 1000), min_size=8, max_size=8))
def test_sources_and_uses_balance_even_with_a_device_that_has_no_kpi(kwh):
    names = ["energy", "pv", "curtailed", "battery_discharged", "import", "household", "battery_charged", "export"]
    sources, uses = energy.balance({f"{name}_kwh": each for name, each in zip(names, kwh, strict=True)} | {"days": 7})
    assert sum(sources.values()) == sum(uses.values()) >= kwh[0] + kwh[5]


def test_an_office_has_no_chart_of_energy(tmp_path):
    assert not energy.chart(Overview(folder(tmp_path, [Made("own")], kind="none"))).panels


def test_the_weeks_rows_of_a_home(tmp_path):
    run = with_site("own", pv=3000, battery=-500, recorded=[("mine", "K", 300)])
    run.devices |= with_tank("own").devices
    scenario = {"site": {"hot_water": {"lower": 42, "upper": 55}}}
    [[recording]] = recordings.read(Overview(folder(tmp_path, [run], home(24), scenario=scenario))).series_sets
    titles = [row.title.split(",")[0] for row in week_rows.rows(recording)]
    assert titles[:6] == ["Zone 1", "Tank", "Heat pump's electric power", "Site", "Grid power", "mine"]
    _, tank, _, site, grid, *_, price = drawn(week.chart(recording, 0, "red").panels[0])
    assert set(tank.collections[0].get_paths()[0].vertices[:, 1]) == {42, 55}
    assert [line.get_ydata()[0] for line in (*site.lines, *price.lines)] == pytest.approx([3, 0, -0.5, 0.2, 0.1])
    assert grid.get_ylim()[0] < -2.5


def test_the_tanks_band_follows_overrides_and_the_sweep():
    override = {"building": ["barn"], "comfort": None, "set": {"site.hot_water.lower": 40, "site.hot_water.upper": 50}}
    scenario = {"site": {"hot_water": {"lower": 44, "upper": 58}}, "overrides": [override]}
    run = {"building": "barn", "comfort": "day", "controller": "own", "varied": {"site.hot_water.upper": 65, "a.b": 1}}
    for changes, band in (({}, (40, 65)), ({"building": "house", "varied": {}}, (44, 58))):
        table = site_with(scenario, run | changes, "hot_water").hot_water
        assert (table.lower, table.upper) == band


def test_the_terminal_shows_the_tank_and_a_sites_saving_in_money(tmp_path, capsys):
    runs = [with_site("hysteresis", pv=999), with_site("own", 500, pv=999)]
    for run, celsius in zip(runs, (50, 43), strict=True):
        run.devices |= with_tank("any", tank=celsius).devices
    table.show(folder(tmp_path, runs, home(), "none"))
    shown = capsys.readouterr().out
    [row] = (line for line in shown.splitlines() if " own " in line)
    assert row.split()[3:] == ["-8.38", "0.000", "2.000", "8.42"] and "whole site's" in shown
