"""A results folder: its contents, and that nothing of the user's in it is ever lost."""

import json

import pandas as pd
import pytest

import harness
from harness.study.output_folder import JOURNAL, open_output_folder
from tests.support import figures_of, scenario_file

RULES = {"buildings": "low", "comfort": "base", "controllers": ["hysteresis", "psc"]}


def run(out, **options):
    return harness.run(harness.load(**RULES | {"days": 1} | options), out=out, report=False)


@pytest.mark.slow
def test_the_files_agree_with_each_other_and_run_json_repeats_the_study(tmp_path):
    results = run(tmp_path / "a", days=9, set={"sensor.noise": 0.2, "controllers.psc.least_on": "1h"})
    head = (tmp_path / "a" / "kpis.csv").read_text().splitlines()[0]
    assert head.startswith("building,comfort,controller,week,cost_eur,discomfort_k,energy_kwh,")
    weeks = results.kpis[results.kpis.controller == "psc"]
    assert weeks[["week", "days", "currency"]].to_numpy().tolist() == [[1, 7, "EUR"], [2, 2, "EUR"]]
    series = pd.read_csv(tmp_path / "a" / "series" / "low-base-psc.csv")
    costs = (series.price_per_kwh * series.power_w / 4000).groupby(series.index // 672).sum()
    assert weeks.cost_eur.tolist() == pytest.approx(costs.tolist())
    assert results.summary.cost_per_week[1] == pytest.approx(costs.sum() * 7 / 9)
    record = json.loads((tmp_path / "a" / "run.json").read_text())
    assert (
        record["format"] == 1 and record["synthetic"] and record["fmus"][0]["compiler"] in ("embedded", "openmodelica")
    )
    assert figures_of(harness.run(tmp_path / "a" / "run.json")).equals(figures_of(results))


@pytest.mark.slow
def test_a_second_study_clears_the_first_and_keeps_the_users_files(tmp_path):
    run(tmp_path)
    for name in ("notes.txt", "series/mine.csv"):
        (tmp_path / name).write_text("mine")
    run(tmp_path, controllers="pc")
    assert sorted(file.name for file in (tmp_path / "series").iterdir()) == ["low-base-pc.csv", "mine.csv"]
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("ran_before", [False, True])
@pytest.mark.slow
def test_a_file_that_the_program_did_not_write_is_never_replaced(tmp_path, ran_before):
    if ran_before:
        run(tmp_path)
    (tmp_path / "kpis.csv").write_text("mine")
    before = {file: file.read_bytes() for file in tmp_path.rglob("*") if file.is_file()}
    with pytest.raises(harness.InputError, match=r"kpis\.csv.*left alone"):
        run(tmp_path)
    assert {file: file.read_bytes() for file in tmp_path.rglob("*") if file.is_file()} == before


@pytest.mark.parametrize("linked", [False, True])
def test_nor_is_one_that_stands_where_the_journal_would(tmp_path, linked):
    journal = tmp_path / JOURNAL
    if linked:
        journal.symlink_to("notes.txt")
    journal.write_text("mine")
    with pytest.raises(harness.InputError, match="left alone"), open_output_folder(tmp_path):
        pass
    assert journal.read_text() == "mine"


def test_a_path_that_is_not_utf_8_is_recorded_as_it_is(tmp_path):
    folder = str(tmp_path / "B\udcfcro")
    with open_output_folder(tmp_path) as results:
        results.write("run.json", json.dumps(folder, ensure_ascii=False))
    assert json.loads((tmp_path / "run.json").read_bytes()) == folder


def test_openmodelicas_solver_settings_stay_out_of_the_log(tmp_path):
    class Talking:
        def decide(self, observation):
            print("LOG_SOLVER        | info    | CVODE maximum integration order 5")
            print("LOG_SOLVER        | warning | kept")

    with pytest.warns(RuntimeWarning, match="kept"):
        run(tmp_path, controllers=Talking)
    assert (tmp_path / "logs" / "low-base-Talking.log").read_text() == "LOG_SOLVER        | warning | kept\n"


def test_two_studies_cannot_share_a_folder(tmp_path):
    with open_output_folder(tmp_path), pytest.raises(harness.InputError, match="another study"):
        run(tmp_path)


@pytest.mark.slow
def test_names_stay_text_and_inside_the_folder(tmp_path):
    names = ["../../x", "=1+1", "NA", "Büro 東京"]
    file = scenario_file(tmp_path, "".join(f'[comfort."{name}"]\ndefault = "I"\n' for name in names))
    results = harness.run(harness.load(file, buildings="low", controllers="pc", days=1), out=tmp_path / "a" / "b")
    assert results.summary.comfort.tolist() == names
    assert "'=1+1" in (results.folder / "kpis.csv").read_text()
    assert len(list((results.folder / "series").iterdir())) == len(names)
    assert {path.name for path in tmp_path.iterdir()} == {"a", "study.toml"}


@pytest.mark.slow
def test_series_as_parquet_or_not_at_all(tmp_path):
    pytest.importorskip("pyarrow")
    text, parquet = (run(tmp_path, set={"study.series": kind}).series("low-base-psc") for kind in ("csv", "parquet"))
    pd.testing.assert_frame_equal(text, parquet, check_dtype=False, check_index_type=False)
    results = run(tmp_path, set={"study.series": False})
    assert not (tmp_path / "series").exists() and len(results.kpis) == 2


@pytest.mark.slow
def test_each_varied_value_is_a_column(tmp_path):
    text = "[sweep.values]\n'buildings.low.parameters.ROut' = [0.03, 0.06]\n'buildings.low.zones' = [2, 5]"
    results = harness.run(harness.load(scenario_file(tmp_path, text), **RULES | {"controllers": "optimum"}, days=3))
    assert results.record["units"] == {"buildings.low.parameters.ROut": "K/W"}
    energy = results.kpis.set_index(["buildings.low.parameters.ROut", "buildings.low.zones"]).energy_kwh
    assert energy[0.03, 5] > energy[0.06, 5] > energy[0.06, 2] > 0


def test_a_later_format_is_refused_by_name(tmp_path):
    (tmp_path / "run.json").write_text('{"format": 2, "runs": []}')
    with pytest.raises(harness.InputError, match=r"format 2.*Upgrade"):
        harness.Results(tmp_path)
