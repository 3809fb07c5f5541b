"""Writes a calibrated house as a scenario that a person can read and edit."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from harness.buildings.home.parameters import TANK_LOSS
from harness.calibration.figures import Figure
from harness.calibration.fit import KWH_A_YEAR, Fit, tank_loss
from harness.calibration.heat_pump import HIGH_SUPPLY, LOW_SUPPLY, MIDDLE, POINTS
from harness.calibration.request import BUILDING, Request
from harness.plant.inspection.scenario_template import toml_key, toml_value
from harness.scenario.home import ControlSettings
from harness.scenario.log import CalibrationSettings

_Rows = dict[str, tuple[Any, str]]
"""The value of each key of a table, and its comment."""
_COMMENT_COLUMN = 34
_DESIGN_SUPPLIES = 25.0, 90.0
_MOST_LOST = 0.5
"""The share of the heat for hot water that is at most put down to the tank's standing loss."""


def scenario_text(
    request: Request, fit: Fit, figures: Mapping[str, Figure], check: CalibrationSettings | None, folder: Path
) -> str:
    """The text of a file in `folder`."""
    site = request.settings.site
    hot_water, tank_parameters = _hot_water(request, fit, figures)
    home, emitter_parameters = _home(request, fit, figures)
    tables = {
        "log": _log(request, folder),
        "site": {} if site.latitude is None else {"latitude": (site.latitude, ""), "longitude": (site.longitude, "")},
        f"buildings.{BUILDING}.home": home,
        f"buildings.{BUILDING}.home.control": _control(request, fit, figures),
        f"buildings.{BUILDING}.parameters": _parameters(fit, figures) | emitter_parameters | tank_parameters,
        "site.hot_water": hot_water,
        "calibration": _check(check) if check else {},
    }
    lines = [
        "# A house that `harness calibrate` has fitted to its log. Temperatures are in °C, and ± is a 95 % interval.",
        "# A figure that is not determined is close to a usual value. Correct it if you know better.",
        "format = 1",
    ]
    for name, rows in tables.items():
        lines += ["", f"[{name}]", *_lines(rows)] if rows else []
    return "\n".join(lines) + "\n"


def _lines(rows: _Rows) -> Iterator[str]:
    for key, (value, comment) in rows.items():
        is_long = isinstance(value, list | tuple) and any(isinstance(each, dict | str) for each in value)
        line = f"{key} = {'[' if is_long else _toml(value)}"
        yield f"{line:<{_COMMENT_COLUMN}}  # {comment}" if comment else line
        if is_long:
            yield from [*(f"    {_toml(each)}," for each in value), "]"]


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{toml_key(key)} = {_toml(each)}" for key, each in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return toml_value(value if isinstance(value, str | int | float) else str(value))


def _digits(value: float, digits: int = 3) -> float:
    return float(f"{value:.{digits}g}")


def _about(figure: Figure) -> str:
    value = figure.text(figure.value)
    title = figure.title if figure.title[1].isupper() else figure.title[0].lower() + figure.title[1:]
    if np.isnan(figure.margin):
        return f"{title}: {value} {figure.unit}".rstrip() + f", {figure.certainty}"
    return f"{title}: {value} {figure.certainty} {figure.unit}".rstrip()


def _given(table: Mapping[str, Any]) -> _Rows:
    return {key: (value, "given") for key, value in table.items() if key != "control"}


def _log(request: Request, folder: Path) -> _Rows:
    def path(file: Path) -> str:
        return str(file.relative_to(folder) if file.is_relative_to(folder) else file)

    log = request.settings.log
    assert log and log.file
    weather = [each.model_dump(exclude_defaults=True) | {"file": path(each.file)} for each in log.weather]
    others = {
        "columns": log.columns,
        "timezone": log.timezone,
        "weather": [each if len(each) > 1 else each["file"] for each in weather],
    }
    rows: _Rows = {"file": (path(log.file), "a run takes its weather and its room temperature from here")}
    return rows | {key: (value, "") for key, value in others.items() if value}


