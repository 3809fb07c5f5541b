"""`harness install`, against a conda channel and a library index on loopback."""

import functools
import hashlib
import io
import json
import os
import platform
import signal
import subprocess
import sys
import tarfile
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness.core.errors import InputError, RunError
from harness.export.openmodelica import find_omc
from harness.export.openmodelica.installation import PINNED_VERSION, home_of
from harness.export.openmodelica.installer import install_compiler
from harness.export.openmodelica.package_manager import install_library
from harness.plant import RunningBuilding
from harness.system.progress import Progress
from tests.conftest import ROOT
from tests.export.loopback import serving
from tests.export.running import AWKWARD_NAME, NO_OMC
from tests.plant.rooms import STEP, Workshop, building, compile_rooms, drive
from tests.support import cli, command, wait_until, write

ON_LINUX = pytest.mark.skipif((sys.platform, platform.machine()) != ("linux", "x86_64"), reason="needs Linux x86_64")
PACKAGES = {"omcompiler": ["make", "openjdk"], "make": [], "openjdk": ["fonts"], "fonts": []}
PACKAGES |= {"libgfortran4": [], "libgcc": []}


def conda_package(folder, name, library=None):
    """Its one file is a program, which is `omc` for the compiler's package, or else the shared library given."""
    program = f"bin/{'omc' if name == 'omcompiler' else name}"
    script = b"#!/bin/sh\necho v1\n"
    if library:
        program = f"lib/{library.name}"
        script = library.read_bytes()
    index = {"name": name, "version": PINNED_VERSION, "build": "0", "build_number": 0, "depends": PACKAGES[name]}
    index["subdir"] = "linux-64"
    paths = [{"_path": program, "path_type": "hardlink", "size_in_bytes": len(script)}]
    paths[0]["sha256"] = hashlib.sha256(script).hexdigest()
    members = {"info/index.json": index, "info/paths.json": {"paths": paths, "paths_version": 1}}
    path = folder / f"{name}-{PINNED_VERSION}-0.tar.bz2"
    with tarfile.open(path, "w:bz2") as archive:
        for member, content in [*((k, json.dumps(v).encode()) for k, v in members.items()), (program, script)]:
            entry = tarfile.TarInfo(member)
            entry.size = len(content)
            entry.mode = 0o755
            archive.addfile(entry, io.BytesIO(content))
    return path.name, index | {"size": path.stat().st_size, "sha256": hashlib.sha256(path.read_bytes()).hexdigest()}


@pytest.fixture
def channel(tmp_path, monkeypatch):
    """A machine without OpenModelica, whose conda channel is on loopback."""
    for subdir in ("linux-64", "noarch"):
        (folder := tmp_path / "channel" / subdir).mkdir(parents=True)
        packages = dict(conda_package(folder, name) for name in PACKAGES) if subdir != "noarch" else {}
        write(folder, "repodata.json", json.dumps({"info": {"subdir": subdir}, "packages": packages}))
    for variable in ("HOME", "XDG_DATA_HOME", "PATH"):
        monkeypatch.setenv(variable, str(tmp_path / "user"))
    monkeypatch.delenv("OPENMODELICAHOME", raising=False)
    if find_omc():
        pytest.skip("OpenModelica is installed beside this Python, and cannot be hidden")
    with serving(tmp_path / "channel") as server:
        monkeypatch.setenv("HARNESS_CONDA_CHANNEL", server.url)
        yield server


def start_install():
    return subprocess.Popen(command("install", "openmodelica"), cwd=ROOT, stderr=subprocess.PIPE, text=True)


def downloads(server):
    return sorted(line.split("/")[2].partition("-")[0] for line in server.requests if ".tar.bz2" in line)


@ON_LINUX
@pytest.mark.slow
def test_two_installs_at_once_download_only_what_is_needed_and_only_once(channel):
    channel.held = "omcompiler"
    first = start_install()
    wait_until(lambda: "omcompiler" in downloads(channel))
    second = start_install()
    assert find_omc() is None
    channel.release.set()
    assert [process.wait(60) for process in (first, second)] == [0, 0]
    assert downloads(channel) == ["make", "omcompiler"]
    assert sorted(path.name for path in find_omc().parent.iterdir()) == ["make", "omc"]
    assert "installed already" in cli("install", "openmodelica").stdout


@ON_LINUX
@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -signal.SIGKILL)])
@pytest.mark.slow
def test_an_interrupted_install_is_not_used_and_is_finished_by_the_next(channel, number, code):
    channel.held = "make-"
    process = start_install()
    wait_until(lambda: any(os.scandir(os.environ["HOME"])) if "make" in downloads(channel) else False)
    process.send_signal(number)
    assert "Traceback" not in process.communicate(timeout=30)[1]
    assert (process.returncode, find_omc()) == (code, None)
    channel.release.set()
    assert cli("install", "openmodelica").returncode == 0
    assert sorted(path.name for path in find_omc().parent.iterdir()) == ["make", "omc"]


