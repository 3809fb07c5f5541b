"""Learns how an FMU answers, by trying inputs on it while its time stands still."""

from collections.abc import Callable

from harness.errors import RunError
from harness.plant.actuator import Actuator
from harness.plant.channel import Channel
from harness.plant.drives import Response
from harness.plant.instance import Instance
from harness.plant.meter import Meter
from harness.units import ZERO_CELSIUS

COLDEST, HOTTEST = ZERO_CELSIUS - 60, ZERO_CELSIUS + 90
_NOTICEABLE = 0.01
"""The share of the capacity by which an output must move to count as an answer."""


def wake(instance: Instance, tick: float) -> float:
    """Some FMUs have no outputs before their first step. Takes that step, and returns the time that it cost."""
    port = instance.building.wiring.zone_temperature
    variables = [point.variable for point in port]
    lost = 0.0
    if not all(abs(value) > 0 for value in instance.get(variables)):  # zero or NaN
        if instance.interface.variable_step:
            instance.nudge()
        else:
            instance.step_to(instance.time + (lost := tick))
    zones = Channel(instance, port)
    for (variable, unit), kelvin in zip(port, zones.read(), strict=True):
        if not COLDEST < kelvin < HOTTEST:
            raise RunError(
                f"{variable.name} starts at {(kelvin - unit.offset) / unit.scale:g} {unit.name}, which no room has. "
                "Check its unit in `zone_temperature`, and its start value."
            )
    return lost


def find_response(actuator: Actuator, meter: Meter, capacity: Callable[[], float]) -> Response:
    """Turns the heat on and off. If nothing answers, the FMU may update its outputs only in a step."""
    instance = meter.instance
    response = _try_heat(actuator, meter, capacity())
    if any(response) or instance.settle or not meter.has_flows:
        return response
    if not instance.interface.variable_step:
        meter.stale = True
        return response
    instance.settle = instance.nudge
    response = _try_heat(actuator, meter, capacity())
    if not any(response):
        instance.settle = None
    return response


def _try_heat(actuator: Actuator, meter: Meter, capacity: float) -> Response:
    def at(level: float) -> tuple[float, float]:
        actuator.write(level)
        return meter.read(), actuator.sign * float(meter.heat.sum())

    capacity = max(capacity, 1.0)
    noticeable = _NOTICEABLE * capacity
    actuator.reversible = False
    idle_power, idle_heat = at(actuator.off)
    if actuator.kind == "setpoint":
        power, heat = at(0)
        if idle_power > max(power, 0) + noticeable or idle_heat < min(heat, 0) - noticeable:
            actuator.reversible, idle_power, idle_heat = True, power, heat
    power, heat = at(capacity / actuator.count if actuator.kind == "heat_flow" else actuator.full)
    actuator.write(actuator.off)
    if heat < idle_heat - noticeable:
        raise wrong_sign(meter.instance, actuator.sign)
    return Response(power - idle_power > noticeable, heat - idle_heat > noticeable)


def wrong_sign(instance: Instance, sign: float) -> RunError:
    name = instance.building.wiring.delivered_heat[0].variable.name
    return RunError(
        f"{name} does not {'rise when heat' if sign > 0 else 'fall when cooling'} is asked for. `delivered_heat` is "
        "positive when it heats and negative when it cools: map another variable, or write delivered_heat = false."
    )


def capacity_is_late(weather: Channel, sensors: Channel, index: int, instance: Instance) -> bool:
    """Whether the capacity follows the outdoor temperature, `weather`'s first part, only after a step."""
    outdoor = weather.parts[0]
    true = outdoor.copy()
    outdoor += 5
    weather.write()
    before = sensors.read()[index]
    instance.nudge()
    after = sensors.read()[index]
    outdoor[:] = true
    weather.write()
    return abs(after - before) > 1e-4 * abs(after)
