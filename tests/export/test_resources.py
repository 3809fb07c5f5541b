"""Which files besides the Modelica text decide an FMU."""

import pytest

from harness.export.resources import resource_files
from tests.support import write


@pytest.mark.parametrize(
    ("code", "names"),
    [
        ('f("modelica://Lib/Resources/a b.txt")', ["a b.txt"]),
        ('f("modelica://Lib/Resources/a%20b.txt")', ["a b.txt"]),
        ('f("modelica://Lib.Sub/near.txt")', ["near.txt"]),
        ('f("modelica://Lib/Resources/" + name)', ["a b.txt", "f.c"]),
        ('f("modelica://Lib/" + "gains" + ".txt")', ["gains.txt"]),
        ('external "C";', ["f.c"]),
        ('loadResource("TMP/Lib/other.txt")', ["other.txt"]),
        (r'info="<img src=\"modelica://Lib/gains.txt\">"', []),
        ('f("modelica://Lib/missing.txt") f("modelica://Unknown/gains.txt")', []),
    ],
)
def test_resources_are_found_however_they_are_named(tmp_path, code, names):
    for name in (
        "Resources/a b.txt",
        "Resources/Include/f.c",
        "Sub/package.mo",
        "Sub/near.txt",
        "gains.txt",
        "other.txt",
    ):
        (tmp_path / "Lib" / name).parent.mkdir(parents=True, exist_ok=True)
        write(tmp_path / "Lib", name, "")
    found = resource_files(code.replace("TMP", str(tmp_path)).encode(), {"Lib": tmp_path / "Lib"})
    assert sorted(path.name for path in found.values()) == names
