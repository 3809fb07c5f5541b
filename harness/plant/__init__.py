"""A plant with named inputs and outputs, and what makes it a building: roles, a meter, and requests for heat."""

from harness.plant.building import Building
from harness.plant.protocol import Plant
from harness.plant.running import RunningBuilding

__all__ = ["Building", "Plant", "RunningBuilding"]
