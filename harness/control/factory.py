"""Makes a controller from its settings."""

from dataclasses import replace
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from harness.control.protocol import Controller, Setup
from harness.control.user.controller import SerializedController, UserController
from harness.control.zone_sizes import within_limits
from harness.scenario.controllers import BUILT_IN, ControllerSettings, UserControllerSettings
from harness.scenario.mpc import MpcOptions

if TYPE_CHECKING:
    from harness.model import PredictionModel


def create_controller(
    settings: ControllerSettings, setup: Setup, serialized: SerializedController | None = None
) -> Any:
    """A fresh controller for one run. `serialized` holds the code of a user's controller.

    It is a `Controller`, except that a built-in one may return an action that is checked already.
    """
    setup = _with_limited_models(setup)
    if not settings.nudges:
        return _as_written(settings, setup, serialized)

    assert settings.control_input
    if not isinstance(settings, MpcOptions):
        from harness.control.installed.follower import Follower

        return Follower(_as_written(settings, setup, serialized), settings.control_input, setup)
    if settings.control_input == "sg_ready":
        from harness.control.installed.sg_ready import SgReadyMpc

        return SgReadyMpc(settings, setup)
    from harness.control.installed.mpc import InstalledMpc

    return InstalledMpc(settings, settings.control_input, setup)


def _as_written(settings: ControllerSettings, setup: Setup, serialized: SerializedController | None) -> Controller:
    if not isinstance(settings, UserControllerSettings):
        return resolve_name(BUILT_IN[settings.kind].implementation)(settings, setup)
    assert serialized is not None
    controller = UserController(serialized, settings.options)
    controller.prepare(setup)
    return controller


def _with_limited_models(setup: Setup) -> Setup:
    """Puts the zones' stated limits into the building's model, whether that is identified, saved or exact."""
    if (limits := setup.zone_limits) is None:
        return setup

    def limited(model: "PredictionModel") -> "PredictionModel":
        return replace(model, zone_limit=within_limits(limits, model.zone_limit))

    derive = setup.derive_model
    return replace(
        setup,
        model=limited(setup.model) if setup.model else None,
        derive_model=(lambda: limited(derive())) if derive else None,
    )