def _home(request: Request, fit: Fit, figures: Mapping[str, Figure]) -> tuple[_Rows, _Rows]:
    """The `home` table, and the emitters' parameters if their size is beyond what that table can state."""
    known, house = request.known, fit.house
    supply = figures["design_supply_temperature"]
    highest = known.table.get("highest_supply_temperature", _DESIGN_SUPPLIES[1])
    stated = min(max(supply.value, _DESIGN_SUPPLIES[0]), highest)
    load = house.loss * house.area * known.design_difference / 1000
    rows: _Rows = {
        "emitters": (house.emitters, "the kind that fits the log better"),
        "floor_areas": ([house.area], "m², not determined; the figures for each m² below depend on it"),
        "design_heat_load_kw": (_digits(load), _about(figures["heat_loss"])),
        "design_supply_temperature": (stated, _about(supply)),
        "rated_heat_kw": (figures["rated_heat_kw"].value, "not determined, but enough for the most heat in the log"),
        "tank_litres": (250, "not determined") if fit.has_tank else (0, "the log shows no hot water"),
        "data_sheet": (_data_sheet(fit), _about(figures["cop"])),
    }
    is_needless = {
        "design_heat_load_kw": known.heat_loss,
        "rated_heat_kw": known.has_capacity,
        "data_sheet": known.has_map or figures["seasonal_cop"].estimate.source != "fitted",
    }
    rows = {key: row for key, row in rows.items() if not is_needless.get(key)} | _given(known.table)
    if stated == supply.value or "design_supply_temperature" in known.table:
        return rows, {}
    comment = "W/(m²·K), in place of design_supply_temperature"
    return rows, {"hEmi": (_digits(house.hEmi), comment), "hWat": (_digits(house.hWat), comment)}


def _data_sheet(fit: Fit) -> list[dict[str, float]]:
    points = [*((outdoor, LOW_SUPPLY) for outdoor in POINTS), (MIDDLE, HIGH_SUPPLY)]
    cops = np.clip(1 / fit.pump.per_heat(*np.array(points).T), 1, 15)
    pairs = zip(points, cops.tolist(), strict=True)
    return [{"outdoor": outdoor, "supply": supply, "cop": round(cop, 2)} for (outdoor, supply), cop in pairs]


def _control(request: Request, fit: Fit, figures: Mapping[str, Figure]) -> _Rows:
    names = [name for name in ControlSettings.model_fields if name in figures]
    rows: _Rows = {name: (figures[name].value, figures[name].certainty) for name in names}
    kept = (figures[name].value for name in ("day_temperature", "night_temperature"))
    rows["room_setpoint"] = rows["room_setpoint"][0], "the rooms kept {:.1f} by day and {:.1f} by night".format(*kept)
    rows["internal_gains"] = round(fit.house.gains, 2), f"W/m²; {_about(figures['internal_gains'])}"
    rows["heater_kw"] = 0, "not determined; what a back-up heater used is in the COP"
    if figures["night_setback"].value:
        rows["night"] = {"from": f"{fit.night.begin:02.0f}:00", "to": f"{fit.night.end:02.0f}:00"}, ""
    return rows | _given(request.known.table.get("control", {}))


def _parameters(fit: Fit, figures: Mapping[str, Figure]) -> _Rows:
    house = fit.house
    return {
        "cMas": (_digits(house.cMas), f"J/(m²·K); {_about(figures['thermal_mass'])}"),
        "cAir": (_digits(house.cAir), f"J/(m²·K); {_about(figures['air_mass'])}"),
        "cEmi": (_digits(house.cEmi), f"J/(m²·K); {_about(figures['emitter_mass'])}"),
        "aSol": (round(house.aSol, 4), f"m²/m²; {_about(figures['solar_aperture'])}"),
    }


def _hot_water(request: Request, fit: Fit, figures: Mapping[str, Figure]) -> tuple[_Rows, _Rows]:
    """The table of the demand, and the tank's loss if the usual one would leave too little for the taps."""
    if not fit.has_tank:
        return {}, {}
    heat = fit.estimates["tank_heat"].value
    conductance = request.known.parameters.get("UATan", TANK_LOSS)
    lost = tank_loss(fit.pump, conductance)
    parameters: _Rows = {}
    if lost > _MOST_LOST * heat:
        parameters["UATan"] = _digits(conductance * _MOST_LOST * heat / lost), "W/K, the tank's loss; not determined"
        lost = _MOST_LOST * heat

    setpoint = figures["tank_setpoint"].value
    hysteresis = request.known.control.get("tank_hysteresis", ControlSettings().tank_hysteresis)
    rows: _Rows = {
        "yearly_kwh": (round((heat - lost) * KWH_A_YEAR), f"at the taps; {_about(figures['hot_water'])}"),
        "lower": (round(setpoint - hysteresis - 1, 1), "the tank is not to get colder than under its own control"),
    }
    if setpoint > 58:
        rows["upper"] = round(setpoint + 2, 1), ""
    return rows, parameters


def _check(check: CalibrationSettings) -> _Rows:
    rows: _Rows = {
        "bias_percent": (check.bias_percent, "of the electricity, on the days that were held back from the fit"),
        "daily_cv_rmse_percent": (check.daily_cv_rmse_percent, ""),
        "room_error_k": (check.room_error_k, ""),
    }
    return rows | ({"warnings": (check.warnings, "every report repeats them")} if check.warnings else {})
