"""Archives that are refused, and binaries that this machine cannot load."""

import subprocess
import zipfile

import fmpy
import pytest

from harness.core.errors import InputError, RunError
from harness.fmi import archive
from harness.plant import RunningBuilding
from tests.plant.rooms import STEP, building, compile_rooms, drive

BINARY = f"binaries/{fmpy.platform}/rooms{fmpy.sharedLibraryExtension}"


@pytest.mark.parametrize("name", ["../outside", "resources/../../outside", "/outside", "..\\outside", "C:\\outside"])
def test_an_entry_outside_the_folder_is_refused(workshop, name):
    with pytest.raises(InputError, match="would unpack outside its folder"):
        building(workshop.fmu(files={name: "text"}))


@pytest.mark.parametrize(("limit", "value"), [("MAX_BYTES", 10_000), ("MAX_FILES", 1), ("MAX_DESCRIPTION_BYTES", 9)])
def test_an_archive_past_a_limit_is_refused(workshop, monkeypatch, limit, value):
    monkeypatch.setattr(archive, limit, value)
    with pytest.raises(InputError, match="refused"):
        building(workshop.fmu())


def test_a_link_in_the_archive_is_unpacked_as_a_plain_file(workshop, tmp_path):
    fmu = workshop.fmu()
    link = zipfile.ZipInfo("resources/link")
    link.external_attr = 0o120777 << 16
    with zipfile.ZipFile(fmu, "a") as file:
        file.writestr(link, str(tmp_path))
    unpacked = archive.unpacked(fmu, archive.digest(fmu)) / "resources" / "link"
    assert unpacked.is_file() and not unpacked.is_symlink()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"platform": "win64"}, f"binaries for win64 only, and this machine is {fmpy.platform}"),
        ({"files": {BINARY: None, "binaries\\win64\\rooms.dll": "MZ"}}, "binaries for win64 only"),
        ({"files": {BINARY: None, "sources/all.c": ""}}, "no binary.*fmpy compile"),
        ({"files": {BINARY: None, BINARY.replace("rooms", "other"): ""}}, "shared library .* is missing"),
        ({"files": {BINARY: b"\x7fELF\x01" + bytes(40)}}, "was not built for this machine"),
        ({"files": {"modelDescription.xml": None}}, "no modelDescription.xml"),
        ({"files": {"modelDescription.xml": "<fmi"}}, "cannot be read"),
        ({"offer": {"modelIdentifier": "../rooms"}}, "not a name"),
    ],
)
def test_what_is_wrong_with_an_archive_is_named(workshop, options, message):
    with pytest.raises(InputError, match=message):
        building(workshop.fmu(**options))


@pytest.mark.parametrize(
    ("machine", "right", "wrong"),
    [
        (("darwin64", "aarch64-darwin"), "aarch64-darwin", "darwin64"),
        (("darwin64", "aarch64-darwin"), "darwin64", "x86_64-darwin"),
        (("linux64", "aarch64-linux"), "aarch64-linux", "linux64"),
        (("linux64", "x86_64-linux"), "x86_64-linux", "aarch64-linux"),
        (("linux64", "x86_64-linux"), "linux64", "x86_64-linux"),
    ],
)
def test_fmi_2_takes_the_binary_of_its_processor_under_either_name(workshop, monkeypatch, machine, right, wrong):
    monkeypatch.setattr(fmpy, "platform", machine[0])
    monkeypatch.setattr(fmpy, "platform_tuple", machine[1])
    other_binary = {f"binaries/{wrong}/rooms{fmpy.sharedLibraryExtension}": "for another processor"}
    with RunningBuilding(building(workshop.fmu(platform=right, files=other_binary), energy=False), STEP) as plant:
        assert drive(plant, [[300, 0]])[1] == pytest.approx(100 * STEP)


def test_a_name_in_utf_8_that_is_not_marked_as_such_is_unpacked_as_it_was_meant(workshop):
    fmu = workshop.fmu(files={"resources/M__ller.txt": "unmarked", "resources/José.txt": "marked"})
    fmu.write_bytes(fmu.read_bytes().replace(b"M__ller", "Müller".encode()))
    resources = archive.unpacked(fmu, archive.digest(fmu)) / "resources"
    assert sorted(path.name for path in resources.iterdir()) == ["José.txt", "Müller.txt"]


def test_a_file_that_is_no_archive(workshop, tmp_path):
    with pytest.raises(InputError, match="no such file"):
        building(tmp_path / "a.fmu")
    (tmp_path / "a.fmu").write_bytes(workshop.fmu().read_bytes()[:5000])
    with pytest.raises(InputError, match="not an FMU, or a damaged one"):
        building(tmp_path / "a.fmu")


def test_a_library_that_the_binary_needs(workshop, tmp_path):
    (tmp_path / "helper.c").write_text("int helper(void) { return 1; }")
    command = ["cc", "-shared", "-fPIC", "helper.c", "-Wl,-soname,libhelper.so", "-o", "libhelper.so"]
    subprocess.run(command, cwd=tmp_path, check=True)
    files = {BINARY: compile_rooms(tmp_path, "-DNEEDS_LIBRARY", f"-L{tmp_path}", "-lhelper")}
    with pytest.raises(RunError, match=r"needs the shared library libhelper\.so"):
        RunningBuilding(building(workshop.fmu(files=files)), STEP)
    files[f"binaries/{fmpy.platform}/libhelper.so"] = (tmp_path / "libhelper.so").read_bytes()
    with RunningBuilding(building(workshop.fmu(files=files), energy=False), STEP) as plant:
        assert drive(plant, [[300, 0]])[1] == pytest.approx(100 * STEP)


def test_an_fmu_that_changed_after_it_was_checked_is_not_run(workshop):
    house = building(workshop.fmu())
    house.fmu.write_bytes(workshop.fmu(version=3).read_bytes())
    with pytest.raises(RunError, match="changed or removed"):
        RunningBuilding(house, STEP)
