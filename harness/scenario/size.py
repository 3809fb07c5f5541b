"""The plausible range of a scenario's key, and the units that people use for it by mistake."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

KILOWATTS = {"W": 1e-3, "MW": 1e3}
WATTS = {"kW": 1e3}
PERCENT = {"percent": 0.01}


class Size(NamedTuple):
    """The plausible range of a key. Zero is always plausible, since it switches something off."""

    key: str
    """Its path in the settings. A `*` is each entry of a list, and `building`, `comfort` or `controller` the run's."""
    unit: str
    least: float
    most: float
    mistaken: Mapping[str, float]
    """The units that people use by mistake, each with the factor that converts it. The first that fits is named."""
    scale: Literal["house", "load", "money", "fixed"] = "house"
    """With "house", `most` grows with a building that is larger than a house. With "load", both limits are for each kW
    of the building's heat load, and with "money" they are in euros."""
