"""Builds with the embedded compiler inside the test's process and without optimisation, which is much quicker."""

import shlex

import pytest

from harness.export import ModelicaSource
from harness.export.c_compiler import c_compiler
from harness.export.embedded import worker
from harness.export.source import resolve
from tests.support import write


def translated(folder, text, model="Model"):
    folder.mkdir(parents=True, exist_ok=True)
    job = resolve(ModelicaSource(write(folder, f"{model.partition('.')[0]}.mo", text), model))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RUST_BACKTRACE", "0")
        patch.setenv("XDG_CACHE_HOME", str(folder))
        patch.setenv("CC", shlex.join(["sh", "-c", 'exec "$@" -O0', "sh", *c_compiler()]))
        return worker.translate(job, folder)
