"""Each user's controller has its own helper modules, and `--resume` notices a change to them."""

import dataclasses
import enum
import importlib
import shutil
import subprocess
import sys
import sysconfig

import pytest

import harness
from harness.control.user.controller import UserController, serialize_controller
from harness.scenario.controllers import UserControllerSettings
from tests.support import write

CASE = {"buildings": "high", "comfort": "base", "days": 1, "set": {"period.step": "3h"}}
KWH_PER_WATT = 5 * 24 / 1000
"""Five rooms for a day."""
STYLES = {
    # The controller's imports, the expression in its `decide`, and the file that holds WATTS.
    "at_the_top": ("from tuning import WATTS", "WATTS", "tuning.py"),
    "inside_decide": ("", "lazily()", "tuning.py"),
    "package": ("from kit.inner import WATTS", "WATTS", "kit/tuning.py"),
    "package_without_init": ("from loose import tuning", "tuning.WATTS", "loose/tuning.py"),
    "computed_name": ("import importlib", "importlib.import_module('tun' + 'ing').WATTS", "tuning.py"),
    "name_of_a_library": ("from fmpy import WATTS", "WATTS", "fmpy.py"),
    "added_to_the_path": (
        "import sys, pathlib; sys.path.insert(0, str(pathlib.Path(__file__).parent / 'lib')); import tuning",
        "tuning.WATTS",
        "lib/tuning.py",
    ),
}


def project(folder, style, watts):
    imports, expression, helper = STYLES[style]
    (folder / "kit").mkdir(parents=True)
    write(folder, "kit/__init__.py", "")
    write(folder, "kit/inner.py", "from .tuning import WATTS")
    write(folder, "tuning.py", "WATTS = 0")
    (folder / helper).parent.mkdir(exist_ok=True)
    write(folder, helper, f"WATTS = {watts}")
    lazily = "def lazily():\n    from tuning import WATTS\n    return WATTS" * (style == "inside_decide")
    source = f"{imports}\n{lazily}\nclass Mine:\n    def decide(self, o):\n        return [{expression}] * 5\n"
    return f"{write(folder, 'ctl.py', source)}:Mine"


def made(kind):
    return UserController(serialize_controller("mine", UserControllerSettings(kind=kind)), {})


@pytest.mark.slow
def test_controllers_that_share_a_worker_keep_their_own_helpers(tmp_path):
    watts = {f"{style}{value}": (style, value) for style in STYLES for value in (700, 900)}
    controllers = {name: project(tmp_path / name, *each) for name, each in watts.items()}
    results = harness.run(harness.load(**CASE, controllers=controllers), jobs=1)
    assert results.summary.heat_kwh.tolist() == pytest.approx([value * KWH_PER_WATT for _, value in watts.values()])


@pytest.mark.parametrize("style", STYLES)
def test_two_controllers_take_turns_in_one_process_and_leave_no_trace(tmp_path, style):
    path = list(sys.path)
    modules = dict(sys.modules)
    one, other = (made(project(tmp_path / str(watts), style, watts)) for watts in (700, 900))
    assert [each.decide(None)[0] for each in (one, other, one, other)] == [700, 900, 700, 900]
    assert sys.path == path and all(sys.modules[name] is module for name, module in modules.items())
    assert {"tuning", "kit", "kit.inner", "loose"}.isdisjoint(sys.modules)


@pytest.mark.parametrize("style", [style for style in STYLES if style != "added_to_the_path"])
def test_helpers_travel_to_a_machine_without_the_files(tmp_path, style):
    packed = serialize_controller("mine", UserControllerSettings(kind=project(tmp_path / "gone", style, 700)))
    shutil.rmtree(tmp_path / "gone")
    assert UserController(packed, {}).decide(None) == [700] * 5


def test_a_helper_remembers_within_a_run_and_not_beyond_it(tmp_path):
    write(tmp_path, "memory.py", "calls = []")
    source = "class Mine:\n def decide(self, o):\n  import memory\n  memory.calls.append(1)\n  return len(memory.calls)"
    kind = f"{write(tmp_path, 'ctl.py', source)}:Mine"
    first = made(kind)
    assert [first.decide(None), first.decide(None), made(kind).decide(None)] == [1, 2, 1]


def test_a_helper_with_the_name_of_a_standard_module_gets_a_warning(tmp_path):
    write(tmp_path, "calendar.py", "MONDAY = 1")
    file = write(tmp_path, "ctl.py", "import calendar\nclass Mine:\n def decide(self, o): return [calendar.MONDAY] * 5")
    with pytest.warns(RuntimeWarning, match=r"calendar\.py is not imported"):
        harness.run(harness.load(**CASE, controllers=f"{file}:Mine"))


