"""The KPIs against closed forms, and against pandas on the whole series."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.buildings.boptest import BoptestCase, KpiAccumulator
from harness.buildings.boptest.tables import read_tables
from harness.core.errors import InputError

COLUMNS = {
    **{"LowerSetp[a]": 294, "UpperSetp[a]": 297, "LowerSetp[b]": 290, "UpperSetp[b]": 295, "UpperCO2[a]": 900},
    **{"PriceElectricPowerConstant": 0.3, "PriceElectricPowerDynamic": [0.1, 0.5], "PriceGasPower": 0.05},
    **{"EmissionsElectricPower": 0.4, "EmissionsGasPower": 0.2, "PriceFreshWaterFlowRate": 0.002},
}
OUTPUTS = {
    "AirZoneTemperature[a]": ("Ta",),
    "OperativeZoneTemperature[b]": ("Tb",),
    "RadiativeZoneTemperature[b]": ("unscored",),
    "CO2Concentration[a]": ("CO2",),
    "ElectricPower": ("P1", "P2"),
    "GasPower": ("gas",),
    "FreshWaterFlowRate": ("water",),
}


def accumulator(price="constant", outputs=OUTPUTS):
    content = pd.DataFrame({"time": [0, 3600], **COLUMNS}).to_csv(index=False).encode()
    return KpiAccumulator(
        BoptestCase(Path(), "", 50, {}, outputs, {}, read_tables("case", [("a.csv", content)])), price
    )


def test_two_steady_hours():
    kpis = accumulator()
    times = np.arange(0, 7201, 30)
    values = {"Ta": 293, "Tb": 298, "CO2": 1000, "P1": 1500, "P2": 500, "gas": 4000, "water": 0.01}
    kpis.add(times, [[values[name] for name in kpis.outputs]] * len(times))
    kpis.add_decision(0.9, 900)
    kpis.add_decision(2.7, 900)
    assert kpis.result() == pytest.approx(
        {
            "tdis_tot": (1 * 2 + 3 * 2) / 2,
            "idis_tot": 100 * 2,
            "ener_tot": (4 + 8) / 50,
            "cost_tot": (4 * 0.3 + 8 * 0.05 + 72 * 0.002) / 50,
            "emis_tot": (4 * 0.4 + 8 * 0.2) / 50,
            "pele_tot": 2 / 50,
            "pgas_tot": 4 / 50,
            "pdih_tot": None,
            "time_rat": 0.002,
        }
    )


@given(st.integers(0, 2**32), st.integers(2, 6000), st.integers(0, 60))
def test_any_pieces_give_the_kpis_of_the_whole_series(seed, count, cuts):
    random = np.random.default_rng(seed)
    times = 450 + 30.0 * np.arange(count)
    power = random.exponential(1000, (count, 2))
    kpis = accumulator("dynamic", {"ElectricPower": ("P1", "P2")})
    edges = np.sort(random.integers(0, count, cuts))
    for first, last in zip([0, *edges], [*edges, count], strict=True):
        if first and random.random() < 0.5:
            kpis.add(times[first - 1], [1e9, 1e9])  # a second sample of the same instant
        kpis.add(times[first:last], power[first:last])
        if random.random() < 0.1:
            kpis.result()
    total = pd.Series(power.sum(axis=1), pd.to_timedelta(times, "s")) / 1000 / 50
    found = kpis.result()
    assert found["pele_tot"] == pytest.approx(total.resample("15min").mean().max())
    assert found["cost_tot"] == pytest.approx(np.trapezoid(total * np.where(times < 3600, 0.1, 0.5), times / 3600))


def test_memory_does_not_grow_and_a_reused_buffer_is_safe():
    kpis = accumulator(outputs={"GasPower": ("gas",)})
    buffer = np.zeros((300, 1))
    sizes = []
    for piece in range(200):
        buffer[:] = 1000
        kpis.add(9000 * piece + np.arange(0, 9000, 30), buffer)
        buffer[:] = 0
        sizes.append(len(pickle.dumps(kpis)))
    assert max(sizes[100:]) <= 1.1 * max(sizes[:20])
    assert kpis.result()["ener_tot"] == pytest.approx((200 * 9000 - 30) / 3600 / 50)


def test_mistakes_are_named():
    with pytest.raises(InputError, match="Did you mean 'highly_dynamic'"):
        accumulator("highly-dynamic")
    with pytest.raises(InputError, match="no table has the column PriceElectricPowerHighlyDynamic"):
        accumulator("highly_dynamic")
    kpis = accumulator(outputs={"GasPower": ("gas",)})
    with pytest.raises(ValueError, match="rows of 1 values"):
        kpis.add(0, [1, 2])
    kpis.add([60, 30], [[1], [1]])
    with pytest.raises(ValueError, match="must rise"):
        kpis.result()
