"""Finds a run's site in `run.json`, for what the series do not hold, such as a device's band."""

from copy import deepcopy
from typing import Any

from harness.report.overview import Run
from harness.scenario import keys
from harness.scenario.site import SiteSettings


def site_with(scenario: dict[str, Any], run: Run, name: str) -> SiteSettings:
    """A site with the one table `name`, after the overrides that match the run and then the sweep's values."""
    changes = [
        override["set"]
        for override in scenario.get("overrides", ())
        if all(run[key] in (override.get(key) or [run[key]]) for key in ("building", "comfort", "controller"))
    ]
    document = {"site": deepcopy(scenario.get("site", {}))}
    for values in (*changes, run["varied"]):
        for key, value in values.items():
            if keys.overlap(key, f"site.{name}"):
                keys.assign(document, key, value)

    table = SiteSettings.device_tables()[name].model_construct(**document["site"].get(name) or {})
    return SiteSettings().model_copy(update={name: table})
