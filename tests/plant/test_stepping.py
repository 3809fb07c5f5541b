"""The choice of interface and of exchange steps, and OpenModelica's weak spots."""

import ctypes

import pytest

from harness.core.errors import InputError
from harness.fmi import archive
from harness.plant import RunningBuilding
from tests.plant.rooms import STEP, building, drive

CVODE = {"resources/rooms_flags.json": '{"s": "cvode"}'}
FIXED_STEP = {"canHandleVariableCommunicationStepSize": "false"}


def openmodelica(workshop, release="1.25.7", indicators="0", tolerance="1e-10", files=CVODE, **options):
    root = {"generationTool": f"OpenModelica Compiler v{release}", "numberOfEventIndicators": indicators}
    root["guid"] = "rooms that leak"
    return workshop.fmu(root=root, files=files, experiment={"tolerance": tolerance}, **options)


@pytest.mark.parametrize(
    ("options", "weakness"),
    [
        ({"files": {}}, "explicit Euler"),
        ({"release": "1.24.0"}, "may return NaN"),
        ({"indicators": "2"}, "events only at the end"),
        ({"tolerance": "1e-6"}, "tolerance of 1e-06"),
    ],
)
def test_a_weak_built_in_solver_is_avoided_or_else_named(workshop, options, weakness):
    assert building(openmodelica(workshop, both=True, **options)).stepping.interface.kind == "model-exchange"
    (warning,) = building(openmodelica(workshop, **options)).warnings
    assert weakness in warning


def test_a_sound_built_in_solver_is_used_and_its_tolerance_is_fixed(workshop):
    fmu = openmodelica(workshop, both=True)
    assert building(fmu).stepping.interface.kind == "co-simulation"
    with pytest.raises(InputError, match="fixes the tolerance"):
        building(fmu, tolerance=1e-6)


def test_instances_do_not_use_up_the_thread_keys_of_the_process(workshop):
    house = building(openmodelica(workshop))
    keys = set()
    (binary,) = archive.unpacked(house.fmu, house.sha256).glob("binaries/*/*")
    newest = ctypes.c_uint.in_dll(ctypes.CDLL(str(binary)), "mmc_thread_data_key")
    with RunningBuilding(house, STEP) as first:
        for _ in range(20):
            with RunningBuilding(house, STEP):
                keys.add(newest.value)
        assert drive(first, [[300, 0]])[1] == pytest.approx(100 * STEP)
    assert len(keys) == 2


@pytest.mark.parametrize(
    ("offer", "size", "ticks"), [({}, "900", 15), (FIXED_STEP, "900", 1), (FIXED_STEP, "25", 18), (FIXED_STEP, "7", 15)]
)
def test_a_fixed_step_follows_the_default_experiment_where_that_fits(workshop, offer, size, ticks):
    assert building(workshop.fmu(offer=offer, experiment={"stepSize": size})).stepping.ticks(STEP) == ticks
