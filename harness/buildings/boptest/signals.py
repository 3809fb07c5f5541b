"""Finds a model's signal-exchange blocks in its flat form, and writes the model that exposes them as BOPTEST does."""

import math
import re
from typing import NamedTuple

from harness.buildings.boptest.declarations import Declarations
from harness.core.errors import InputError

WRAPPER = "wrapped"
_ZONE_SIGNALS = (
    "AirZoneTemperature",
    "RadiativeZoneTemperature",
    "OperativeZoneTemperature",
    "RelativeHumidity",
    "CO2Concentration",
)


class Overwrite(NamedTuple):
    """An input that replaces a signal of the model's own control for as long as its Boolean `activate` is true."""

    input: str
    unit: str
    minimum: float
    maximum: float
    description: str

    @property
    def activate(self) -> str:
        return self.input.removesuffix("_u") + "_activate"

    @property
    def output(self) -> str:
        """The output with the value in force, whether it is the model's own or not."""
        return self.input.removesuffix("_u") + "_y"


def overwrites_of_wrapper(text: str) -> dict[str, Overwrite]:
    """The inputs that a test case's wrapped.mo declares."""
    declared = Declarations(text)

    def limit(name: str, attribute: str, default: float) -> float:
        try:
            return float(declared.attribute(name, attribute) or default)
        except ValueError:
            raise InputError(f"the `{attribute}` of {name} is not a number. Write it as one.") from None

    return {
        name: Overwrite(
            name,
            declared.text(declared.attribute(name, "unit")),
            limit(name, "min", -math.inf),
            limit(name, "max", math.inf),
            declared.description(name),
        )
        for name in declared.names
        if name.endswith("_u") and f"{name[:-2]}_activate" in declared.names
    }


def outputs_of_wrapper(text: str) -> list[tuple[str, str, str]]:
    """The name, the unit and the description of each output that a test case's wrapped.mo declares."""
    declared = Declarations(text)
    names = (name for name in declared.names if name.endswith("_y"))
    return [(name, declared.text(declared.attribute(name, "unit")), declared.description(name)) for name in names]


class SignalExchange:
    """The Overwrite and Read blocks of a flat model. Each is known by a parameter that marks it.

    A WeatherStation needs no rule of its own, since it consists of Read blocks.
    """

    def __init__(self, flat_model: str) -> None:
        self._declared = Declarations(flat_model)
        self._overwrites = self._marked(".boptestOverwrite")
        self._reads = self._marked(".boptestRead")
        if not self._reads:
            raise InputError(
                "the model has no Read block, so it is not a BOPTEST test case. Name the test case as the building's "
                "`model`, or give this model as the building's `file`."
            )
        blocks: dict[str, str] = {}
        for block in (*self._overwrites, *self._reads):
            if not re.fullmatch(r"[\w.]+", block):
                raise InputError(f"BOPTEST has no name for the signal of {block}. Declare the block outside any array.")
            if (other := blocks.setdefault(_prefix(block), block)) != block:
                raise InputError(f"{other} and {block} would both give the output {_prefix(block)}_y. Rename one.")

    def _marked(self, marker: str) -> list[str]:
        return [name.removesuffix(marker) for name in self._declared.names if name.endswith(marker)]

    def wrapper(self, model: str) -> str:
        """The text of a model with the inputs BLOCK_u and BLOCK_activate, and the outputs BLOCK_y."""
        lines = [f"model {WRAPPER}"]
        modifiers = []
        for block in self._overwrites:
            name = _prefix(block)
            attributes = self._attributes(f"{block}.u", "unit", "min", "max")
            lines.append(f"  input Real {name}_u{attributes} {self._description(block)};")
            lines.append(f'  input Boolean {name}_activate "Whether {name}_u is in force";')
            modifiers.append(f"{block}(uExt(y={name}_u), activate(y={name}_activate))")
        for block in (*self._reads, *self._overwrites):
            unit = self._attributes(f"{block}.y" if block in self._reads else f"{block}.u", "unit")
            lines.append(f"  output Real {_prefix(block)}_y{unit} = mod.{block}.y {self._description(block)};")
        return "\n".join([*lines, f"  {model} mod({', '.join(modifiers)});", f"end {WRAPPER};", ""])

    def _attributes(self, variable: str, *names: str) -> str:
        values = {name: self._declared.attribute(variable, name) for name in names}
        return f"({', '.join(f'{name}={value}' for name, value in values.items() if value)})"

    def _description(self, block: str) -> str:
        return f'"{self._declared.text(self._declared.value(f"{block}.description"))}"'

    def kpi_outputs(self) -> dict[str, tuple[str, ...]]:
        """The content of kpis.json, from the parameters `KPIs` and `zone` of the Read blocks."""
        outputs: dict[str, tuple[str, ...]] = {}
        for block in self._reads:
            kind = self._choice(f"{block}.KPIs")
            if kind in _ZONE_SIGNALS:
                kind += f"[{self._zone(block)}]"
            elif kind == "ActuatorTravel":
                kind += f"[{self._choice(f'{block}.actuatorType')}]"
            if kind != "None":
                outputs[kind] = (*outputs.get(kind, ()), f"{_prefix(block)}_y")
        return outputs

    def _choice(self, parameter: str) -> str:
        """The name of the literal that an enumeration parameter has."""
        literal = re.fullmatch(r"\(*[\w.]+\.(\w+)\)*", self._declared.value(parameter) or "Unset.None")
        if not literal:
            raise InputError(f"{parameter} is computed, so its value is not known before the build. Give a literal.")
        return literal[1]

    def _zone(self, block: str) -> str:
        expression = self._declared.value(f"{block}.zone") or '"1"'
        if not self._declared.is_text(expression):
            raise InputError(f"{block}.zone is computed, so its value is not known before the build. Give a literal.")
        return self._declared.text(expression)


def _prefix(block: str) -> str:
    return block.replace(".", "_")
