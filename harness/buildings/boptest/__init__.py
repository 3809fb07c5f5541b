"""BOPTEST's test cases: their conventions, their build from source, and their KPIs.

The definitions are those of https://github.com/ibpsa/project1-boptest at commit 0f8a467c.
"""

from harness.buildings.boptest.build import BuiltTestCase, build_test_case
from harness.buildings.boptest.case import EXCHANGE_STEP, PRICES, BoptestCase, Period, Zone
from harness.buildings.boptest.kpis import KPI_NAMES, KpiAccumulator
from harness.buildings.boptest.opening import open_test_case
from harness.buildings.boptest.signals import Overwrite
from harness.buildings.boptest.tables import YEAR, Tables
from harness.scenario.boptest import is_test_case

__all__ = [
    "EXCHANGE_STEP",
    "KPI_NAMES",
    "PRICES",
    "YEAR",
    "BoptestCase",
    "BuiltTestCase",
    "KpiAccumulator",
    "Overwrite",
    "Period",
    "Tables",
    "Zone",
    "build_test_case",
    "is_test_case",
    "open_test_case",
]
