"""MPC's model of a building: its linear dynamics, the heat pump's curves, and the estimate of its state."""

from harness.model.heat_pump import HeatPumpPerformance
from harness.model.prediction_model import KalmanNoise, PredictionModel
from harness.model.state_space import StateSpace

__all__ = [
    "HeatPumpPerformance",
    "KalmanNoise",
    "PredictionModel",
    "StateSpace",
]
