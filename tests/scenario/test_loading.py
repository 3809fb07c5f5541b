import codecs
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

import harness
from harness.scenario.document import bundled_names, validate
from harness.scenario.loading import parse_assignments
from harness.scenario.runs import expand, file_name
from tests.support import scenario_file, write


def test_the_default_study_is_two_buildings_two_schedules_six_controllers_and_the_optimum():
    ids = [run.id for run in expand(harness.load())]
    assert ids == [
        f"{building}-{comfort}-{controller}"
        for building in ("high", "low")
        for comfort in ("base", "adaptive")
        for controller in ("hysteresis", "pc", "psc", "price-setpoint", "mpc", "mpc-terminal", "optimum")
    ]


@pytest.mark.parametrize("name", bundled_names())
def test_a_resolved_scenario_reads_back_as_it_was(name):
    scenario = harness.load(name)
    whole = scenario.settings.document(whole=True)
    assert validate(json.loads(json.dumps(whole)), scenario.folder, name).document(whole=True) == whole
    assert expand(scenario)


def test_the_default_study_of_a_users_building_takes_its_name(tmp_path):
    scenario = harness.load(buildings=write(tmp_path, "House.mo", ""))
    assert (scenario.name, scenario.settings.description) == ("House", "")
    assert harness.load(buildings=["low", tmp_path / "House.mo"]).name == "office"


def test_paths_start_from_the_scenario_file(tmp_path):
    file = scenario_file(tmp_path, '[buildings.house]\nfile = "House.mo"\n[controllers.own]\nkind = "c.py:C"')
    settings = harness.load(file).settings
    assert settings.buildings["house"].file == tmp_path / "House.mo"
    assert settings.controllers["own"].kind == f"{tmp_path / 'c.py'}:C"
    assert list(settings.comfort) == ["base", "adaptive"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[controllers.mpc]\nhorizont = '8h'", ["controllers.mpc", "'horizont'", "Did you mean 'horizon'"]),
        ("[controllers.mpc]\nhorizon = 16", ["controllers.mpc.horizon", '"16h"']),
        ("[controllers.mcp]", ["controllers.mcp", "Did you mean 'mpc'"]),
        ("[bulidings.a]", ["Did you mean 'buildings'"]),
        ("[period]\ndays = 0", ["period.days", "found 0"]),
        ("[period]\ndays = true", ["period.days", "not true or false"]),
        ("[period]\nstart = 20240101", ["period.start", "2024-01-31"]),
        ("[period]\nstep = '7min'", ["period", "divides neither"]),
        ("[comfort.a]\nrules = [{from = '8h', level = 'I'}]", ["comfort.a.rules.0.from", "08:00"]),
        ("[comfort.a]\nrules = [{days = 'Mon-Fry', level = 'I'}]", ["rules.0.days", "'Fri'"]),
        ("[comfort.a]\nrules = [{level = 'IV'}]", ["rules.0.level", "not a comfort level"]),
        ("[comfort.a]\nrules = [{lower = 293.15, upper = 297}]", ["rules.0.lower", "°C"]),
        ("[comfort.a]\nrules = [{lower = 24, upper = 20}]", ["must be below"]),
        ("[comfort.a]\nrules = [{from = '08:00'}]", ["exactly one way"]),
        ("[comfort.a]\nrules = [{level = 'I', clothing = 0.5}]", ["only beside `pmv`"]),
        ("[calendar]\nholidays = ['24.12.']", ["calendar.holidays.0", "12-24"]),
        ("[tariff]\ntax = 19", ["0.19 for 19 %"]),
        ("[tariff]\nprice = nan", ["tariff.price", "finite"]),
        ("[[power_limits]]\nfrom = '17:00'", ["power_limits.0.kw", "needed"]),
        ("[[overrides]]\ncontroller = 'mcp'\nset = {}", ["overrides.0", "Did you mean 'mpc'"]),
        ("[[overrides]]\nset = {'buildings.hihg.zones' = 2}", ["overrides.0", "Did you mean 'high'"]),
        ("[[overrides]]\nset = {'sensor.noize' = 2}", ["overrides.0", "Did you mean 'noise'"]),
        ("[sweep.values]\n'sensor.noise' = [0.1, -1]", ["sweep", "sensor.noise", "found -1"]),
        ("buildings = 3", ["buildings", "a table belongs here"]),
        ("description = “a”", ["line 2", "curly quotes"]),
        ("[period", ["not valid TOML"]),
    ],
)
def test_a_mistake_names_the_file_the_place_and_the_fix(tmp_path, text, words):
    with pytest.raises(harness.InputError) as error:
        expand(harness.load(scenario_file(tmp_path, text)))
    assert all(word in str(error.value) for word in ["study.toml", *words]), error.value


