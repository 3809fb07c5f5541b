"""The kinds of building. This is the only place that tells them apart; each has a package in `harness.buildings`."""

from collections.abc import Mapping
from typing import Any, NamedTuple


class Kind(NamedTuple):
    """What must be known of a kind before any building of it is built. Classes are named as `module:Class`."""

    implementation: str
    """Its subclass of `harness.plant.Building`."""
    equations: str | None = None
    """Its `KnownEquations`, if MPC may plan on them and `validate` may compare the FMU with them."""
    defaults: str = "office"
    """The bundled scenario that lends the comfort schedules and controllers that a scenario leaves out."""
    roles: tuple[str, ...] = ()
    """The roles of devices that its model usually has."""
    has_own_control: bool = False
    takes_control_inputs: bool = False
    """Whether that control's rules are known, and a controller's `control_input` can reach it."""
    has_own_data: bool = False
    """Whether it brings its own weather, prices and comfort schedule."""


USERS_MODEL = Kind("harness.plant.building:Building")
OFFICE = Kind("harness.buildings.office.building:Office", "harness.buildings.office.checks:EQUATIONS")
HOME = Kind("harness.buildings.home.building:Home", "harness.buildings.home.checks:EQUATIONS", "home", ("hot_water",))
TEST_CASE = Kind("harness.buildings.boptest.building:BoptestBuilding", has_own_control=True, has_own_data=True)
INSTALLED_HOME = HOME._replace(
    implementation="harness.buildings.installed_home.building:InstalledHome",
    equations="harness.buildings.installed_home.checks:EQUATIONS",
    defaults="home-installed",
    has_own_control=True,
    takes_control_inputs=True,
)
KINDS = (OFFICE, HOME, INSTALLED_HOME, TEST_CASE, USERS_MODEL)


def kind_of(table: Mapping[str, Any]) -> Kind:
    """The kind of the building that has these keys, which need not have been validated yet."""
    model = table.get("model")
    if table.get("boptest"):
        return TEST_CASE
    if table.get("file") or table.get("fmu"):
        return USERS_MODEL
    if model in ("InstalledHome", "Harness.Buildings.InstalledHome"):
        return INSTALLED_HOME
    home = table.get("home")
    if model in ("Home", "Harness.Buildings.Home") or (model is None and home is not None):
        control = home.get("control") if isinstance(home, Mapping) else getattr(home, "control", None)
        return HOME if control is None else INSTALLED_HOME
    if model in (None, "Office", "Harness.Buildings.Office"):
        return OFFICE
    return USERS_MODEL
