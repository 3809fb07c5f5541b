"""The step tests that fit a rule-based controller to its building. Each episode of a run has one of its own."""

from dataclasses import replace

from harness.control.zone_sizes import ZoneSizes
from harness.core.conditions import Conditions
from harness.identification import step_test
from harness.plant import Building
from harness.scenario.controllers import ControllerSettings
from harness.system.heartbeat import OUTSIDE_PLANT, Heartbeat


class StepTests:
    """Makes each test once, and keeps its result. `conditions` begin with the rows of any warm-up."""

    def __init__(self, building: Building, step: int, conditions: Conditions) -> None:
        self._building = building
        self._step = step
        self._conditions = conditions
        self._results: dict[int, ZoneSizes] = {}

    def sizes(self, row: int, start_time: float, heartbeat: Heartbeat) -> ZoneSizes:
        """The result in the weather of this row, for a plant that starts at this time in s."""
        if row not in self._results:
            heartbeat[OUTSIDE_PLANT] = 0
            building = replace(self._building, start_time=start_time)
            weather = self._conditions.rows(row, row + 1)
            self._results[row] = step_test.measure_sizes(building, self._step, weather, heartbeat)
        return self._results[row]

    def warnings(self, controller: ControllerSettings) -> list[str]:
        """Warns of a test that found nothing, unless the scenario states all that the controller would take from it."""
        building = self._building
        are_shares_known = bool(building.zone_capacity) or len(building.mapping.control) == 1
        if not controller.needs_step_test or (are_shares_known and not controller.tunes_itself):
            return []
        return step_test.warnings(self._results.values())
