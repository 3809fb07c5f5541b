"""The page's two tables: the comparison of the controllers, and every KPI."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from harness.core.grouping import group_by
from harness.devices import device_classes
from harness.devices.meter import site_kpis
from harness.report import comfort, formatting, intervals, verdict
from harness.report.overview import ControllerResult, Group, Overview
from harness.report.sweep import by_seed, margin

MAX_GROUPS = 60
_STATES = ("held", "missed", "bought")
"""From the best to the worst."""


@dataclass(frozen=True)
class ComparisonRow:
    """A controller's row in the comparison, with its saving beside its discomfort. Over settings, it has ranges."""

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


def comparison(overview: Overview, verdicts: list[verdict.Verdict]) -> list[tuple[Group, list[ComparisonRow]]]:
    winners = {each.group.title: each.best.name for each in verdicts if each.rivals}

    def is_best(group: Group, entry: ControllerResult) -> bool:
        return all(winners.get(part.title) == entry.name for part in group.settings)

    return [
        (group, [_compared(group, entry, overview, is_best(group, entry)) for entry in group.entries])
        for group in overview.compared[:MAX_GROUPS]
    ]


def _comfort(entry: ControllerResult, baseline: ControllerResult | None) -> tuple[str, str]:
    """The state and the remark of a controller at one setting."""
    whole = comfort.whole(entry)
    if not whole.matters:
        return "held", "bands held"
    if entry.is_as_lived:
        return "held", "as the household lived"
    if baseline is None or entry is baseline:
        return "missed", _lapse(whole)

    added = comfort.added(entry, baseline)
    if not added.matters:
        return "missed", f"{_lapse(whole)}, no worse than the baseline"
    return "bought" if entry["saving_per_week"] > 0 else "missed", f"{_lapse(added)}, worse than the baseline"


def _lapse(discomfort: comfort.Discomfort) -> str:
    return ", ".join([discomfort.side] * discomfort.in_rooms + ["tank outside its band"] * discomfort.in_tank)


def _worst_comfort(judged: list[tuple[str, str]]) -> tuple[str, str]:
    """The worst state among those of the settings, with its commonest remark and how often that applies."""
    alike = group_by(judged, lambda each: each)
    state, remark = max(alike, key=lambda each: (_STATES.index(each[0]), ", worse" in each[1], len(alike[each])))
    count = len(alike[state, remark])
    return state, remark + f" at {count:,} of {len(judged):,} settings" * (count < len(judged))


def _compared(group: Group, entry: ControllerResult, overview: Overview, best: bool) -> ComparisonRow:
    baseline = group.find(overview.baseline)
    found = [(part, own) for part in group.settings if (own := part.find(entry.name))]
    judged = [_comfort(own, part.find(overview.baseline)) for part, own in found]
    state, remark = _worst_comfort(judged) if judged else ("absent", entry.absence)

    shares = [part.share(own) for part, own in found]
    least_share = min(filter(math.isfinite, shares), default=0)
    saving = formatting.between((own.saving for _, own in found), partial(formatting.number, digits=1))
    saved = entry.between("saving_per_week", formatting.money)

    interval = ""
    if entry is baseline:
        saving = saved = "baseline"
    elif not group.parts:
        over_seeds = margin(by_seed(entry.runs, "saving_per_week"))
        half = entry.percent(over_seeds)
        saving += f" ± {half:.1f}" * (half > 0)
        saved += f" ± {over_seeds:.2f}" * (over_seeds > 0)
        interval = _interval(entry, baseline, overview.has_site)

    return ComparisonRow(
        entry,
        best,
        entry.between("cost_per_week", formatting.money),
        entry.between("corrected_cost_per_week", formatting.money),
        saving,
        saved,
        interval,
        formatting.between(shares, partial(formatting.number, digits=0)),
        min(max(least_share, 0), 100),
        entry.between("discomfort_k", formatting.kelvin),
        entry.between("tank_discomfort_k", formatting.kelvin),
        state,
        remark + f"; {formatting.count(entry.failed, 'run')} failed" * bool(entry.runs and entry.failed),
        formatting.between((own.weekly("emissions_kg") for _, own in found), partial(formatting.number, digits=1)),
    )


