"""The prediction models of buildings whose equations are known. Runs of one building in one process share theirs."""

from typing import TYPE_CHECKING

from harness.plant import Building

if TYPE_CHECKING:
    from harness.model import PredictionModel

_latest: dict[tuple[str, str], "PredictionModel"] = {}


def known_model(building: Building) -> "PredictionModel":
    """Derives the model from the building's equations, unless the last call was for the same building."""
    key = (building.sha256, building.settings.model_dump_json())
    if key not in _latest:
        model = building.prediction_model()
        assert model is not None
        _latest.clear()
        _latest[key] = model
    return _latest[key]