@pytest.mark.parametrize(("text", "words"), [("", "format = 1"), ("format = 2", "Upgrade"), ("format = true", "= 1")])
def test_the_format_number_is_checked_first(tmp_path, text, words):
    with pytest.raises(harness.InputError, match=words):
        harness.load(write(tmp_path, "s.toml", text + "\nnew_key = 1"))


@pytest.mark.parametrize(("mark", "encoding"), [(codecs.BOM_UTF8, "utf-8"), (codecs.BOM_UTF16_LE, "utf-16-le")])
def test_a_scenario_saved_on_windows(tmp_path, mark, encoding):
    (tmp_path / "s.toml").write_bytes(mark + 'format = 1\r\n[comfort."Büro"]\r\ndefault = "I"\r\n'.encode(encoding))
    assert list(harness.load(tmp_path / "s.toml").settings.comfort) == ["Büro"]


def test_a_legacy_code_page_passes_in_a_comment_and_is_not_guessed_in_a_name(tmp_path):
    (tmp_path / "s.toml").write_bytes("format = 1\n# in °C\n[comfort.a]".encode("cp1252"))
    assert list(harness.load(tmp_path / "s.toml").settings.comfort) == ["a"]
    (tmp_path / "s.toml").write_bytes('format = 1\n[comfort."Łódź"]'.encode("cp1250"))
    with pytest.raises(harness.InputError, match=r"line 2.*UTF-8"):
        harness.load(tmp_path / "s.toml")


def test_overrides_reach_the_matching_runs_and_set_beats_them(tmp_path):
    file = scenario_file(
        tmp_path,
        """
        [[overrides]]
        building = "low"
        controller = ["pc", "psc"]
        set = { sensor.noise = 0.3, "sensor.resolution" = 0.1 }
        """,
    )
    runs = expand(harness.load(file, comfort="base", set={"sensor.resolution": 0.5}))
    assert {run.id for run in runs if run.settings.sensor.noise == 0.3} == {"low-base-pc", "low-base-psc"}
    assert {run.settings.sensor.resolution for run in runs} == {0.5}


def test_set_reads_toml_and_bare_text():
    typed = ["a=8h", "b=3", "c=[1, 2]", "d=true", 'e="x=y"']
    assert parse_assignments(typed) == {"a": "8h", "b": 3, "c": [1, 2], "d": True, "e": "x=y"}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"set": {"buildings.hihg.parameters.CAir": 1}}, "Did you mean 'high'"),
        ({"set": {"comfort.base.description.x": 1}}, "not a table"),
        ({"set": {"controllers.mcp.horizon": "8h"}}, "Did you mean 'mpc'"),
        ({"set": {"period..days": 1}}, "not a dotted key"),
        ({"buildings": "lwo"}, "Did you mean 'low'"),
        ({"buildings": "Absent.mo"}, "Check the path"),
        ({"comfort": "bse"}, "Did you mean 'base'"),
        ({"controllers": "mine.py"}, "mine.py:MyController"),
        ({"controllers": [object()]}, "no method decide"),
        ({"start": "01/02/2024"}, "period.start"),
    ],
)
def test_a_mistake_in_the_options(options, words):
    with pytest.raises(harness.InputError, match=words):
        harness.load(**options)


def test_a_built_in_controller_can_be_chosen_that_the_scenario_does_not_list():
    runs = expand(harness.load(buildings="low", comfort="base", controllers=["psc-basic", "mpc", "mpc"]))
    assert [run.controller_settings.kind for run in runs] == ["psc-basic", "mpc"]


def test_set_adds_a_controller_whichever_of_its_keys_comes_first():
    scenario = harness.load(set={"controllers.short.horizon": "2h", "controllers.short.kind": "mpc"})
    assert scenario.settings.controllers["short"].horizon == 7200


def test_names_that_would_share_a_file_do_not(tmp_path):
    text = '[buildings."a-b"]\n[buildings.a]\n[buildings.A]\n[comfort.c]\n[comfort.b-c]\n[controllers.pc]'
    ids = [run.id.casefold() for run in expand(harness.load(scenario_file(tmp_path, text)))]
    assert len(set(ids)) == 6


@given(st.text(min_size=1))
@pytest.mark.slow
def test_any_name_makes_a_plain_file_name(name):
    safe = file_name(name)
    assert safe[0] not in ".-" and not set(safe) & set('/\\:*?"<>|\0 ') and len(safe.encode()) <= 60
