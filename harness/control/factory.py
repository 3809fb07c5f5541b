"""Makes a controller from its settings."""

from pkgutil import resolve_name

from harness.control.protocol import Controller, Setup
from harness.control.user.controller import SerializedController, UserController
from harness.scenario.controllers import BUILT_IN, ControllerSettings, UserControllerSettings


def create_controller(
    settings: ControllerSettings, setup: Setup, serialized: SerializedController | None = None
) -> Controller:
    """A fresh controller for one run. `serialized` holds the code of a user's controller."""
    if not isinstance(settings, UserControllerSettings):
        return resolve_name(BUILT_IN[settings.kind].implementation)(settings, setup)
    assert serialized is not None
    controller = UserController(serialized, settings.options)
    controller.prepare(setup)
    return controller
