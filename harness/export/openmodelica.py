"""Exports through OpenModelica: over OMPython, or as a batch script where omc will not be a server."""

import contextlib
import os
import re
import shutil
from collections.abc import Callable
from pathlib import Path

from harness import files
from harness.errors import InputError
from harness.export import process, text
from harness.export.job import Job, Product
from harness.export.libraries import advice_on

FIRST_SOUND_VERSION = (1, 25)
# Without CVODE a step is one Euler step, and CVODE's tolerance is fixed when compiling.
_OPTIONS = "--fmiFlags=s:cvode --fmuRuntimeDepends=modelica"
_EXPERIMENT = "annotation(experiment(Tolerance=1e-12));"

Reply = str | bool | None
# Sends calls in order. Gives their replies, which may end early at a failure, and the text of any errors.
Send = Callable[[list[str]], tuple[list[Reply], str]]


def find_omc() -> Path | None:
    """As OMPython looks for it."""
    home = os.environ.get("OPENMODELICAHOME")
    found = (home and shutil.which("omc", path=str(Path(home) / "bin"))) or shutil.which("omc")
    return Path(found).absolute() if found else None


def _omc() -> Path:
    if omc := find_omc():
        return omc
    raise InputError(
        "OpenModelica's omc is neither in OPENMODELICAHOME nor on PATH. Install it from https://openmodelica.org, "
        "or use --compiler embedded."
    )


def is_available() -> bool:
    return find_omc() is not None


def fingerprint() -> str:
    """Changes when omc is replaced, and costs no start of it."""
    omc = _omc().resolve()
    return f"{omc} {omc.stat().st_size} {omc.stat().st_mtime_ns}"


def quoted(value: object) -> str:
    """A Modelica string."""
    return '"' + str(value).replace("\\", "\\\\").replace('"', '\\"') + '"'


def compile_job(job: Job, folder: Path) -> Product:
    # As root, omc refuses to be a server. OMPython runs in a worker, so that an interrupt ends omc and its children.
    if not _is_root():
        with contextlib.suppress(process.BreakdownError):  # no server came up, or it died: a script may still work
            return process.in_worker(f"{__package__}.ompython_worker", job, folder)
    return converse(job, folder, _batch(folder))


def converse(job: Job, folder: Path, send: Send) -> Product:
    paths = [root / "package.mo" if root.is_dir() else root for root in (*job.libraries, job.root)]
    loading = [
        "getVersion()",
        f"cd({quoted(folder)})",
        *(f"loadFile({quoted(path)})" for path in paths),
        f"is{_kind(job)}({job.model})",  # asked first, since building an unknown name sends omc to the internet
    ]
    building = [
        f"loadString({quoted(job.wrapper(_literal_factors(job), _EXPERIMENT))})",
        f"setCommandLineOptions({quoted(_OPTIONS)})",
        f'buildModelFMU({job.wrapper_name}, version="2.0", fmuType="me_cs", '
        f'fileNamePrefix={quoted(job.identifier)}, platforms={{"static"}})',
    ]
    version = str(_expect(job, loading, *send(loading))[0])
    path = folder / str(_expect(job, building, *send(building))[-1])
    if not path.is_file():
        raise InputError(
            f"{job.file}: OpenModelica reported {path.name} but did not write it. Try --compiler embedded."
        )
    return Product(path, version, _version_warnings(version))


def _is_root() -> bool:
    return os.geteuid() == 0


def _kind(job: Job) -> str:
    """omc's `isModel` denies a `block` or a `class`, though it builds them."""
    kinds = {each.kind for each in text.classes(text.code_of(text.read(job.file))) if each.short_name == job.identifier}
    return kinds.pop().title() if kinds in ({"block"}, {"class"}) else "Model"


def _literal_factors(job: Job) -> tuple[str, ...]:
    """The bundled office's `fac` as literals, the one kind of binding that OpenModelica is known to leave settable."""
    if job.file != files.bundled("modelica").resolve() / "Harness" / "Buildings" / "Office.mo":
        return ()
    factors = re.search(r"facRoo\[\d+\] = \{(.*?)\}", text.read(job.file))
    if not factors:
        return ()
    pattern = factors[1].split(",")
    count = dict(job.structure).get("nZon", len(pattern))
    return (f"fac={{{','.join(pattern[i % len(pattern)] for i in range(count))}}}",) if count > 0 else ()


def _version_warnings(version: str) -> tuple[str, ...]:
    numbers = re.search(r"(\d+)\.(\d+)", version)
    if numbers and (int(numbers[1]), int(numbers[2])) < FIRST_SOUND_VERSION:
        return (f"OpenModelica {version} is older than 1.25: its FMUs can return NaN and ignore the start time.",)
    return ()


def _expect(job: Job, calls: list[str], replies: list[Reply], errors: str) -> list[Reply]:
    """The replies, if each call succeeded."""
    for call, reply in zip(calls, [*replies, None], strict=False):
        if reply:
            continue
        cause = _tidy(errors)
        if not cause and reply is False and call.startswith("is"):
            raise InputError(f"{job.file}: OpenModelica finds no model {job.model} there. Name a `model` in that file.")
        missing = re.search(rf"(?:[Cc]lass|import) ({text.NAME}) not found", cause)
        mend = (missing and advice_on(missing[1], job)) or "Mend that, or try --compiler embedded."
        raise InputError(f"{job.file}: OpenModelica cannot build {job.model}.\n{cause or f'{call} failed.'}\n{mend}")
    return replies


def _tidy(errors: str) -> str:
    """Both of omc's forms of error as `file:line:column: cause`."""
    errors = re.sub(r"(?m)^\s*\d+: \[\w+:\w+:\d+\] ", "", errors)
    errors = re.sub(r"\[:(?:true|false)[:\d]+\] ", "", errors)
    errors = re.sub(r"(?m)^\[(.+?):(?:true|false):(\d+):(\d+):\d+:\d+\]", r"\1:\2:\3:", errors)
    errors = re.sub(r"(?m)^\[(.+?):(\d+):(\d+)-\d+:\d+:\w+\](?: Error:)?", r"\1:\2:\3:", errors)
    lines = [line for line in errors.strip().splitlines() if "Notification:" not in line]
    return "\n".join(lines if len(lines) <= 20 else [*lines[:10], "…", *lines[-10:]])


_BATCH_REPLY = re.compile(r'^(?:"((?:\\.|[^"\\\n])*)"|(true|false))[ \t\r]*$', re.MULTILINE)


def _batch(folder: Path) -> Send:
    """A script cannot stop at a failure, so each `send` is a run of its own that repeats the calls before it."""
    earlier: list[str] = []

    def send(calls: list[str]) -> tuple[list[Reply], str]:
        skipped = len(earlier)
        earlier.extend(calls)
        (folder / "build.mos").write_text("".join(f"{call};\n" for call in [*earlier, "getErrorString()"]), "utf-8")
        code, output = process.run([str(_omc()), "build.mos"], folder)
        matches = list(_BATCH_REPLY.finditer(output))[: len(earlier)]
        replies: list[Reply] = [m[2] == "true" if m[2] else re.sub(r"\\(.)", r"\1", m[1]) for m in matches]
        errors = output[matches[-1].end() if matches else 0 :].strip().strip('"').replace('\\"', '"')
        return replies[skipped:], errors + (f"\nomc ended with exit code {code}." if code else "")

    return send
