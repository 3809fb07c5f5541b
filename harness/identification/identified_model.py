"""An identified model with the quality of its fit, and the file in which both are saved."""

import json
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from harness.core.curve import Curve
from harness.core.errors import InputError
from harness.core.units import Floats
from harness.model.heat_pump import HeatPumpPerformance, Modulation, PartLoad, SupplyDependence
from harness.model.prediction_model import KalmanNoise, PredictionModel
from harness.model.state_space import MeasuredDisturbance, StateSpace
from harness.model.water import SupplyCircuit

FORMATS = 1, 2, 3
"""A model is saved in the lowest format that can hold it. Format 3 adds a supply temperature for each zone's valve."""
KIND = "harness model"
POOR = 0.5
"""A fit is poor if its worst zone's error 16 hours ahead exceeds this many K."""
_STILL = 0.2
"""A zone whose temperature has a smaller standard deviation, in K, has not shown how it stores heat."""
_POOR_BIAS = 0.1
"""A COP is poor if the electricity that it gives has a larger relative bias."""
_POOR_SCATTER = 0.2
"""A COP is poor if the electricity that it gives has a larger daily CV(RMSE)."""


@dataclass(frozen=True)
class ElectricityError:
    """How well the COP gives a log's electricity from its heat on the held-out days, in shares of the mean."""

    bias: float
    """The mean error. It is positive if the model uses more than the meter shows."""
    daily_cv_rmse: float
    """The root mean square error of the days' totals."""
    standby: float
    """The power in W that was counted for the rows without heat."""

    def __str__(self) -> str:
        return f"a bias of {100 * self.bias:+.1f} % and a daily CV(RMSE) of {100 * self.daily_cv_rmse:.1f} %"


@dataclass(frozen=True)
class FitQuality:
    """How well a model fits. The errors are each zone's root mean square error in K on the held-out days."""

    source: str
    """"experiment" or "measurements"."""
    fitted_days: float
    held_out_days: float
    errors: list[float]
    """The errors of predictions 16 hours ahead."""
    errors_in_an_hour: list[float]
    variation: list[float]
    """The standard deviation in K of each zone's temperature on the fitted days."""
    heat_loss: float | None = None
    """The model's heat loss coefficient in W/K. This and the following are known only for measurements."""
    electricity: ElectricityError | None = None
    doubts: tuple[str, ...] = ()
    """The ways in which the model is implausible, each as a clause of a sentence."""

    @property
    def error(self) -> float:
        return float(np.sqrt(np.mean(np.square(self.errors))))

    def faults(self) -> list[str]:
        """Returns the reasons why the fit is poor, or an empty list."""
        worst = int(np.argmax(self.errors))
        stillest = int(np.argmin(self.variation))
        found = []
        if self.errors[worst] > POOR:
            found.append(
                f"on days that it was not fitted to, it misses zone {worst + 1} by {self.errors[worst]:.2f} K "
                f"16 hours ahead, where up to {POOR} K is good"
            )
        if self.variation[stillest] < _STILL:
            found.append(
                f"zone {stillest + 1} varies by only {self.variation[stillest]:.2f} K in the data, "
                "too little to show how it stores heat"
            )
        if (missed := self.electricity) and (abs(missed.bias) > _POOR_BIAS or missed.daily_cv_rmse > _POOR_SCATTER):
            found.append(
                f"its COP gives the electricity with {missed}, "
                f"where up to {100 * _POOR_BIAS:.0f} % and {100 * _POOR_SCATTER:.0f} % are good"
            )
        return [*found, *self.doubts]


@dataclass(frozen=True)
class IdentifiedModel:
    model: PredictionModel
    quality: FitQuality
    heats: bool = True
    """False for a model of cooling alone, whose `heating` is only a copy of its `cooling`."""

    def warnings(self, building: str) -> tuple[str, ...]:
        if not (faults := self.quality.faults()):
            return ()
        return (
            f"MPC's model of '{building}' is a poor fit: {'; '.join(faults)}. "
            "MPC may do worse than it could. See docs/identification.md.",
        )


