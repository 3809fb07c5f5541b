"""What MPC believes about a building: linear dynamics, heat pump curves, and an estimate of the state."""

from harness.model.heat_pump import HeatPumpPerformance
from harness.model.office import office_equations, office_model
from harness.model.prediction_model import KalmanNoise, PredictionModel
from harness.model.state_space import StateSpace

__all__ = ["HeatPumpPerformance", "KalmanNoise", "PredictionModel", "StateSpace", "office_equations", "office_model"]
