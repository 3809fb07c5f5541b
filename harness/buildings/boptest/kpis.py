"""BOPTEST's core KPIs, by its own definitions."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from harness.buildings.boptest.case import EXCHANGE_STEP, POWERS, BoptestCase
from harness.core.units import HOUR, JOULES_PER_KWH, Floats

_INTEGRALS = ("tdis_tot", "idis_tot", "ener_tot", "cost_tot", "emis_tot")
_PEAKS = {"pele_tot": "ElectricPower", "pgas_tot": "GasPower", "pdih_tot": "DistrictHeatingPower"}
KPI_NAMES = (*_INTEGRALS, *_PEAKS, "time_rat")
_WATER = "FreshWaterFlowRate"
_DEMAND_INTERVAL = 900.0
_BATCH = 2048
"""Samples are evaluated in batches of this many, since NumPy's cost is mostly per call."""


class KpiAccumulator:
    """Computes the KPIs from samples that arrive in pieces, and keeps no more than one batch of them.

    ======== ====================================================================================== ========
    tdis_tot ∫ (max(lower − T, 0) + max(T − upper, 0)) dt, summed and divided by the number of zones K·h
    idis_tot ∫ max(CO₂ − upper, 0) dt, likewise                                                     ppm·h
    ener_tot ∫ Σ P dt / area, over all kinds of power                                               kWh/m²
    cost_tot ∫ Σ price · P dt / area, with fresh water                                              money/m²
    emis_tot ∫ Σ factor · P dt / area                                                               kg/m²
    pele_tot The largest mean of the samples of electric power in a quarter of an hour, / area      kW/m²
    pgas_tot The same for gas
    pdih_tot The same for district heating
    time_rat The mean of the controller's computing time over its step                              1
    ======== ====================================================================================== ========

    Integrals use the trapezoidal rule. Quarters of an hour count from the first sample and do not include their end, so
    the last sample of a period is a quarter of its own. The source is BOPTEST's kpis/kpi_calculator.py.

    Parameters
    ----------
    case : Case
    price : {"constant", "dynamic", "highly_dynamic"}
        The scenario of the electricity price.

    Raises
    ------
    InputError
        If the case's tables lack a bound, a price or an emission factor that its outputs need.
    """

    interval = EXCHANGE_STEP

    def __init__(self, test_case: BoptestCase, price: str) -> None:
        self._tables = test_case.tables
        self._area = test_case.area
        air = test_case.by_zone("CO2Concentration")
        meters = {kind: names for kind, names in test_case.kpi_outputs.items() if kind in (*POWERS, _WATER) and names}
        groups = [*(zone.temperatures for zone in test_case.zones), *(names for _, names in air), *meters.values()]
        self.outputs = tuple(dict.fromkeys(name for names in groups for name in names))
        """The FMU's outputs that `add` takes, in this order, and in the FMU's units: K, ppm and W."""
        self._zones = [
            (zone.lower_bound, zone.upper_bound, self._positions(zone.temperatures)) for zone in test_case.zones
        ]
        self._air = [(f"UpperCO2[{zone}]", self._positions(names)) for zone, names in air]
        self._meters = {kind: self._positions(names) for kind, names in meters.items()}
        self._rate_columns = {kind: test_case.rate_columns(kind, price) for kind in (*meters, "ElectricPower")}
        self._rates(np.empty(0), np.empty((0, len(self.outputs))))  # a missing column is reported before the run

        self._times: list[Floats] = []
        self._samples: list[Floats] = []
        self._waiting = 0
        self._start = math.nan
        self._end = -math.inf
        self._integrals = np.zeros(len(_INTEGRALS))
        self._peaks = {name: -math.inf for name, kind in _PEAKS.items() if kind in meters}
        self._time_ratios = 0.0
        self._decisions = 0

    def _positions(self, names: Iterable[str]) -> list[int]:
        return [self.outputs.index(name) for name in names]

    def add(self, times: ArrayLike, samples: ArrayLike) -> None:
        """Takes one sample or several. The first of all is the one at the start of the scored period.

        A piece may begin with the time at which the last one ended. As in BOPTEST, the earlier sample then counts,
        which is the one from before the inputs changed.

        Parameters
        ----------
        times : float or array_like
            The FMU's times, in rising order. [s]
        samples : array_like
            For each time, a row with the values of `outputs`.
        """
        times = np.array(times, dtype=float, ndmin=1)
        rows = np.array(samples, dtype=float, ndmin=2)
        if rows.shape != (len(times), len(self.outputs)):
            raise ValueError(f"Expected {len(times)} rows of {len(self.outputs)} values, not {rows.shape}.")
        if len(times) and times[0] == self._end:
            times = times[1:]
            rows = rows[1:]
        if not len(times):
            return
        if math.isnan(self._start):
            self._start = times[0]
        self._times.append(times)
        self._samples.append(rows)
        self._end = times[-1]
        self._waiting += len(times)
        if self._waiting >= _BATCH:
            self._evaluate()

    def add_decision(self, computing_time: float, step: float) -> None:
        """Counts the wall-clock time that the controller took for one step, both in s."""
        self._time_ratios += computing_time / step
        self._decisions += 1

    def result(self) -> dict[str, float | None]:
        """The KPIs so far, under `KPI_NAMES`. A peak is None without such a meter, and `time_rat` without decisions."""
        peaks = self._evaluate() if self._times else {}
        return {
            **dict(zip(_INTEGRALS, self._integrals.tolist(), strict=True)),
            **{name: peaks[name] / 1000 / self._area if name in peaks else None for name in _PEAKS},
            "time_rat": self._time_ratios / self._decisions if self._decisions else None,
        }

    def _evaluate(self) -> dict[str, float]:
        """Adds the waiting samples to the integrals, and returns the peaks in W.

        The samples of the last quarter of an hour are kept, because more of it may follow.
        """
        times = np.concatenate(self._times)
        samples = np.concatenate(self._samples)
        if not np.all(np.diff(times) > 0):
            raise ValueError("The times of the samples must rise.")
        new = slice(max(len(times) - self._waiting - 1, 0), None)
        self._integrals += np.trapezoid(self._rates(times[new], samples[new]), times[new])
        quarters = (times - self._start + 1e-6) // _DEMAND_INTERVAL  # rounding must not move a sample to the one before
        _, firsts, counts = np.unique(quarters, return_index=True, return_counts=True)
        peaks = {}
        for name, known in self._peaks.items():
            means = np.add.reduceat(samples[:, self._meters[_PEAKS[name]]].sum(axis=1), firsts) / counts
            self._peaks[name] = float(means[:-1].max(initial=known))
            peaks[name] = float(means.max(initial=known))
        self._times = [times[firsts[-1] :]]
        self._samples = [samples[firsts[-1] :]]
        self._waiting = 0
        return peaks

    def _rates(self, times: Floats, samples: Floats) -> Floats:
        """The integrands per second, in one row for each of `_INTEGRALS`."""
        rates = np.zeros((len(_INTEGRALS), len(times)))
        thermal, air, energy, cost, emissions = rates
        for lower, upper, positions in self._zones:
            temperatures = samples[:, positions].T
            too_cold = self._tables.at(lower, times) - temperatures
            too_warm = temperatures - self._tables.at(upper, times)
            thermal += (np.maximum(too_cold, 0) + np.maximum(too_warm, 0)).sum(axis=0) / HOUR / len(self._zones)
        for upper, positions in self._air:
            excess = samples[:, positions].T - self._tables.at(upper, times)
            air += np.maximum(excess, 0).sum(axis=0) / HOUR / len(self._air)
        for kind, positions in self._meters.items():
            flow = samples[:, positions].sum(axis=1) / self._area
            price_column, emissions_column = self._rate_columns[kind]
            if kind != _WATER:
                flow /= JOULES_PER_KWH
                energy += flow
                emissions += flow * self._tables.at(emissions_column, times)
            cost += flow * self._tables.at(price_column, times)
        return rates
