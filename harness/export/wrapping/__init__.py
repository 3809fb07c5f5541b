"""Generates the wrapper that gives inputs to a model which has none, and that sets switches deep inside it.

1. `flat` reads OpenModelica's flat model, and `instance` its tree of components. Together they are an `Outline`.
2. `signals` finds in the outline what can be taken over, or says why a name cannot.
3. `overrides` and `switches` write a `Draft`: the wrapper, and copies of the few classes that `class_text` must edit.

A build loads the copies in place of the originals, so no file of the user's changes.
"""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from harness.export import modelica_text, openmodelica
from harness.export.cache import cached_text, naming_versions
from harness.export.job import BuildJob, EditedClass, Override, WrapperCode
from harness.export.source import ModelicaSource, resolve
from harness.export.wrapping import switches
from harness.export.wrapping.draft import Draft
from harness.export.wrapping.flat import FlatModel, names_in
from harness.export.wrapping.instance import read_tree
from harness.export.wrapping.overrides import OverrideWriter
from harness.export.wrapping.signals import InnerSignal, Outline, SignalError

__all__ = ["InnerSignal", "SignalError", "Wrapper", "flat_model", "inner_signals", "wrap"]


@dataclass(frozen=True)
class Wrapper:
    code: WrapperCode
    overrides: tuple[Override, ...]

    def around(self, source: ModelicaSource) -> ModelicaSource:
        """The source that builds the wrapper in the model's place. The wrapper sets the structural parameters."""
        return replace(source, structure=(), outer_model=self.code.text, edited_classes=self.code.classes)


def flat_model(source: ModelicaSource) -> str:
    """Returns OpenModelica's flat form of a model, which declares each variable under its full name. It is cached."""
    job = resolve(source)
    with naming_versions(job):
        return cached_text(job, openmodelica.flatten)


def inner_signals(source: ModelicaSource) -> list[InnerSignal]:
    """Lists the inputs, parameters and heat ports inside a model that a wrapper can take over, a scalar each.

    Raises InputError if OpenModelica is missing, or cannot read the model.
    """
    job = resolve(source)
    with naming_versions(job):
        return _with_structure(job)[0].signals


def wrap(source: ModelicaSource, names: Mapping[str, str]) -> Wrapper | None:
    """Generates a model's wrapper, or returns None if it needs none. The result is cached.

    Parameters
    ----------
    source : ModelicaSource
        The model. Its `structure` may name elements of arrays and fields of records.
    names : mapping
        Each name that is to be an input, with the scenario's key for it. Those of top-level inputs are left alone.

    Raises
    ------
    InputError
        If a name cannot be taken over, a switch cannot be set, or OpenModelica cannot read the model.
    """
    job = resolve(source)
    subject = repr(("wrapper", list(names), job.root, job.libraries))
    with naming_versions(job):
        stored = json.loads(cached_text(job, lambda job, _: json.dumps(_generate(job, names)), subject))
    if stored is None:
        return None
    (text, classes), overrides = stored
    code = WrapperCode(text, tuple(EditedClass(*each) for each in classes))
    return Wrapper(code, tuple(Override._make([*each, tuple(scalars)]) for *each, scalars in overrides))


def _flat(job: BuildJob, code: WrapperCode | None = None) -> FlatModel:
    if code:
        job = replace(job, structure=(), outer_model=code.text, edited_classes=code.classes)
    return FlatModel(cached_text(job, openmodelica.flatten))


def _with_structure(job: BuildJob) -> tuple[Outline, Draft, bool]:
    """The model with its structural parameters set, a draft that sets them, and whether they need a wrapper."""
    # The tree names the files of its classes, so it is of use only where they are.
    tree = cached_text(replace(job, structure=()), openmodelica.component_tree, repr((job.root, job.libraries)))
    model = read_tree(tree, (*job.libraries, job.root))
    plain = tuple(each for each in job.structure if switches.is_plain(model, each[0]))
    nested = tuple((name.replace(" ", ""), value) for name, value in job.structure if (name, value) not in plain)
    outline = Outline(_flat(replace(job, structure=plain)), model)
    draft = Draft(job, model)
    for name, value in plain:
        draft.modify(name, switches.literal(value))
    if nested:
        switches.set_switches(outline, draft, nested)
        outline = Outline(_flat(job, draft.code()), model)
    switches.check_switches(outline.flat, (*(each for each in plain if "." in each[0]), *nested))
    return outline, draft, bool(nested)


def _generate(job: BuildJob, names: Mapping[str, str]) -> tuple[WrapperCode, list[Override]] | None:
    outline, draft, has_nested_switches = _with_structure(job)
    writer = OverrideWriter(outline, draft)
    overrides = []
    for name, key in names.items():
        path = name.replace(" ", "").replace("[:]", "")
        if not re.fullmatch(modelica_text.ELEMENT_NAME, path):
            raise SignalError(f"{name!r} is not the name of a variable. Write it like zone[2].heater.y.", key)
        try:
            overrides += [] if outline.is_top_level_input(path) else [writer.add(path)._replace(name=name)]
        except SignalError as error:
            raise SignalError(str(error), key) from None
    if not overrides and not has_nested_switches:
        return None

    writer.finish()
    if writer.replaced_parameters:
        _check_replaced(_flat(job, draft.code()), writer.replaced_parameters)
    return draft.code(), overrides


def _check_replaced(flat: FlatModel, parameters: list[str]) -> None:
    """Raises SignalError if an equation still uses a parameter's own value, as one in a local class may."""
    bindings = (f"{each.name} = {each.binding}" for each in flat.variables.values() if not each.is_fixed)
    for equation in (*flat.equations, *bindings):
        if re.match(r"\S*harnessVarying\d+\S* = |assert\(", equation):
            continue
        if left := [name for name in parameters if name in equation and name in names_in(equation)]:
            raise SignalError(
                f"the parameter '{left[0]}' cannot be taken over, because this equation would keep its own value: "
                f"{equation[:200]}. Name an input that it feeds."
            )
