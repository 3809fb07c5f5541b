"""python -m benchmarks.seasons [training | held-out]: the office's controllers on seasons of real data.

Each season pairs a weather file with a price file of `../shared`, both on their own local clock. The constants of
`mpc-terminal` and `price-setpoint` were chosen on the training seasons alone.
"""

import os
import sys
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import pandas as pd

import harness
from harness import data
from harness.core.units import DAY, ZERO_CELSIUS
from harness.scenario.data import DataSettings

SHARED = Path(os.environ.get("HARNESS_SHARED", Path(__file__).resolve().parents[2] / "shared"))
DAYS = 56
STEP = 900
CONTROLLERS = ("psc", "price-setpoint", "mpc", "mpc-terminal", "optimum")
FORECASTS = {"perfect": {}, "real": {"forecast.weather": "medium", "forecast.prices": "day-ahead"}}

_PAPER = "paper/timeseries.csv"
_CHICAGO = "inputs/tmy3_chicago.epw"
_PIEDMONT = "inputs/pvgis_45n_8e_tmy.csv"
_GERMANY_2019 = "inputs/entsoe_old_de_2019_hourly_2col.csv"
_GERMANY_2024 = "inputs/smard_de_2024_hourly.csv"
_SLOVENIA_2025 = "inputs/energycharts_si_2025_hourly_then_15min.csv"


class Season(NamedTuple):
    weather: str
    prices: str
    start: date


SEASONS = {
    "training": {
        "Karlsruhe, December 2022": Season(_PAPER, _PAPER, date(2022, 11, 28)),
        "Piedmont, February; Germany 2024": Season(_PIEDMONT, _GERMANY_2024, date(2024, 1, 29)),
        "Chicago, January; Germany 2019": Season(_CHICAGO, _GERMANY_2019, date(2019, 1, 7)),
    },
    "held-out": {
        "Piedmont, November; Germany 2024": Season(_PIEDMONT, _GERMANY_2024, date(2024, 11, 1)),
        "Chicago, February; Slovenia 2025": Season(_CHICAGO, _SLOVENIA_2025, date(2025, 1, 27)),
        "Chicago, November; Germany 2019": Season(_CHICAGO, _GERMANY_2019, date(2019, 11, 1)),
    },
}


def write_season(season: Season, file: Path) -> Path:
    """Writes the season and two more days, so that no controller sees its end coming."""
    weather, prices = (
        data.preview(DataSettings.model_validate(source), step=STEP, start=season.start, days=DAYS + 2).values
        for source in ({"weather": SHARED / season.weather}, {"prices": SHARED / season.prices})
    )
    rows = (DAYS + 2) * DAY // STEP
    columns = {
        "time": np.datetime64(season.start, "s") + STEP * np.arange(rows),
        "price_per_kwh": prices["price"][:rows],
        "temperature_c": weather["temperature"][:rows] - ZERO_CELSIUS,
        "irradiance_w_m2": weather["irradiance"][:rows],
    }
    pd.DataFrame(columns).to_csv(file, index=False)
    return file


def compare(file: Path, changes: dict[str, str]) -> pd.DataFrame:
    """The mean over the office's four cases, with a row for each controller."""
    settings = {"study.compiler": "embedded", "study.series": "none"} | changes
    summary = harness.run(harness.load(data=file, days=DAYS, controllers=CONTROLLERS, set=settings)).summary
    return summary.groupby("controller")[["cost_per_week", "discomfort_k", "controller_time_ms"]].mean()


def line(name: str, means: pd.DataFrame) -> str:
    cost, discomfort, time = (means[column] for column in means)
    closed = (cost["mpc"] - cost["mpc-terminal"]) / (cost["mpc"] - cost["optimum"])
    cells = [f"{cost[each]:.2f} ({discomfort[each]:.3f})" for each in CONTROLLERS]
    cells += [f"{100 * (cost['price-setpoint'] / cost['mpc'] - 1):+.1f} %", f"{100 * closed:.0f} %"]
    return "| " + " | ".join([name, *cells, f"{time['mpc-terminal'] / time['mpc']:.1f}"]) + " |"


def main(groups: list[str]) -> None:
    for group in groups or SEASONS:
        for forecasts, changes in FORECASTS.items():
            print(f"\n{group}, {forecasts} forecasts: EUR a week (K of discomfort)")
            print("| season |", " | ".join(CONTROLLERS), "| price-setpoint over mpc | gap closed | time over mpc |")
            tables = []
            for name, season in SEASONS[group].items():
                with TemporaryDirectory() as folder:
                    tables.append(compare(write_season(season, Path(folder) / "season.csv"), changes))
                print(line(name, tables[-1]), flush=True)
            print(line("mean", sum(tables) / len(tables)))


if __name__ == "__main__":
    main(sys.argv[1:])
