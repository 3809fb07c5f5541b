"""A colour and a marker for each controller."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count

INK = "#1c2430"
MUTED = "#5a6472"
RULE = "#dfe3e8"
BAND = "#e2e8ee"


@dataclass(frozen=True)
class ControllerStyle:
    colour: str
    marker: str


# The colours of Okabe and Ito, then of Paul Tol's muted scheme: both are made for colour-blind readers.
_USUAL = {
    "hysteresis": ControllerStyle("#e69f00", "s"),
    "pc": ControllerStyle("#cc79a7", "^"),
    "psc": ControllerStyle("#009e73", "D"),
    "mpc": ControllerStyle("#0072b2", "o"),
    "optimum": ControllerStyle("#333333", "*"),
    "heating-curve": ControllerStyle("#d55e00", "v"),
    "mpc-terminal": ControllerStyle("#56b4e9", "h"),
    "native": ControllerStyle("#882255", "X"),
    "thermostat": ControllerStyle("#999933", "P"),
    "price-setpoint": ControllerStyle("#332288", "<"),
    "on-off": ControllerStyle("#aa4499", ">"),
}
_COLOURS = ("#d55e00", "#56b4e9", "#882255", "#999933", "#332288", "#117733", "#888888", "#aa4499")
_MARKERS = "vPX<>p"


def controller_styles(kinds: Mapping[str, str]) -> dict[str, ControllerStyle]:
    """The style of each controller, given the kind of each. A built-in kind looks the same in every study."""
    usual = dict(_USUAL)
    chosen = {name: usual.pop(name) for name, kind in kinds.items() if name == kind and name in usual}
    taken = {_USUAL[kind].colour for kind in kinds.values() if kind in _USUAL}
    free = [colour for colour in _COLOURS if colour not in taken]
    spare = (
        ControllerStyle(colour, _MARKERS[(turn + place) % len(_MARKERS)])
        for turn in count()
        for place, colour in enumerate(free)
    )
    return {name: chosen.get(name) or usual.pop(kind, None) or next(spare) for name, kind in kinds.items()}
