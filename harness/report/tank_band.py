"""Finds the tank's band of a run in `run.json`. The series do not hold it."""

from copy import deepcopy
from typing import Any

from harness.report.overview import Run
from harness.scenario import keys
from harness.scenario.site import HotWater


def tank_band(scenario: dict[str, Any], run: Run) -> tuple[float, float]:
    """The lower and upper bound in °C, after the overrides that match the run and then the sweep's values."""
    changes = [
        override["set"]
        for override in scenario.get("overrides", ())
        if all(run[key] in (override.get(key) or [run[key]]) for key in ("building", "comfort", "controller"))
    ]
    document = {"site": deepcopy(scenario.get("site", {}))}
    for values in (*changes, run["varied"]):
        for key, value in values.items():
            if keys.overlap(key, "site.hot_water"):
                keys.assign(document, key, value)
    band = HotWater().model_dump() | document["site"].get("hot_water", {})
    return band["lower"], band["upper"]
