"""A BOPTEST test case as a kind of building."""

import re
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from harness.buildings.boptest.build import BuiltTestCase, build_test_case
from harness.buildings.boptest.case import EXCHANGE_STEP, BoptestCase, Zone
from harness.buildings.boptest.kpis import KPI_NAMES, KpiAccumulator
from harness.buildings.boptest.settings import WEATHER_COLUMNS, expanded
from harness.buildings.boptest.template import with_guessed_control
from harness.core.channels import ENERGY, Channel
from harness.core.conditions import Conditions
from harness.core.errors import InputError
from harness.core.trace import Trace
from harness.core.units import Floats
from harness.export import BuiltFmu
from harness.fmi.model_description import Port, read_description
from harness.plant import Building
from harness.plant.mapping import MappingRules
from harness.plant.sampling import unconverted
from harness.plant.wiring import place_of
from harness.scenario.building import CONTROL_KEYS, BuildingSettings
from harness.scenario.settings import Settings


@dataclass(frozen=True, eq=False, kw_only=True)
class BoptestBuilding(Building):
    test_case: BoptestCase
    price_scenario: str = "highly_dynamic"

    allows_trials = False  # BOPTEST offers a controller none
    has_own_tables = True
    exchange_step = EXCHANGE_STEP
    provider = "harness.buildings.boptest.provider:BoptestTables"
    score_name = "boptest"
    score_columns = KPI_NAMES
    note = "boptest.csv has BOPTEST's own KPIs, such as the cost per square metre and the K·h."

    @classmethod
    def export(cls, settings: BuildingSettings, compiler: str) -> BuiltTestCase:
        assert settings.boptest is not None
        tolerance = settings.build_tolerance or settings.tolerance
        built, test_case = build_test_case(settings.boptest, settings.libraries, settings.model, tolerance, compiler)
        return BuiltTestCase(**vars(built), test_case=test_case)

    @classmethod
    def prepare(cls, name: str, settings: BuildingSettings, built: BuiltFmu, driven_by_name: bool) -> Self:
        assert isinstance(built, BuiltTestCase)
        test_case = built.test_case
        place = place_of(name, settings)
        description = read_description(built.path, built.sha256)
        guesses: list[str] = []
        if not any(getattr(settings, key) for key in CONTROL_KEYS):
            settings, guesses = with_guessed_control(place, settings, test_case, description, driven_by_name)
        settings = expanded(place, settings, test_case, description)

        rules = MappingRules(
            tabulated=test_case.tables.columns,
            why_only_outputs="BOPTEST shows a controller only a test case's outputs",
            driven_by_name=driven_by_name,
        )
        building = cls.wired(
            name, settings, description, rules, fmu=built.path, sha256=built.sha256, test_case=test_case
        )
        for variable, _ in building.mapping.zone_temperature:
            if variable.name not in test_case.zone_outputs:
                raise InputError(
                    f"{place}.zone_temperature: kpis.json gives '{variable.name}' no zone. Remove the key."
                )
        return replace(building, warnings=(*guesses, *building.warnings))

    def in_scenario(self, place: str, settings: Settings) -> Self:
        return replace(self, price_scenario=settings.boptest.price)

    @property
    def has_own_control(self) -> bool:
        return True

    @property
    def case_zones(self) -> list[Zone]:
        """The zone that each of `zone_temperature` belongs to."""
        zones = self.test_case.zone_outputs
        return [zones[point.variable.name] for point in self.mapping.zone_temperature]

    def flags_of(self, name: str) -> list[str]:
        return [self.test_case.overwrites[name].activate] if name in self.test_case.overwrites else []

    def averaged_outputs(self) -> dict[Channel, Port]:
        """Each kind of meter, if there are several, such as a boiler's gas and a pump's electricity."""
        if len(self.test_case.meters) < 2:
            return {}
        variables = self.description.variables
        return {
            _meter_channel(kind): unconverted(*(variables[name] for name in names))
            for kind, names in self.test_case.meters.items()
        }

    def with_own_tables(self, given: Conditions, step: float, start_time: float) -> Conditions:
        def means(column: str) -> Floats:
            return self.test_case.tables.means(column, start_time, step, len(given))

        weather = {key: means(column) for key, column in WEATHER_COLUMNS.items() if column in self.test_case.tables}
        names = (*self.columns, *self.disturbances)
        columns = {name: means(name) for name in names if f"disturbances.{name}" not in self.mapping.own}
        gains = self.test_case.gains(self.case_zones, start_time, step, len(given))
        return replace(given, gains=gains, columns=columns, **weather)  # type: ignore[arg-type]

    def own_table_content(self) -> bytes:
        """The tables of a `models` folder are not in its FMU."""
        columns = self.test_case.tables.columns.values()
        return b"".join(each.tobytes() for column in columns for each in (column.times, column.values))

    def billed(self, given: Conditions, trace: Trace, step: float, start_time: float) -> Conditions:
        """With several kinds of meter, each step has the price and the carbon intensity of the mix that it used.

            price = Σ price of the meter × its share of the step's energy

        `given` has those of the main meter.
        """
        if len(self.test_case.meters) < 2:
            return given
        given = given.rows(0, len(trace))
        assert given.carbon is not None
        price = given.price
        carbon = given.carbon
        total = trace[ENERGY] / step
        for kind in self.test_case.meters:
            if kind != self.test_case.main_meter:
                share = np.divide(trace[_meter_channel(kind)], total, out=np.zeros(len(trace)), where=total > 0)
                own_price, own_carbon = self.test_case.rates(kind, self.price_scenario, start_time, step, len(trace))
                price = price + share * (own_price - given.price)
                carbon = carbon + share * (own_carbon - given.carbon)
        return replace(given, price=price, carbon=carbon)

    def new_score(self) -> KpiAccumulator:
        return KpiAccumulator(self.test_case, self.price_scenario)


def _meter_channel(kind: str) -> Channel:
    """The mean power at one kind of meter, such as "GasPower"."""
    words = re.findall("[A-Z][a-z]*", kind)
    name = "_".join(words).lower()
    return Channel(name, "W", f"{name}_w", " ".join(words).capitalize())
