"""From what the user named to the model and its libraries."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.core.errors import InputError
from harness.export import ModelicaSource, modelica_text
from harness.export.source import resolve
from tests.conftest import ROOT
from tests.support import write

USES_IT = "model House Modelica.Units.SI.Power P; {} end House;"


@pytest.fixture(autouse=True)
def no_libraries(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    for name in ("MODELICAPATH", "OPENMODELICALIBRARY", "OPENMODELICAHOME"):
        monkeypatch.delenv(name, raising=False)


def package(folder, name, inside=""):
    folder.mkdir(parents=True)
    write(folder, "package.mo", f"package {name} {inside} end {name};")
    return folder


@pytest.mark.parametrize(
    ("content", "wanted", "model"),
    [
        ('model Only "model Other" end Only; // model Third', None, "Only"),
        ("model Wall end Wall; model Home end Home;", None, "Home"),
        ("package P partial model B end B; model Wall end Wall; model Top Wall w; end Top; end P;", None, "P.Top"),
        ("package P model A end A; model B end B; end P;", "B", "P.B"),
    ],
)
def test_the_model_of_a_file(tmp_path, content, wanted, model):
    assert resolve(ModelicaSource(write(tmp_path, "Home.mo", content), wanted)).model == model


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("package P model A end A; model B end B; end P;", {}, "several models.*P.A, P.B"),
        ("package P model House end House; end P;", {"model": "P.Hause"}, "Did you mean 'P.House'"),
        ("", {}, "no complete model"),
        ("within Lost; model A end A;", {}, "within Lost"),
        ("model A end A;", {"model": "A); quit("}, "not the name of a model"),
        ("model A end A;", {"structure": (("n=1, m", 2),)}, "not the name of a parameter"),
        ("model A end A;", {"structure": (("n", 2.5),)}, "whole number"),
        (USES_IT.format(""), {}, "library Modelica, which was not found.*harness install Modelica.*MODELICAPATH"),
    ],
)
def test_mistakes(tmp_path, content, options, words):
    with pytest.raises(InputError, match=f"Home.mo: .*{words}"):
        resolve(ModelicaSource(write(tmp_path, "Home.mo", content), **options))


def test_paths_that_lead_nowhere(tmp_path):
    file = write(tmp_path, "A.mo", "model A end A;")
    for source, words in (
        (ModelicaSource(tmp_path / "B.mo"), "cannot be read"),
        (ModelicaSource(tmp_path), "no package.mo"),
        (ModelicaSource(file, libraries=(tmp_path / "lost",)), "does not exist"),
    ):
        with pytest.raises(InputError, match=words):
            resolve(source)


def test_a_file_inside_a_package_brings_the_package(tmp_path):
    root = package(tmp_path / "Estate", "Estate")
    file = write(root, "House.mo", "within Estate; model House end House;")
    for named in (file, root, root / "package.mo"):
        job = resolve(ModelicaSource(named))
        assert (job.root, job.file, job.model) == (root, file, "Estate.House")


def test_libraries_come_from_the_scenario_then_modelicapath_then_openmodelica(tmp_path, monkeypatch):
    file = write(tmp_path, "House.mo", USES_IT.format(""))
    installed = package(tmp_path / "home/.openmodelica/libraries/Modelica 4.0.0+maint.om", "Modelica")
    assert resolve(ModelicaSource(file)).libraries == (installed,)
    on_path = package(tmp_path / "path/Modelica", "Modelica")
    monkeypatch.setenv("MODELICAPATH", f"{tmp_path / 'absent'}:{on_path.parent}")
    assert resolve(ModelicaSource(file)).libraries == (on_path,)
    own = package(tmp_path / "own/msl", "Modelica")
    for named in (own, own.parent, own / "package.mo"):
        assert resolve(ModelicaSource(file, libraries=(named,))).libraries == (own,)


@pytest.mark.parametrize(("uses", "chosen"), [(None, "4.1.0"), ("4.0.0", "4.0.0"), ("3.2.1", "3.2.3")])
def test_the_version_that_the_model_asks_for_with_what_that_needs(tmp_path, uses, chosen):
    services = package(tmp_path / "all/ModelicaServices", "ModelicaServices")
    for version in ("3.2.3", "4.0.0", "4.1.0"):
        package(tmp_path / f"all/Modelica {version}", "Modelica", 'annotation(uses(ModelicaServices(version="4")));')
    file = write(tmp_path, "House.mo", USES_IT.format(f'annotation(uses(Modelica(version="{uses}")));' if uses else ""))
    found = resolve(ModelicaSource(file, libraries=(tmp_path / "all",))).libraries
    assert found == (services, tmp_path / f"all/Modelica {chosen}")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
def test_encodings_and_line_ends(tmp_path, encoding):
    (tmp_path / "A.mo").write_bytes('model A "°C"\r\nend A;'.encode(encoding))
    assert modelica_text.read(tmp_path / "A.mo") == 'model A "°C"\nend A;'


@given(st.lists(st.sampled_from(['"', "\\", "//", "/*", "*/", "'", "\n", "é", "x", "annotation(", ")"])).map("".join))
def test_blanking_moves_no_character(content):
    blanked = modelica_text.without_annotations(modelica_text.code_of(content))
    assert [len(line) for line in blanked.split("\n")] == [len(line) for line in content.split("\n")]


def test_the_bundled_library_alone_means_the_office():
    assert resolve(ModelicaSource(ROOT / "modelica" / "Harness" / "package.mo")).model == "Harness.Buildings.Office"
