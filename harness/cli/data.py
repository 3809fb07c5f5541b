"""The `data` command: the table on standard output, and how it was read on standard error."""

import sys

import numpy as np

from harness.cli.terminal import console, tell
from harness.core.errors import InputError
from harness.core.units import ZERO_CELSIUS, Floats
from harness.data import DataTable, preview
from harness.data.power_request import PowerRequest
from harness.devices.site_series import SiteSeries
from harness.scenario.power_series import PowerSeries
from harness.scenario.settings import Settings
from harness.scenario.site import SiteSettings
from harness.schedule import metered

_COLUMNS = {
    "price": ("price_per_kwh", 0.0),
    "temperature": ("temperature_c", ZERO_CELSIUS),
    "irradiance": ("irradiance_w_m2", 0.0),
    "carbon": ("carbon_g_per_kwh", 0.0),
}
_BLOCK = 10_000


def show(settings: Settings) -> None:
    if settings.log.file and not settings.data.has_files:
        raise InputError(f"The weather is that of the log {settings.log.file}, which a run shows. Add --prices FILE.")
    period = settings.period
    series = _site_series(settings)
    found = preview(
        settings.data,
        step=period.step,
        start=period.start,
        days=period.days,
        powers=[PowerRequest.of(each) for each in series.values()],
        named_elsewhere=metered.named_columns(settings),
    )
    powers, site_summary = _site_powers(settings, series, found.table)

    # Rounding removes the error of the conversion through kelvin, and adding zero turns -0 into 0.
    columns = {
        title: (found.values[name] - zero).round(10) + 0.0
        for name, (title, zero) in _COLUMNS.items()
        if name in found.values
    }
    columns |= {title: watts.round(6) + 0.0 for title, watts in powers.items()}
    time = found.time.astype("datetime64[s]")
    try:
        print("time", *columns, sep=",")
        for first in range(0, len(time), _BLOCK):
            rows = slice(first, first + _BLOCK)
            stamps = np.datetime_as_string(time[rows], timezone="UTC").tolist()
            cells = [map(repr, values[rows].tolist()) for values in columns.values()]
            print("\n".join(map(",".join, zip(stamps, *cells, strict=True))))
        sys.stdout.flush()
    finally:  # last, so that it is seen on a terminal, and also if the table's reader has left
        errors = console(stderr=True)
        for line in (*found.summary, *site_summary):
            tell(line, on=errors)


def _site_series(settings: Settings) -> dict[str, PowerSeries]:
    """The site's series, with the default keys for those that the scenario lacks, so that their columns are shown."""
    tables = SiteSettings.device_tables()
    return {
        name: getattr(settings.site, name) or table()
        for name, table in tables.items()
        if issubclass(table, PowerSeries)
    }


def _site_powers(
    settings: Settings, series: dict[str, PowerSeries], table: DataTable
) -> tuple[dict[str, Floats], list[str]]:
    """The powers that the scenario or its files have, by their headings, and their lines of the summary."""
    if not len(table.time):
        return {}, []

    measured = [name for name, each in series.items() if metered.source(each, table)]
    whole_site = settings.site.model_copy(update={name: series[name] for name in measured})
    usual_roles = [role for name in settings.chosen("buildings") for role in settings.buildings[name].kind.roles]
    site = SiteSeries(whole_site, roles=[*usual_roles, *measured, *settings.site.model_fields_set])

    powers = {}
    lines = [
        f"A run uses {series[name].standard_column} only with the table [site.{name}]"
        for name in measured
        if getattr(settings.site, name) is None
    ]
    for device in site.devices:
        try:
            powers[device.settings.standard_column] = device.power(table)
        except InputError as error:
            if device.name in measured:
                raise
            lines.append(f"A run would stop: {error}")

    known = {title: watts for title, watts in powers.items() if not np.isnan(watts).any()}
    return known, site.summary(table) + lines
