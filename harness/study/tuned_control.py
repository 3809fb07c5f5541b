"""Gives a run of `native-tuned` the settings that turn out best for its period."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from harness.control.installed.tuning import Episode, best_settings
from harness.core.units import DAY, HOUR, ZERO_CELSIUS
from harness.devices.measured import MeasuredDevice
from harness.study.kpis import Kpis
from harness.system.heartbeat import OUTSIDE_PLANT, Heartbeat

if TYPE_CHECKING:
    from harness.study.job import SimulationJob

_CLEARLY_MISSED = 0.06
"""A mean discomfort above this many K is more than the search allows, even with the error of its model."""


def tuned(job: "SimulationJob", heartbeat: Heartbeat) -> tuple["SimulationJob", dict[str, float]]:
    """Returns the job with those settings, and the settings under their keys in `home.control`."""
    heartbeat[OUTSIDE_PLANT] = 1
    building = job.building
    model = building.prediction_model()
    assert model

    episodes = [_episode(job, first, stop) for first, stop in job.episodes()]
    initial = float(building.values["T_start"]), float(building.values["TTan_start"])
    control = best_settings(model, episodes, job.period.step, initial)
    settings = {
        "room_setpoint": control.room_setpoint - ZERO_CELSIUS,
        "curve_slope": control.curve_slope,
        "night_setback": control.night_setback,
    }
    if model.tank:
        settings["tank_setpoint"] = control.tank_setpoint - ZERO_CELSIUS
    rounded = {key: round(value, 6) for key, value in settings.items()}
    return replace(job, building=building.with_own_control(control)), rounded


def shortfall_warnings(total: Kpis, zones: int) -> list[str]:
    """A warning if even the best settings leave the rooms or the tank clearly outside their band."""
    too_cold = total["too_cold_kh"] * zones / (total["days"] * DAY / HOUR)
    missed = {"the rooms": too_cold, "the tank": total.get("tank_discomfort_k", 0.0)}
    if not (parts := [name for name, kelvin in missed.items() if kelvin > _CLEARLY_MISSED]):
        return []
    return [
        f"No fixed settings were found that keep {' and '.join(parts)} warm enough, so do not copy those of this run. "
        "Check the heat pump's size, the tank's size and hysteresis, and `hot_water_times`."
    ]


def _episode(job: "SimulationJob", first: int, stop: int) -> Episode:
    """The heat pump gets what the other loads leave of an import limit, unless a battery can make up for them."""
    given = job.with_warm_up.rows(first, job.lead + stop + 1)
    devices = job.devices()
    net_load = np.zeros(len(given))
    for device in devices:
        if isinstance(device, MeasuredDevice) and device.drawn_share:
            net_load += device.drawn_share * given.series(device.series_name)

    electric = [device for device in devices if device.is_electric]
    if electric and not any(device.balances_meter for device in electric):
        given = replace(given, power_limit=np.clip(given.import_limit - net_load, 0, given.power_limit))
    return Episode(given, net_load[job.lead : job.lead + stop - first], job.lead)
