"""BOPTEST's test cases: their conventions, their build from source, and their KPIs.

The definitions are those of https://github.com/ibpsa/project1-boptest at commit 0f8a467c.
"""

from harness.boptest.building import BuiltCase, build_case
from harness.boptest.case import EXCHANGE_STEP, PRICES, Case, Period, Zone
from harness.boptest.kpis import KPI_NAMES, KpiAccumulator
from harness.boptest.opening import open_case
from harness.boptest.signals import Overwrite
from harness.boptest.tables import YEAR, Tables
from harness.scenario.boptest import is_case

__all__ = [
    "EXCHANGE_STEP",
    "KPI_NAMES",
    "PRICES",
    "YEAR",
    "BuiltCase",
    "Case",
    "KpiAccumulator",
    "Overwrite",
    "Period",
    "Tables",
    "Zone",
    "build_case",
    "is_case",
    "open_case",
]
