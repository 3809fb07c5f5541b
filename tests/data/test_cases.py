"""Files with invented values in publishers' layouts, against the values that come with them."""

import json
import tomllib

import pytest

from tests.data.reading import Shown

QUANTITIES = {"price_per_kwh": "price", "temperature_c": "temperature", "irradiance_w_m2": "irradiance"}


def overrides(options):
    """`data.prices.where.Name=A` as {"where": {"Name": "A"}}."""
    lines = (option.removeprefix("data.prices.").removeprefix("data.weather.0.").split("=") for option in options)
    return tomllib.loads("\n".join(f"{key} = {value if value == 'true' else repr(value)}" for key, value in lines))


def test_every_case_gives_its_values(shared):
    listed = shared("cases/data/expected.json")
    for name, case in json.loads(listed.read_text()).items():
        shown = Shown(900, **{case["option"][2:]: {"file": listed.parent / name, **overrides(case["set"])}})
        for time, values in case["spots"].items():
            for column, value in values.items():
                assert shown.at(time[:16], QUANTITIES[column]) == pytest.approx(value, abs=1e-4), (name, time)
        assert not {QUANTITIES[column] for column in case.get("absent", [])} & set(shown.values), name
        assert not case["currency"] or f"Prices are in {case['currency']}" in shown.summary, name
