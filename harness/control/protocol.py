"""What a controller is, and what a built-in one is told before its run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

from numpy.typing import ArrayLike

from harness.control.zone_sizes import ZoneSizes
from harness.core.action import Action
from harness.core.observation import Observation
from harness.core.units import HOUR, Floats

if TYPE_CHECKING:
    from harness.devices import Device
    from harness.model import PredictionModel


class Controller(Protocol):
    """Any object with this method is a controller. Each run gets a fresh one.

    It may also have a method `prepare(setup)`, which is called once before the run. See docs/own-controller.md.
    """

    def decide(self, observation: Observation) -> ArrayLike | Action:
        """Chooses what happens in the coming step.

        Parameters
        ----------
        observation : Observation
            What is known at the start of the step.

        Returns
        -------
        array-like or Action
            The heat flow for each zone, of which a negative one cools. [W]
            An `Action` can also set the site's devices, and the FMU's inputs by name.
        """


@dataclass(frozen=True)
class Setup:
    """What a built-in controller is told once, before its run."""

    zones: int
    step: float
    steps: int
    """Length of the run. Forecasts may reach past it."""
    least_modulation: float = 0.0
    """The minimum part load: the share of the capacity below which the heat pump gives no heat."""
    model: "PredictionModel | None" = None
    sensor_deviation: float = 0.0
    """Standard deviation in K of the sensors' noise and rounding."""
    derive_model: "Callable[[], PredictionModel] | None" = None
    """Gives the model of a building that is known exactly, for a controller that may turn out to need it."""
    devices: "Sequence[Device]" = ()
    """The site's devices. They are copies that are never simulated, so they give away nothing of the run."""
    has_forecast_errors: bool = False
    building_horizon: float = 16 * HOUR
    """How far MPC looks ahead on this building by default, unless a device needs more. [s]"""
    zone_limits: Floats | None = None
    """The scenario's `zone_capacity` of each zone, where the control input is a heat flow. [W]"""
    sizes: ZoneSizes | None = None
    """The result of a step test, for a controller whose settings ask for one."""
    is_model_exact: bool = True
    """False if `known_model` is wrong on purpose, as a real house's would be."""

    def known_model(self) -> "PredictionModel":
        """The model of a building that is known exactly."""
        model = self.model or (self.derive_model and self.derive_model())
        assert model
        return model

    @property
    def default_horizon(self) -> float:
        return max([self.building_horizon, *(device.horizon for device in self.devices)])
