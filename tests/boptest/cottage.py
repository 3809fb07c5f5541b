"""The small test case in tests/boptest/models, with its resource tables, as a folder and as a ready FMU."""

import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

SOURCE = Path(__file__).parent / "models"


def tables():
    """A year of hourly rows. The weather, the occupants and the lower bound repeat the model's formulas."""
    time = np.arange(8761) * 3600
    day = time / 86400
    hour = time // 3600 % 24
    season = np.cos(2 * np.pi * (day - 15) / 365)
    occupants = np.where((hour < 8) | (hour >= 17), 3, 0)
    peaks = np.exp(-(((hour - 8) / 2) ** 2)) + 1.5 * np.exp(-(((hour - 18.5) / 2.5) ** 2))
    columns = {
        "weather.csv": {
            "TDryBul": 283.15 - 9 * season - 4 * np.cos(2 * np.pi * (hour - 3) / 24) + 3 * np.sin(2 * np.pi * day / 5),
            "HGloHor": (500 - 300 * season) * np.maximum(0, -np.cos(2 * np.pi * day)),
        },
        "prices.csv": {
            "PriceElectricPowerConstant": 0.25,
            "PriceElectricPowerDynamic": np.where((hour >= 7) & (hour < 22), 0.28, 0.2),
            "PriceElectricPowerHighlyDynamic": 0.18 + 0.12 * peaks + 0.03 * np.sin(2 * np.pi * day / 3.65),
        },
        "emissions.csv": {"EmissionsElectricPower": 0.2},
        "schedules.csv": {
            "Occupancy[Liv]": occupants,
            "InternalGainsCon[Liv]": 70 * occupants,
            "InternalGainsRad[Liv]": 50 * occupants,
            "InternalGainsLat[Liv]": 40 * occupants,
            "LowerSetp[Liv]": np.where(occupants, 294.15, 289.15),
            "UpperSetp[Liv]": np.where(occupants, 297.15, 303.15),
            "UpperCO2[Liv]": 900,
        },
    }
    return {name: pd.DataFrame({"time": time, **each}).round(5) for name, each in columns.items()}


def write_models(case_folder):
    """Writes `models` into a folder, without the files that a build derives."""
    models = shutil.copytree(SOURCE, case_folder / "models")
    (models / "Resources").mkdir()
    for name, table in tables().items():
        (models / "Resources" / name).write_text(f"# time: in s\n{table.to_csv(index=False)}")
    return models


def pack(fmu, case, target):
    """Writes a copy of the FMU with the files of the case's folder in its `resources`, where BOPTEST puts them."""
    shutil.copyfile(fmu, target)
    with zipfile.ZipFile(target, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("resources/kpis.json", json.dumps(case.kpi_outputs))
        for path in (case.path / "config.json", case.path / "days.json", *case.path.glob("Resources/**/*.csv")):
            lines = path.read_text().splitlines(keepends=True)
            archive.writestr(f"resources/{path.name}", "".join(line for line in lines if not line.startswith("#")))
    return target
