"""The rule controllers against cases worked out by hand: a band of 20 to 24 °C and a capacity of 1,000 W."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.control.factory import create_controller
from harness.control.protocol import Setup
from harness.core.action import checked_heat
from harness.core.conditions import Level
from harness.core.errors import RunError
from harness.scenario.controllers import BasicHysteresisSettings, BasicSettings, HysteresisSettings, PriceSettings
from tests.support import KELVIN, conditions, observation

RISING = np.arange(96) / 100  # at step k, k + 1 of the day's prices are at most the present one
RULES = [
    HysteresisSettings(),
    PriceSettings(kind="pc"),
    PriceSettings(kind="psc"),
    BasicHysteresisSettings(),
    *(BasicSettings(kind=f"{kind}-basic") for kind in ("pc", "psc")),
]


def answers(settings, temperatures, first=0, **columns):
    zones = len(temperatures[0])
    controller = create_controller(settings, Setup(zones, 900.0, 96, 0.2))
    given = conditions(zones=zones, **columns)
    return np.array([controller.decide(observation(given, k, row)) for k, row in enumerate(temperatures, first)])


def test_hysteresis_switches_strictly_beyond_its_deadband():
    heat = answers(HysteresisSettings(), [[20.5], [20.4], [22], [23.5], [23.6], [22]])
    assert heat.ravel().tolist() == [0, 1000, 1000, 1000, 0, 0]


@pytest.mark.parametrize(("calling", "total"), [(0, 0), (1, 500), (2, 500), (3, 800), (4, 800), (5, 1000)])
def test_hysteresis_stages(calling, total):
    (heat,) = answers(HysteresisSettings(), [[19] * calling + [22] * (5 - calling)])
    assert heat == pytest.approx([total / max(calling, 1)] * calling + [0] * (5 - calling))


def test_basic_hysteresis_calls_from_the_lower_bound_to_the_upper():
    heat = answers(BasicHysteresisSettings(), [[21, 21], [19.9, 21], [23.9, 21], [24.1, 21], [21, 21]])
    assert heat.tolist() == [[0, 0], [500, 0], [500, 0], [0, 0], [0, 0]]


@pytest.mark.parametrize(
    ("kind", "step", "rooms", "expected"),
    [
        ("pc-basic", 23, [21, 23], [375, 375]),
        ("pc-basic", 23, [28, 28], [375, 375]),
        ("psc-basic", 23, [21, 23], [187.5, 187.5]),
        ("psc-basic", 23, [19, 17], [187.5, 562.5]),
        ("psc-basic", 71, [21, 23], [0, 0]),
    ],
)
def test_basic_price_rules(kind, step, rooms, expected):
    assert answers(BasicSettings(kind=kind), [rooms], step, price=RISING)[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("kind", "step", "rooms", "expected"),
    [
        ("psc", 24, [21, 23], [281.25, 93.75]),  # p = 0.75 and Sm = 0.5; the shares are 3/4 and 1/4
        ("pc", 24, [21, 23], [421.875, 140.625]),
        ("pc", 0, [23.2, 23.2], [0, 0]),  # full
        ("psc", 90, [20.3, 20.3], [125, 125]),  # low: at least 0.25
        ("pc", 48, [20.3, 20.3], [250, 250]),  # low: 0.25 more
        ("psc", 90, [19, 19], [175, 175]),  # empty: 0.1 more
        ("pc", 0, [19, 19], [500, 500]),  # never above 1
        ("pc", 0, [20, 24.5], [0, 0]),  # a room is too warm
        ("psc", 72, [22, 22], [0, 0]),  # below the least
    ],
)
def test_price_rules(kind, step, rooms, expected):
    assert answers(PriceSettings(kind=kind), [rooms], step, price=RISING)[0] == pytest.approx(expected)


def test_a_flat_tariff_still_heats():
    assert answers(PriceSettings(kind="psc"), [[22]])[0] == pytest.approx([500])


def test_the_heat_pump_stays_on_and_off_for_half_an_hour():
    heat = answers(PriceSettings(kind="psc"), [[22], [23.9], [23.9], [22], [22]])
    assert heat.ravel() == pytest.approx([500, 250, 0, 0, 500])


@pytest.mark.parametrize(
    ("step", "coming", "charge"),
    [(23, Level.COMFORT, 0.7), (24, Level.COMFORT, 0.1), (31, Level.ECO, 0.5), (32, Level.ECO, 0.5)],
)
def test_standby_and_preheat_offsets(step, coming, charge):
    level = np.where(np.arange(96) < 32, Level.STANDBY, coming)[:, None]
    assert answers(PriceSettings(kind="psc"), [[22]], step, level=level)[0] == pytest.approx([1000 * (1 - charge)])


@pytest.mark.parametrize("settings", RULES, ids=lambda settings: settings.kind)
@given(seed=st.integers(0, 10_000), zones=st.integers(1, 7))
def test_rules_keep_within_capacity_and_cooling_mirrors_heating(settings, seed, zones):
    generator = np.random.default_rng(seed)
    rooms = generator.uniform(18, 26, (12, zones))
    price = generator.normal(0.05, 0.2, 96)
    heating = answers(settings, rooms, price=price)
    assert heating.min() >= 0 and heating.sum(axis=1).max() <= 1000 + 1e-9
    assert answers(settings, 44 - rooms, price=price, cooling=np.ones(96, bool)) == pytest.approx(-heating)


def test_an_observation_is_in_kelvin_on_the_local_clock():
    seen = observation(conditions(), 34, [21, 22])
    assert (seen.time.isoformat(), seen.lower[0], len(seen.forecast(100))) == ("2024-01-01T08:30:00", 20 + KELVIN, 62)


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ([1.0, np.nan], "NaN for zone 2"),
        ([np.inf, 0], "inf for zone 1"),
        ([1e308, 1e308], "zone 1"),
        ([1, 2, 3], r"shape \(3,\)"),
        ([[1], [2]], r"shape \(2, 1\)"),
        (5.0, "a single number"),
        (None, "None"),
        (["1", "2"], "'1'"),
        ([True, False], "True"),
        ([1, [2]], r"\[1, \[2\]\]"),
    ],
)
def test_a_wrong_answer_is_named(answer, words):
    with pytest.raises(RunError, match=words):
        checked_heat(answer, 2)


def test_lists_of_integers_are_heat_flows_and_one_zone_may_get_a_number():
    assert checked_heat([1, 2], 2).dtype == float and checked_heat(7, 1).tolist() == [7.0]
