"""The plausibility checks, which a run gives as warnings and `harness validate` as checks.

A warning's first sentence says what is wrong, and the report shows it beside the saving. The rest says what to change.
"""

from harness.core.check import Criterion
from harness.core.conditions import Conditions
from harness.core.trace import Trace
from harness.plant import Building, RunningBuilding
from harness.scenario.controllers import ControllerSettings
from harness.study.checks import billing, oscillation, temperatures

FREE_HEAT = Criterion("plausibility.free_heat", "Plausibility: warm with no heat", "", most=0)
GUESSED_HEAT = Criterion("plausibility.guessed_heat", "Plausibility: guessed heat is billed", "", most=0)
UNBILLED = Criterion("plausibility.unbilled", "Plausibility: power is not billed", "", most=0)
OSCILLATION = Criterion("plausibility.oscillation", "Plausibility: a controller oscillates", "", most=0)
TEMPERATURES = Criterion("plausibility.temperatures", "Plausibility: absurd temperatures", "", most=0)
OF_A_RUN = (GUESSED_HEAT, UNBILLED, OSCILLATION, TEMPERATURES)


def watch(running: RunningBuilding, controller: ControllerSettings) -> None:
    """Has the building record what `findings` needs beyond the usual trace. Call it before the first `sense`."""
    billing.watch_outputs(running)
    if controller.sets_inputs:
        oscillation.watch_named_inputs(running)


def findings(
    building: Building, controller: ControllerSettings, trace: Trace, conditions: Conditions, step: float
) -> dict[Criterion, list[str]]:
    """The warnings for each criterion `OF_A_RUN`. `conditions` has the rows of the trace."""
    return {
        GUESSED_HEAT: billing.guessed_heat(building),
        UNBILLED: billing.unbilled_outputs(building, trace, conditions, step),
        OSCILLATION: oscillation.warnings(building, controller, trace),
        TEMPERATURES: temperatures.warnings(building, trace, conditions),
    }
