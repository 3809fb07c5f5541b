"""Runs an FMU as a building: maps its signals, translates heat requests into its inputs, and meters its energy."""

from harness.plant.building import Building, export, prepare
from harness.plant.plant import Plant

__all__ = ["Building", "Plant", "export", "prepare"]
