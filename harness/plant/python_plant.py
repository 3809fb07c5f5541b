"""A plant that is written in Python, as a building. It takes the same path as an FMU does."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness.core.physical_units import unit_named
from harness.fmi.model_description import CO_SIMULATION, Interface, Memory, ModelDescription, Variable
from harness.plant.building import Building
from harness.plant.protocol import Plant
from harness.scenario.building import BuildingSettings

_ANY_STEP = Interface(
    kind=CO_SIMULATION,
    version=2,
    identifier="",
    token="",
    variable_step=True,
    internal_step=None,
    preferred_step=None,
    once_per_process=False,
    states=0,
    indicators=0,
    error_categories=(),
    problem=None,
)


@dataclass(frozen=True, eq=False, kw_only=True)
class PythonBuilding(Building):
    create_plant: Callable[[], Plant]

    @classmethod
    def of(cls, create_plant: Callable[[], Plant], **keys: Any) -> "PythonBuilding":
        """`keys` are those of a scenario's building, which give the plant's channels their roles."""
        settings = BuildingSettings(black_box=True, **keys)
        description = _described(create_plant())
        return cls.wired("plant", settings, description, fmu=Path(), sha256="", create_plant=create_plant)

    @property
    def description(self) -> ModelDescription:
        return _described(self.create_plant())

    def open_plant(self, time: float, for_trials: bool = False) -> Plant:
        plant = self.create_plant()
        plant.time = time
        plant.advance({variable.name: float(value) for variable, value in self.mapping.constants.items()}, 0.0)
        return plant


def _described(plant: Plant) -> ModelDescription:
    variables: dict[str, Variable] = {}
    for causality, channels in (("input", plant.inputs), ("output", plant.outputs)):
        for channel in channels:
            variables[channel.name] = Variable(
                name=channel.name,
                reference=len(variables),
                type="Integer" if channel.is_whole_number else "Real",
                causality=causality,
                settable=False,
                start=None,
                unit=unit_named(channel.unit) if channel.unit else None,
                minimum=channel.minimum,
                maximum=channel.maximum,
                description=channel.title,
            )
    name = type(plant).__name__
    return ModelDescription(name, "Python", 2, {CO_SIMULATION: _ANY_STEP}, variables, None, "", Memory.UNKNOWN)
