"""The cost that is corrected by the change in stored heat and charge, against the FMU's own states."""

import numpy as np
import pytest

import harness
from harness import Action
from tests.home.homes import data_file, home, loaded


class Drains:
    """Heats nothing and empties the battery."""

    def decide(self, observation):
        zones = np.zeros(len(observation.temperature))
        return zones if observation.battery_charge is None else Action(zones, tank=0, battery=-400)


@pytest.mark.parametrize("restart", [{}, {"period.restart": "1d"}])
@pytest.mark.slow
def test_an_office_that_cools_down_is_charged_for_the_heat_that_it_lost(tmp_path, restart):
    changes = {"buildings.high.zones": 1, "buildings.high.parameters.fac": 1, "buildings.high.record": "TMas[1]"}
    choices = {"buildings": "high", "comfort": "base", "controllers": {"drains": Drains}, "days": 2}
    results = harness.run(loaded(changes | restart, "office", data=data_file(tmp_path, 3), **choices))
    series = results.series("high-base-drains")
    stored = (3407040 * series.temperature_1_c + 11482560 * series["TMas[1]"]).to_numpy() / 3.6e6
    end = 2 * stored[-1] - stored[-2]
    lost = (stored[0] - end) * (2 if restart else 1)
    assert results.summary.cost_eur[0] == 0
    assert results.summary.corrected_cost_eur[0] == pytest.approx(lost * 0.1 / 2.71, rel=1e-3)  # the COP at 2 °C


@pytest.mark.slow
def test_the_tank_and_the_battery_count_too(tmp_path):
    file = data_file(tmp_path, temperature_c=21.0, hot_water_w=100.0, pv_w=0.0, household_w=400.0)
    results = harness.run(loaded(scenario="home-solar", data=file, controllers={"drains": Drains}))
    tank = results.series("floor-home-drains").tank_temperature_c.to_numpy()
    price = (0.1 + 0.15) * 1.19
    lost = 250 * 4186 * (tank[0] - (2 * tank[-1] - tank[-2])) / 3.6e6
    correction = results.summary.corrected_cost_eur[0] - results.summary.cost_eur[0]
    assert correction == pytest.approx(price * (lost / 3.35 + 5 * 0.95), rel=2e-3)


def test_the_heat_of_a_summer_has_no_value(tmp_path):
    file = data_file(tmp_path, days=4, temperature_c=26.0, irradiance_w_m2=300.0)
    scenario = loaded(home(tank_litres=0), data=file, days=3, controllers="heating-curve")
    with pytest.warns(RuntimeWarning, match="without any heating"):
        summary = harness.run(scenario, report=False).summary

    assert summary.corrected_cost_eur[0] == summary.cost_eur[0]


def test_heat_beyond_the_band_has_no_value(tmp_path):
    """A room at the top of its band holds (CAir + CMas) × 1 K more than at the start, however hot it gets."""

    class Roasts:
        def decide(self, observation):
            return [observation.capacity]

    changes = {"buildings.high.zones": 1, "buildings.high.parameters.fac": 1, "comfort.base": {"default": [20, 24]}}
    choices = {"buildings": "high", "comfort": "base", "controllers": {"roasts": Roasts}}
    summary = harness.run(loaded(changes, "office", data=data_file(tmp_path), **choices), report=False).summary

    wanted_kwh = (3407040 + 11482560) / 3.6e6
    assert summary.heat_kwh[0] > 10 * wanted_kwh
    assert summary.cost_eur[0] - summary.corrected_cost_eur[0] == pytest.approx(wanted_kwh * 0.1 / 2.71, rel=1e-3)
