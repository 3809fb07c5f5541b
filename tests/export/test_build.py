"""The cache, the C compiler, and what a build leaves behind."""

import subprocess
import sys

import pytest

from harness.core.errors import InputError
from harness.export import ModelicaSource, available_compilers, build, bundled_source
from tests.conftest import ROOT
from tests.export.running import assert_an_interrupt_leaves_no_process, built, refusal, running, start_build
from tests.support import write

DECAY = "model Model output Real y(start=1, fixed=true); equation der(y) = Laws.rate*y; end Model;"


@pytest.fixture
def file(tmp_path, scratch):
    write(tmp_path, "Laws.mo", "package Laws constant Real rate = -1; end Laws;")
    return write(tmp_path, "Model.mo", DECAY)


def after_a_second(fmu):
    with running(fmu) as instance:
        instance.step(1)
        return instance["y"]


@pytest.mark.slow
def test_the_cache_goes_by_content(file, tmp_path, monkeypatch):
    both = [start_build(file, "embedded") for _ in range(2)]
    (cached, sha256), (other_cached, other_sha256) = sorted(process.communicate()[0].split() for process in both)
    assert (cached, other_cached, other_sha256) == ("False", "True", sha256)

    with monkeypatch.context() as without_a_compiler:
        without_a_compiler.setenv("CC", "no-such-compiler")
        first = built(tmp_path, DECAY)  # written anew, with the same text
    assert (first.cached, first.sha256, first.compiler) == (True, sha256, "embedded")
    assert after_a_second(first) == pytest.approx(0.36787944)

    first.path.write_bytes(b"damaged")
    again = built(tmp_path, DECAY)
    assert (again.cached, again.sha256) == (False, sha256)  # the same bytes, from another folder at another time

    write(tmp_path, "Laws.mo", "package Laws constant Real rate = -2; end Laws;")
    assert after_a_second(built(tmp_path, DECAY)) == pytest.approx(0.13533528)


def test_a_cache_hit_loads_no_compiler():
    build(bundled_source(), "embedded")
    code = (
        "import sys; from harness.export import build, bundled_source;"
        "assert build(bundled_source(), 'embedded').cached;"
        "print({'casadi', 'rumoca', 'OMPython'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True) == "set()\n"


def test_a_missing_c_compiler(file, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.delenv("OPENMODELICAHOME", raising=False)
    assert "embedded" not in available_compilers()
    assert "needs a C compiler, and no cc, gcc or clang is on PATH" in refusal(tmp_path, DECAY)
    monkeypatch.setenv("CC", "o'cc")
    assert "CC names 'o'cc', which was not found" in refusal(tmp_path, DECAY)


def test_a_c_compiler_that_fails(file, tmp_path, monkeypatch):
    write(tmp_path, "cc", "#!/bin/sh\necho 'math.h: No such file' >&2; exit 1").chmod(0o755)
    monkeypatch.setenv("CC", str(tmp_path / "cc"))
    message = refusal(tmp_path, DECAY)
    assert "name another in CC" in message
    assert "math.h: No such file" in message


def test_an_interrupt_leaves_nothing_behind(file, tmp_path, monkeypatch):
    write(tmp_path, "cc", "#!/bin/sh\nmktemp; sleep 100").chmod(0o755)
    monkeypatch.setenv("CC", str(tmp_path / "cc"))
    assert_an_interrupt_leaves_no_process(start_build(file, "embedded"), "sleep")
    assert [path for path in (tmp_path / "cache" / "fmus").iterdir() if path.suffix != ".lock"] == []


def test_an_unknown_compiler(file):
    with pytest.raises(InputError, match="Did you mean 'embedded'"):
        build(ModelicaSource(file), "embeded")
