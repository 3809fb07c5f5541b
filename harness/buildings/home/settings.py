"""Expands a building's `home` table into the settings that it stands for, and checks the home's parameters."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from harness.buildings.home.parameters import home_parameters
from harness.core.errors import InputError
from harness.core.units import ZERO_CELSIUS
from harness.scenario.building import BuildingSettings

_MAY_BE_ZERO = {"GZon", "aSol", "uMas", "UATan", "yMin"}


def expanded(settings: BuildingSettings) -> BuildingSettings:
    """The same building with `home` replaced by what it stands for. The building's own `parameters` take precedence."""
    if not (home := settings.home):
        return settings
    try:
        values = home_parameters(home, settings.zones)
    except ValueError as error:  # the table alone was checked when it was read, but not together with `zones`
        raise InputError(f"home with zones = {settings.zones}: {error}.") from None
    sizes = {"nZon": len(values["A"])} if len(values["A"]) != 3 else {}
    sizes |= {"nTab": len(values["TTab"])} if len(values.get("TTab", range(7))) != 7 else {}
    changes: dict[str, Any] = {
        "home": None,
        "model": "Harness.Buildings.Home",
        "zones": None,
        "structure": sizes | settings.structure,
        "parameters": {name: np.asarray(value).tolist() for name, value in values.items()} | settings.parameters,
    }
    if home.tank_litres == 0:
        changes |= {"inputs": {"QTanReq_flow": 0, "QHotWat_flow": 0} | settings.inputs}
        changes |= {"tank_temperature": False, "tank_energy": False}
    return settings.model_copy(update=changes)


def check_values(place: str, values: Mapping[str, Any]) -> None:
    """Refuses parameters with which the home's equations have no meaning."""

    def fault(name: str, cause: str) -> InputError:
        return InputError(f"{place}.parameters.{name}: {cause}.")

    for name, value in values.items():
        if name not in _MAY_BE_ZERO and np.min(value) <= 0:
            raise fault(name, "it must be above zero")
        if name.startswith("T") and not ZERO_CELSIUS - 70 < np.min(value) <= np.max(value) < ZERO_CELSIUS + 100:
            raise fault(name, "temperatures are in K here, such as 293.15 for 20 °C")
    if np.tril(np.reshape(values["GZon"], (np.size(values["A"]), -1))).any():
        raise fault("GZon", "give each pair of zones once, above the diagonal, and write 0 elsewhere")
    for lower, higher in (("TSupLow", "TSupHig"), ("TCol", "TTap"), ("TSupMin", "TSupMax")):
        if values[lower] >= values[higher]:
            raise fault(higher, f"it must be above {lower}")
    if np.any(np.diff(values["TTab"]) <= 0):
        raise fault("TTab", "the temperatures must rise from each to the next")
    low = 1 / values["COPLowTab"]
    high = 1 / values["COPHigTab"]
    if np.any(high < low):
        outdoor = values["TTab"][np.argmax(high < low)] - ZERO_CELSIUS
        raise fault("COPHigTab", f"at {outdoor:g} °C outdoors the COP rises with the supply temperature, as none does")
    if np.any(
        low + (high - low) * (values["TSupMin"] - values["TSupLow"]) / (values["TSupHig"] - values["TSupLow"]) <= 0
    ):
        raise fault("COPHigTab", "the COP falls so steeply that it would be infinite at the lowest supply temperature")
