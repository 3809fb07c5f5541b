"""Compiles the C code and packs the FMU. The same model and C compiler give the same bytes."""

import importlib.util
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

from harness.core.errors import InputError

_RUNTIME = Path(__file__).parent / "runtime"
# No fused multiply-add, so that the numbers are the same on every processor.
_FLAGS = ["-std=gnu11", "-fPIC", "-fvisibility=hidden", "-fno-math-errno", "-ffp-contract=off"]
LARGE_SOURCE = 1_000_000  # characters; beyond this, optimising costs more time than it saves


def compile_library(source: str, compiler: list[str], folder: Path) -> bytes:
    shutil.copytree(_RUNTIME, folder)
    (folder / "model.c").write_text(source)
    fmpy = importlib.util.find_spec("fmpy")  # it ships the FMI headers; importing it would take a while
    assert fmpy is not None and fmpy.origin is not None
    headers = Path(fmpy.origin).parent / "c-code"
    runtime = sorted(path.name for path in _RUNTIME.glob("*.c"))
    for arguments in (
        ["-O1" if len(source) > LARGE_SOURCE else "-O2", "-c", "model.c"],
        ["-O2", "-shared", f"-I{headers}", "-o", "model.so", *runtime, "model.o", "-lm"],
    ):
        done = subprocess.run([*compiler, *_FLAGS, *arguments], cwd=folder, capture_output=True, errors="replace")
        if done.returncode:
            output = "\n".join((done.stderr or done.stdout).strip().splitlines()[:10])
            raise InputError(
                f"The C compiler '{' '.join(compiler)}' failed with exit code {done.returncode}. Check that it can "
                f"build a shared library, or name another in CC.\n{output}".strip()
            )
    return (folder / "model.so").read_bytes()


def pack(path: Path, identifier: str, description: bytes, library: bytes) -> None:
    platform, suffix = ("darwin64", "dylib") if sys.platform == "darwin" else ("linux64", "so")
    members = {"modelDescription.xml": description, f"binaries/{platform}/{identifier}.{suffix}": library}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            entry = zipfile.ZipInfo(name)  # dated 1980
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
