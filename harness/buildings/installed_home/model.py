"""The prediction model of the home whose heat pump runs its own control."""

from dataclasses import replace
from typing import Any

import numpy as np

from harness.buildings.home.model import home_model
from harness.buildings.symbolic import Values
from harness.model.own_control import OwnControl
from harness.model.prediction_model import PredictionModel

PARAMETERS = {
    "room_setpoint": "TRooSet",
    "curve_slope": "sloCur",
    "curve_shift": "dTCur",
    "room_influence": "kRoo",
    "heating_limit": "THeaLim",
    "smoothing_time": "tauOut",
    "night_setback": "dTNig",
    "night": "tNig",
    "tank_setpoint": "TTanSet",
    "tank_hysteresis": "dTTan",
    "tank_share": "yTan",
    "cold_water": "TCol",
    "tap_water": "TTap",
    "room_raises": "dTRooRai",
    "tank_raises": "dTTanRai",
    "longest_block": "tBloMax",
    "most_blocked_in_a_day": "tDayMax",
    "least_modulation": "yMin",
    "start_degree_minutes": "degSta",
    "heater_degree_minutes": "degMax",
    "least_on": "tOnMin",
    "least_off": "tOffMin",
    "heater": "QBacRat_flow",
    "standby": "PSta",
    "start_loss": "tSta",
    "valve_setpoint": "TVal",
    "window_setpoint": "TWin",
}
"""The Modelica parameter for each field of `OwnControl` that has one."""
COIL_RESERVE = 3.0
"""The tank's set-point stays this many K below its highest supply temperature, so that a call for hot water ends."""


def installed_home_model(values: Values, has_tank: bool) -> PredictionModel:
    """The home's model with its constant internal gains, and with the settings of its control."""
    model = home_model(values, has_tank)
    area = np.atleast_1d(values["A"])
    system = model.dynamics
    system = replace(system, offset=system.offset + system.gains @ (values["qInt_flow"] * area))
    return replace(model, dynamics=system, own_control=own_control_of(values))


def own_control_of(values: Values) -> OwnControl:
    settings: dict[str, Any] = {name: np.asarray(values[each]).tolist() for name, each in PARAMETERS.items()}
    periods = np.column_stack([values["tTanBeg"], values["tTanEnd"]]).tolist()
    return OwnControl(
        **settings,
        highest_tank_setpoint=float(values["TTanSupMax"]) - COIL_RESERVE,
        hot_water_times=tuple((begin, end) for begin, end in periods if begin != end),
        window_conductance=values["uWin"] * np.atleast_1d(values["A"]),
    )
