"""A step that the FMU discards or cuts short is completed in parts, or else fails with the reason."""

import ctypes

import pytest

from harness.core.errors import RunError
from harness.fmi import archive
from harness.plant import RunningBuilding
from tests.plant import rooms
from tests.plant.rooms import STEP, building, drive
from tests.plant.test_plant import FIXED_STEP, check_against_closed_form

SAVES = {"offer": {"canGetAndSetFMUstate": "true"}}
SAVES_3 = {"version": 3, "offer": {"canGetAndSetFMUState": "true"}}
RETURNS_EARLY = {"version": 3, "offer": {"mightReturnEarlyFromDoStep": "true"}}
STUCK = {"fault": rooms.GETS_STUCK, "faultTime": 1000}


def saved_states(house):
    (binary,) = archive.unpacked(house.fmu, house.sha256).glob("binaries/*/*")
    return ctypes.c_int.in_dll(ctypes.CDLL(str(binary)), "saved_states").value


@pytest.mark.parametrize("longest", [7, 450, 899])
@pytest.mark.parametrize(
    ("options", "silent"),
    [(SAVES, 0), (SAVES, 1), ({"version": 3}, 0), (SAVES_3, 0), (RETURNS_EARLY, 0)],
    ids=["last successful time", "halving", "FMI 3", "FMI 3 with a state", "early return"],
)
def test_a_step_in_parts_follows_the_closed_form(workshop, options, silent, longest):
    house = building(workshop.fmu(**options), parameters={"longestStep": longest, "silent": silent})
    check_against_closed_form(house, start_time=3e7)
    assert saved_states(house) == 0


@pytest.mark.parametrize(
    ("options", "parameters", "message"),
    [
        ({}, {"longestStep": 100}, r"discarded a step of 899.99\d s at 0.00\d s, and cannot restore .* `substep`"),
        (SAVES, {"longestStep": 100, "stateless": 1}, "cannot restore its state"),
        ({"version": 3, "offer": FIXED_STEP}, {"longestStep": 30}, "a step of 60 s at 0 s, and cannot vary its step"),
        (SAVES, STUCK, "at 1000 s, and no shorter one is tried"),
        ({"version": 3}, STUCK, r"at (999.99\d+|1000) s, and no shorter one is tried"),
        (RETURNS_EARLY, STUCK, "without getting past 1000 s"),
        (SAVES, {"fault": rooms.ENDS, "faultTime": 900}, "ended the simulation at 900"),
    ],
)
def test_a_step_that_cannot_be_retried_says_why(workshop, options, parameters, message):
    house = building(workshop.fmu(**options), parameters=parameters)
    with pytest.raises(RunError, match=message), RunningBuilding(house, STEP) as plant:
        drive(plant, [[500, 500]] * 3)
    assert saved_states(house) == 0


def test_the_advised_substep_helps(workshop):
    check_against_closed_form(building(workshop.fmu(), parameters={"longestStep": 100}, substep="60s"))


def test_an_fmu_that_only_claims_to_save_its_state_still_runs(workshop):
    check_against_closed_form(building(workshop.fmu(**SAVES), parameters={"stateless": 1}))
