"""Expands `[buildings.NAME.home.control]` into the model's parameters and roles, and checks those parameters."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from harness.buildings.home import settings as home_settings
from harness.buildings.home.setting_checks import heat_loss
from harness.buildings.installed_home.model import COIL_RESERVE, PARAMETERS
from harness.core.errors import InputError
from harness.core.units import DAY, ZERO_CELSIUS
from harness.model.own_control import NORMAL
from harness.scenario.building import BuildingSettings, VariableReference
from harness.scenario.home import ControlSettings, HomeSettings

MODEL = "Harness.Buildings.InstalledHome"
_TOLERANCE = 1e-8
"""At a looser tolerance of the solver, a start of the compressor can move. A tighter one only costs time."""
_ROLES = {"time_of_day": "tDay", "power_limit": "PLim", "starts": "nSta"}
IDLE_INPUTS = {
    "supply_temperature": ZERO_CELSIUS,
    "use_supply_temperature": 0,
    "setpoint_offset": 0,
    "sg_ready": NORMAL,
    "tank_setpoint": ZERO_CELSIUS + 53,
    "use_tank_setpoint": 0,
}
OWN_PARAMETERS = {*PARAMETERS.values(), "tTanBeg", "tTanEnd", "uWin", "qInt_flow"} - {"TCol", "TTap", "yMin"}
_TEMPERATURES = ("TRooSet", "THeaLim", "TTanSet", "TVal", "TWin")
_SLOPE_DIGITS = 2
_NO_HOT_WATER = 1000.0
"""A home without a tank gets this hysteresis in K, so that no set-point can call for hot water."""
_COLDEST_CALL = 5.0
"""A call for hot water must begin at least this many K above the cold water's temperature."""


def expanded(settings: BuildingSettings) -> BuildingSettings:
    """The same building with `home` replaced by what it stands for. The building's own `parameters` take precedence."""
    home = settings.home or HomeSettings()
    control = home.control or ControlSettings()
    plain = home_settings.expanded(settings)

    parameters = _parameters(control, has_tank=home.tank_litres != 0) if settings.home else {}
    sent = {f"use_{name}": 1 for name in ("supply_temperature", "tank_setpoint") if name in settings.inputs}
    changes: dict[str, Any] = {key: VariableReference(name=(name,)) for key, name in _ROLES.items()}
    changes |= {
        "model": MODEL,
        "activate": ("use_heat_flow",),
        "parameters": parameters | plain.parameters,
        "inputs": IDLE_INPUTS | sent | plain.inputs,
        "build_tolerance": settings.build_tolerance or settings.tolerance or _TOLERANCE,
    }
    return plain.model_copy(update=changes)


def _parameters(control: ControlSettings, has_tank: bool) -> dict[str, Any]:
    periods = [period.seconds for period in control.hot_water_times or ()] or [(0, DAY)]
    periods = [*(periods if has_tank else []), (0, 0), (0, 0), (0, 0)][:3]
    values = {
        "TRooSet": ZERO_CELSIUS + control.room_setpoint,
        "dTCur": control.curve_shift,
        "kRoo": control.room_influence,
        "THeaLim": ZERO_CELSIUS + control.heating_limit,
        "dTNig": control.night_setback,
        "tNig": list(control.night.seconds),
        "TTanSet": ZERO_CELSIUS + control.tank_setpoint,
        "dTTan": control.tank_hysteresis,
        "tTanBeg": [begin for begin, _ in periods],
        "tTanEnd": [end for _, end in periods],
        "QBacRat_flow": 1000 * control.heater_kw,
        "PSta": control.standby_w,
        "qInt_flow": control.internal_gains,
    }
    if not has_tank:
        values["dTTan"] = _NO_HOT_WATER
    return values if control.curve_slope is None else values | {"sloCur": control.curve_slope}


def computed_slope(values: Mapping[str, Any], design_outdoor_temperature: float) -> float:
    """The slope with which the curve alone holds the room set-point at the design temperature in °C, without sun."""
    difference = max(values["TRooSet"] - ZERO_CELSIUS - design_outdoor_temperature, 1.0)
    heat = max(heat_loss(values) * difference - values["qInt_flow"], 0.0)
    rise = heat * (1 / values["hEmi"] + 1 / values["hWat"]) - values["dTCur"]
    return round(max(float(rise), 0.0) / difference, _SLOPE_DIGITS)


def check_values(place: str, values: Mapping[str, Any]) -> None:
    """Refuses parameters with which the house or its control cannot work."""
    home_settings.check_values(place, {name: each for name, each in values.items() if name not in OWN_PARAMETERS})
    for name in _TEMPERATURES:
        if not ZERO_CELSIUS - 30 < values[name] < ZERO_CELSIUS + 100:
            raise InputError(f"{place}.parameters.{name}: temperatures are in K here, such as 293.15 for 20 °C.")
    for name in ("tNig", "tTanBeg", "tTanEnd"):
        if np.min(values[name]) < 0 or np.max(values[name]) > DAY:
            raise InputError(f"{place}.parameters.{name}: a time of day is in seconds here, from 0 to {DAY}.")
    if not 0 < values["degSta"] <= values["degMax"]:
        raise InputError(f"{place}.parameters.degSta: it must be above 0 and at most degMax, or nothing starts.")

    highest = values["TTanSupMax"] - COIL_RESERVE
    if values["TTanSet"] > highest:
        raise InputError(
            f"{place}.home.control.tank_setpoint: the heat pump cannot heat the tank beyond "
            f"{highest - ZERO_CELSIUS:g} °C. Lower it, or raise the building's parameter TTanSupMax, which is in K."
        )
    if values["dTTan"] < _NO_HOT_WATER and values["TTanSet"] - values["dTTan"] <= values["TCol"] + _COLDEST_CALL:
        raise InputError(
            f"{place}.home.control.tank_hysteresis: the tank would be nearly as cold as the mains before it called "
            "for heat, and so might never be heated. Lower it, or raise tank_setpoint."
        )
    if values["TRooSet"] >= values["TSupMax"]:
        raise InputError(f"{place}.home.control.room_setpoint: it must be below the highest supply temperature.")
