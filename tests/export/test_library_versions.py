"""Which version of a library a build takes, and when it warns of that."""

import pytest

from harness.core.errors import InputError
from harness.export import ModelicaSource, build
from harness.export.source import resolve
from tests.support import cli, write


@pytest.fixture(autouse=True)
def installed(tmp_path, monkeypatch):
    """The folder of `harness install`, on a machine with no other libraries."""
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    for name in ("MODELICAPATH", "OPENMODELICALIBRARY", "OPENMODELICAHOME"):
        monkeypatch.delenv(name, raising=False)
    return tmp_path / "home" / ".openmodelica" / "libraries"


def uses(**versions):
    return "uses(" + ", ".join(f'{name}(version="{version}")' for name, version in versions.items()) + ")"


def library(parent, name, version, *entries):
    (folder := parent / f"{name} {version}").mkdir(parents=True)
    annotation = ", ".join([*entries, f'version="{version}"'])
    write(folder, "package.mo", f"package {name} constant Real k = 1; annotation({annotation}); end {name};")
    return folder


def house(folder, *named, **versions):
    rate = " + ".join(f"{name}.k" for name in versions)
    equations = f"output Real y(start=1, fixed=true); equation der(y) = {rate};"
    file = write(folder, "House.mo", f"model House {equations} annotation({uses(**versions)}); end House;")
    return ModelicaSource(file, libraries=named)


@pytest.mark.parametrize(
    ("wanted", "found", "conversion", "warns"),
    [
        ("9.0.0", "13.0.0", "", True),
        ("9.1.0", "13.0.0", 'from(version={"9.0.0", "9.1.0"}, to="10.0.0", script="a.mos")', True),
        ("13.0.0", "9.0.0", "", True),
        ("4.1.0", "4.0.0", "", True),
        ("1.0", "1.1", 'from(version="1.0", script="a.mos")', True),
        ("0.1.0", "0.2.0", "", True),
        ("1.0.0", "2.0.0", '/* noneFromVersion="1.0.0" */', True),
        ("1.0.0", "2.0.0", 'noneFromVersion="1.1", noneFromVersion="1.0"', False),
        ("10.0.0", "10.1.0", "", False),
        ("4.0.0", "4.0.0-master", "", False),
        ("4.0", "4.0.0+maint.om", "", False),
        ("4.0.0", "trunk", "", False),
    ],
)
def test_only_a_version_that_matters_is_warned_of(tmp_path, installed, wanted, found, conversion, warns):
    library(installed, "Walls", found, f"conversion({conversion})")
    assert len(resolve(house(tmp_path, Walls=wanted)).warnings) == warns


def test_a_version_is_read_from_the_librarys_own_annotation(tmp_path):
    inner = 'package Part annotation(version="9.0.0"); end Part; // version="9.0.0"\n'
    own = f'annotation({uses(Bricks="9.0.0")}, version = "13.0.0");'
    write(tmp_path, "Walls.mo", f"package Walls {inner} {own} end Walls;")
    (warning,) = resolve(house(tmp_path, Walls="9.0.0")).warnings
    assert warning.startswith("House uses Walls 9.0.0, but the build takes Walls 13.0.0")


def test_an_annotation_that_is_commented_out_asks_for_nothing(tmp_path, installed):
    library(installed, "Walls", "13.0.0")
    text = f"model House Real y = Walls.k; /* annotation({uses(Walls='9.0.0')}); */ end House;"
    assert resolve(ModelicaSource(write(tmp_path, "House.mo", text))).warnings == ()


def test_the_advised_version_is_taken_from_a_later_place(tmp_path, installed, monkeypatch):
    monkeypatch.setenv("MODELICAPATH", str(library(tmp_path / "path", "Walls", "13.0.0").parent))
    source = house(tmp_path, Walls="9.0.0")
    assert "`harness install Walls@9.0.0`" in resolve(source).warnings[0]

    advised = library(installed, "Walls", "9.0.0")
    job = resolve(source)
    assert (job.libraries, job.warnings) == ((advised,), ())


def test_a_library_that_the_building_names_is_kept_with_a_warning(tmp_path, installed):
    library(installed, "Walls", "9.0.0")
    named = library(tmp_path / "own", "Walls", "13.0.0")
    job = resolve(house(tmp_path, named, Walls="9.0.0"))
    assert job.libraries == (named,)
    assert "take this one out" in job.warnings[0]


@pytest.mark.parametrize("name", ["Attics", "Walls"], ids=["visited first", "visited last"])
def test_a_version_that_suits_the_model_and_its_libraries_is_taken(tmp_path, installed, name):
    library(installed, "Bricks", "4.0.0")
    library(installed, name, "1.0.0", uses(Bricks="4.1.0"))
    source = house(tmp_path, Bricks="4.0.0", **{name: "1.0.0"})
    (warning,) = resolve(source).warnings
    assert warning.startswith(f"{name} uses Bricks 4.1.0") and "`harness install Bricks@4.1.0`" in warning

    advised = library(installed, "Bricks", "4.1.0")
    job = resolve(source)
    assert (job.libraries[0], job.warnings) == (advised, ())


def test_the_model_decides_between_versions_that_exclude_each_other(tmp_path, installed):
    library(installed, "Bricks", "3.0.0")
    own_choice = library(installed, "Bricks", "4.0.0")
    library(installed, "Attics", "1.0.0", uses(Bricks="3.0.0"))
    job = resolve(house(tmp_path, Attics="1.0.0", Bricks="4.0.0"))
    (warning,) = job.warnings
    assert job.libraries[0] == own_choice
    assert "House uses 4.0.0" in warning and "harness install" not in warning


def test_a_part_of_the_standard_library_does_not_stand_in_the_way_of_another_version(tmp_path, installed):
    library(installed, "ModelicaServices", "4.0.0", uses(Modelica="4.0.0"), 'conversion(noneFromVersion="3.2.3")')
    library(installed, "Modelica", "4.0.0", uses(ModelicaServices="4.0.0"))
    source = house(tmp_path, Modelica="3.2.3")
    assert "`harness install Modelica@3.2.3`" in resolve(source).warnings[0]

    library(installed, "Modelica", "3.2.3", uses(ModelicaServices="3.2.3"))
    assert resolve(source).warnings == ()


@pytest.mark.slow
def test_a_cached_build_warns_and_so_does_a_failed_one(tmp_path, installed):
    walls = library(installed, "Walls", "13.0.0")
    source = house(tmp_path, Walls="9.0.0")
    (warning,) = build(source, "embedded").warnings
    again = build(source, "embedded")
    assert (again.cached, again.warnings) == (True, (warning,))
    assert "House uses Walls 9.0.0" in cli("inspect", source.file, "--compiler=embedded").stdout

    write(walls, "package.mo", 'package Walls annotation(version="13.0.0"); end Walls;')
    with pytest.raises(InputError, match=r"House uses Walls 9\.0\.0"):
        build(source, "embedded")
