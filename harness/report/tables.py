"""The page's two tables: the comparison of the controllers, and every KPI."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from harness.report import formatting, intervals, verdict
from harness.report.overview import Case, ControllerResult, Overview
from harness.report.sweep import by_seed, margin

MAX_CASES = 60


@dataclass(frozen=True)
class ComparisonRow:
    """A controller's row in the comparison, with its saving beside its discomfort."""

    entry: ControllerResult
    best: bool
    cost: str
    corrected: str
    saving: str
    saved: str
    """The saving in money."""
    interval: str
    """The saving's confidence interval: in money with a site, and otherwise in %."""
    share: str
    share_bar: float
    """The length of the bar, from 0 to 100."""
    discomfort: str
    tank: str
    state: str
    """The CSS class: "absent", "held", "missed", or "bought" where the saving comes at the expense of comfort."""
    remark: str
    emissions: str


def comparison(overview: Overview, verdicts: list[verdict.Verdict]) -> list[tuple[Case, list[ComparisonRow]]]:
    best = {(each.case.title, each.best.name) for each in verdicts if each.rivals and each.everywhere}
    return [
        (case, [_compared(case, entry, overview, (case.title, entry.name) in best) for entry in case.entries])
        for case in overview.cases[:MAX_CASES]
    ]


def _compared(case: Case, entry: ControllerResult, overview: Overview, best: bool) -> ComparisonRow:
    baseline, has_site = case.find(overview.baseline), overview.has_site
    lapses = [verdict.side(entry)] * (not verdict.holds_rooms(entry.runs))
    lapse = ", ".join(lapses + ["tank outside its band"] * (not verdict.holds_tank(entry.runs)))
    if not entry.runs:
        state, remark = "absent", entry.absence
    elif verdict.holds(entry):
        state, remark = "held", "bands held"
    elif verdict.at_comforts_expense(entry, baseline):
        state, remark = "bought", f"{lapse}, worse than the baseline"
    else:
        state, remark = "missed", lapse
    share, over_seeds = case.share(entry), margin(by_seed(entry.runs, "saving_per_week"))
    half, saved = entry.percent(over_seeds), formatting.money(entry["saving_per_week"])
    ends = () if entry is baseline else intervals.saving(entry, baseline)
    spelled = [formatting.money(end) if has_site else formatting.number(entry.percent(end), 1) for end in ends]
    return ComparisonRow(
        entry,
        best,
        formatting.money(entry["cost_per_week"]),
        formatting.money(entry["corrected_cost_per_week"]),
        "baseline" if entry is baseline else formatting.number(entry.saving, 1) + f" ± {half:.1f}" * (half > 0),
        "baseline" if entry is baseline else saved + f" ± {over_seeds:.2f}" * (over_seeds > 0),
        "" if formatting.MISSING in spelled else formatting.span(spelled),
        formatting.number(share, 0),
        min(max(share, 0), 100) if math.isfinite(share) else 0,
        formatting.kelvin(entry["discomfort_k"]),
        formatting.kelvin(entry["tank_discomfort_k"]),
        state,
        remark + f"; {formatting.count(entry.failed, 'run')} failed" * bool(entry.runs and entry.failed),
        formatting.number(entry.weekly("emissions_kg"), 1),
    )


def _figure(key: str, digits: int) -> Callable[[ControllerResult], str]:
    return lambda entry: formatting.number(entry[key], digits)


def _worst_zone(entry: ControllerResult) -> str:
    zones = {run["worst_zone"] for run in entry.runs}
    named = len(zones) == 1 and entry["worst_zone_kh"] >= 0.05
    return formatting.number(entry["worst_zone_kh"], 1) + (f" (zone\xa0{zones.pop():.0f})" if named else "")


_KPIS: list[tuple[str, str, str, Callable[[ControllerResult], str]]] = [
    ("cost_eur", "Cost", "{}", lambda entry: formatting.money(entry["cost_eur"])),
    ("corrected_cost_eur", "Corrected cost", "{}", lambda entry: formatting.money(entry["corrected_cost_eur"])),
    ("energy_kwh", "Electricity", "kWh", _figure("energy_kwh", 1)),
    ("emissions_kg", "Emissions", "kg CO₂eq", _figure("emissions_kg", 1)),
    ("too_cold_kh", "Too cold", "K·h per zone", _figure("too_cold_kh", 1)),
    ("too_warm_kh", "Too warm", "K·h per zone", _figure("too_warm_kh", 1)),
    ("worst_zone_kh", "Worst zone", "K·h", _worst_zone),
    ("tank_discomfort_k", "Discomfort of the tank", "K", _figure("tank_discomfort_k", 3)),
    ("peak_power_kw", "Peak power, 15 minutes", "kW", _figure("peak_power_kw", 2)),
    ("price_paid_per_kwh", "Mean price paid", "{}/kWh", _figure("price_paid_per_kwh", 3)),
    ("mean_price_per_kwh", "Mean price of the period", "{}/kWh", _figure("mean_price_per_kwh", 3)),
    ("seasonal_cop", "Seasonal COP", "", _figure("seasonal_cop", 2)),
    ("mean_supply_temperature_c", "Mean supply temperature", "°C", _figure("mean_supply_temperature_c", 1)),
    ("tank_heat_kwh", "Heat for hot water", "kWh", _figure("tank_heat_kwh", 1)),
    ("starts_per_day", "Compressor starts", "a day", _figure("starts_per_day", 1)),
    ("shortest_run_min", "Shortest run", "min", _figure("shortest_run_min", 0)),
    ("unmet_heat_kwh", "Asked for and not delivered", "kWh", _figure("unmet_heat_kwh", 1)),
    ("import_kwh", "Import", "kWh", _figure("import_kwh", 1)),
    ("export_kwh", "Export", "kWh", _figure("export_kwh", 1)),
    ("household_kwh", "Household load", "kWh", _figure("household_kwh", 1)),
    ("pv_kwh", "PV yield", "kWh", _figure("pv_kwh", 1)),
    ("curtailed_kwh", "Curtailed PV", "kWh", _figure("curtailed_kwh", 1)),
    ("self_consumption_percent", "Self-consumption", "%", _figure("self_consumption_percent", 1)),
    ("self_sufficiency_percent", "Self-sufficiency", "%", _figure("self_sufficiency_percent", 1)),
    ("battery_charged_kwh", "Battery charged", "kWh", _figure("battery_charged_kwh", 1)),
    ("battery_discharged_kwh", "Battery discharged", "kWh", _figure("battery_discharged_kwh", 1)),
    ("battery_cycles", "Battery cycles", "", _figure("battery_cycles", 1)),
    ("controller_time_ms", "Controller time", "ms a step", _figure("controller_time_ms", 3)),
]
_WITH_A_SITE = {
    "cost_eur": "Cost of the whole site",
    "energy_kwh": "Heat pump's electricity",
    "emissions_kg": "Emissions of the import",
    "peak_power_kw": "Heat pump's peak power, 15 minutes",
    "price_paid_per_kwh": "Mean price paid for the import",
}


def every_kpi(overview: Overview) -> list[tuple[Case, list[tuple[str, str, list[str]]]]]:
    """For each case, each KPI's name, unit and a cell for each controller that finished."""
    names = _WITH_A_SITE if overview.has_site else {}
    known = [(names.get(key, name), unit, cell) for key, name, unit, cell in _KPIS if overview.has(key)]
    return [
        (case, [(name, unit.format(case.currency), list(map(cell, case.finished))) for name, unit, cell in known])
        for case in overview.cases[:MAX_CASES]
        if case.finished
    ]
