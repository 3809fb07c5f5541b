"""The inputs that a scenario names inside a model, and how the roles move to the inputs of its wrapper."""

import re
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from harness.core.errors import InputError
from harness.fmi.model_description import ModelDescription
from harness.scenario.building import CONTROL_KEYS, BuildingSettings, ColumnReference, VariableReference

if TYPE_CHECKING:
    from harness.export.job import Override

_KEYS = (*CONTROL_KEYS, "cooling_input")


def _controls(settings: BuildingSettings) -> dict[str, VariableReference]:
    return {key: reference for key in _KEYS if (reference := getattr(settings, key))}


def named_inputs(settings: BuildingSettings) -> dict[str, str]:
    """Each name that must be an input of the FMU, with the key that names it."""
    controls = {name: key for key, reference in _controls(settings).items() for name in reference.name}
    return {name: f"inputs.{name}" for name in settings.inputs} | controls


def switched_flags(settings: BuildingSettings, overrides: Sequence["Override"]) -> tuple[str, ...]:
    """The wrapper's flags that are off while the model's own control is in charge. Its other flags are always on.

    Constants under `inputs` switch together with the control inputs, and columns of the data always apply. A heat port,
    like a top-level input, has no signal of the model's own to hand back to. So a top-level supply temperature beside
    valves inside the model leaves it no control of its own, as that would heat with cold water.
    """
    keys = named_inputs(settings)
    controls = [each for each in overrides if keys[each.name] in _KEYS]
    others = (each for each in overrides if each not in controls)
    constants = [each for each in others if not isinstance(settings.inputs[each.name], ColumnReference)]
    deciding = controls if _controls(settings) else constants
    are_all_inside = len(controls) == sum(key in _KEYS for key in keys.values())
    if settings.activate or (are_all_inside and any(each.kind != "port" for each in deciding)):
        return tuple(each.flag for each in controls + constants)
    return ()


def on_wrapper(place: str, settings: BuildingSettings, overrides: Sequence["Override"]) -> BuildingSettings:
    """The settings with the wrapper's inputs and flags in place of the names inside the model."""
    keys = named_inputs(settings)
    for each in overrides:
        if each.kind == "port" and keys[each.name] in CONTROL_KEYS and keys[each.name] != "heat_flow":
            raise InputError(f"{place}.{keys[each.name]}: '{each.name}' is a heat port. Name it as `heat_flow`.")

    renamed = {each.name: each.input for each in overrides}
    changes: dict[str, Any] = {
        key: reference.model_copy(update={"name": tuple(renamed.get(name, name) for name in reference.name)})
        for key, reference in _controls(settings).items()
    }
    switched = switched_flags(settings, overrides)
    always_on = {each.flag: 1.0 if each.type == "Real" else True for each in overrides if each.flag not in switched}
    changes["inputs"] = {renamed.get(name, name): value for name, value in settings.inputs.items()} | always_on
    changes["activate"] = (*settings.activate, *switched)

    # A heat flow inside the model shows the heat in force, whoever sets it.
    inner = {each.name for each in overrides if each.kind == "input"}
    heat = settings.heat_flow
    if heat and inner.issuperset(heat.name) and settings.delivered_heat is None and not settings.cooling_input:
        changes["delivered_heat"] = heat
    return settings.model_copy(update=changes)


def in_own_names(message: str, overrides: Sequence["Override"]) -> str:
    """A message with the scenario's names in place of the wrapper's."""
    names = {each.input: each.name for each in overrides}
    names |= {f"{each.input}[{at}]": name for each in overrides for at, name in enumerate(each.scalars, start=1)}
    return re.sub(r"\w+(\[\d+\])?", lambda word: names.get(word[0], word[0]), message)


def port_warnings(place: str, settings: BuildingSettings, overrides: Sequence["Override"]) -> Iterator[str]:
    ports = (each.name for each in overrides if each.kind == "port" and each.name not in settings.inputs)
    port = next(ports, None)
    if port and settings.delivered_heat:
        yield (
            f"{place}: `delivered_heat` may miss the heat that enters at the port '{port}', which gets exactly what "
            "is asked for. Remove that key."
        )
    if port and not settings.cop:
        yield (
            f"{place}: the heat that enters at the port '{port}' passes by the model's own heat pump, so the model's "
            "`power` may not bill it. Give `cop` in its place."
        )


def refuse_unwrapped(place: str, settings: BuildingSettings, description: ModelDescription) -> None:
    """Raises InputError if a name is inside a model that was built with no wrapper, and says what one takes."""
    if settings.ready_fmu:
        advice = "Nothing inside an FMU can be taken over. Name the model's Modelica source as `file`."
    else:
        advice = (
            "Only OpenModelica can take over something inside a model. Run `harness install openmodelica` if it is "
            "missing, and leave out `--compiler embedded`."
        )
    for name, key in named_inputs(settings).items() if settings.file or settings.fmu else ():
        causalities = {each.causality for each in description.find(name)}
        is_port = not causalities and description.find(f"{name}.Q_flow")
        if is_port or "local" in causalities or (key in _KEYS and "parameter" in causalities):
            what = "a heat port" if is_port else min(causalities)
            raise InputError(f"{place}.{key}: '{name}' is not an input ({what}). {advice}")
