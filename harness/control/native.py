"""No override: the control that is part of the building's model runs."""

from harness.core.action import OWN_CONTROL, CheckedAction
from harness.core.observation import Observation


class Native:
    def __init__(self, *_settings_and_setup: object) -> None:
        pass

    def decide(self, observation: Observation) -> CheckedAction:
        return OWN_CONTROL
