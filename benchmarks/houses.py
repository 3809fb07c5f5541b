"""Measures the table of real houses in docs/calibration.md: `python -m benchmarks.houses PRICES LOG...`.

Each log is an hourly download from HeatpumpMonitor.org that covers May 2024 to January 2026.
"""

import argparse
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import harness

LOCATION = 51.5, -1.0
FITTED = {"start": "2024-05-01", "days": 365}
PREDICTED = {"start": "2025-10-01", "days": 123}
PRICED = {"start": "2024-11-04", "days": 56}
_MOST_MISSING_HOURS = 2


def errors(predicted: "pd.Series[float]", metered: "pd.Series[float]") -> str:
    error = (predicted - metered).dropna()
    mean = metered[error.index].mean()
    return f"{100 * error.mean() / mean:+.1f} %, {100 * np.sqrt((error**2).mean()) / mean:.1f} % on {len(error)} days"


def daily(hourly: "pd.Series[float]") -> "pd.Series[float]":
    days = hourly.resample("D")
    return days.mean().where(days.count() >= 24 - _MOST_MISSING_HOURS)


def regression(outdoor: "pd.Series[float]", metered: "pd.Series[float]") -> "pd.Series[float]":
    """A constant, plus a slope below the outdoor temperature that fits best."""
    fitted = (outdoor + metered)[FITTED["start"] :].iloc[: int(FITTED["days"])].dropna().index

    def line(balance: float) -> "pd.Series[float]":
        below = (balance - outdoor).clip(lower=0)
        slope, constant = np.polyfit(below[fitted], metered[fitted], 1)
        return constant + slope * below

    return min(map(line, np.arange(8, 22, 0.1)), key=lambda each: ((each - metered)[fitted] ** 2).sum())


def predict(log: Path, scenario: Path) -> None:
    """The run gets a log that has only the two temperatures."""
    table = pd.read_csv(log, index_col=0, parse_dates=True)
    table[["heatpump_outsideT", "heatpump_roomT"]].to_csv(temperatures := scenario.with_suffix(".csv"))
    results = harness.run(harness.load(scenario, data=temperatures, controllers="as-logged", **PREDICTED), jobs=1)
    simulated = results.series(results.summary.run[0]).power_w.resample("D").mean()

    outdoor, room, metered = (daily(table[f"heatpump_{name}"]) for name in ("outsideT", "roomT", "elec"))
    compared = metered.where((outdoor + room).notna()).reindex(simulated.index)
    print(f"  as-logged: {errors(simulated, compared)}; regression: {errors(regression(outdoor, metered), compared)}")


def compare_controllers(scenario: Path, prices: Path) -> None:
    controllers = ["as-logged", "native-tuned", "mpc-supply"]
    summary = harness.run(harness.load(scenario, prices=prices, controllers=controllers, **PRICED), jobs=1).summary
    print(summary[["controller", "cost_per_week", "saving_percent", "room_bias_k"]].round(2).to_string(index=False))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prices", type=Path, help="Agile's prices in 2024")
    parser.add_argument("logs", type=Path, nargs="+")
    options = parser.parse_args()
    warnings.simplefilter("ignore", RuntimeWarning)
    for log in options.logs:
        with tempfile.TemporaryDirectory() as folder:
            scenario = Path(folder) / "house.toml"
            house = harness.calibrate(log, out=scenario, location=LOCATION, **FITTED)
            print(log.name, house.estimates.value[["heat_loss", "seasonal_cop"]].to_dict(), house.check)
            predict(log, scenario)
            compare_controllers(scenario, options.prices)


if __name__ == "__main__":
    main()
