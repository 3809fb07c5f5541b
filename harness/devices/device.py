"""What a device is. Its one file holds its simulation, default rule, series, MPC block, command and KPIs.

The master, MPC, Gymnasium and the report loop over the devices. docs/development.md shows how to add one.
"""

from collections.abc import Collection, Mapping
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol

from harness.core.channels import Channel
from harness.core.conditions import Conditions
from harness.core.observation import Observation
from harness.core.trace import Trace
from harness.core.units import Floats
from harness.devices.figures import Flow, Kpi, Plot
from harness.scenario.site import SiteSettings

if TYPE_CHECKING:
    from harness.devices.planner import Planner
    from harness.model import PredictionModel


class Building(Protocol):
    """What a running building offers to a device that is part of its model. A `role` is a key of its mapping."""

    @property
    def least_modulation(self) -> float: ...

    @property
    def own_control_heats_tank(self) -> bool:
        """Whether the model's own control heats the tank in a step without a request for heat."""

    def read(self, role: str) -> float: ...

    def write(self, role: str, value: float) -> None: ...

    def held_by_name(self, role: str) -> float | None:
        """The value in SI to which the controller has set this input by its name, if it has."""

    def serve_first(self, role: str, heat: float) -> None:
        """Asks for this heat in W through an input that the heat pump serves before the zones."""

    def record_rate(self, channel: Channel, role: str) -> None:
        """Adds the rate at which a counter rises to the trace."""


class Episode(NamedTuple):
    """What a device is simulated in."""

    building: Building
    conditions: Conditions
    step: float
    trace: Trace


class Device:
    """Something at the site besides the heat pump and the zones. A subclass overrides what it needs. All is in SI.

    Parameters
    ----------
    name : str
        The name of its table in `[site]`.
    site : SiteSettings
        The whole site. Its own table becomes `settings`.
    roles : collection of str
        The roles that the building's variables have.
    """

    is_electric: ClassVar[bool] = True
    """Whether it is behind the meter. Otherwise it is in the building's model, and takes the heat pump's heat."""
    is_load: ClassVar[bool] = True
    """Whether what it draws is consumed, and not generated or given back later."""
    balances_meter: ClassVar[bool] = False
    """Whether it reacts to what all the others draw, and so takes its step after them."""
    planner: "ClassVar[type[Planner] | None]" = None
    """Its part of MPC's problem. Without one, it follows its default rule under MPC too."""
    horizon: ClassVar[float] = 0.0
    """How far MPC must at least look ahead by default, to use it well. [s]"""

    kpis: ClassVar[tuple[Kpi, ...]] = ()
    plots: ClassVar[tuple[Plot, ...]] = ()
    """How the report draws its channels. One that has a column and is not listed here gets a plain plot."""
    flows: ClassVar[tuple[Flow, ...]] = ()
    """Its part in the report's balance of electricity."""

    def __init__(self, name: str, site: SiteSettings, roles: Collection[str]) -> None:
        self.name = name
        self.site = site
        self.settings: Any = getattr(site, name)
        self.roles = roles
        self.warm_up = 0
        """The number of steps at the start of its episode that the results leave out."""

    @property
    def command_name(self) -> str | None:
        """The keyword by which an `Action` sets its power in W. It is None if it takes no commands."""
        return self.name

    # The simulation

    def start(self, episode: Episode) -> None:
        """Adds its channels to the trace. After a warm-up it is called again, and the device keeps its state."""

    def readings(self, index: int) -> Mapping[str, float]:
        """What its sensors show at the start of step `index`. Controllers see these values by name."""
        return {}

    def request_heat(self, index: int, command: float | None, capacity: float, room_heat: float | None) -> None:
        """Sets the building's inputs before step `index`, if it is part of the model.

        `capacity` is the heat pump's, and `room_heat` what the zones ask for, if anything is. Both are in W.
        """

    def least_power(self, index: int) -> float:
        """The least mean power in W that it can draw in step `index`. It is negative if it can supply some."""
        return 0.0

    def advance(self, index: int, command: float | None, net_power: float, headroom: float) -> float:
        """Takes step `index`, and returns its mean electric power in W, which is positive when it draws.

        Parameters
        ----------
        index : int
        command : float or None
            The power that the controller asked for. With None, the device follows its default rule. [W]
        net_power : float
            What the heat pump and the devices before it draw in this step. [W]
        headroom : float
            The most that it may draw within the import limit. [W]
        """
        return 0.0

    def curtail(self, index: int, excess: float) -> float:
        """Gives up as much of `excess` W as it generates in this step, and returns that amount."""
        return 0.0

    # What is expected of it

    def expected_power(self, observation: Observation, ahead: Conditions) -> Floats | float:
        """The power in W that it is going to draw in each row of a forecast, whatever the controller does."""
        return 0.0

    @property
    def most_supplied(self) -> float:
        """The most power in W that a command can make it give."""
        return 0.0

    # Gymnasium

    def command_range(self, observation: Observation | None) -> tuple[float, float]:
        """The lowest entry of an agent's action, 0 or -1, and the command in W that an entry of 1 stands for."""
        return 0.0, 1000.0

    @property
    def agent_readings(self) -> tuple[Channel, ...]:
        """Those of its `readings` that an agent observes."""
        return ()

    def discomfort(self, observation: Observation) -> float:
        """Its distance in K from its band, if it has one."""
        return 0.0

    # The results

    def stored_value(self, trace: Trace, given: Conditions, model: "PredictionModel", step: float) -> Floats | float:
        """What each step of an episode added to its store in J, times the price of a kWh that this spares."""
        return 0.0

    def warnings(self, trace: Trace, given: Conditions, step: float) -> list[str]:
        """What a reader of a finished run's results must know."""
        return []

    def band(self) -> tuple[float, float] | None:
        """The lower and the upper bound that its plot shows, in the plot's unit."""
        return None


def device_classes() -> dict[str, type[Device]]:
    """Every kind of device, by the name of its table. Those that are part of the building's model come first."""
    classes = {name: resolve_name(table.implementation) for name, table in SiteSettings.device_tables().items()}
    return dict(sorted(classes.items(), key=lambda entry: entry[1].is_electric))


def devices_of(site: SiteSettings, roles: Collection[str]) -> list[Device]:
    """New devices for a run on a building whose variables have these roles, in the order of `device_classes`."""
    tables = site.devices_with(roles)
    devices = [resolve_name(table.implementation)(name, site, roles) for name, table in tables.items()]
    return sorted(devices, key=lambda device: device.is_electric)
