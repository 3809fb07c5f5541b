"""Writes the log that the tutorial on a home starts from: `python -m docs.tools.tutorial_log`.

It is the house with radiators of `home-installed` under its own control, as a logger with noisy sensors would see it.
"""

import numpy as np
import pandas as pd

import harness
from docs.tools import pages

_NOISE = {"elec": 5, "heat": 30, "flowT": 0.2, "roomT": 0.05, "outsideT": 0.2}
"""The standard deviation of each sensor, in W and K."""
_GAP = slice(400, 430)


def main() -> None:
    scenario = harness.load("home-installed", buildings="radiators", controllers="native", days=42)
    results = harness.run(scenario)
    hours = results.series(results.summary.run[0]).drop(columns="local_time").resample("h").mean()
    true = {
        "elec": hours.power_w,
        "heat": hours.room_heat_w + hours.tank_heat_w,
        "flowT": hours.supply_temperature_c,
        "roomT": hours.filter(regex="^temperature_").mean(axis=1),
        "outsideT": hours.outdoor_temperature_c,
    }

    random = np.random.default_rng(0)
    log = pd.DataFrame({name: true[name] + random.normal(0, noise, len(hours)) for name, noise in _NOISE.items()})
    log = log.round({"elec": 0, "heat": 0, "flowT": 1, "roomT": 1, "outsideT": 1}).add_prefix("heatpump_")
    log.iloc[_GAP] = np.nan
    log["irradiance_w_m2"] = hours.irradiance_w_m2.round()
    log["price [EUR/kWh]"] = hours.price_per_kwh.round(3)
    log.to_csv(pages.TUTORIALS / "home-log.csv", float_format="%g", date_format="%Y-%m-%dT%H:%MZ")


if __name__ == "__main__":
    main()
