"""What a user's controller is told before its run, with the building's linear model if it asks for that."""

import numpy as np

from harness.control.protocol import Setup
from harness.core.conditions import Conditions
from harness.core.errors import RunError
from harness.core.observation import Observation
from harness.core.units import Floats
from harness.model import PredictionModel
from harness.model.state_estimator import StateEstimator


class LinearModel:
    """The model of the building that MPC plans with, discretised exactly for the run's step.

        x[k+1] = A x[k] + B q[k] + w[k]
        T[k]   = C x[k]

    `q` is the heat flow into each zone in W, `T` the air temperatures in K, and `w` the effect of the weather and of
    internal gains. The model is exact for the bundled buildings, and identified for any other building.

    Attributes
    ----------
    A, B, C : ndarray
        The matrices, of sizes states × states, states × zones and zones × states.
    zone_limit : ndarray
        The most heat that each zone's emitter can take. It is infinite where none was found. [W]
    running_power : float
        What the heat pump draws whenever it heats, on top of the heat over the COP. [W]
    """

    def __init__(self, model: PredictionModel, setup: Setup) -> None:
        self._model = model
        self._estimator = StateEstimator(model, setup.step, setup.sensor_deviation)
        system = self._estimator.system
        self.A = system.state.copy()
        self.B = system.heat.copy()
        self.C = system.output.copy()
        self.zone_limit = np.full(setup.zones, np.inf) if model.zone_limit is None else model.zone_limit.copy()
        self.running_power = model.heating.running_power
        self.state = np.zeros(len(self.A))
        """x at the start of the present step. A Kalman filter supplies what the sensors do not show."""

    def disturbance(self, forecast: Conditions) -> Floats:
        """`w`, with a row for each step of `observation.forecast(steps)`."""
        return self._estimator.disturbance(forecast)

    def heat_pump(self, forecast: Conditions) -> tuple[Floats, Floats]:
        """The COP, and the capacity in W, for each step of `observation.forecast(steps)`."""
        return self._model.heat_pump(forecast)

    def cop_at(self, forecast: Conditions, supply_temperature: Floats | float) -> Floats:
        """The COP for each step at a supply temperature in K. If the model has no such dependence, it is ignored."""
        usual = self._model.heat_pump(forecast)[0]
        return np.where(forecast.cooling, usual, 1 / self._model.power_per_heat(forecast, supply_temperature))

    def request_for(self, heat: Floats, observation: Observation) -> Floats:
        """What `decide` must return so that the zones get this heat, where a request does not arrive as it is. [W]"""
        outdoor = observation.forecast(1).outdoor_temperature.item(0)
        return self._model.request_for(np.asarray(heat, dtype=float), outdoor, observation.capacity)

    def _observe(self, observation: Observation) -> None:
        """Updates `state`. `UserController` calls this before each `decide`."""
        last_heat = self._estimator.last_heat(observation.last_heat)
        measured = observation.temperature, observation.mass_temperature
        now = observation.forecast(1)
        emitters = observation.emitter_temperature
        self.state = self._estimator.update(*measured, last_heat, now, emitters).copy()


class ControllerSetup:
    """The argument of a controller's optional `prepare`.

    Attributes
    ----------
    step : float
        The length of a step. [s]
    steps : int
        The number of steps in the run.
    zones : int
        The number of zones.
    least_modulation : float
        The minimum part load, as a share of the capacity. A smaller request gives no heat.
    """

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._is_finished = False
        self._lacks_model = False
        self._model: LinearModel | None = None
        self.step = setup.step
        self.steps = setup.steps
        self.zones = setup.zones
        self.least_modulation = max(setup.least_modulation, setup.model.least_modulation if setup.model else 0)

    @property
    def model(self) -> LinearModel:
        """The building's linear model. Reading it in `prepare` makes the study identify the building first."""
        if self._model is None:
            if self._is_finished:
                raise RunError("`setup.model` must first be read in prepare(), before the run")
            model = self._setup.model or (self._setup.derive_model() if self._setup.derive_model else None)
            if model is None:
                self._lacks_model = True
                raise RunError("the building has not been identified yet")
            self._model = LinearModel(model, self._setup)
        return self._model

    def _finish(self) -> LinearModel | None:
        """Ends the preparation. Returns the model, if the controller has asked for it."""
        self._is_finished = True
        return self._model
