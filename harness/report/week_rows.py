"""The rows of the paper's stacked plot. The page's script and the figure for print both draw from this list."""

from dataclasses import dataclass

from harness.report.recordings import RunSeries, drawn_signals


@dataclass(frozen=True)
class PlotRow:
    title: str
    unit: str
    line: str | None
    """The column that is drawn; `band` and `limit` name columns too."""
    scale: float = 1.0
    band: tuple[str, str] | None = None
    limit: str | None = None
    own: bool = False
    """Whether it depends on the controller, and so takes its colour."""
    held: bool = True
    """A value for the whole step, as against one at its start."""
    from_zero: bool = False


def rows(recording: RunSeries) -> list[PlotRow]:
    columns = recording.columns
    stack = [
        PlotRow(
            f"Zone {zone}",
            "°C",
            f"temperature_{zone}_c",
            band=(f"lower_{zone}_c", f"upper_{zone}_c"),
            own=True,
            held=False,
        )
        for zone in recording.zones
    ]
    if "coldest_c" in columns:
        title = f"All {recording.run['zones']} zones, coldest to warmest"
        stack.insert(0, PlotRow(title, "°C", None, band=("coldest_c", "warmest_c"), own=True, held=False))
    limit = "power_limit_w" if "power_limit_w" in columns else None
    title = "Electric power" + ", limit dashed" * bool(limit)
    stack.append(PlotRow(title, "kW", "power_w", 1e-3, limit=limit, own=True, from_zero=True))
    stack += [
        PlotRow(signal["title"], signal["unit"], signal["column"], own=True, held=signal["is_mean"])
        for signal in drawn_signals(recording.run)
    ]
    stack += [
        PlotRow("Outdoor temperature", "°C", "outdoor_temperature_c", held=False),
        PlotRow("Solar radiation", "W/m²", "irradiance_w_m2", from_zero=True),
        PlotRow("Price", f"{recording.case.currency}/kWh", "price_per_kwh"),
    ]
    if "carbon_g_per_kwh" in columns:
        stack.append(PlotRow("Carbon intensity", "g/kWh", "carbon_g_per_kwh"))
    return stack


def most_expensive_week(group: list[RunSeries]) -> int:
    """From 0: the whole week that these runs spent most in, where controllers have most to gain."""
    spent = [0.0] * max(1, len(group[0].days) // 7)
    for recording in group:
        cost = recording.columns["cost_eur"]
        for week in range(min(len(spent), len(recording.weeks))):
            spent[week] += float(cost[slice(*recording.rows(week))].sum())
    return spent.index(max(spent))
