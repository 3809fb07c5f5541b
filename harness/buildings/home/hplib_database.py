"""The home's heat pump, from hplib's database of Heat Pump KEYMARK tests.

hplib keeps little of a model's eight part-load tests under EN 14825: the measured COP and heat at A-7/W52, and planes
over the outdoor and the supply temperature that are fitted to all eight. A COP is not a plane, so that fit is good only
in the middle of the tests. It is about a third too low at A-7/W52, and far too high for hot water in mild weather.

The map therefore takes only its level from hplib, and its shape from Carnot's law. The COP is inversely proportional to
the refrigerant's temperature lift, which is the supply temperature less the outdoor temperature, plus the approach of
the two heat exchangers:

    COP = efficiency / (supply − outdoor + approach)

The efficiency, in K, depends on the outdoor temperature alone. At −7 °C it follows from the measured COP. At 2 and
7 °C it is a fixed share of the efficiency that hplib's fit gives at A0/W36, in the middle of the tests. The map goes on
from there like that of any data sheet. The tests at 12 °C have so small a lift that they say little about hot water.
"""

import csv
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from harness.buildings.home.performance_map import performance_map
from harness.core.errors import suggest
from harness.core.units import ZERO_CELSIUS, Floats
from harness.scenario.home import DataSheetPoint

_Row = dict[str, str]


class _Condition(NamedTuple):
    """The outdoor and the supply temperature of a test, in °C."""

    outdoor: float
    supply: float


class _Compressor(NamedTuple):
    """What the heat pumps with one kind of compressor have in common."""

    approach: float
    """The temperature differences across the evaporator and the condenser, together. [K]"""
    shares: dict[float, float]
    """By outdoor temperature in °C, the efficiency as a share of that which hplib's fit gives at A0/W36."""

    def lift(self, condition: _Condition) -> float:
        """The refrigerant's temperature lift in K."""
        return condition.supply - condition.outdoor + self.approach


_MODULATING = _Compressor(approach=5.0, shares={2: 0.90, 7: 0.93})
_ON_OFF = _Compressor(approach=17.0, shares={2: 0.90, 7: 1.01})
"""An on/off compressor always runs at full load, so its heat exchangers need a larger approach.

Both sets come from the tests at −7, 2 and 7 °C under EN 14825 and EN 14511, for the manufacturers that docs/home.md
names. The shares and the on/off approach minimise the relative errors of the COP, with a loss that discounts outliers.
The modulating approach is a round figure near the best one.
"""
_MEASURED = _Condition(outdoor=-7, supply=52)
_MIDDLE = _Condition(outdoor=0, supply=36)
_SUPPLIES = (35, 55)
_WARMEST_TEST = 12.0
_FILE = "hplib_database_all.csv"


def hplib_parameters(name: str, rated_heat_kw: float | None = None) -> dict[str, Any]:
    """The Modelica parameters of an air-to-water heat pump. `rated_heat_kw` scales it to that capacity at −7 °C."""
    row = _row(name)
    try:
        values = performance_map(_points(row, rated_heat_kw))
    except ValueError:
        raise ValueError(f"hplib's figures for '{name}' are not physical. Give a `data_sheet` instead") from None

    if _is_on_off(row):
        values["yMin"] = 1.0
        values["capTab"] = _on_off_capacity(row, values["TTab"] - ZERO_CELSIUS, values["capTab"])
    return values


def _points(row: _Row, rated_heat_kw: float | None) -> list[DataSheetPoint]:
    """The data sheet that the row stands for."""
    compressor = _ON_OFF if _is_on_off(row) else _MODULATING
    in_the_middle = _fitted(row, "COP", _MIDDLE) * compressor.lift(_MIDDLE)
    efficiencies = {outdoor: share * in_the_middle for outdoor, share in compressor.shares.items()}
    efficiencies[_MEASURED.outdoor] = float(row["COP_ref"]) * compressor.lift(_MEASURED)
    rated = rated_heat_kw or float(row["P_th_h_ref [W]"]) / 1000

    points = []
    for outdoor, efficiency in efficiencies.items():
        heat = rated if outdoor == _MEASURED.outdoor else None
        for supply in _SUPPLIES:
            cop = efficiency / compressor.lift(_Condition(outdoor, supply))
            points.append(DataSheetPoint(outdoor=outdoor, supply=supply, cop=cop, heat_kw=heat))
    return points


def _on_off_capacity(row: _Row, outdoor: Floats, capacity: Floats) -> Floats:
    """Replaces the capacity above −7 °C with hplib's fit of the heat, at the mean of the map's supply temperatures.

    That fit is the capacity only for an on/off model, because a modulating one is tested at part load.
    """
    supply = sum(_SUPPLIES) / len(_SUPPLIES)
    growth = np.array([_fitted(row, "P_th", _Condition(min(each, _WARMEST_TEST), supply)) for each in outdoor])
    measured = np.interp(_MEASURED.outdoor, outdoor, capacity)
    return np.where(outdoor.round() > _MEASURED.outdoor, measured * growth, capacity)


def _is_on_off(row: _Row) -> bool:
    return row["Subtype"] == "On-Off"


def _fitted(row: _Row, quantity: str, condition: _Condition) -> float:
    """hplib's fit of the "COP", or of "P_th", which is the heat over that at A-7/W52."""
    by_name = {heading.split()[0]: cell for heading, cell in row.items()}
    by_source, by_supply, constant, by_ambient = (float(by_name[f"p{number}_{quantity}"]) for number in range(1, 5))
    return (by_source + by_ambient) * condition.outdoor + by_supply * condition.supply + constant


def _row(name: str) -> _Row:
    known = _models(_database())
    if row := known.get(" ".join(name.split())):
        return row

    alike = [each for each in known if name.casefold() in each.casefold()]
    hint = suggest("", alike) if alike else suggest(name, known)
    raise ValueError(f"hplib has no air-to-water heat pump '{name}'. {hint}")


def _database() -> Path:
    package = find_spec("hplib")
    if not package or not package.origin:
        raise ValueError("`heat_pump` needs hplib's database. Install the extra `hplib`, or give a `data_sheet`")

    path = Path(package.origin).parent / _FILE
    if not path.is_file():
        raise ValueError(
            f"`heat_pump` needs the file {_FILE}, which the installed version of hplib lacks. "
            "Run `pip install hplib==1.9`, or give a `data_sheet`"
        )
    return path


@cache
def _models(database: Path) -> dict[str, _Row]:
    """The rows of the air-to-water heat pumps that have a fit, by name."""
    with database.open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["Type"] == "Outdoor Air/Water" and row["p1_COP [-]"]]
    return {" ".join(row["Model"].split()): row for row in rows if row["Model"] != "Generic"}
