"""A controller from its settings."""

from harness.control.basic import BasicHysteresis, BasicPriceControl
from harness.control.hysteresis import Hysteresis
from harness.control.own import Own, Packed
from harness.control.price import PriceControl
from harness.control.protocol import Controller, Setup
from harness.scenario import controllers
from harness.scenario.controllers import ControllerSettings


def create(settings: ControllerSettings, setup: Setup, packed: Packed | None = None) -> Controller:
    match settings:
        case controllers.HysteresisSettings():
            return Hysteresis(settings, setup)
        case controllers.PriceSettings():
            return PriceControl(settings, setup)
        case controllers.BasicSettings(kind="hysteresis-basic"):
            return BasicHysteresis(settings, setup)
        case controllers.BasicSettings():
            return BasicPriceControl(settings, setup)
        case controllers.OwnSettings():
            assert packed is not None
            return Own(packed, settings.options)
    from harness.control.mpc import Mpc, Optimum

    return Mpc(settings, setup) if isinstance(settings, controllers.MpcSettings) else Optimum(settings, setup)


def needs_model(settings: ControllerSettings) -> bool:
    return isinstance(settings, controllers.MpcSettings | controllers.OptimumSettings)
