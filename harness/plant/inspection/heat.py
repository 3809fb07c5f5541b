"""Finds the variables that may be the heat that the control input delivers, their sign, and the rated heat."""

from harness.core.physical_units import POWER
from harness.plant.inspection import vocabulary as v
from harness.plant.inspection.candidates import Candidate, are_alike, matching, size, without_aliases
from harness.plant.inspection.pairing import one_for_each_zone

_NOT_DELIVERED = (
    rf"{v.MAXIMUM}|{v.GAINS}|{v.SOLAR}|{v.COOLING}|{v.ELECTRIC}|{v.OTHER_DEVICE}|loss|vent|change\b|eva|source"
)
_HEAT = rf"{v.HEATING}|deliver|rad|con\b|cond"
_DEEPEST = 2
_MOST_CHOICES = 12


def heat_outputs(outputs: list[Candidate], zones: list[Candidate]) -> list[Candidate]:
    """Returns an output for each zone, or else one for the whole building, or nothing."""
    heat = matching(outputs, POWER, _HEAT, _NOT_DELIVERED, hint=rf"{v.THERMAL}|q\b")
    heat = heat or matching(outputs, POWER, v.THERMAL, _NOT_DELIVERED)
    parts = [each for each in heat if not each.says(v.TOTAL)]
    choices = [[each] for each in heat if len(each.variables) == size(zones)]
    if not any(each.named(v.BACKUP) for each in parts):  # these are the heat of each source, not of each zone
        choices.append(one_for_each_zone(zones, parts))
    choices.append([each for each in heat if each.says(v.TOTAL)])
    return next((each for each in choices if size(each) in (1, size(zones))), [])


def inner_heat_flows(
    inner: list[Candidate], zones: list[Candidate], controls: list[Candidate]
) -> list[list[Candidate]]:
    """Returns choices for the delivered heat among the inner variables, with the likeliest first.

    A choice is one variable, or one for each zone. Those in the control input's own component are the likeliest.
    """
    unwanted = rf"{_NOT_DELIVERED}|{v.SETTING}|{v.SETPOINT}|{v.BACKUP}|{v.AUXILIARY}|wall|window|roof|inf|transm|port"
    homes = {each.component for each in controls} - {""}
    near = [each for each in inner if each.depth <= _DEEPEST or each.component in homes]
    flows = [each for each in near if each.quantity == POWER and each.variables[0].unit and not each.named(unwanted)]
    flows = [each for each in flows if each.named(rf"q\b|phi\b|{v.HEATING}") or each.described(v.HEATING)]
    # A `PHeater` is a heat flow in some libraries, but a heat pump's `P` never is.
    flows = [each for each in flows if not each.named(r"p\b") or each.named(r"p hea(?:t|\b)")]
    flows = [each for each in flows if not each.described(rf"{v.ELECTRIC}|loss|{v.SOLAR}|internal gain")]

    def rank(each: Candidate) -> tuple[bool, bool, int, bool]:
        # A radiator's `Q_flow` is the sum of its `QCon_flow` and its `QRad_flow`.
        return each.component not in homes, not is_of_heater(each), each.depth, not each.name.endswith("Q_flow")

    flows = without_aliases(sorted(flows, key=rank))
    choices = []
    for each in flows[: 4 * _MOST_CHOICES]:
        peers = [other for other in flows if are_alike(each, other)]
        peers = one_for_each_zone(zones, peers) if size(zones) > 1 else [each]
        if size(peers) in (1, size(zones)) and peers not in choices:
            choices.append(peers)
    return choices[:_MOST_CHOICES]


def is_of_heater(flow: Candidate) -> bool:
    words = rf"{v.HEAT_PUMP}|{v.EMITTER}|heater|heating|hea\b|boiler|condenser|deliver"
    return flow.says(words) and not flow.named("ahu")


def is_negative_when_heating(flow: Candidate, kind: str | None) -> bool:
    """Libraries count heat into a component's fluid as positive, so an emitter's heat flow is negative."""
    first = flow.variables[0]
    if first.minimum < 0 and first.maximum <= 0:
        return True
    if flow.described(r"negative (?:\w+ ){0,3}heat(?:s|ing)\b"):
        return True
    is_source = flow.says(rf"{v.HEAT_PUMP}|heater|boi|condenser")
    is_emitter = flow.says(v.EMITTER) or kind == "supply_temperature"
    return is_emitter and not is_source and flow.described(r"(?:in)?to (?:the )?(?:water|fluid|medium)")


def rated_heat(parameters: list[Candidate]) -> Candidate | None:
    """Returns the parameter for the heater's nominal heat, if exactly one looks like it."""
    unwanted = rf"{v.GAINS}|{v.SOLAR}|{v.COOLING}|{v.ELECTRIC}|{v.OTHER_DEVICE}|{v.AUXILIARY}|loss|eva|source|p\b"
    known = [each for each in parameters if each.depth <= 1 and each.variables[0].unit]
    rated = [each for each in matching(known, POWER, v.MAXIMUM, unwanted) if all(one.start for one in each.variables)]
    rated = [each for each in rated if not each.depth] or rated
    return rated[0] if len(rated) == 1 else None
