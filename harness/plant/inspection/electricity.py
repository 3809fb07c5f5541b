"""Finds the meters whose sum is the heating system's electricity, with no part left out or counted twice."""

import re
from typing import NamedTuple

from harness.core.physical_units import POWER
from harness.plant.inspection import vocabulary as v
from harness.plant.inspection.candidates import Candidate, matching

_DEVICES = {
    "backup heater": v.BACKUP,
    "auxiliary": rf"{v.AUXILIARY}|aux|defrost|crankcase|standby",
    "compressor": r"compr|comp\b|verdichter",
    "heat pump": r"hp\b",
}
"""A name such as `heaPum.PFan` stands for the first of these that it mentions."""
_INCLUDING = r"\b(?:incl\w*|inkl\w*|with|and|plus|mit|und)\b|\+"
_EXCLUDING = r"\b(?:excl\w*|exkl\w*|without|except|not|ohne)\b"
_UNTELLING = rf"(?:{v.TOTAL}|{v.ELECTRIC}|[pewy]\b|k?wh?\b|pow|pwr?\b|energ|rea\b|cons|\w*leistung)"


class Meters(NamedTuple):
    added: list[Candidate]
    left_out: list[Candidate]
    """The meters that may or may not be part of those that are added."""


def electric(pool: list[Candidate], quantity: str) -> list[Candidate]:
    """Returns the powers or energies that are described as electric, or else those that nothing marks as heat."""
    unwanted = f"{v.MAXIMUM}|{v.OTHER_DEVICE}|{v.SOLAR}|{v.OUTDOOR}|loss"
    fitting = [each for each in pool if each.quantity == quantity and not each.named(unwanted)]
    certain = [
        each
        for each in fitting
        if each.named(v.ELECTRIC)
        or (each.described(v.ELECTRIC) and not each.described(f"{unwanted}|therm|deliver") and not each.named("therm"))
    ]
    not_electric = rf"{unwanted}|therm|th\b|deliver|q\b|phi\b|heat ?flow"
    rods = [each for each in fitting if is_backup(each) and not each.says(not_electric)]
    rods = [] if any(map(is_backup, certain)) else rods
    if any(not each.says(v.AUXILIARY) and not is_backup(each) for each in certain):
        return [each for each in fitting if each in certain or each in rods]
    # Where heat flows are called Q, a `PHea` is the electric power for heating.
    thermal = v.THERMAL if not any(each.named(r"q\b") for each in fitting) else r"therm|th\b|deliver|cond"
    possible = matching(fitting, quantity, "", rf"{unwanted}|{thermal}|{v.GAINS}|q\b|phi\b|rad|stor|eva")
    symbols = r"p\b|pow|pwr?\b|\w*leistung" if quantity == POWER else ""
    return [each for each in fitting if each in certain + rods or (each in possible and each.says(symbols))]


def is_backup(meter: Candidate) -> bool:
    return _device(meter) == "backup heater"


def of_heating_system(meters: list[Candidate]) -> Meters:
    if all(each.named(v.AUXILIARY) for each in meters):
        return Meters([], [])  # a fan or a pump alone would give a bill that is far too low
    if totals := [each for each in meters if each.says(v.TOTAL) and not _device(each) and not _included(each)]:
        return Meters(totals[:1], [])
    separate = [each for each in meters if not any(_contains(other, each) for other in meters if other is not each)]
    if any(_covered([each]) & {"heat pump", "compressor"} for each in separate):
        added = [each for each in separate if _covered([each]) or each.says("heater")]
    else:
        added = [each for each in separate if each.named("hvac")] or separate
    return Meters(added, [each for each in separate if each not in added])


def leaves_out_a_device(energies: list[Candidate], powers: list[Candidate]) -> bool:
    """Whether a bill from these energies would miss something that the powers measure."""
    is_whole = any(not _covered([each]) for each in energies)
    return not is_whole and (len(energies) < len(powers) or not _covered(powers) <= _covered(energies))


def _phrases(meter: Candidate) -> list[str]:
    """Splits the description into what the meter measures, and each further thing that it is said to include."""
    stated = re.split(_EXCLUDING, meter.variables[0].description, flags=re.IGNORECASE)[0]
    return re.split(_INCLUDING, stated, flags=re.IGNORECASE)


def _mentioned(text: str) -> list[str]:
    return [device for device, pattern in _DEVICES.items() if v.has_word(text, pattern)]


def _device(meter: Candidate) -> str | None:
    return next(iter(_mentioned(meter.name) or _mentioned(_phrases(meter)[0].partition(",")[0])), None)


def _included(meter: Candidate) -> set[str]:
    """The devices in a description such as "Power of the heat pump, the fan and the heating rod"."""
    first, *further = _phrases(meter)
    listed = [first.partition(",")[2], *further] if further else []
    return {device for phrase in listed for device in _mentioned(phrase)}


def _covered(meters: list[Candidate]) -> set[str]:
    return {device for each in meters for device in (_device(each), *_included(each)) if device}


def _contains(whole: Candidate, part: Candidate) -> bool:
    """Whether one meter's reading is part of another's."""
    device, own = _device(part), _device(whole)
    if device != own and device in _included(whole) and own not in _included(part):
        return True
    if device == own and _included(whole) and not _mentioned(whole.name) and _mentioned(part.name):
        return True  # the description of `whole` begins its list with this device
    if not set(re.findall(r"\d+", whole.name)) <= set(re.findall(r"\d+", part.name)):
        return False  # they belong to different units
    if own == "heat pump" and device == "compressor":
        return True
    # `PHeaPumTot` contains `PHeaPum1` and `PHeaPumFan`, but not `PRod`.
    subject = {word for word in v.words(whole.name).split() if not re.match(_UNTELLING, word)}
    is_total = whole.says(v.TOTAL) and not part.says(v.TOTAL)
    return is_total and (subject <= set(v.words(part.name).split()) if subject else device == own)
