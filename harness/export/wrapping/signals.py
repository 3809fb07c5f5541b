"""Finds the inputs, parameters and heat ports inside a model that a wrapper can take over."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from harness.core.errors import InputError, suggest
from harness.export.wrapping.flat import FlatModel, FlatVariable, without_subscripts
from harness.export.wrapping.instance import Component

Kind = Literal["input", "parameter", "port"]
_TYPES = ("Real", "Integer", "Boolean")
_CHOICES = "Name an input connector, a parameter that only equations use, or a heat port."


class SignalError(InputError):
    """A name stands for nothing that can be taken over or set. `key` is the scenario's key for it, if that is known."""

    def __init__(self, message: str, key: str = "") -> None:
        super().__init__(message)
        self.key = key


@dataclass(frozen=True)
class InnerSignal:
    """A scalar inside a model that a building's control input may name."""

    name: str
    """Its full name, with subscripts, such as `zone[2].heater.y`."""
    kind: Kind
    type: str
    """Either "Real", "Integer" or "Boolean"."""
    unit: str
    """As the model declares it, or an empty text. A heat port takes W."""
    minimum: float
    """It is infinite if the model declares none, and so is `maximum`."""
    maximum: float
    description: str
    class_name: str
    """The full name of the class of the component that it belongs to."""
    driven_by: str
    """The variable that an input is connected to, or the expression that it or a parameter is bound to."""


class Outline:
    """A model's flat form and its tree of components."""

    def __init__(self, flat: FlatModel, model: Component) -> None:
        self.flat = flat
        self.model = model

    def component(self, name: str) -> Component:
        found = self.model.find(name)
        assert found is not None, name
        return found

    def flow_of(self, port: Component) -> str | None:
        """The name of the heat flow in a heat port, or None if the component is no heat port."""
        flows = [each.name for each in port.children.values() if each.is_flow]
        if port.restriction != "connector" or len(port.children) != 2 or len(flows) != 1:
            return None
        variables = self.flat.find(".".join([*(each.name for each in port.lineage), flows[0]]))
        is_heat = variables and (flows == ["Q_flow"] or variables[0].attributes.get("unit") == '"W"')
        return flows[0] if is_heat else None

    def is_top_level_input(self, name: str) -> bool:
        return any("input" in each.prefixes for each in self.flat.find(name))

    @cached_property
    def signals(self) -> list[InnerSignal]:
        """Everything that can be taken over."""
        found = []
        for name, group in self.flat.groups.items():
            if not (component := self.model.find(name)) or "input" in group[0].prefixes:
                continue
            if component.is_flow and component.parent and self.flow_of(component.parent):
                found += [self._port(each) for each in group]
            else:
                found += [self._signal(each) for each in group if not self._obstacle(each, component)]
        return found

    def resolve(self, name: str) -> list[InnerSignal]:
        """The scalars that a name stands for, in row order. Raises SignalError if one cannot be taken over."""
        component = self.model.find(name)
        flow = component and self.flow_of(component)
        variables = self.flat.find(f"{name}.{flow}" if flow else name)
        if not component or not variables:
            raise SignalError(self._why_absent(name, component))
        if flow:
            return [self._port(each) for each in variables]

        for variable in variables:
            if obstacle := self._obstacle(variable, component):
                raise SignalError(f"'{variable.name}' {obstacle} {self._alternative(variable, component)}")
        return [self._signal(each) for each in variables]

    def copies_of(self, parameter: FlatVariable) -> Iterator[FlatVariable]:
        """A parameter, and all those that are just bound to it."""
        yield parameter
        for each in self.flat.dependents(parameter.name):
            if each.binding == parameter.name:
                yield from self.copies_of(each)

    def _why_absent(self, name: str, component: Component | None) -> str:
        if elements := self.flat.groups.get(without_subscripts(name)):
            span = " to ".join(dict.fromkeys([elements[0].name, elements[-1].name]))
            return f"the model has no '{name}', only {span}."
        if component and not component.children:
            return f"'{name}' is switched off by a condition in the model. Switch it on under `structure`."
        if inside := [each.name for each in self.signals if each.name.startswith((f"{name}.", f"{name}["))]:
            return f"'{name}' is a whole component. Name a signal in it: {', '.join(inside[:8])}."
        if component:
            return f"'{name}' is switched off, or holds nothing that can be set. {_CHOICES}"
        inputs = [each.name for each in self.flat.variables.values() if "input" in each.prefixes]
        known = dict.fromkeys(map(without_subscripts, [*inputs, *(each.name for each in self.signals)]))
        return f"the model has no variable '{name}'. {suggest(name, known)}"

    def _obstacle(self, variable: FlatVariable, component: Component) -> str:
        """Why a variable cannot be taken over, as the rest of a sentence about it, or an empty text."""
        if variable.type not in _TYPES:
            return "is neither a number nor a Boolean."
        if not variable.is_fixed:
            is_input = component.direction == "input" and component.parent is component.owner
            return "" if is_input and component.owner.parent else "is not an input: the model computes it."
        if "final" in variable.prefixes or "constant" in variable.prefixes:
            return "is constant, final or structural, so it cannot change during a run."

        copies = list(self.copies_of(variable))
        for copy in copies:
            for each in self.flat.dependents(copy.name):
                if each.binding != copy.name:
                    return f"cannot change during a run, because the parameter '{each.name}' is computed from it."
        if not any(self.flat.is_used(each.name) for each in copies):
            return "is a parameter that no equation uses during a run."
        return ""

    def _alternative(self, variable: FlatVariable, component: Component) -> str:
        if component.parent and self.flow_of(component.parent):
            return f"Name the heat port itself, '{variable.name.rpartition('.')[0]}'."
        usable = {each.name: each.kind for each in self.signals}
        if variable.is_fixed and variable.binding in usable:
            return f"Name '{variable.binding}', which it is bound to."
        if fed := sorted(each for each in self._connected(variable.name) if usable.get(each) == "input"):
            return f"Name the input that it feeds: {', '.join(fed[:5])}."
        return _CHOICES

    def _connected(self, name: str) -> list[str]:
        """The variables in one connection set with this one. OpenModelica sets each equal to the set's first."""
        nearest = self.flat.equals.get(name, [])
        further = (other for each in nearest for other in self.flat.equals[each])
        return [each for each in dict.fromkeys([*nearest, *further]) if each != name]

    def _source(self, variable: FlatVariable, component: Component) -> str:
        if component.has_binding or variable.is_fixed:
            return self.flat.definition(variable)
        inside = variable.name.rpartition(".")[0] + "."
        others = [each for each in self._connected(variable.name) if not each.startswith(inside)]
        outputs = (each for each in others if (found := self.model.find(each)) and found.direction == "output")
        return next(outputs, others[0] if others else self.flat.definition(variable))

    def _signal(self, variable: FlatVariable) -> InnerSignal:
        component = self.component(variable.name)
        minimum, maximum = variable.number("min"), variable.number("max")
        return InnerSignal(
            name=variable.name,
            kind="parameter" if variable.is_fixed else "input",
            type=variable.type,
            unit=variable.attributes.get("unit", "").strip('"'),
            minimum=-math.inf if minimum is None else minimum,
            maximum=math.inf if maximum is None else maximum,
            description=variable.description,
            class_name=component.owner.class_name,
            driven_by=self._source(variable, component),
        )

    def _port(self, flow: FlatVariable) -> InnerSignal:
        name = flow.name.rpartition(".")[0]
        port = self.component(name)
        return InnerSignal(name, "port", "Real", "W", -math.inf, math.inf, port.description, port.owner.class_name, "")
