"""Validation of a model whose own control is overridden."""

import pytest

from tests.export.running import NO_OMC
from tests.plant.test_inner_inputs import STOVE, study
from tests.support import cli


@NO_OMC
@pytest.mark.slow
def test_a_parameter_of_the_models_own_control_is_not_taken_to_be_without_effect(tmp_path):
    scenario = study(tmp_path, STOVE + '\nparameters."control.target" = 295.15')
    done = cli("validate", scenario, "--days", "1", "--jobs", "1", cwd=tmp_path)
    (line,) = (each for each in done.stdout.splitlines() if each.startswith("Parameters: set"))
    assert "pass" in line and done.returncode == 0
