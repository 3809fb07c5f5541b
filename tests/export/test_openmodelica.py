"""Builds with the real omc, as a batch script and through OMPython. A shell script stands in for a broken omc."""

import contextlib
import os
import secrets
import shutil
import subprocess
import sys
import tempfile

import fmpy
import pytest

from harness.buildings import export, prepare
from harness.core.errors import InputError
from harness.export import ModelicaSource, build, bundled_source
from harness.export.openmodelica import FLUID_TOLERANCE, TIGHT_TOLERANCE, binary, find_omc, script
from harness.export.openmodelica.installation import home_of, managed_prefix, offline_environment
from harness.export.openmodelica.script import quoted, run_calls
from harness.scenario.building import BuildingSettings
from harness.system.processes import cores
from tests.conftest import ROOT
from tests.export.running import AWKWARD_NAME, NO_OMC, assert_an_interrupt_leaves_no_process, running, start_build
from tests.support import write

pytestmark = NO_OMC
DECAY = "model Decay output Real y(start=1, fixed=true); equation der(y) = -y; end Decay;"


def as_an_ordinary_user(code, *arguments):
    """Root gets another user's number in a namespace of its own, which is all that omc looks at."""
    prefix = ["unshare", "--user", "--map-user=1000", "--map-group=1000"] if os.geteuid() == 0 else []
    if prefix and (not shutil.which("unshare") or subprocess.run([*prefix, "true"]).returncode):
        pytest.skip("root cannot become an ordinary user here: user namespaces are not available")
    no_batch_mode = "import harness.export.openmodelica.script as s, types; from harness.export import *\n"
    no_batch_mode += "s.process = types.SimpleNamespace(in_worker=s.process.in_worker, WorkerCrashError=KeyError)\n"
    words = [*prefix, sys.executable, "-c", no_batch_mode + code, *map(str, arguments)]
    return subprocess.run(words, cwd=ROOT, capture_output=True, text=True, timeout=300)


def uncached(folder, text, name):
    return write(folder, name, f"{text} // {secrets.token_hex()}")


def failure(folder, text):
    with pytest.raises(InputError) as error:
        build(ModelicaSource(write(folder, "Bad.mo", text)), "openmodelica")
    return str(error.value).splitlines()


def test_it_is_the_first_choice_and_is_cached():
    first = build(bundled_source())
    second = build(bundled_source())
    assert (first.compiler, first.warnings, second.cached, second.sha256) == ("openmodelica", (), True, first.sha256)
    assert float(fmpy.read_model_description(first.path).defaultExperiment.tolerance) == TIGHT_TOLERANCE


@pytest.mark.slow
def test_an_ordinary_user_builds_through_ompython_and_gets_the_same_messages(tmp_path):
    (folder := tmp_path / 'a "b" $c').mkdir()
    code = "import sys; print(build(ModelicaSource(sys.argv[1]), 'openmodelica').path)"
    done = as_an_ordinary_user(code, uncached(folder, DECAY.replace("model", "block"), "Decay.mo"))
    assert done.returncode == 0, done.stderr
    result = fmpy.simulate_fmu(done.stdout.strip(), fmi_type="CoSimulation", stop_time=1, output_interval=1)
    assert result["y"][-1] == pytest.approx(0.36787944)
    done = as_an_ordinary_user(code, write(tmp_path, "Bad.mo", "model Bad\n  Real x = y;\nend Bad;"))
    assert "Bad.mo:2:3: Variable y not found in scope Bad." in done.stderr


@pytest.mark.slow
def test_a_build_runs_no_more_c_compilers_than_there_are_cores(tmp_path, monkeypatch):
    """It also shows that a second build compiles only the model's own files."""
    build(bundled_source())
    counting = f'#!/bin/sh\necho 1 >> "{tmp_path}/log"; cc "$@"; code=$?; echo -1 >> "{tmp_path}/log"; exit $code\n'
    write(tmp_path, "counting-cc", counting).chmod(0o755)
    real_objects = binary._runtime_objects
    monkeypatch.setattr(
        binary, "_runtime_objects", lambda sources, omc, _: real_objects(sources, omc, [shutil.which("cc")])
    )
    monkeypatch.setattr(script, "_is_root", lambda: True)
    monkeypatch.setenv("CC", str(tmp_path / "counting-cc"))
    with running(build(ModelicaSource(uncached(tmp_path, DECAY, "Decay.mo")), "openmodelica")) as fmu:
        fmu.step(1)
        assert fmu["y"] == pytest.approx(0.36787944)
    changes = list(map(int, (tmp_path / "log").read_text().split()))
    assert max(sum(changes[:k]) for k in range(len(changes))) <= cores()
    assert 15 < changes.count(1) < 50, "the runtime alone has over 80 files"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("model Bad\n  Real x\nend Bad;", "Bad.mo:3:1: Expected token of type SEMICOLON"),
        ("model Bad\n  Real x, y;\nequation\n  x = 1;\nend Bad;", "Too few equations"),
        ("model Bad\n  parameter Real a[2](start=1);\n  parameter Real b;\n  Real x = z;\nend Bad;", "Bad.mo:"),
    ],
)
def test_the_cause_of_a_failure_comes_first(tmp_path, capfd, text, cause):
    lines = failure(tmp_path, text)
    assert lines[0].endswith("Bad.mo: OpenModelica cannot build Bad.") and cause in lines[1]
    assert capfd.readouterr() == ("", "")


