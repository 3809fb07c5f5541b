"""Lets `--resume` recognise a study that was recorded before some keys were added, or their defaults changed."""

import json
from typing import Any

from harness.core.units import HOUR
from harness.study.output_folder import OutputFolder
from harness.study.plan import PlannedRun

_FORMERLY_FIXED = ("horizon", "losses")
"""Release 0.1.0 recorded a value for these keys where a scenario left them out."""
_NOW_TUNED = ("proportional_band", "integral_time")
"""So did all releases for these keys, until `thermostat` tuned itself."""
TUNES_THERMOSTAT = "thermostat tunes itself"
"""A study's fingerprint has this key since then."""


class EarlierForm:
    """The form in which a results folder's `run.json` has its scenario."""

    def __init__(self, folder: OutputFolder) -> None:
        record = json.loads((folder.path / "run.json").read_bytes()) if folder.owns("run.json") else {}
        self._recorded = record.get("scenario", {})
        self.is_earlier = bool(self._recorded) and "import_limit_kw" not in self._recorded.get("site", {})
        self._has_untuned_thermostat = TUNES_THERMOSTAT not in (folder.study or {})
        self._formerly_fixed = _FORMERLY_FIXED * self.is_earlier + _NOW_TUNED * self._has_untuned_thermostat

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
            is_left_open = key not in given and value is None
            if key in self._formerly_fixed and is_left_open and key in recorded:
                pruned[key] = recorded[key]
        return pruned

    def is_outdated(self, planned: PlannedRun) -> bool:
        """Whether a run is of a kind whose results have been corrected since it was recorded.

        These are the runs of `thermostat` from before it tuned itself. From release 0.1.0, they are also the runs of
        the bundled home, those with a site's devices or a tank, and those with long steps of a built-in controller that
        adapts to the step.
        """
        if self._has_untuned_thermostat and planned.run.controller_settings.kind == "thermostat":
            return True

        settings = planned.run.settings
        has_site = bool(settings.site.devices_with(planned.building.roles))
        adapts_to_step = planned.serialized is None and planned.run.controller_settings.kind != "hysteresis"
        has_long_step = adapts_to_step and settings.period.step > HOUR / 4
        return self.is_earlier and (not planned.building.has_convex_problem or has_site or has_long_step)
