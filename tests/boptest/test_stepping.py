"""Which interface steps a library model or a test case."""

import pytest

from harness.fmi.model_description import CO_SIMULATION, MODEL_EXCHANGE, Interface, ModelDescription
from harness.fmi.stepping import SteppingRequest, choose_stepping

FLUID = {"pump.port_a.h_outflow": None}
DRY = {"wall.port_a.Q_flow": None}


def chosen(variables, tool="OpenModelica v1.26.3", flags="cvode", delay=False, interface="auto", **request):
    offered = {
        kind: Interface(kind, 2, "m", "", True, None, None, False, 5, 3, (), None)
        for kind in (CO_SIMULATION, MODEL_EXCHANGE)
    }
    description = ModelDescription("m", tool, 2, offered, variables, 1e-6, flags, has_delay=delay)
    defaults = {"substep": None, "tolerance": None, "build_tolerance": None, "ready_fmu": True}
    stepping = choose_stepping("house", SteppingRequest(interface, **defaults | request), description)
    return stepping.interface.kind, stepping.substep, len(stepping.warnings)


@pytest.mark.parametrize(
    ("variables", "options", "expected"),
    [
        (DRY, {}, (MODEL_EXCHANGE, None, 0)),
        (FLUID, {}, (CO_SIMULATION, 30, 0)),
        (FLUID, {"delay": True}, (CO_SIMULATION, 10, 0)),
        (FLUID, {"substep": 15}, (CO_SIMULATION, 15, 0)),
        (FLUID, {"interface": MODEL_EXCHANGE}, (MODEL_EXCHANGE, 30, 0)),
        (FLUID, {"flags": ""}, (MODEL_EXCHANGE, 30, 0)),
        (FLUID, {"tool": "Dymola"}, (CO_SIMULATION, None, 0)),
        (DRY, {"exchange_step": 30}, (CO_SIMULATION, 30, 0)),
        (FLUID, {"tool": "JModelica.org", "exchange_step": 30}, (CO_SIMULATION, 30, 0)),
    ],
)
def test_fluid_models_and_test_cases_stay_with_co_simulation(variables, options, expected):
    assert chosen(variables, **options) == expected
