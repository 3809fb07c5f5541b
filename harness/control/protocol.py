"""What a controller is told, and what it answers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Protocol

from numpy.typing import ArrayLike

from harness.conditions import Conditions
from harness.control.action import Action
from harness.units import Floats

if TYPE_CHECKING:
    from harness.model import PredictionModel


class ForecastProvider(Protocol):
    """What is known of the future at each step."""

    known: Conditions
    """Right about the present step. Later rows are the truth too, so they reach a controller through `ahead` only."""

    def ahead(self, index: int, steps: int) -> Conditions: ...

    def day_signal(self, index: int) -> Floats: ...


@dataclass(slots=True)
class Observation:
    """What a controller knows at the start of a step. Temperatures are in K, heat and power in W."""

    index: int
    """Steps since the run began."""
    step: float
    """Length of a step in seconds."""
    temperature: Floats
    """Air temperature of each zone, as its sensor gives it."""
    capacity: float
    """The most heat that the heat pump can move now, for all zones together. Positive when cooling, too."""
    cooling: bool
    """True in a cooling season, when heat flows must be negative."""
    last_heat: Floats
    """Heat flow into each zone over the last step: as delivered where the building reports it, else as passed to it."""
    last_power: float
    """Mean electric power over the last step."""
    mass_temperature: Floats | None
    """Temperature of each zone's mass, where the scenario lets controllers know the whole state."""
    _forecaster: ForecastProvider
    readings: Mapping[str, float] = field(default_factory=dict)
    """What the sensors of the site's devices show, by name and in SI."""

    @property
    def time(self) -> datetime:
        """The building's wall clock."""
        return datetime(1970, 1, 1) + timedelta(seconds=int(self._forecaster.known.clock[self.index]))

    @property
    def lower(self) -> Floats:
        return self._forecaster.known.lower[self.index]

    @property
    def upper(self) -> Floats:
        return self._forecaster.known.upper[self.index]

    @property
    def outdoor_temperature(self) -> float:
        return self._forecaster.known.outdoor_temperature.item(self.index)

    @property
    def irradiance(self) -> float:
        return self._forecaster.known.irradiance.item(self.index)

    @property
    def price(self) -> float:
        """Per kWh."""
        return self._forecaster.known.price.item(self.index)

    @property
    def signal(self) -> float:
        """What the scenario asks controllers to follow: the price, unless it mixes in carbon intensity."""
        return self._forecaster.known.signal.item(self.index)

    @property
    def day_signal(self) -> Floats:
        """The signal over the current calendar day, sorted from low to high."""
        return self._forecaster.day_signal(self.index)

    @property
    def power_limit(self) -> float:
        """Electric power that may be drawn now; a request that needs more is scaled down."""
        return self._forecaster.known.power_limit.item(self.index)

    def forecast(self, steps: int) -> Conditions:
        """This step and those after it, with the scenario's forecast errors. Shorter where the data ends."""
        return self._forecaster.ahead(self.index, steps)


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
            The heat flow for each zone, of which a negative one cools. An `Action` can set other devices too. [W]
        """


@dataclass(frozen=True)
class Setup:
    """What a built-in controller is told once, before its run."""

    zones: int
    step: float
    steps: int
    """Length of the run. Forecasts may reach past it."""
    least_modulation: float = 0.0
    """Fraction of capacity below which the heat pump gives nothing."""
    model: "PredictionModel | None" = None
    sensor_deviation: float = 0.0
    """Standard deviation in K of the sensors' noise and rounding."""
    derive_model: "Callable[[], PredictionModel] | None" = None
    """Gives the model of a building that is known exactly, for a controller that may turn out to need it."""
