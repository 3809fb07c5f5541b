"""Lets `--resume` recognise a study that was recorded before some keys were added, or their defaults changed."""

import json
from typing import Any

from harness.scenario.base import format_duration
from harness.scenario.controllers import MpcSettings
from harness.scenario.mpc import default_horizon
from harness.schedule.site import SiteSeries
from harness.study.output_folder import OutputFolder
from harness.study.plan import PlannedRun, StudyPlan

_FORMERLY_FIXED = ("horizon", "losses")
"""Release 0.1.0 recorded a value for these keys where a scenario left them out."""


class EarlierForm:
    """The form in which a results folder's `run.json` has its scenario."""

    def __init__(self, folder: OutputFolder) -> None:
        record = json.loads((folder.path / "run.json").read_bytes()) if folder.owns("run.json") else {}
        self._recorded = record.get("scenario", {})
        self._has_former_defaults = bool(self._recorded) and "import_limit_kw" not in self._recorded.get("site", {})

    def of(self, whole: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
        """A scenario as it would have been recorded. `whole` has the defaults, and `given` only the user's keys."""
        return self._pruned(whole, given, self._recorded) if self._recorded else whole

    def _pruned(self, whole: Any, given: Any, recorded: Any) -> Any:
        if isinstance(whole, list) and isinstance(recorded, list) and len(whole) == len(recorded):
            entries = given if isinstance(given, list) else [None] * len(whole)
            return list(map(self._pruned, whole, entries, recorded))
        if not isinstance(whole, dict) or not isinstance(recorded, dict):
            return whole

        given = given if isinstance(given, dict) else {}
        pruned = {}
        for key, value in whole.items():
            if key in given or key in recorded:
                pruned[key] = self._pruned(value, given.get(key), recorded.get(key))
            is_left_open = key in _FORMERLY_FIXED and key not in given and value is None
            if self._has_former_defaults and is_left_open and key in recorded:
                pruned[key] = recorded[key]
        return pruned

    def is_outdated(self, plan: StudyPlan, case: PlannedRun) -> bool:
        """Whether the recorded run had another horizon or another model of PV than it would have today."""
        if not self._has_former_defaults:
            return False

        site = case.run.settings.site
        if SiteSeries(site, case.building.has_tank).needs_irradiance(plan.boundary.table(case.run, case.building)):
            return True

        controller = case.run.controller_settings
        if not isinstance(controller, MpcSettings) or controller.horizon is not None:
            return False

        horizon = default_horizon(case.building.settings.is_home, site)
        return self._recorded["controllers"][case.run.controller].get("horizon") != format_duration(horizon)
