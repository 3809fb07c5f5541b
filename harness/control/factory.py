"""A controller from its settings."""

from dataclasses import replace

import numpy as np

from harness.control.basic_rules import BasicHysteresis, BasicPriceControl
from harness.control.hysteresis import Hysteresis
from harness.control.price_control import PriceControl
from harness.control.protocol import Controller, Observation, Setup
from harness.control.user.controller import SerializedController, UserController
from harness.scenario import controllers
from harness.scenario.controllers import ControllerSettings
from harness.units import Floats


def create_controller(
    settings: ControllerSettings, setup: Setup, packed: SerializedController | None = None
) -> Controller:
    match settings:
        case controllers.HysteresisSettings():
            return Hysteresis(settings, setup)
        case controllers.PriceSettings():
            return PriceControl(settings, setup)
        case controllers.BasicSettings(kind="hysteresis-basic"):
            return BasicHysteresis(settings, setup)
        case controllers.BasicSettings():
            return BasicPriceControl(settings, setup)
        case controllers.UserControllerSettings():
            assert packed is not None
            return UserController(packed, settings.options)
    from harness.control.mpc import Mpc, Optimum

    if isinstance(settings, controllers.OptimumSettings):
        return Optimum(settings, setup)
    if setup.model is None:
        return Mpc(settings, setup)
    mpc = Mpc(settings, replace(setup, least_modulation=max(setup.least_modulation, setup.model.least_modulation)))
    return _ByRequest(mpc) if setup.model.by_request else mpc


class _ByRequest:
    """Tells a controller its own last request as the last heat: what the building reports may lag behind that."""

    def __init__(self, inner: Controller) -> None:
        self._inner = inner
        self._last: Floats | None = None

    def decide(self, observation: Observation) -> Floats:
        if self._last is not None:
            observation.last_heat = self._last
        self._last = np.asarray(self._inner.decide(observation), dtype=float)
        return self._last


def needs_model(settings: ControllerSettings) -> bool:
    return isinstance(settings, controllers.MpcSettings | controllers.OptimumSettings)