def _interval(entry: ControllerResult, baseline: ControllerResult | None, in_money: bool) -> str:
    ends = intervals.saving(entry, baseline)
    spelled = [formatting.money(end) if in_money else formatting.number(entry.percent(end), 1) for end in ends]
    return "" if formatting.MISSING in spelled else formatting.span(spelled)


def _figure(key: str, digits: int) -> Callable[[ControllerResult], str]:
    return lambda entry: entry.between(key, partial(formatting.number, digits=digits))


def _worst_zone(entry: ControllerResult) -> str:
    zones = {run["worst_zone"] for run in entry.runs}
    named = len(zones) == 1 and entry["worst_zone_kh"] >= 0.05
    return _figure("worst_zone_kh", 1)(entry) + (f" (zone\xa0{zones.pop():.0f})" if named else "")


_KPIS: list[tuple[str, str, str, Callable[[ControllerResult], str]]] = [
    ("cost_eur", "Cost", "{}", lambda entry: entry.between("cost_eur", formatting.money)),
    ("corrected_cost_eur", "Corrected cost", "{}", lambda entry: entry.between("corrected_cost_eur", formatting.money)),
    ("energy_kwh", "Electricity", "kWh", _figure("energy_kwh", 1)),
    ("metered_kwh", "Metered electricity, days without gaps", "kWh", _figure("metered_kwh", 1)),
    ("simulated_kwh", "Simulated electricity, the same days", "kWh", _figure("simulated_kwh", 1)),
    ("room_bias_k", "Rooms warmer than in the log", "K", _figure("room_bias_k", 2)),
    ("emissions_kg", "Emissions", "kg CO₂eq", _figure("emissions_kg", 1)),
    ("too_cold_kh", "Too cold", "K·h per zone", _figure("too_cold_kh", 1)),
    ("too_warm_kh", "Too warm", "K·h per zone", _figure("too_warm_kh", 1)),
    ("worst_zone_kh", "Worst zone", "K·h", _worst_zone),
    ("peak_power_kw", "Peak power, 15 minutes", "kW", _figure("peak_power_kw", 2)),
    ("price_paid_per_kwh", "Mean price paid", "{}/kWh", _figure("price_paid_per_kwh", 3)),
    ("mean_price_per_kwh", "Mean price of the period", "{}/kWh", _figure("mean_price_per_kwh", 3)),
    ("seasonal_cop", "Seasonal COP", "", _figure("seasonal_cop", 2)),
    ("mean_supply_temperature_c", "Mean supply temperature", "°C", _figure("mean_supply_temperature_c", 1)),
    ("starts_per_day", "Compressor starts", "a day", _figure("starts_per_day", 1)),
    ("shortest_run_min", "Shortest run", "min", _figure("shortest_run_min", 0)),
    ("unmet_heat_kwh", "Asked for and not delivered", "kWh", _figure("unmet_heat_kwh", 1)),
]
_TIME = ("controller_time_ms", "Controller time", "ms a step", _figure("controller_time_ms", 3))
_WITH_A_SITE = {
    "cost_eur": "Cost of the whole site",
    "energy_kwh": "Heat pump's electricity",
    "emissions_kg": "Emissions of the import",
    "peak_power_kw": "Heat pump's peak power, 15 minutes",
    "price_paid_per_kwh": "Mean price paid for the import",
}


def every_kpi(overview: Overview) -> list[tuple[Group, list[tuple[str, str, list[str]]]]]:
    """For each group, each KPI's name, unit and a cell for each controller that finished."""
    names = _WITH_A_SITE if overview.has_site else {}
    of_site = [
        (kpi.name, kpi.title, kpi.unit, _figure(kpi.name, kpi.digits)) for kpi in site_kpis(device_classes().values())
    ]
    known = [
        (names.get(key, name), unit, cell) for key, name, unit, cell in (*_KPIS, *of_site, _TIME) if overview.has(key)
    ]
    return [
        (group, [(name, unit.format(group.currency), list(map(cell, group.finished))) for name, unit, cell in known])
        for group in overview.compared[:MAX_GROUPS]
        if group.finished
    ]
