"""What MPC believes about a building: linear dynamics, heat pump curves, and an estimate of the state."""

from harness.model.building import Model, Noise
from harness.model.heat_pump import Curve, Performance
from harness.model.linear import StateSpace
from harness.model.office import office_equations, office_model

__all__ = ["Curve", "Model", "Noise", "Performance", "StateSpace", "office_equations", "office_model"]
