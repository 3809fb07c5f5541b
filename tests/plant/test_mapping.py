"""A mistake in a building's table is refused before any native code runs, with its place and its fix."""

import pickle

import pytest
from pydantic import ValidationError

from harness.core.errors import InputError
from harness.scenario.building import BuildingSettings
from tests.plant.rooms import building

NO_METERS = {"PEle": None, "EEle": None}
DERIVED = {"R": {"causality": "calculatedParameter"}}


@pytest.mark.parametrize(
    ("signals", "keys", "message"),
    [
        ({"extra": {}}, {}, "No value is mapped to the input extra"),
        ({"TZon": {"name": "air"}}, {}, "no output TZon"),
        ({"control": None}, {}, "no input QReq_flow"),
        ({}, {"zone_temperature": "Tzon"}, r"zone_temperature: .* no variable 'Tzon'. Did you mean 'TZon'"),
        ({}, {"zone_temperature": ["TZon[1]", "TZon[1]"]}, "named twice"),
        ({}, {"zone_temperature": "TOut"}, "is an input"),
        ({}, {"outdoor_temperature": "T_start"}, "not an input .* under `parameters`"),
        ({}, {"outdoor_temperature": "TOut", "inputs": {"TOut": 280}}, "fed by `inputs.TOut` already"),
        ({}, {"inputs": {"wind": 3}}, "inputs.wind: the model has no variable"),
        ({}, {"zones": 3}, "the model has 2, not 3"),
        ({}, {"capacity": "QHea_flow"}, "capacity: 2 variables"),
        ({}, {"zone_temperature": {"name": "TZon", "unit": "°C"}}, "says °C, but the model declares .* in K"),
        ({}, {"power": {"name": "PEle", "unit": "kW"}}, "says kW, but"),
        ({}, {"power": {"name": "PEle", "unit": "K"}}, "not a unit of power"),
        ({}, {"power": "EEle"}, "declares 'EEle' in J"),
        ({"TOut": {"unit": "m"}}, {}, "declares 'TOut' in m"),
        ({"PEle": {"name": "P"}}, {"power": "P"}, "declares no unit for 'P'"),
        ({"TOut": {}, "TZon": {"unit": "degC"}}, {}, r"no unit for 'TOut', and has 'TZon\[.\]' in degC"),
        ({"extra": {"unit": "W"}}, {"inputs": {"extra": {"column": "a", "unit": "K"}}}, "cannot be converted"),
        ({"control": {"name": "y", "max": "100"}}, {"fraction": "y"}, r"declares no unit for 'y\[1\]'.* 1, %"),
        ({"QMax_flow": None}, {}, "no output QMax_flow, so give `capacity`"),
        (NO_METERS, {}, "no output PEle.* give `cop`"),
        ({}, {"cop": 3}, "has a heat pump of its own"),
        (NO_METERS | {"QCooMax_flow": None}, {"cop": 3, "cooling_cop": 3}, "give `cooling_capacity`"),
        ({}, {"zone_capacity": [1000] * 3}, "give one number, or 2"),
        ({}, {"parameters": {"gian": 1}}, "parameters.gian: .* Did you mean 'gain'"),
        ({}, {"parameters": {"C[3]": 1}}, r"It has C\[1\] to C\[2\]"),
        ({}, {"parameters": {"C": [1, 2, 3]}}, "takes 2 values, or one for all, not 3"),
        ({}, {"parameters": {"R": -1}}, "at least 0 K/W"),
        ({}, {"parameters": {"R": "0.1"}}, "takes a number"),
        ({}, {"parameters": {"R": True}}, "takes a number"),
        ({"law": {"type": "Integer"}}, {"parameters": {"law": 0.5}}, "whole number"),
        ({}, {"parameters": {"TOut": 280}}, "an input, not a parameter"),
        ({}, {"parameters": {"PEle": 1}}, "cannot be set"),
        (DERIVED, {"parameters": {"R": 1}}, "cannot be set"),
        ({}, {"interface": "model-exchange"}, "offers only co-simulation"),
        ({}, {"interpolation": "spline"}, "no parameter TTab"),
    ],
)
@pytest.mark.parametrize("version", [2, 3])
def test_a_mistake_is_named(workshop, version, signals, keys, message):
    if version == 3 and "law" in signals:
        signals = {"law": {"type": "Int32"}}
    with pytest.raises(InputError, match=rf"rooms\d+\.fmu, buildings\.rooms.*{message}"):
        building(workshop.fmu(signals, version=version), **keys)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"file": "a.mo", "fmu": "a.fmu"}, "not both"),
        ({"fmu": "a.fmu", "structure": {"n": 2}}, "compiled already"),
        ({"heat_flow": "Q", "fraction": "y"}, "give `heat_flow` or `fraction`, not both"),
        ({"cop": [[7, 3], [2, 2]]}, "must rise"),
        ({"cop": [[266, 2], [280, 3]]}, "in °C"),
        ({"cop": 0}, "above 0"),
        ({"power": 3}, "a variable's name"),
        ({"structure": {"n": 2.5}}, "whole number"),
        ({"parameters": {"R": float("nan")}}, "finite"),
        ({"set_point": "T"}, "Did you mean 'setpoint'"),
    ],
)
def test_a_table_that_contradicts_itself(keys, message):
    with pytest.raises(ValidationError, match=message):
        BuildingSettings(**keys)


def test_a_table_reads_back_as_it_was_written():
    keys = {"power": {"name": "P", "unit": "kW"}, "energy": False, "capacity": [[0, 1], [5, 2]], "substep": "30s"}
    settings = BuildingSettings(parameters={"wall": {"R": [1, 2]}}, inputs={"a": {"column": "b"}}, **keys)
    assert settings.parameters == {"wall.R": (1, 2)}
    assert BuildingSettings.model_validate(settings.model_dump(mode="json")) == settings


def test_an_element_wins_over_its_array_and_a_building_travels(workshop):
    house = pickle.loads(pickle.dumps(building(workshop.fmu(), parameters={"C[2]": 5, "C": 7})))
    assert house.values["C"].tolist() == [7, 5]
    assert house.with_parameters(C=[1, 2]).values["C"].tolist() == [1, 2]


def test_a_start_value_that_belies_a_stated_unit_gives_a_warning(workshop):
    fmu = workshop.fmu({"TOut": {"name": "outside"}})
    (warning,) = building(fmu, outdoor_temperature={"name": "outside", "unit": "degC"}).warnings
    assert "outside is taken to be in degC, but starts at 278.15" in warning
    assert not building(fmu, outdoor_temperature={"name": "outside", "unit": "K"}).warnings