@pytest.mark.slow
def test_compiled_helpers_are_kept_apart_too(tmp_path):
    source = """
        #include <Python.h>
        static PyModuleDef definition = {PyModuleDef_HEAD_INIT, "native", NULL, -1};
        PyMODINIT_FUNC PyInit_native(void) {
            PyObject *module = PyModule_Create(&definition);
            PyModule_AddIntConstant(module, "WATTS", VALUE);
            return module;
        }
        """
    controllers = {}
    for watts in (700, 900):
        (folder := tmp_path / str(watts)).mkdir()
        flags = "-shared", "-fPIC", f"-DVALUE={watts}", f"-I{sysconfig.get_path('include')}", "-o", folder / "native.so"
        if subprocess.run(["cc", *flags, write(folder, "native.c", source)]).returncode:
            pytest.skip("this machine cannot build an extension module")
        file = write(folder, "ctl.py", "import native\nclass Mine:\n def decide(self, o): return [native.WATTS] * 5")
        controllers[str(watts)] = f"{file}:Mine"
    results = harness.run(harness.load(**CASE, controllers=controllers), jobs=1)
    assert results.summary.heat_kwh.tolist() == pytest.approx([700 * KWH_PER_WATT, 900 * KWH_PER_WATT])


def test_objects_from_modules_of_the_same_name(tmp_path, monkeypatch):
    controllers = {}
    for style in ("inside_decide", "package_without_init"):
        for watts in (700, 900):
            project(folder := tmp_path / f"{style}{watts}", style, watts)
            for name in ("ctl", "loose", "loose.tuning"):
                sys.modules.pop(name, None)
            with monkeypatch.context() as patch:
                patch.syspath_prepend(folder)
                controllers[folder.name] = importlib.import_module("ctl").Mine()
    try:
        results = harness.run(harness.load(**CASE, controllers=controllers), jobs=1)
    finally:
        for name in ("ctl", "loose", "loose.tuning"):
            sys.modules.pop(name, None)
    assert results.summary.heat_kwh.tolist() == pytest.approx([700 * KWH_PER_WATT, 900 * KWH_PER_WATT] * 2)


@pytest.mark.parametrize(
    "style", ["inside_decide", pytest.param("package", marks=pytest.mark.slow), "added_to_the_path"]
)
@pytest.mark.slow
def test_resume_refuses_an_edited_helper_and_accepts_an_unrelated_file(tmp_path, style):
    scenario = harness.load(**CASE, controllers=project(tmp_path, style, 700))
    harness.run(scenario, out=tmp_path / "out", report=False)
    write(tmp_path, "analysis.py", "print('new')")
    harness.run(scenario, out=tmp_path / "out", resume=True, report=False)
    helper = write(tmp_path, STYLES[style][2], "WATTS = 900")
    with pytest.raises(harness.InputError, match=f"{helper} has changed"):
        harness.run(scenario, out=tmp_path / "out", resume=True, report=False)


@pytest.mark.slow
def test_resume_repeats_the_runs_of_an_object_only_if_it_has_changed(tmp_path):
    script = """
        import harness
        from tuning import WATTS

        class Mine:
            days = {"Monday", "Tuesday", "Friday"}

            def decide(self, observation):
                return [WATTS] * 5

        scenario = harness.load(**%r, controllers=Mine())
        print(harness.run(scenario, out="out", resume=True, report=False).summary.heat_kwh.item())
        """
    write(tmp_path, "script.py", script % CASE)

    def attempt(watts):
        write(tmp_path, "tuning.py", f"WATTS = {watts}")
        heat = float(subprocess.check_output([sys.executable, "-B", "script.py"], cwd=tmp_path))
        assert heat == pytest.approx(watts * KWH_PER_WATT)
        return (tmp_path / "out" / "series" / "high-base-Mine.csv").stat().st_mtime_ns

    assert attempt(700) == attempt(700) != attempt(900)


def test_the_digest_of_an_object_follows_its_state_and_allows_cycles():
    def controller(level):
        class Mode(enum.Enum):
            ECO = 1

        @dataclasses.dataclass
        class Mine:
            level: int
            mode: Mode = Mode.ECO

            def decide(self, observation):
                return [self.level * Mine.mode.value]

        return Mine(level)

    one, again, other = (
        serialize_controller("mine", UserControllerSettings(kind="python-object"), controller(level))
        for level in (1, 1, 2)
    )
    assert one.content != again.content and one.sha256 == again.sha256 != other.sha256
    cyclic = controller(3)
    cyclic.table = {"__file__": "table.csv"}
    cyclic.table["itself"] = cyclic.table
    assert UserController(
        serialize_controller("mine", UserControllerSettings(kind="python-object"), cyclic), {}
    ).decide(None) == [3]