@ON_LINUX
@pytest.mark.slow
def test_a_failed_download_is_one_line_and_optional_for_make(channel, tmp_path):
    for package in (tmp_path / "channel").glob("*/*.tar.bz2"):
        package.unlink()
    required = cli("install", "openmodelica")
    optional = cli("install", "--optional", "openmodelica")
    assert (required.returncode, optional.returncode, find_omc()) == (2, 0, None)
    assert "could not be downloaded" in required.stderr.splitlines()[-1]
    assert optional.stderr.splitlines()[-1].endswith("The embedded compiler is used instead.")


@ON_LINUX
@pytest.mark.slow
def test_the_fortran_runtime_is_installed_and_then_found_by_an_fmu(tmp_path, request):
    if subprocess.run([sys.executable, "-c", "import ctypes; ctypes.CDLL('libgfortran.so.4')"]).returncode == 0:
        pytest.skip("this machine has libgfortran.so.4")
    library = tmp_path / "libgfortran.so.4"
    source = write(tmp_path, "helper.c", "int helper(void) { return 1; }")
    subprocess.run(["cc", "-shared", "-fPIC", source, f"-Wl,-soname,{library.name}", "-o", library], check=True)
    binary = compile_rooms(tmp_path, "-DNEEDS_LIBRARY", library)
    fmu = Workshop(tmp_path).fmu(files={"binaries/linux64/rooms.so": binary}, lenient=True)
    request.getfixturevalue("channel")  # it takes the C compiler off the PATH
    index = tmp_path / "channel" / "linux-64" / "repodata.json"
    listing = json.loads(index.read_text())
    listing["packages"] |= [conda_package(index.parent, "libgfortran4", library)]
    index.write_text(json.dumps(listing))

    with pytest.raises(RunError, match="Run `harness install libgfortran4`"):
        RunningBuilding(building(fmu), STEP)
    assert cli("install", "libgfortran4").returncode == 0
    assert find_omc() is None
    with RunningBuilding(building(fmu), STEP) as plant:
        assert drive(plant, [[300, 0]])[1] == pytest.approx(100 * STEP)


@ON_LINUX
def test_a_data_folder_may_have_any_characters(channel, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / AWKWARD_NAME))
    assert install_compiler(Progress()) == find_omc()


def test_other_platforms_are_told_so(monkeypatch):
    monkeypatch.setattr(platform, "machine", lambda: "arm64")
    with pytest.raises(InputError, match=r"cannot be installed on \w+ arm64"):
        install_compiler(Progress())


@pytest.mark.slow
def test_a_run_never_downloads_a_compiler(channel, monkeypatch, tmp_path):
    done = cli("run", "--days", 1, "--compiler", "openmodelica", "--out", tmp_path / "out")
    assert (done.returncode, channel.requests) == (2, [])
    assert "harness install openmodelica" in done.stderr


@ON_LINUX
def test_the_users_own_omc_comes_first(channel, tmp_path, monkeypatch):
    def own(name):
        (tmp_path / name / "bin").mkdir(parents=True)
        write(tmp_path / name / "bin", "omc", "#!/bin/sh\n").chmod(0o755)
        return tmp_path / name

    assert install_compiler(Progress()) == find_omc()
    (tmp_path / "user" / ".conda").mkdir()
    write(tmp_path / "user" / ".conda", "environments.txt", f"{tmp_path}/removed\n{own('inactive')}\n")
    assert home_of(find_omc()).name == "inactive"
    (tmp_path / "user" / "omc").symlink_to(own("linked") / "bin" / "omc")
    assert home_of(find_omc()).name == "linked"
    monkeypatch.setenv("OPENMODELICAHOME", str(own("named")))
    assert home_of(find_omc()).name == "named"


@pytest.mark.parametrize("request_", ['A); system("touch x"); //', "Modelica@", "../x", "openmodelica@1.20"])
def test_a_request_that_is_no_library_is_refused(request_):
    done = cli("install", request_)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)


def publish(site, url, name, version, uses=None, content=None, **entry):
    """Adds a library to the index in the folder `site`."""
    with zipfile.ZipFile(site / f"{name}-{version}.zip", "w") as archive:
        archive.writestr("top/README", "")
        text = content or f'package {name} annotation(version="{version}"); end {name};'
        archive.writestr(f"top/{name}/package.mo", text)
    entry |= {"path": name, "support": "fullSupport", "version": version} | ({"uses": uses} if uses else {})
    entry["zipfile"] = f"{url}/{name}-{version}.zip"
    listing = json.loads((site / "index.json").read_text())
    listing["libs"].setdefault(name, {"versions": {}})["versions"][version] = entry
    write(site, "index.json", json.dumps(listing))


@pytest.fixture
def index(tmp_path, monkeypatch):
    """Two versions of a library `Walls`, which use a library `Bricks`. `index.publish` adds others."""
    monkeypatch.setenv("OPENMODELICAHOME", str(home_of(find_omc())))
    monkeypatch.setenv("HOME", str(tmp_path / "user"))
    (site := tmp_path / "site").mkdir()
    write(site, "index.json", json.dumps({"libs": {}}))
    with serving(site) as server:
        server.publish = functools.partial(publish, site, server.url)
        server.publish("Bricks", "1.0.0")
        for version in ("1.0.0", "2.0.0"):
            server.publish("Walls", version, {"Bricks": "1.0.0"})
        monkeypatch.setenv("HARNESS_LIBRARY_INDEX", f"{server.url}/index.json")
        yield server


