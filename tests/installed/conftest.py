import io
import textwrap

import pandas as pd
import pytest

from harness.export import available_compilers
from harness.scenario.loading import load
from harness.scenario.runs import expand
from harness.study.plan import StudyPlan
from harness.system.progress import Progress


@pytest.fixture(autouse=True)
def needs_openmodelica():
    if "openmodelica" not in available_compilers():
        pytest.skip("The installed home needs OpenModelica")


@pytest.fixture
def planned(tmp_path):
    """Plans a study of one installed home. `control` and `home` are lines of those tables, and `rest` has others."""

    def plan(controllers="[controllers.native]", control="", home='emitters = "radiators"', rest="", period="days = 2"):
        text = f"format = 1\n[period]\n{period}\n[tariff]\nsurcharge = 0.15\ntax = 0.19\nfeed_in = 0.08\n"
        text += f"[buildings.house.home]\n{home}\n[buildings.house.home.control]\n{control}\n{controllers}\n"
        (tmp_path / "study.toml").write_text(text + textwrap.dedent(rest), encoding="utf-8")
        scenario = load(tmp_path / "study.toml")
        return StudyPlan(scenario, expand(scenario), Progress())

    return plan


@pytest.fixture
def outcomes(planned):
    """Runs such a study in this process, and gives each controller's outcome."""

    def run(*arguments, **keys):
        plan = planned(*arguments, **keys)
        return {each.run.controller: plan.job(each).execute([0, 0, 0, 0]) for each in plan.planned_runs}

    return run


def series(outcome):
    return pd.read_csv(io.BytesIO(outcome.series), parse_dates=["local_time"])


def nudging(**kinds):
    """The tables of controllers, each given as name=(kind, control input)."""
    lines = (f'[controllers.{name}]\nkind = "{kind}"\ncontrol_input = "{to}"\n' for name, (kind, to) in kinds.items())
    return "[controllers.native]\n" + "".join(lines)
