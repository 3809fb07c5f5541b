"""A model's variables as candidates for a role, with the quantity and unit that each seems to have."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from harness.core.physical_units import FRACTION, IRRADIANCE, TEMPERATURE, Unit, unit_named, units_of
from harness.fmi.model_description import ModelDescription, Variable
from harness.plant.inspection.vocabulary import has_word, quantity_hinted, quantity_named, words


@dataclass(frozen=True)
class Candidate:
    """A scalar or a whole array among the FMU's variables."""

    name: str
    variables: tuple[Variable, ...]
    alias_unit: Unit | None = None
    """The unit that another name of the same variable declares."""
    is_state: bool = False
    """Whether the model lists its derivative."""
    zone: str = ""
    """The name of its zone, where something other than the variable itself tells it."""
    places: frozenset[str] = field(default=frozenset(), compare=False)
    """The words that name the building's zones. They say nothing of a role: `yValBat` is no battery beside `TBat`."""

    def named(self, pattern: str) -> bool:
        return has_word(self.name, pattern, self.places)

    def described(self, pattern: str) -> bool:
        return has_word(self.variables[0].description, pattern)

    def says(self, pattern: str) -> bool:
        return self.named(pattern) or self.described(pattern)

    @property
    def depth(self) -> int:
        """The number of components that it is nested in: 0 for `P`, and 1 for `heaPum.P`."""
        return self.name.count(".")

    @property
    def component(self) -> str:
        return self.name.rpartition(".")[0]

    @cached_property
    def stated_quantity(self) -> str | None:
        """The quantity that its unit, its range or a word such as "temperature" states; "other" if that has no role."""
        first = self.variables[0]
        if unit := first.unit or self.alias_unit:
            return unit.quantity or "other"
        if first.type == "Boolean" or (first.minimum, first.maximum) in ((0, 1), (0, 100), (-1, 1)):
            return FRACTION
        if not first.is_real:
            return "other"
        named = quantity_named(self.name, first.description)
        if named in ("other", IRRADIANCE):
            return named
        # As in "Heat supplied [kW]". A number in brackets is an index.
        match = re.search(r"\[([^\s\]]+)\]\s*$", first.description)
        return (unit_named(match[1]).quantity if match and not match[1].isdigit() else None) or named

    @cached_property
    def quantity(self) -> str | None:
        """The stated quantity, or else the one that a topic or a single letter such as `T` or `p` suggests."""
        first = self.variables[0]
        hinted = quantity_hinted(self.name, first.description)
        is_control = first.causality == "input" and self.named(r"[uy]\b")
        return self.stated_quantity or hinted or (FRACTION if is_control else None)


def size(candidates: Sequence[Candidate]) -> int:
    return sum(len(each.variables) for each in candidates)


def matching(
    pool: list[Candidate], quantity: str, wanted: str = "", unwanted: str = "", hint: str = ""
) -> list[Candidate]:
    """The candidates of this quantity that have a `wanted` word, in their name or else their description.

    An `unwanted` word in the name rules a candidate out. In the description, which may well mention other things, it
    does so unless the name has a wanted word. If nothing is found, a `hint` in the name will do.
    """
    fitting = [each for each in pool if each.quantity == quantity and not (unwanted and each.named(unwanted))]
    clear = [each for each in fitting if not (unwanted and each.described(unwanted))]
    return (
        [each for each in fitting if wanted and each.named(wanted)]
        or [each for each in clear if not wanted or each.described(wanted)]
        or [each for each in clear if hint and each.named(hint)]
    )


def without_aliases(pool: list[Candidate]) -> list[Candidate]:
    first: dict[object, Candidate] = {}
    for each in pool:
        first.setdefault(each.variables[0].address, each)
    return list(first.values())


def are_alike(first: Candidate, second: Candidate) -> bool:
    """Whether they differ in one part of their paths, as `north.hea.Q` and `south.hea.Q`, or in one word of a name."""
    if first.depth != second.depth:
        return False
    if first.depth:
        ours, theirs = first.name.split("."), second.name.split(".")
        return ours[-1] == theirs[-1] and sum(a != b for a, b in zip(ours, theirs, strict=True)) <= 1
    ours, theirs = words(first.name).split(), words(second.name).split()
    return len(ours) == len(theirs) and sum(a != b for a, b in zip(ours, theirs, strict=True)) <= 1


def candidates(description: ModelDescription, causality: str) -> list[Candidate]:
    """Returns the candidates of this causality. An array whose elements differ in unit gives one for each element."""
    variables = description.variables
    units = {each.address: each.unit for each in variables.values() if each.unit}
    # Tools write the derivative of `room.T` as `der(room.T)` or as `room.der(T)`.
    derived = (re.sub(r"\bder\((.*)\)", r"\1", name) for name in variables if "der(" in name)
    states = {variables[name].address for name in derived if name in variables}
    found = []
    for name in description.names(causality):
        group = description.groups[name]
        if len({(each.unit, each.causality) for each in group}) == 1:
            found.append(Candidate(name, group, units.get(group[0].address), group[0].address in states))
        else:
            elements = (each for each in group if each.causality == causality)
            found += [Candidate(each.name, (each,), None, each.address in states) for each in elements]
    return found


def with_initial_outputs(description: ModelDescription, fmu: Path) -> ModelDescription:
    """Adds the outputs' initial values to the description, because the size of a temperature reveals its unit.

    This runs the FMU, so it is used only on an FMU that was compiled here.
    """
    from fmpy import simulate_fmu

    outputs = [each for each in description.variables.values() if each.causality == "output" and each.is_real]
    if not outputs:
        return description
    try:
        first = simulate_fmu(fmu, validate=False, stop_time=1e-3, output_interval=1e-3, logger=lambda *_: None)[0]
        starts = {each.name: each._replace(start=float(first[each.name])) for each in outputs}
    except Exception:  # a model may need real inputs to start, and FMPy raises plain Exception
        return description
    return replace(description, variables=description.variables | starts)


def guess_unit(candidate: Candidate, quantity: str, description: ModelDescription) -> str:
    """Guesses the unit of a variable that declares none, from its name or description, or else from start values."""
    first = candidate.variables[0]
    if candidate.alias_unit and candidate.alias_unit.quantity == quantity:
        return unit_named(candidate.alias_unit.name).name
    terms = re.findall(r"[^\s,;()\[\]]+", first.description) + re.split(r"[_.]", candidate.name)[1:]
    for word in reversed(terms):
        if word not in ("1", "-") and (unit := unit_named(word)).quantity == quantity:
            return unit.name
    if quantity == FRACTION and first.maximum == 100:
        return "%"
    if quantity != TEMPERATURE:
        return units_of(quantity)[0].name
    telling = isinstance(first.start, float) and first.start > (150 if first.causality == "input" else 1)
    starts = [float(first.start or 0)] if telling else _temperature_starts(description)
    votes = Counter("K" if start > 150 else "degF" if start > 55 else "degC" for start in starts)
    return votes.most_common(1)[0][0] if votes else "K"


def _temperature_starts(description: ModelDescription) -> list[float]:
    unitless = [each for each in description.variables.values() if not each.unit and each.start]
    starts = [each.start for each in unitless if Candidate(each.name, (each,)).quantity == TEMPERATURE]
    return [start for start in starts if isinstance(start, float) and start < 400]
