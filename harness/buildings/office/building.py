"""The office as a kind of building."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from harness.plant import Building, wiring

if TYPE_CHECKING:
    from harness.model import PredictionModel


class Office(Building):
    is_trusted = True

    @classmethod
    def check_values(cls, place: str, values: Mapping[str, Any]) -> None:
        wiring.check_table_order(place, values)

    def prediction_model(self) -> "PredictionModel":
        from harness.buildings.office.model import office_model

        return office_model(self.values, self.zones)