def test_warnings_do_not_bury_the_cause(tmp_path):
    unbound = "".join(f"parameter Real p{i}(start=1); " for i in range(40))
    lines = failure(tmp_path, f"model Bad {unbound} Real x, y; equation der(x) = p1; end Bad;")
    assert "Too few equations" in lines[1] and len(lines) < 6


@pytest.mark.slow
def test_c_code_that_does_not_link_is_named(tmp_path):
    function = 'function f input Real x; output Real y; external "C" y = no_such_function(x); end f;'
    lines = failure(tmp_path, f"model Bad {function} output Real y = f(time); end Bad;")
    assert "does not compile" in lines[0] and "no_such_function" in lines[1]


@pytest.mark.slow
def test_a_model_that_only_the_embedded_compiler_takes_is_built_by_it_with_a_warning(tmp_path):
    """Modelica wants `each` here."""
    text = "model Lax output Real y[2](start=1, fixed=true); equation der(y) = -y; end Lax;"
    built = build(ModelicaSource(write(tmp_path, "Lax.mo", text)))
    assert built.compiler == "embedded" and "Non-array modification" in built.warnings[0]
    with pytest.raises(InputError, match=r"OpenModelica cannot build Lax.\n.*Variable z not found"):
        build(ModelicaSource(write(tmp_path, "Lax.mo", "model Lax Real y = z; end Lax;")))


SHORT_CLASSES = """
package Short
  model Base parameter Real k = 1; output Real y = k + time; end Base;
  model Doubled = Base(k=2);
  model Alias = Doubled;
  %s
end Short;"""


@pytest.mark.slow
def test_the_modifiers_of_a_short_class_are_never_lost(tmp_path):
    with running(
        build(ModelicaSource(write(tmp_path, "Short.mo", SHORT_CLASSES % ""), "Short.Doubled"), "openmodelica")
    ) as fmu:
        assert fmu["y"] == 2
    source = ModelicaSource(
        write(tmp_path, "Short.mo", SHORT_CLASSES % "model Child extends Alias; end Child;"), "Short.Child"
    )
    with pytest.raises(InputError, match=r"Short.mo:6: OpenModelica would drop the modifiers of the short class Alias"):
        build(source, "openmodelica")
    with running(build(source)) as fmu:
        assert fmu["y"] == 2


SERVICES = """
package ModelicaServices
  package ExternalReferences
    function loadResource input String uri; output String path; algorithm path := uri; end loadResource;
  end ExternalReferences;
end ModelicaServices;"""
READER = r"""
model Reader
  function number
    input String path; output Real y;
    external "C" annotation(Include="#include <stdio.h>
      double number(const char *p) { double y = -1; FILE *f = fopen(p, \"r\"); if (f) fscanf(f, \"%lf\", &y), fclose(f); return y; }");
  end number;
  parameter String path = ModelicaServices.ExternalReferences.loadResource("modelica://Reader/gain.txt");
  output Real y = number(path) + time;
end Reader;"""  # noqa: E501


@pytest.mark.slow
def test_a_resource_is_packed_and_an_edit_to_it_builds_again(tmp_path):
    write(tmp_path, "ModelicaServices.mo", SERVICES)
    source = ModelicaSource(write(tmp_path, "Reader.mo", READER))
    for gain in (100, 250):
        resource = write(tmp_path, "gain.txt", str(gain))
        built = build(source, "openmodelica")
        resource.unlink()
        with running(built) as fmu:
            assert fmu["y"] == gain


