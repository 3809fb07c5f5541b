"""Writes the inputs of a wrapper, and what puts each in the place of a signal inside the model.

Modelica's modifiers cannot remove a connection below the top level, or turn a parameter into a variable. So the class
that holds the signal is copied, and gets a Boolean parameter that hands the signal to the wrapper. It is true only in
the instances that the scenario names, and all others keep their equations.
"""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from harness.export.job import Override
from harness.export.wrapping.class_text import ClassText, Reference
from harness.export.wrapping.draft import Draft, array_literal, dotted, first_parts, identifier, shape_of
from harness.export.wrapping.flat import subscripts, without_subscripts
from harness.export.wrapping.instance import Component
from harness.export.wrapping.signals import InnerSignal, Outline, SignalError

_ZERO = {"Real": "0", "Integer": "0", "Boolean": "false"}


class _Switch(NamedTuple):
    """The wrapper's input for one scalar, and the condition under which it is in force."""

    condition: str
    input: str

    def otherwise(self, own: str) -> str:
        return f"if {self.condition} then {self.input} else {own}"


class OverrideWriter:
    """Call `add` for each name, and then `finish`."""

    def __init__(self, outline: Outline, draft: Draft) -> None:
        self._outline = outline
        self._flat = outline.flat
        self._draft = draft
        self._switches: dict[str, _Switch] = {}
        """By the name of the scalar or the heat port."""
        self._taken = {name.lower() for name in outline.model.children}
        self._count = 0
        self.replaced_parameters: list[str] = []

    def add(self, name: str) -> Override:
        """Declares the input and the flag for a name, or raises SignalError."""
        signals = self._outline.resolve(name)
        stem = identifier(name)
        while {f"{stem}_u".lower(), f"{stem}_activate".lower()} & self._taken:
            stem += "_"
        scalars = [each.name for each in signals]
        override = Override(name, signals[0].kind, signals[0].type, f"{stem}_u", f"{stem}_activate", scalars)
        self._taken.add(override.input.lower())

        # A Real flag causes no events, so a model without any keeps the faster way of stepping.
        is_real = override.type == "Real"
        condition = f"noEvent({override.flag} > 0.5)" if is_real else override.flag
        flag = f"Real {override.flag}(min=0, max=1)" if is_real else f"Boolean {override.flag}"
        self._draft.declarations += [
            f'input {override.type} {override.input}{_attributes(signals)} "For {name}";',
            f'input {flag} "Whether {override.input} is in force";',
        ]
        for position, signal in enumerate(signals, start=1):
            switch = _Switch(condition, f"{override.input}[{position}]" if len(signals) > 1 else override.input)
            for target in self._targets(signal):
                if self._switches.setdefault(target, switch) != switch:
                    raise SignalError(f"'{target}' is named twice. Name it once.")
        return override

    def _targets(self, signal: InnerSignal) -> list[str]:
        if signal.kind != "parameter":
            return [signal.name]
        copies = self._outline.copies_of(self._flat.variables[signal.name])
        return [each.name for each in copies if self._flat.is_used(each.name)]

    def finish(self) -> None:
        arrays = defaultdict(list)
        for name in self._switches:
            arrays[without_subscripts(name)].append(name)
        for array, names in arrays.items():
            component = self._outline.component(array)
            self._count += 1
            self._draft.reach(component)
            if flow := self._outline.flow_of(component):
                self._heat(component, flow, names)
            elif component.is_fixed:
                self._vary(component, names)
            elif component.has_binding or self._flat.variables[names[0]].binding:
                self._rebind(component)
            else:
                self._disconnect(component, names)

    def _own_name(self, role: str) -> str:
        return f"harness{role}{self._count}"

    def _hand_over(self, holder: Component, names: list[str]) -> str:
        """Sets the parameter that hands a signal over in those instances of `holder` that hold one of the names.

        Returns its declaration.
        """
        parameter = self._own_name("Takes")
        chosen = {subscripts(first_parts(name, len(holder.lineage))) for name in names}
        values = array_literal(shape_of(self._flat, holder), lambda index: str(index in chosen).lower())
        self._draft.modify(".".join([*(each.name for each in holder.lineage), parameter]), values)
        return f"parameter Boolean {parameter} = false annotation(Evaluate=true);"

    def _elements(self, holder: Component, names: list[str], stand_in: str, suffix: str = "") -> dict[str, str]:
        """Each element of the names' array in the same instances of `holder`, with its stand-in there."""
        depth = len(holder.lineage)
        instances = {first_parts(name, depth) for name in names}
        found = {}
        for variable in self._flat.groups[without_subscripts(names[0]) + suffix]:
            name = variable.name.removesuffix(suffix)
            if (instance := first_parts(name, depth)) in instances:
                index = ",".join(map(str, subscripts(name[len(instance) :])))
                found[name] = f"{instance}.{stand_in}".lstrip(".") + (f"[{index}]" if index else "")
        return found

    def _rebind(self, component: Component) -> None:
        """Replaces an input's binding by a modifier that holds both the binding and the wrapper's input."""
        name = dotted(component.lineage)
        variables = self._flat.groups[name]
        values = {}
        for variable in variables:
            own = self._flat.definition(variable)
            switch = self._switches.get(variable.name)
            values[subscripts(variable.name)] = switch.otherwise(own) if switch else own
        absent = _ZERO[variables[0].type]
        self._draft.modify(name, array_literal(shape_of(self._flat, component), lambda at: values.get(at, absent)))

        for text, path in self._enclosing_classes(component):
            starts = (each.element for each in text.bindings() if each.target == dotted(path))
            finals = (re.compile(r"(each\s+)?final\b").match(text.code, start) for start in starts)
            text.edit([(*each.span(), each[1] or "") for each in finals if each])

    def _enclosing_classes(self, component: Component) -> list[tuple[ClassText, list[Component]]]:
        """Each class whose text can mention a component, with the path to it from there."""
        holders = [self._outline.model, *component.owner.lineage]
        return [(self._draft.copies.of(place), component.path_from(each)) for each in holders for place in each.places]

    def _disconnect(self, component: Component, names: list[str]) -> None:
        """Leads the connections or the equation that drive an input to a new connector, which the wrapper reads."""
        holder = component.owner.owner
        path = component.path_from(holder)
        takes, own, connector = self._own_name("Takes"), self._own_name("Own"), self._own_name("Connector")
        counts = [_redirect(self._draft.copies.of(place), path, takes, own) for place in holder.places]
        if not any(counts):
            raise SignalError(
                f"no connection, binding or equation `{dotted(path)} = …` drives '{names[0]}' in {holder.class_name}, "
                "so it cannot be taken over. Name another input on the signal's way."
            )

        declarations = [
            self._hand_over(holder, names),
            f"connector {connector} = output {self._flat.variables[names[0]].type};",
            f'{connector} {own}{_sizes(path)} if {takes} "The model\'s own signal for {dotted(path)}";',
        ]
        self._draft.copies.of(path[0].declared_in).append(declarations, [])
        for name, stand_in in self._elements(holder, names, own).items():
            switch = self._switches.get(name)
            self._draft.equations.append(f"{name} = {switch.otherwise(stand_in) if switch else stand_in};")

    def _vary(self, component: Component, names: list[str]) -> None:
        """Gives the equations that use a parameter a variable in its place."""
        holder = component.owner
        path = component.path_from(holder)
        takes, varying = self._own_name("Takes"), self._own_name("Varying")
        for level in [self._outline.model, *holder.lineage]:
            for place in level.places:
                _replace_uses(self._draft.copies.of(place), level, component.path_from(level), len(path), varying)

        declarations = [
            self._hand_over(holder, names),
            f'{self._flat.variables[names[0]].type} {varying}{_sizes(path)} "Stands for {dotted(path)}";',
        ]
        unchanged = f"if not {takes} then {varying} = {dotted(path)}; end if;"
        self._draft.copies.of(path[0].declared_in).append(declarations, [unchanged])
        for name, stand_in in self._elements(holder, names, varying).items():
            switch = self._switches.get(name)
            self._draft.equations.append(f"{stand_in} = {switch.otherwise(name) if switch else name};")
        self.replaced_parameters += names

    def _heat(self, port: Component, flow: str, names: list[str]) -> None:
        """Connects a source of heat to a port, beside whatever is connected to it already."""
        holder = port.owner.owner if port.owner.parent else port.owner
        path = port.path_from(holder)
        takes, heater, model = self._own_name("Takes"), self._own_name("Heater"), self._own_name("HeatSource")
        declarations = [
            self._hand_over(holder, names),
            f"model {model} .{port.class_name} port; input Real heat; equation port.{flow} = -heat; end {model};",
            f"{model} {heater}{_sizes(path)} if {takes};",
        ]
        self._draft.copies.of(path[0].declared_in).append(declarations, [f"connect({heater}.port, {dotted(path)});"])
        for name, stand_in in self._elements(holder, names, heater, f".{flow}").items():
            switch = self._switches.get(name)
            self._draft.equations.append(f"{stand_in}.heat = {switch.otherwise('0') if switch else 0};")