def encode(identified: IdentifiedModel) -> str:
    model = identified.model
    heating = model.heating
    dynamics = asdict(model.dynamics)
    newer = {
        "disturbances": dynamics.pop("columns") or None,
        "running_power": heating.running_power or None,
        "modulation": heating.modulation and {**asdict(heating.modulation), "capacity": _points(heating.most_heat)},
        "supply": heating.supply
        and model.supply
        and {
            "reference": heating.supply.reference,
            "hotter": heating.supply.hotter,
            "cop": _points(heating.supply.cop),
            "node": model.supply.node,
            "resistance": model.supply.resistance,
        },
    }
    has_valves = model.supply and len(model.supply.node) > 1
    document = {
        "kind": KIND,
        "format": 3 if has_valves else 2 if any(newer.values()) else 1,
        "quality": {key: value for key, value in asdict(identified.quality).items() if value not in (None, ())},
        "margin": model.margin,
        "least_modulation": model.least_modulation,
        "by_request": model.by_request,
        "zone_limit": None if model.zone_limit is None else [None if np.isinf(w) else w for w in model.zone_limit],
        "noise": asdict(model.noise),
        "heating": _table(model.heating if identified.heats else None),
        "cooling": _table(model.cooling),
        "dynamics": dynamics,
        **(newer if any(newer.values()) else {}),
    }
    dump = json.JSONEncoder(default=np.ndarray.tolist, allow_nan=False).encode
    lines = (f" {dump(key)}: {dump(value)}" for key, value in document.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _table(mode: HeatPumpPerformance | None) -> dict[str, Any] | None:
    if mode is None:
        return None
    curves = {"cop": mode.cop, "power": mode.power, "emitter_share": mode.emitter_share}
    table = {name: _points(each) for name, each in curves.items()}
    return {**table, "part_load": mode.part_load and asdict(mode.part_load)}


def _points(curve: Curve | None) -> dict[str, Floats] | None:
    return None if curve is None else {"outdoor_temperature": curve.knots, "values": curve.values}


def is_saved_model(path: Path) -> bool:
    """Whether the file begins like a saved model, even one that is damaged or of another format."""
    with path.open("rb") as file:
        return f'"{KIND}"'.encode() in file.read(100)


def load(path: Path) -> IdentifiedModel:
    advice = "Make one with: harness identify --out FILE"
    try:
        document = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). {advice}") from None
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict) or document.get("kind") != KIND:
        raise InputError(f"{path}: this is not a saved model. {advice}")
    if document.get("format") not in FORMATS:
        raise InputError(
            f"{path}: the model has format {document.get('format')}, "
            f"and this release reads formats up to {FORMATS[-1]}. {advice}"
        )
    try:
        return _decode(document)
    except (KeyError, AttributeError, TypeError, ValueError, IndexError, OverflowError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        raise InputError(f"{path}: the saved model is damaged ({cause}). {advice}") from None


def _decode(document: dict[str, Any]) -> IdentifiedModel:
    matrices = document["dynamics"]
    size = len(matrices["state"])
    zones = len(matrices["output"])
    shapes = (size, size), (size, zones), (size, 2), (size, zones), (size,), (zones, size)
    names = [each.name for each in fields(StateSpace)][: len(shapes)]
    dynamics = StateSpace(**{name: _numbers(matrices, name, shape) for name, shape in zip(names, shapes, strict=True)})  # type: ignore[arg-type]
    heating, cooling = (_mode(document[key]) for key in ("heating", "cooling"))
    if not (either := heating or cooling):
        raise ValueError("it has neither 'heating' nor 'cooling'")
    limit = None
    if (given := document["zone_limit"]) is not None:
        limit = _numbers({"zone_limit": [each or 0 for each in given]}, "zone_limit", (zones,), 0)
        limit[[each is None for each in given]] = np.inf
    model = PredictionModel(
        dynamics,
        either,
        cooling,
        limit,
        margin=_numbers(document, "margin", (), 0).item(),
        noise=KalmanNoise(*(_numbers(document["noise"], each.name, (), 1e-6).item() for each in fields(KalmanNoise))),
        least_modulation=_numbers(document, "least_modulation", (), 0, 1).item(),
        by_request=bool(document["by_request"]),
    )
    if document["format"] > 1:
        model = _with_newer_parts(model, document)
    verdict = document["quality"]
    quality = FitQuality(
        str(verdict["source"]),
        _numbers(verdict, "fitted_days", (), 0).item(),
        _numbers(verdict, "held_out_days", (), 0).item(),
        *(_numbers(verdict, key, (zones,), 0).tolist() for key in ("errors", "errors_in_an_hour", "variation")),
    )
    return IdentifiedModel(model, _with_checks_of_a_log(quality, verdict), heating is not None)


def _with_checks_of_a_log(quality: FitQuality, verdict: dict[str, Any]) -> FitQuality:
    """Adds the keys that a file of either format may have or lack."""
    if "heat_loss" in verdict:
        quality = replace(quality, heat_loss=_numbers(verdict, "heat_loss", (), 0).item())
    if "electricity" in verdict:
        figures = (_numbers(verdict["electricity"], each.name, ()).item() for each in fields(ElectricityError))
        quality = replace(quality, electricity=ElectricityError(*figures))
    return replace(quality, doubts=tuple(map(str, verdict.get("doubts", ()))))


def _with_newer_parts(model: PredictionModel, document: dict[str, Any]) -> PredictionModel:
    size, zones = model.dynamics.heat.shape
    heating = model.heating
    circuit = None
    columns = {
        name: MeasuredDisturbance(_numbers(each, "usual", ()).item(), _numbers(each, "effect", (size,)))
        for name, each in (document["disturbances"] or {}).items()
    }
    if document["running_power"]:
        heating = replace(heating, running_power=_numbers(document, "running_power", (), 0).item())
    if table := document["modulation"]:
        shares = [_numbers(table, key, (max(2, len(table["heat"])),), 0, 1) for key in ("request", "heat")]
        if (np.diff(shares) < 0).any():
            raise ValueError("the shares of 'modulation' must rise")
        heating = replace(heating, modulation=Modulation(*shares), most_heat=_curve(table["capacity"], 1e-6))
    if table := document["supply"]:
        reference = _numbers(table, "reference", ()).item()
        hotter = _numbers(table, "hotter", (), reference + 1e-3).item()
        heating = replace(heating, supply=SupplyDependence(reference, hotter, _curve(table["cop"], 1e-6)))
        rows = zones if document["format"] > 2 else 1
        circuit = SupplyCircuit(_numbers(table, "node", (rows, size)), _numbers(table, "resistance", (rows, zones), 0))
    return replace(model, dynamics=replace(model.dynamics, columns=columns), heating=heating, supply=circuit)


def _mode(table: dict[str, Any] | None) -> HeatPumpPerformance | None:
    if table is None:
        return None
    share = table["emitter_share"]
    load = table["part_load"]
    return HeatPumpPerformance(
        _curve(table["cop"], 1e-6),
        _curve(table["power"], 0),
        _curve(share, 1e-6) if share else None,
        PartLoad(*(_numbers(load, each.name, (), 0).item() for each in fields(PartLoad))) if load else None,
    )


def _curve(table: dict[str, Any], least: float) -> Curve:
    shape = (max(1, len(table["values"])),)
    knots = _numbers(table, "outdoor_temperature", shape, 150, 400)
    if (np.diff(knots) <= 0).any():
        raise ValueError("'outdoor_temperature' must rise")
    return Curve(knots, _numbers(table, "values", shape, least))


def _numbers(
    table: dict[str, Any], key: str, shape: tuple[int, ...], least: float = -np.inf, most: float = np.inf
) -> Floats:
    values = np.array(table[key], dtype=float)
    if values.shape != shape:
        raise ValueError(f"'{key}' has the shape {values.shape}, not {shape}")
    if not (np.isfinite(values) & (values >= least) & (values <= most)).all():
        raise ValueError(f"'{key}' holds a value that is out of range")
    return values
