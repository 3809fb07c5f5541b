import pytest

from harness.export import bundled_source
from tests.export.running import NO_OMC
from tests.export.test_components import simulate_embedded, simulate_in_openmodelica
from tests.support import KELVIN


@pytest.mark.slow
@pytest.mark.parametrize("simulate", [simulate_embedded, pytest.param(simulate_in_openmodelica, marks=NO_OMC)])
def test_the_heated_home_reaches_its_steady_state(simulate, tmp_path):
    last = simulate(bundled_source("Harness.Examples.HeatedHome"), tmp_path).iloc[-1]
    room = 2 + 16 / (0.55 + 1 / (1 / 0.35 + 1 / 9.2))
    tank = 18 + 60 / 1.8
    supplies = {2400: room + 16 / 6 + 16 / 4, 300: tank + 300 / 600}
    power = sum(heat * (1 / 3.5 + (1 / 2.17 - 1 / 3.5) * (supply - 35) / 20) for heat, supply in supplies.items())
    found = last[["hom.TZon[1]", "hom.TZon[3]", "hom.TTan", "hom.heaPum.TSup"]].to_numpy() - KELVIN
    assert found == pytest.approx([room, room, tank, supplies[2400]], abs=1e-3)
    assert last["hom.PEle"] == pytest.approx(power, rel=1e-4)
