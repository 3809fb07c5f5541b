"""A closed loop round the NumPy office, so that the planners are tested without an FMU."""

from dataclasses import dataclass

import numpy as np

from harness.buildings.office.model import office_model
from harness.control.protocol import Setup
from harness.core.conditions import Conditions
from harness.core.observation import Observation
from tests.model.office import heat_pump, room_step

STEP = 900
KELVIN = 273.15


def conditions(price, outdoor, irradiance, zones=5, adaptive=False, step=STEP):
    """From midnight on, with the paper's schedules. `outdoor` is in °C."""
    count = len(price)
    time = np.arange(count) * step
    hour = (time % 86400 / 3600)[:, None]
    room = np.arange(zones) % 5
    occupied = (hour >= 8) & (hour < 17) & (room >= 0)
    strict = np.where(hour < 12, room < 2, np.where(hour < 13, room == 3, room == 0)) | (not adaptive)
    return Conditions(
        time=time,
        clock=time,
        outdoor_temperature=np.zeros(count) + outdoor + KELVIN,
        irradiance=np.zeros(count) + irradiance,
        price=np.array(price, dtype=float),
        signal=np.array(price, dtype=float),
        lower=np.where(occupied, np.where(strict, 22.6, 20.7), 16.0) + KELVIN,
        upper=np.where(occupied, np.where(strict, 24.0, 25.8), 30.0) + KELVIN,
        level=occupied.astype(np.int8),
        cooling=np.zeros(count, dtype=bool),
        power_limit=np.full(count, np.inf),
    )


def paper_conditions(path, **options):
    return conditions(*np.loadtxt(path, delimiter=",", skiprows=1, usecols=(1, 2, 3)).T, **options)


@dataclass
class Truth:
    known: Conditions

    def ahead(self, index, steps):
        return self.known.rows(index, index + steps)


@dataclass
class Result:
    temperature: np.ndarray
    request: np.ndarray
    heat: np.ndarray
    power: np.ndarray
    capacity: np.ndarray
    cost: float
    discomfort: float


def setup_for(values, steps, step=STEP, **changes):
    zones = len(values["fac"])
    return Setup(zones, step, steps, values["yMin"], **({"model": office_model(values, zones)} | changes))


def simulate(controller, values, given, steps, forecaster=None, whole_state=True, step=STEP, unknown_gains=0.0):
    zones = len(values["fac"])
    rooms = np.array([room_step(values, factor, step) for factor in values["fac"]])
    modes = [heat_pump(values, given.outdoor_temperature, cooling) for cooling in (False, True)]
    cop, capacity = np.where(given.cooling, modes[1], modes[0])
    temperature, request, heat = np.zeros((3, steps, zones))
    power = np.zeros(steps)
    now = np.full((zones, 5), values["T_start"])
    forecaster = forecaster or Truth(given)
    for k in range(steps):
        temperature[k] = now[:, 0]
        mass = now[:, 1].copy() if whole_state else None
        seen = Observation(
            k, step, temperature[k], capacity[k], given.cooling[k], heat[k - 1], power[k - 1], mass, forecaster
        )
        request[k] = controller.decide(seen)
        modulation = abs(request[k].sum()) / capacity[k]
        heat[k] = request[k] / max(modulation, 1) * (modulation >= values["yMin"] - 1e-9)
        power[k] = abs(heat[k].sum()) / cop[k]
        now[:, 2] = heat[k] + unknown_gains + (0 if given.gains is None else given.gains[k])
        now[:, 3:] = given.outdoor_temperature[k], given.irradiance[k]
        now[:, :2] = np.einsum("zij,zj->zi", rooms, now)
    outside = np.maximum(given.lower[:steps] - temperature, 0) + np.maximum(temperature - given.upper[:steps], 0)
    cost = given.price[:steps] @ power * step / 3.6e6
    return Result(temperature, request, heat, power, capacity[:steps], cost, outside.sum() / steps)
