"""Finds keys that have no effect on a home whose heat pump runs its own control."""

from harness.buildings.installed_home.model import PARAMETERS
from harness.scenario.controllers import NativeTunedSettings
from harness.scenario.home import ControlSettings
from harness.scenario.key_effects import Verdicts, beside, changed, without
from harness.scenario.mpc import MpcOptions
from harness.scenario.runs import Run

_REPLACED_BY = {key: name for key, name in PARAMETERS.items() if key in ControlSettings.model_fields} | {
    "hot_water_times": "tTanBeg",
    "heater_kw": "QBacRat_flow",
    "standby_w": "PSta",
    "internal_gains": "qInt_flow",
}
"""Keys of `home.control`, each with the parameter that takes precedence over it."""
_NOT_FOR_SG_READY = ("move_penalty", "solver", "memory", "daily_discount", "headroom")


def key_effects(run: Run) -> Verdicts:
    yield from _control(run)
    yield from _mpc(run)

    controller = run.controller_settings
    if run.settings.site.hot_water.setpoint is not None:
        cause = f"the heat pump of '{run.building}' has a set-point of its own. Give that as home.control.tank_setpoint"
        yield controller.asks_for_heat and not controller.nudges, f"site.hot_water.setpoint has no effect: {cause}."


def _control(run: Run) -> Verdicts:
    home = run.building_settings.home
    if not home or not home.control:
        return
    place = f"buildings.{run.building}.home.control"
    parameters = run.building_settings.parameters

    for key in changed(home.control, *_REPLACED_BY):
        yield _REPLACED_BY[key] not in parameters, beside(f"{place}.{key}", f"parameters.{_REPLACED_BY[key]}")
    for key in changed(home.control, "tank_setpoint", "tank_hysteresis", "hot_water_times"):
        yield home.tank_litres != 0, beside(f"{place}.{key}", "home.tank_litres = 0")
    if changed(home.control, "night"):
        has_setback = bool(parameters.get("dTNig", home.control.night_setback))
        is_tuned = isinstance(run.controller_settings, NativeTunedSettings)
        yield has_setback or is_tuned, without(f"{place}.night", "`night_setback`")


def _mpc(run: Run) -> Verdicts:
    controller = run.controller_settings
    if not isinstance(controller, MpcOptions) or not controller.nudges:
        return
    unused = ("least_modulation", *(_NOT_FOR_SG_READY if controller.control_input == "sg_ready" else ()))
    for key in changed(controller, *(each for each in unused if hasattr(controller, each))):
        yield False, beside(f"controllers.{run.controller}.{key}", f'control_input = "{controller.control_input}"')
