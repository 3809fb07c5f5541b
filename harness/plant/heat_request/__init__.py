"""The adapter that turns a request for heat in W into a plant's inputs, whatever kind those are."""

from harness.plant.heat_request.adapter import HeatRequestAdapter, choose_adapter
from harness.plant.heat_request.probe import Prober

__all__ = ["HeatRequestAdapter", "Prober", "choose_adapter"]
