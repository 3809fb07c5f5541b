"""The four quantities that data files supply, and the values that each can take."""

from dataclasses import dataclass

from harness.core.units import ZERO_CELSIUS
from harness.data.series import Shape


@dataclass(frozen=True)
class Quantity:
    examples: tuple[str, ...]
    """Units to suggest in messages, with the usual one first."""
    shape: Shape
    """How the values are interpolated between rows."""
    least: float
    most: float
    """The range of plausible values, in EUR/kWh, K, W/m² or g/kWh."""


QUANTITIES = {
    "price": Quantity(("EUR/MWh", "EUR/kWh", "ct/kWh"), "held", -5, 20),
    "temperature": Quantity(("degC", "K", "degF"), "rows", ZERO_CELSIUS - 90, ZERO_CELSIUS + 60),
    "irradiance": Quantity(("W/m2", "Wh/m2", "J/cm2"), "energy", -50, 1800),
    "carbon": Quantity(("g/kWh", "kg/MWh", "kg/kWh"), "held", 0, 2500),
}