def _attributes(signals: Sequence[InnerSignal]) -> str:
    """The size, unit and limits of the wrapper's input for these signals."""
    first = signals[0]
    literal = (lambda number: str(int(number))) if first.type == "Integer" else repr
    columns = {"unit": [f'"{each.unit}"' for each in signals]} if first.unit else {}
    for attribute, limits in ("min", [each.minimum for each in signals]), ("max", [each.maximum for each in signals]):
        if all(map(math.isfinite, limits)):
            columns[attribute] = list(map(literal, limits))
    if columns.keys() & {"min", "max"}:
        columns["start"] = [literal(min(max(0.0, each.minimum), each.maximum)) for each in signals]

    is_array = len(signals) > 1
    given = [f"{name}={{{', '.join(row)}}}" if is_array else f"{name}={row[0]}" for name, row in columns.items()]
    return (f"[{len(signals)}]" if is_array else "") + (f"({', '.join(given)})" if given else "")


def _sizes(path: list[Component]) -> str:
    """The sizes of an array with one element for each scalar of the path's last component."""
    sizes = []
    prefix = ""
    for each in path:
        sizes += [f"size({prefix}{each.name}, {axis + 1})" for axis in range(each.dimensions)]
        prefix += each.name + (f"[{', '.join('1' * each.dimensions)}]." if each.dimensions else ".")
    return f"[{', '.join(sizes)}]" if sizes else ""