@pytest.mark.slow
def test_every_folder_of_a_build_may_have_any_characters(tmp_path, monkeypatch):
    omc = find_omc()
    if home_of(omc) != managed_prefix().resolve():
        pytest.skip("only the installation of `harness install` is known to work from a copy")
    (folder := tmp_path / AWKWARD_NAME).mkdir()
    # Hard links are quick, but need both folders on one disk. omc would resolve a symbolic link.
    is_same_disk = folder.stat().st_dev == omc.stat().st_dev
    shutil.copytree(home_of(omc), folder / "om", symlinks=True, copy_function=os.link if is_same_disk else shutil.copy)
    real_objects = binary._runtime_objects
    monkeypatch.setattr(binary, "_runtime_objects", lambda sources, _, compiler: real_objects(sources, omc, compiler))
    write(folder, "ModelicaServices.mo", SERVICES)
    resource = write(folder, "gain.txt", "250")

    with monkeypatch.context() as awkward:
        awkward.setenv("OPENMODELICAHOME", str(folder / "om"))
        awkward.setattr(tempfile, "tempdir", str(folder))
        built = build(ModelicaSource(uncached(folder, READER, "Reader.mo")), "openmodelica")
        assert failure(folder, "model Bad Real x = y; end Bad;")[1].startswith(f"{folder}/Bad.mo:1:")
    shutil.rmtree(folder / "om")
    resource.unlink()
    with running(built) as fmu:
        assert fmu["y"] == 250


@contextlib.contextmanager
def tolerance_asked_of_omc(monkeypatch):
    asked = []

    def refuse(_omc, calls, *_rest):
        asked.extend(float(call.partition("Tolerance=")[2].partition(")")[0]) for call in calls if "Tolerance" in call)
        return script.Transcript(calls[0], "")

    monkeypatch.setattr("harness.export.openmodelica.run_calls", refuse)
    with pytest.raises(InputError):
        yield asked


def test_a_model_with_fluids_gets_a_looser_tolerance(tmp_path, monkeypatch):
    write(tmp_path, "Modelica.mo", "package Modelica end Modelica;")
    write(
        tmp_path, "Pipes.mo", "package Pipes model Pipe Modelica.Fluid.Interfaces.FluidPort port; end Pipe; end Pipes;"
    )
    with tolerance_asked_of_omc(monkeypatch) as asked:
        build(ModelicaSource(write(tmp_path, "House.mo", "model House Pipes.Pipe pipe; end House;")), "openmodelica")
    assert asked == [FLUID_TOLERANCE]


@pytest.mark.slow
def test_the_build_tolerance_is_compiled_in():
    settings = BuildingSettings(zones=1, build_tolerance=1e-7)
    office = prepare("office", settings, export(settings))
    assert (office.description.tolerance, office.stepping.interface.kind, office.warnings) == (
        1e-7,
        "co-simulation",
        (),
    )
    (warning,) = prepare("office", settings, export(settings, "embedded")).warnings
    assert "build_tolerance has no effect" in warning


def test_text_stays_text_in_a_call(tmp_path):
    text = 'a"); writeFile("broken-out", ""); //\\'
    omc = find_omc()
    transcript = run_calls(omc, [f'writeFile("out", {quoted(text)})'], tmp_path, offline_environment(omc, tmp_path))
    assert (transcript.failed_call, (tmp_path / "out").read_text()) == (None, text)


@pytest.fixture
def broken_omc(tmp_path, monkeypatch):
    """Puts a script in omc's place. It may go on with the real omc, as `$REAL`."""

    def install(commands):
        (tmp_path / "bin").mkdir()
        write(tmp_path / "bin", "omc", f'#!/bin/sh\nREAL="{find_omc()}"\n{commands}\n').chmod(0o755)
        monkeypatch.setenv("OPENMODELICAHOME", str(tmp_path))

    return install


@pytest.mark.parametrize("is_root", [True, False], ids=["script", "server"])
def test_a_crash_of_omc_is_named(broken_omc, tmp_path, monkeypatch, is_root):
    broken_omc("exit 139")
    monkeypatch.setattr(script, "_is_root", lambda: is_root)
    assert "exit code 139" in failure(tmp_path, "model Bad end Bad;")[1]


def test_a_script_is_used_if_no_server_comes_up(broken_omc, tmp_path, monkeypatch):
    broken_omc('case "$*" in *interactive*) exit 1;; esac; exec "$REAL" "$@"')
    monkeypatch.setattr(script, "_is_root", lambda: False)
    assert "Variable y not found" in failure(tmp_path, "model Bad Real x = y; end Bad;")[1]


@pytest.mark.parametrize("user", [0, 1000], ids=["script", "server"])
def test_an_interrupt_ends_omc_and_its_children(broken_omc, tmp_path, user):
    broken_omc("sleep 100")
    file = write(tmp_path, "Decay.mo", DECAY)
    assert_an_interrupt_leaves_no_process(
        start_build(file, "openmodelica", f"import os; os.geteuid = lambda: {user}"), "sleep"
    )


@pytest.mark.parametrize(("version", "warns"), [("OpenModelica 1.24.4", True), ("v1.25.7-cmake", False)])
def test_an_old_version_is_warned_of(version, warns):
    from harness.export.openmodelica import _version_warnings

    assert bool(_version_warnings(version)) == warns
