"""No override: the control that is part of the building's model runs."""

from typing import Any

from harness.control.protocol import Observation

OWN_CONTROL: Any = object()
"""The answer by which a step is left to the model's own control."""


class Native:
    def __init__(self, *_settings_and_setup: object) -> None:
        pass

    def decide(self, observation: Observation) -> Any:
        return OWN_CONTROL
