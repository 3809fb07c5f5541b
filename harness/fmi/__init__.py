"""Any FMU, whatever it models: its archive, its description, and its instances for co-simulation or model exchange."""

from typing import TYPE_CHECKING

from harness.fmi.configuration import FmuConfiguration
from harness.fmi.model_description import MODEL_EXCHANGE

if TYPE_CHECKING:
    from harness.fmi.instance import FmuInstance


def open_instance(configuration: FmuConfiguration, time: float, for_trials: bool = False) -> "FmuInstance":
    """Opens an instance at this start time in s. One that is `for_trials` shares no globals with the other kind."""
    if configuration.stepping.interface.kind == MODEL_EXCHANGE:
        from harness.fmi.model_exchange import ModelExchangeInstance

        return ModelExchangeInstance(configuration, time, for_trials)
    if configuration.stepping.defers_inputs:
        from harness.fmi.deferring import DeferringInstance

        return DeferringInstance(configuration, time, for_trials)
    from harness.fmi.instance import FmuInstance

    return FmuInstance(configuration, time, for_trials)
