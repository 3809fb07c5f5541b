"""The scenario that is proposed for a test case pairs each zone with its own set-point."""

import tomllib
from pathlib import Path

import pytest

from harness.buildings.boptest.case import BoptestCase
from harness.buildings.boptest.signals import Overwrite
from harness.buildings.boptest.template import (
    declared_variables,
    guess_mapping_of,
    scenario_for_test_case,
    with_guessed_control,
)
from harness.scenario.building import BuildingSettings

DAY, NIGHT = "dayZon_reaTRooAir_y", "nigZon_reaTRooAir_y"
SETPOINTS = {NIGHT: "thermostatNigZon_oveTsetZon_u", DAY: "thermostatDayZon_oveTsetZon_u"}


def flat(zones, setpoints):
    kpis = {f"AirZoneTemperature[{zone}]": (output,) for zone, output in zones.items()}
    overwrites = {name: Overwrite(name, "K", 283.15, 308.15, "Set-point of the zone") for name in setpoints}
    case = BoptestCase(Path("flat"), "flat", 45, {}, kpis, overwrites, None)
    return case, declared_variables(case, [(output, "K", "Air temperature") for output in zones.values()])


def proposed(case, description):
    text = scenario_for_test_case("flat", {}, case, description, guess_mapping_of(case, description))
    building = tomllib.loads(text)["buildings"]["flat"]
    return dict(zip(building["zone_temperature"]["name"], building["setpoint"], strict=True))


@pytest.mark.parametrize("zones", [{"Day": DAY, "Night": NIGHT}, {"Night": NIGHT, "Day": DAY}])
def test_the_scenario_states_the_order_that_it_pairs_with(zones):
    assert proposed(*flat(zones, SETPOINTS.values())) == SETPOINTS


def test_a_zones_name_in_the_kpis_counts_too():
    assert proposed(*flat({"Day": "reaT1_y", "Night": "reaT2_y"}, SETPOINTS.values()))["reaT1_y"] == SETPOINTS[DAY]


def test_a_guessed_control_follows_the_scenarios_own_order_of_zones():
    case, description = flat({"Night": NIGHT, "Day": DAY}, SETPOINTS.values())
    settings, _ = with_guessed_control(
        "flat", BuildingSettings(zone_temperature=[DAY, NIGHT]), case, description, False
    )
    assert settings.setpoint.name == (SETPOINTS[DAY], SETPOINTS[NIGHT])


def test_a_run_is_warned_where_names_do_not_settle_the_pairs():
    case, description = flat({"Day": DAY, "Night": NIGHT}, ["oveTSet1_u", "oveTSet2_u"])
    _, warnings = with_guessed_control("flat", BuildingSettings(), case, description, False)
    assert "The names do not tell which zone each `setpoint` belongs to" in warnings[1]