def installed(tmp_path):
    return sorted(path.parent.name for path in tmp_path.glob("user/.openmodelica/libraries/*/package.mo"))


@NO_OMC
@pytest.mark.slow
def test_the_command_that_a_missing_library_names_installs_it_with_those_that_it_uses(index, tmp_path):
    house = write(
        tmp_path, "House.mo", 'model House Walls.Wall wall; annotation(uses(Walls(version="1.0.0"))); end House;'
    )
    assert "`harness install Walls@1.0.0`" in cli("inspect", house).stderr
    assert cli("install", "Walls@1.0.0").returncode == 0
    assert installed(tmp_path) == ["Bricks 1.0.0", "Walls 1.0.0"]
    assert "installed already" in cli("install", "Walls@1.0.0").stdout
    assert cli("install", "Walls").stdout.startswith("Installed Walls 2.0.0")
    assert len(index.requests) == 4, "the index and each archive once"


@NO_OMC
@pytest.mark.parametrize(
    ("request_", "words"), [("Walls@3.0.0", "2.0.0"), ("Roofs", "Roofs"), ("Walls", "Bricks-1.0.0.zip")]
)
def test_a_library_that_cannot_be_had_leaves_nothing(index, tmp_path, request_, words):
    (tmp_path / "site" / "Bricks-1.0.0.zip").unlink()
    done = cli("install", request_)
    assert (done.returncode, installed(tmp_path)) == (2, [])
    assert "could not be installed" in done.stderr and words in done.stderr


@NO_OMC
def test_more_archives_than_processors_all_arrive(index, tmp_path):
    """omc can lose a download that has to wait for another, so none may wait."""
    parts = {f"Part{number}": "1.0.0" for number in range(2 * min(os.cpu_count(), 16))}
    for name, version in parts.items():
        index.publish(name, version)
    index.publish("Estate", "1.0.0", parts)
    index.held = "Part"
    with ThreadPoolExecutor() as pool:
        installing = pool.submit(install_library, find_omc(), "Estate", "")
        try:
            wait_until(lambda: sum("Part" in line for line in index.requests) == len(parts))
        finally:
            index.release.set()
        installing.result()
    assert installed(tmp_path) == sorted(f"{name} 1.0.0" for name in ("Estate", *parts))


@NO_OMC
def test_an_archive_that_holds_another_library_installs_nothing(index, tmp_path):
    index.publish("Bricks", "1.0.0", content="package Tiles end Tiles;")
    with pytest.raises(InputError, match="did not bring Bricks"):
        install_library(find_omc(), "Walls", "")
    assert installed(tmp_path) == []


@NO_OMC
@pytest.mark.parametrize(("listed", "entry"), [("4.0.0-master", {}), ("4.1.0", {"provides": ["4.0.0"]})])
def test_a_version_that_the_index_lists_under_another_name_is_installed(index, tmp_path, listed, entry):
    index.publish("Roofs", listed, {"Bricks": "1.0.0"}, **entry)
    index.publish("Roofs", "5.0.0")
    assert len(install_library(find_omc(), "Roofs", "4.0.0")) == 2
    assert installed(tmp_path) == ["Bricks 1.0.0", f"Roofs {listed}"]
    assert install_library(find_omc(), "Roofs", "4.0.0") == []


@NO_OMC
def test_a_home_folder_may_have_any_characters(index, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / AWKWARD_NAME))
    folders = install_library(find_omc(), "Walls", "")
    assert [folder.name for folder in folders] == ["Bricks 1.0.0", "Walls 2.0.0"]
    assert install_library(find_omc(), "Walls", "") == []


@NO_OMC
@pytest.mark.slow
def test_omc_uses_the_network_to_install_and_never_to_build(index, tmp_path, monkeypatch):
    """Whatever address omc asks for, its request goes to this proxy. The installation shows that it does."""
    with serving(tmp_path / "site") as proxy:
        for variable in ("http_proxy", "https_proxy", "all_proxy"):
            monkeypatch.setenv(variable, proxy.url)
        for variable in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(variable, raising=False)
        (walls := tmp_path / "Walls").mkdir()
        wall = "model Wall Bricks.Brick brick; end Wall;"
        write(walls, "package.mo", f'package Walls {wall} annotation(uses(Bricks(version="1.0.0"))); end Walls;')
        for text in ('Walls.Wall wall; annotation(uses(Walls(version="1.0.0")));', "Roofs.Flat roof;"):
            done = cli(
                "inspect", write(tmp_path, "House.mo", f"model House {text} end House;"), "--compiler=openmodelica"
            )
            assert "harness install " in done.stderr
        assert proxy.requests == []

        (libraries := tmp_path / "user/.openmodelica/libraries").mkdir(parents=True)
        write(libraries, "index.json", (tmp_path / "site" / "index.json").read_text())
        cli("install", "Bricks")
        assert any("Bricks-1.0.0.zip" in line for line in proxy.requests)