def _stand_in(name: str, path: list[Component], given: list[str | None]) -> str:
    """The element or slice of the array `name` that stands for a path with these subscripts."""
    if not any(given):
        return name
    pairs = zip(path, given, strict=True)
    return f"{name}[{', '.join(text or ', '.join(':' * each.dimensions) for each, text in pairs if each.dimensions)}]"


def _redirect(text: ClassText, path: list[Component], takes: str, own: str) -> int:
    """Makes the statements that drive an input drive `own` instead if `takes` is true. Returns their number."""
    code = text.code
    names = [each.name for each in path]
    edits = []
    for start, end in text.statements("equation"):
        # A statement may begin with the head of a loop or of an if-equation.
        heads = list(re.compile(r"\b(?:loop|then|else)\b\s*").finditer(code, start, end))
        is_nested = re.compile(r"(for|if|else|elseif)\b").match(code, start)
        starts = [each.end() for each in heads] if is_nested else [start]
        connect = re.compile(r"\bconnect\s*\(").search(code, start, end)
        found = text.references(names, [(start, end)]) if names[0] in code[start:end] else []
        if not connect:
            found = [each for each in found if each.start in starts and re.match(r"\s*=[^=]", code[each.end : end])]
        if found:
            first = connect.start() if connect else found[0].start
            last = first + len(code[first:end].partition("annotation")[0].rstrip())
            changed = _with_stand_ins(text.text, first, last, found, path, own)
            edits += [(first, first, f"if {takes} then {changed}; else "), (end + 1, end + 1, " end if;")]
    text.edit(edits)
    return len(edits) // 2


def _with_stand_ins(text: str, start: int, end: int, found: list[Reference], path: list[Component], name: str) -> str:
    changed = text[start:end]
    for each in sorted((each for each in found if each.start >= start), reverse=True):
        changed = changed[: each.start - start] + _stand_in(name, path, each.subscripts) + changed[each.end - start :]
    return changed


def _replace_uses(text: ClassText, level: Component, path: list[Component], depth: int, varying: str) -> None:
    """Replaces the last `depth` parts of a parameter's name by `varying`, wherever the value may vary in time."""
    spans = text.statements("equation", "algorithm")
    for binding in text.bindings():
        if (target := level.find(binding.target)) and not target.is_fixed:
            spans.append((binding.start, binding.end))

    code = text.code
    edits = []
    for each in text.references([part.name for part in path], spans):
        is_argument_name = code[: each.start].rstrip().endswith(("(", ",")) and re.match(r"\s*=[^=]", code[each.end :])
        if not is_argument_name:
            kept = zip(path[:-depth], each.subscripts, strict=False)
            prefix = "".join(f"{part.name}[{given}]." if given else f"{part.name}." for part, given in kept)
            edits.append((each.start, each.end, prefix + _stand_in(varying, path[-depth:], each.subscripts[-depth:])))
    text.edit(edits)
