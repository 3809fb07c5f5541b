"""Gives a run of `native-tuned` the settings that turn out best for its period."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from harness.control.installed.tuning import Episode, best_settings
from harness.core.units import ZERO_CELSIUS
from harness.devices.measured import MeasuredDevice
from harness.system.heartbeat import OUTSIDE_PLANT, Heartbeat

if TYPE_CHECKING:
    from harness.study.job import SimulationJob


def tuned(job: "SimulationJob", heartbeat: Heartbeat) -> tuple["SimulationJob", dict[str, float]]:
    """Returns the job with those settings, and the settings under their keys in `home.control`."""
    heartbeat[OUTSIDE_PLANT] = 1
    building = job.building
    model = building.prediction_model()
    assert model

    episodes = []
    for first, stop in job.episodes():
        period = job.conditions.rows(first, stop)
        net_load = np.zeros(stop - first)
        for device in job.devices():
            if isinstance(device, MeasuredDevice) and device.drawn_share:
                net_load += device.drawn_share * period.series(device.series_name)
        episodes.append(Episode(job.with_warm_up.rows(first, job.lead + stop + 1), net_load, job.lead))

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
