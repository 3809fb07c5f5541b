"""`[boptest]`: the period and the prices of the buildings that are BOPTEST's test cases."""

import zipfile
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from harness.scenario.base import Section


def _day(value: Any) -> Any:
    if value is not None and type(value) not in (str, int):
        raise ValueError('write a name from days.json, such as "peak_heat_day", or the whole number of a day')
    return value


class BoptestSettings(Section):
    period: Annotated[int | str | None, BeforeValidator(_day)] = None
    """The day in the middle of the two weeks. By default it is the first in days.json."""
    price: Literal["constant", "dynamic", "highly_dynamic"] = "highly_dynamic"


def is_test_case(path: Path) -> bool:
    """Whether the path is a test case's FMU, its `models` folder, or the folder above that. It may still be damaged."""
    if path.is_dir():
        return any((folder / "config.json").is_file() and _has_model(folder) for folder in (path / "models", path))
    try:
        with zipfile.ZipFile(path) as fmu:
            return "resources/kpis.json" in fmu.namelist()
    except (OSError, zipfile.BadZipFile):
        return False


def name_of_test_case(path: Path) -> str:
    """The name of the test case's folder, or of its FMU if that has been given one."""
    names = (each.name.removesuffix(".fmu") for each in (path.resolve(), *path.resolve().parents))
    return next((name for name in names if name not in ("models", "wrapped", "")), "case")


def _has_model(folder: Path) -> bool:
    return any(any(folder.glob(pattern)) for pattern in ("*.mo", "*/package.mo", "wrapped.fmu"))
