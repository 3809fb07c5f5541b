"""An FMU as a building: signals, units, stepping and faults."""

from harness.plant.building import Building, export, prepare
from harness.plant.plant import Plant

__all__ = ["Building", "Plant", "export", "prepare"]
