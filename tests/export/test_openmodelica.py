"""The calls to OpenModelica and each failure, against a stand-in. The real omc is tried in test_office.py."""

import os
import re
import sys
from pathlib import Path

import pytest

from harness.errors import InputError
from harness.export import Source, available_compilers, build, bundled_source
from tests.export.running import LIBRARY, assert_an_interrupt_leaves_no_process, start_build
from tests.support import write

USER_OF = {"server": 1000, "script": 0}
in_both_modes = pytest.mark.parametrize("mode", USER_OF)


@pytest.fixture
def mode():
    return "script"


@pytest.fixture
def calls(tmp_path, monkeypatch, scratch, mode):
    """Puts the stand-in on PATH. Gives a function that lists the calls that it has had."""
    (tmp_path / "bin").mkdir()
    script = f'#!/bin/sh\nexec "{sys.executable}" -P "{Path(__file__).with_name("omc.py")}" "$@"\n'
    write(tmp_path / "bin", "omc", script).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}:{os.environ['PATH']}")
    monkeypatch.delenv("OPENMODELICAHOME", raising=False)
    monkeypatch.setenv("OMC_LOG", str(log := write(tmp_path, "calls.log", "")))
    monkeypatch.setattr(os, "geteuid", lambda: USER_OF[mode])
    return lambda: re.findall(rf"(?m)^{mode} (.*)", log.read_text())


@pytest.fixture
def bad(tmp_path):
    return Source(write(tmp_path, "Bad.mo", "model Bad end Bad;"))


@in_both_modes
def test_the_calls_and_their_order(calls, tmp_path, scratch, mode):
    (folder := tmp_path / 'a "b" \\c').mkdir()
    file = write(folder, "Trial.mo", "package Trial model Office end Office; end Trial;")
    built = build(Source(file, structure=(("n", 3), ("wall.on", True))))
    made = [call.replace(str(tmp_path), "DIR") for call in calls()]
    assert made[-7] == "getVersion()"
    assert made[-6].startswith('cd("DIR/temporary/')
    assert made[-5:] == [
        r'loadFile("DIR/a \"b\" \\c/Trial.mo")',
        "isModel(Trial.Office)",
        'loadString("model Export extends Trial.Office(n=3, wall.on=true); '
        'annotation(experiment(Tolerance=1e-12)); end Export;")',
        'setCommandLineOptions("--fmiFlags=s:cvode --fmuRuntimeDepends=modelica")',
        'buildModelFMU(Export, version="2.0", fmuType="me_cs", fileNamePrefix="Office", platforms={"static"})',
    ]
    assert (built.compiler, built.compiler_version, built.warnings) == ("openmodelica", "v1.25.7-cmake", ())
    assert built.path.read_text() == "from the stand-in"


def test_it_is_the_first_choice_and_a_cached_build_does_not_start_it(calls):
    assert available_compilers() == ["openmodelica", "embedded"]
    first = build(bundled_source(structure=(("nZon", 6),)))
    made = calls()
    assert "(nZon=6, fac={0.963436,1.045603,0.973797,0.973605,1.012290,0.963436})" in made[-3]
    second = build(bundled_source(structure=(("nZon", 6),)))
    assert (first.cached, second.cached, second.compiler_version, calls()) == (False, True, "v1.25.7-cmake", made)


def test_libraries_are_loaded_before_the_model(calls, tmp_path):
    file = write(tmp_path, "House.mo", "model House Modelica.Units.SI.Temperature T; end House;")
    build(Source(file, libraries=(LIBRARY,)))
    assert calls()[2:4] == [f'loadFile("{LIBRARY}/Modelica/package.mo")', f'loadFile("{file}")']


@in_both_modes
@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("syntax", "Bad.mo:3:1: Missing token: SEMICOLON"),
        ("undeclared", "Bad.mo:4:2: Variable y not found in scope Bad."),
        ("unbalanced", "The model has 1 equation(s) and 2 variable(s)."),
        ("isModel", "finds no model Bad"),
        ("loadFile", 'Bad.mo") failed'),
        ("crash", "exit code 139"),
    ],
)
def test_each_failure_gets_one_message(calls, bad, tmp_path, monkeypatch, capfd, fault, words):
    monkeypatch.setenv("OMC_FAULT", fault)
    with pytest.raises(InputError) as error:
        build(bad)
    assert str(error.value).startswith(str(bad.file))
    assert words in str(error.value)
    assert "sendExpression" not in str(error.value)
    assert any(call.startswith("buildModelFMU") for call in calls()) == (fault in ("undeclared", "unbalanced", "crash"))
    assert capfd.readouterr() == ("", "")
    assert list(tmp_path.rglob("*.fmu")) == []


@pytest.mark.parametrize(("fault", "words"), [("library", "installPackage(Buildings)"), ("no-file", "did not write")])
def test_a_missing_library_or_fmu(calls, bad, monkeypatch, fault, words):
    monkeypatch.setenv("OMC_FAULT", fault)
    with pytest.raises(InputError, match=re.escape(words)):
        build(bad)


@in_both_modes
def test_an_error_that_omc_recovers_from_does_not_lose_the_fmu(calls, bad, monkeypatch):
    monkeypatch.setenv("OMC_FAULT", "recovered")
    assert build(bad).path.read_text() == "from the stand-in"


def test_a_block_is_asked_for_as_one(calls, tmp_path):
    build(Source(write(tmp_path, "House.mo", "block House end House;")))
    assert "isBlock(House)" in calls()


def test_an_old_version_is_warned_of_every_time(calls, bad, monkeypatch):
    monkeypatch.setenv("OMC_FAULT", "old")
    assert ["older than 1.25" in build(bad).warnings[0] for _ in range(2)] == [True, True]


@pytest.mark.parametrize("mode", ["server"])
def test_a_script_is_used_if_no_server_comes_up(calls, bad, monkeypatch):
    monkeypatch.setenv("OMC_FAULT", "no-server")
    assert build(bad).compiler == "openmodelica"
    assert calls() == []


def test_it_is_found_through_its_home_and_missed_with_a_message(calls, bad, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match="--compiler embedded"):
        build(bad, "openmodelica")
    monkeypatch.setenv("OPENMODELICAHOME", str(tmp_path))
    assert build(bad).compiler == "openmodelica"


@in_both_modes
def test_an_interrupt_ends_omc_and_its_children(calls, bad, monkeypatch, mode):
    monkeypatch.setenv("OMC_FAULT", "hang")
    process = start_build(bad.file, "openmodelica", f"import os; os.geteuid = lambda: {USER_OF[mode]}")
    assert_an_interrupt_leaves_no_process(process, "busy-c-compiler")
