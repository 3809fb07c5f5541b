"""The example of docs/kpis.md, and properties of the KPIs."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.study import tables
from harness.study.kpis import KpiCalculator
from tests.support import KELVIN, conditions, trace_from


def trace_of(celsius, kilowatts, step, request=None, delivered=None):
    temperature = np.array(celsius, float) + KELVIN
    power = 1000 * np.array(kilowatts, float)
    request = np.outer(power, np.ones(temperature.shape[1])) if request is None else np.array(request, float)
    delivered = request if delivered is None else np.array(delivered, float)
    return trace_from(temperature[:-1], temperature[1:], request, delivered, 0 * power, power * step, 0 * power + 0.002)


def test_the_case_worked_out_on_paper():
    trace = trace_of(
        [[18, 22], [19, 22], [21, 23], [22, 25], [22, 25]],
        [2, 1, 0, 1],
        3600,
        request=[[5000, 2000], [3000, 0], [500, 0], [0, 3000]],
        delivered=[[4000, 2000], [3000, 0], [0, 0], [0, 3000]],
    )
    given = conditions(4, step=3600, price=[0.1, 0.2, 0.5, 0.4], carbon=[100.0, 200, 300, 400])
    assert KpiCalculator(trace, given, 3600).total() == pytest.approx(
        {
            "cost_eur": 0.8,
            "discomfort_k": (2 + 1 + 0 + 1) / 4,
            "energy_kwh": 4,
            "too_cold_kh": (1.5 + 0.25) / 2,
            "too_warm_kh": (0.25 + 1) / 2,
            "discomfort_kh": 1.5,
            "worst_zone": 1,
            "worst_zone_kh": 1.75,
            "peak_power_kw": 2,
            "price_paid_per_kwh": 0.2,
            "mean_price_per_kwh": 0.3,
            "price_ratio": 2 / 3,
            "heat_kwh": 12,
            "seasonal_cop": 3,
            "starts_per_day": 2,
            "shortest_run_min": 120,
            "unmet_heat_kwh": 1.5,
            "emissions_kg": 0.8,
            "controller_time_ms": 2,
            "days": 1,
        }
    )


def test_a_long_run_is_scored_in_every_step():
    steps = 60_000
    figures = KpiCalculator(trace_of([[19, 26]] * (steps + 1), [1] * steps, 900), conditions(steps), 900).total()
    expected = {"discomfort_k": 3, "too_cold_kh": steps / 8, "too_warm_kh": steps / 4, "heat_kwh": steps / 2}
    assert {key: figures[key] for key in expected} == pytest.approx(expected, rel=1e-9)


def test_the_peak_is_a_mean_over_a_quarter_of_an_hour():
    trace = trace_of([[22]] * 7, [9, 0, 0, 2, 2, 2], 300)
    assert KpiCalculator(trace, conditions(6, 1, 300), 300).total()["peak_power_kw"] == pytest.approx(3)


def test_an_idle_run_has_no_ratios():
    total = KpiCalculator(trace_of([[22]] * 5, [0] * 4, 900), conditions(4, 1), 900).total()
    assert all(
        math.isnan(total[key]) for key in ("price_paid_per_kwh", "seasonal_cop", "shortest_run_min", "worst_zone")
    )


@given(st.integers(0, 1000), st.integers(1, 20))
def test_weeks_add_up_and_kelvin_hours_do_not_move_with_the_step(seed, days):
    generator = np.random.default_rng(seed)
    steps = 24 * days
    celsius = generator.uniform(17, 27, (steps + 1, 1))
    power = generator.choice([0.0, 1.0, 2.0], steps)
    score = KpiCalculator(trace_of(celsius, power, 3600), conditions(steps, 1, 3600), 3600)
    weeks = score.weeks()
    total = score.total()
    assert [week["days"] for week in weeks] == [7] * (days // 7) + [days % 7] * bool(days % 7)
    finer = np.interp(np.arange(4 * steps + 1) / 4, np.arange(steps + 1), celsius[:, 0])[:, None]
    refined = KpiCalculator(trace_of(finer, power.repeat(4), 900), conditions(4 * steps, 1), 900).total()
    for key in ("cost_eur", "energy_kwh", "too_cold_kh", "too_warm_kh"):
        assert sum(week[key] for week in weeks) == pytest.approx(total[key]) == refined[key]


def test_savings_and_the_share_of_the_possible_saving():
    costs = {"hysteresis": 20.0, "psc": 16.0, "optimum": 10.0}
    same = {"building": "b", "comfort": "c", "point": 1, "varied": {}, "currency": "EUR"}
    runs = [same | {"id": n, "controller": n, "role": "bound" if n == "optimum" else "controller"} for n in costs]
    finished = {name: {"total": {"cost_eur": cost, "days": 10}} for name, cost in costs.items()}
    psc = tables.summary(runs, finished, "hysteresis")[1]
    assert (psc["cost_per_week"], psc["saving_percent"], psc["share_of_possible_percent"]) == pytest.approx(
        (11.2, 20, 40)
    )


@given(st.text(alphabet="'=+-@a ,\"", min_size=1))
def test_text_stays_text_in_a_spreadsheet(text):
    assert tables.as_text(text)[0] not in "=+-@" and tables.from_text(tables.as_text(text)) == text
