"""The kinds of building, each in a package with its prediction model, its checks and its defaults."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING

from harness.plant import Building
from harness.scenario.building import BuildingSettings

if TYPE_CHECKING:
    from harness.export import BuiltFmu


def export(settings: BuildingSettings, compiler: str = "auto") -> "BuiltFmu":
    """Returns a building's FMU, which is compiled, taken from the cache, or the user's own file."""
    return _class_of(settings).export(settings, compiler)


def prepare(name: str, settings: BuildingSettings, built: "BuiltFmu", driven_by_name: bool = False) -> Building:
    """Checks a building's settings against its FMU, and returns the building, or raises InputError.

    Parameters
    ----------
    name : str
        The name of the building's table in the scenario.
    settings : BuildingSettings
        That table.
    built : BuiltFmu
        What `export` returned for it.
    driven_by_name : bool
        Whether its controller may set inputs by name. It then needs no control input, capacity or constants.
    """
    return _class_of(settings).prepare(name, settings, built, driven_by_name)


def _class_of(settings: BuildingSettings) -> type[Building]:
    return resolve_name(settings.kind.implementation)
