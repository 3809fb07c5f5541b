"""The controllers that plan with a model of the building."""

from harness.control.mpc.optimum import Optimum, is_bound
from harness.control.mpc.receding_horizon import Mpc

__all__ = ["Mpc", "Optimum", "is_bound"]
