"""Sets sizes and Booleans that a plain modifier cannot reach: in an element of an array, or in a bound record."""

import re
from collections import defaultdict

from harness.core.errors import suggest
from harness.export import modelica_text
from harness.export.wrapping.draft import Draft, array_literal, dotted, first_parts, shape_of
from harness.export.wrapping.flat import FlatModel, FlatVariable, subscripts, without_subscripts
from harness.export.wrapping.instance import Component
from harness.export.wrapping.signals import Outline, SignalError

Structure = tuple[tuple[str, int | bool], ...]


def literal(value: int | bool) -> str:
    return str(value).lower()


def is_plain(model: Component, name: str) -> bool:
    """Whether the modifier `name=value` sets it. OpenModelica ignores one for a field of a bound record."""
    component = model.find(name)
    if "[" in name or not component:
        return "." not in name and "[" not in name
    *above, _ = component.lineage
    return not component.dimensions and not any(each.dimensions or each.has_binding for each in above)


def set_switches(outline: Outline, draft: Draft, structure: Structure) -> None:
    arrays: dict[str, dict[str, str]] = defaultdict(dict)
    for name, value in structure:
        for variable in _variables(outline.flat, name, value):
            # A single element counts more than the whole array.
            if "[" in name or variable.name not in arrays[without_subscripts(name)]:
                arrays[without_subscripts(name)][variable.name] = literal(value)

    for name, values in arrays.items():
        component = outline.component(name)
        record = next((each for each in component.lineage[:-1] if each.has_binding), None)
        if record:
            for element, text in values.items():
                _set_field(outline, draft, record, element, text)
        else:
            draft.reach(component)
            _set_elements(outline.flat, draft, component, values)


def check_switches(flat: FlatModel, structure: Structure) -> None:
    """Raises SignalError unless the flat form of the wrapper has the values that were asked for."""
    wanted = {each.name: value for name, value in sorted(structure, key=_is_element) for each in flat.find(name)}
    for name, value in wanted.items():
        # OpenModelica writes a whole number that is given to a Real with a decimal point.
        if (found := flat.variables[name].binding) not in (literal(value), f"{value}.0"):
            raise SignalError(f"the model keeps {name} at {found}. Set it where that value comes from.", "structure")


def _is_element(entry: tuple[str, int | bool]) -> bool:
    return "[" in entry[0]


def _variables(flat: FlatModel, name: str, value: int | bool) -> list[FlatVariable]:
    variables = flat.find(name)
    if not variables:
        known = (each.name for each in flat.variables.values() if each.is_fixed and each.type in ("Boolean", "Integer"))
        raise SignalError(f"the model has no parameter '{name}'. {suggest(name, known)}", "structure")
    if not variables[0].is_fixed or variables[0].type != ("Boolean" if isinstance(value, bool) else "Integer"):
        what = f"a parameter of type {variables[0].type}" if variables[0].is_fixed else "not a parameter"
        raise SignalError(f"'{name}' is {what}, so it cannot be set to {literal(value)} here.", "structure")
    return variables


def _set_elements(flat: FlatModel, draft: Draft, component: Component, values: dict[str, str]) -> None:
    """Writes a modifier for the whole array, which repeats the bindings of the other elements."""
    name = dotted(component.lineage)
    given = {subscripts(each.name): values.get(each.name, each.binding) for each in flat.groups[name]}
    any_value = next(iter(values.values()))
    draft.modify(name, array_literal(shape_of(flat, component), lambda index: given.get(index) or any_value))


def _set_field(outline: Outline, draft: Draft, record: Component, name: str, value: str) -> None:
    """Adds an argument to the call that makes the record, as in `zoneParam = {Office(HeaterOn=false)}`."""
    depth = len(record.lineage)
    element, field = first_parts(name, depth), name.split(".", depth)[-1]
    refusal = SignalError(
        f"'{name}' cannot be set, because the model binds {element} as a whole. Set the field in the "
        "record that it is bound to.",
        "structure",
    )
    bound = (
        (place, binding)
        for level in [outline.model, *record.lineage[:-1]]
        for place in level.places
        for binding in draft.copies.of(place).bindings()
        if binding.target == dotted(record.path_from(level))
    )
    place, binding = next(bound, (None, None))
    # The call is in the text of a class, so it would change in every instance of that class.
    if not place or not binding or not field.isidentifier() or outline.model.is_repeated(place):
        raise refusal

    text = draft.copies.of(place)
    code = text.code
    start, end = binding.start, binding.end
    for position in subscripts(element):
        if code[start] != "{":
            raise refusal
        elements = modelica_text.items(code, start + 1, modelica_text.closing(code, start))
        if position > len(elements) or re.search(r"\bfor\b", code[start:end]):
            raise refusal
        start, end = elements[position - 1]
        start = end - len(code[start:end].lstrip())
    call = re.compile(rf"\.?{modelica_text.NAME}\s*\(").match(code, start, end)
    if not call or call[0].startswith("fill"):
        raise refusal

    closing = modelica_text.closing(code, call.end() - 1)
    arguments = (text.text[first:last] for first, last in modelica_text.items(code, call.end(), closing))
    kept = [each for each in arguments if each.strip() and not re.match(rf"\s*{field}\s*=", each)]
    text.edit([(call.end(), closing, ", ".join([*kept, f"{field}={value}"]))])
