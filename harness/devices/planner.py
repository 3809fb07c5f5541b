"""A device's part of MPC's problem. Powers are in kW, and an energy is in kW × steps, as in all of that problem."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from harness.core.conditions import Conditions
from harness.core.observation import Observation
from harness.core.units import Bools, Floats

if TYPE_CHECKING:
    from harness.model import PredictionModel
    from harness.model.optimal_control import OptimalControlProblem

KILO = 1000.0
"""Power is planned in kW, which gives the variables of the linear programme a similar scale."""
TIE_BREAK = 1e-5
"""This multiple of the price level is added to every price, so that free electricity is not wasted."""

Block = Callable[["OptimalControlProblem"], None]
"""It adds variables, constraints and costs to the problem."""


class PlannedRun(NamedTuple):
    """What a planner is told once."""

    step: float
    steps: int
    model: "PredictionModel"
    has_forecast_errors: bool
    options: Any
    """The controller's settings."""


class Horizon(NamedTuple):
    """What a planner is told before each plan. The arrays have a row for each step that is planned."""

    observation: Observation
    ahead: Conditions
    earns_by_consuming: Bools
    """True where using more power earns money, at a negative price."""
    cop_at_limit: Floats
    """The zones' COP when the heat pump draws all that a power limit allows."""


class Market(NamedTuple):
    """What energy is worth at the end of a horizon, as far as the known days tell."""

    heat: float
    """The worth of 1 kW of heat for a step."""
    electricity: Callable[[float, float], float]
    """The marginal price of buying, at up to a power, an amount of electricity every day."""


class Planner(ABC):
    """The problem is stated once by `add_block`, and solved again and again after `update`.

    A block adds what the device draws to `problem["power"]`. It takes the numbers that change from plan to plan
    through `problem.parameter` and `problem.per_step`, whose functions are called anew for each.
    """

    takes_heat: ClassVar[bool] = False
    """Whether its command is heat from the heat pump. The block then adds that heat to `problem["all_heat"]`."""
    stored: ClassVar[str | None] = None
    """The name of its state in the problem, if `terminal_value` gives that a worth."""

    def __init__(self, device: Any, run: PlannedRun) -> None:
        self.device = device
        self.settings = device.settings
        self.run = run

    @classmethod
    def applies(cls, device: Any, model: "PredictionModel") -> bool:
        """Whether MPC can plan the device on this model of the building."""
        return True

    @abstractmethod
    def update(self, horizon: Horizon) -> None:
        """Takes the device's present state and its forecasts for the next plan."""

    @abstractmethod
    def add_block(self, problem: "OptimalControlProblem") -> None:
        """Declares the device's variables, constraints and costs."""

    @abstractmethod
    def commands(self, plan: Mapping[str, Floats]) -> Floats:
        """The command in kW for each row of the variables' values. NaN leaves that row to the default rule."""

    def blocks(self) -> list[Block]:
        """The blocks that the next plan needs. The problem is stated anew whenever they change."""
        return [self.add_block]

    def terminal_value(self, market: Market) -> float:
        """The worth of one unit of the state `stored` at the horizon's end."""
        return 0.0
