"""Builds an FMU with OpenModelica: `omc` translates the model to C, and CMake compiles that."""

import re
from dataclasses import replace
from pathlib import Path

from harness.core.errors import InputError
from harness.export import libraries, modelica_text
from harness.export.c_compiler import c_compiler
from harness.export.job import BuildJob, BuildOutput
from harness.export.openmodelica import binary, messages
from harness.export.openmodelica.installation import find_omc, home_of, offline_environment, plain_home, require_omc
from harness.export.openmodelica.script import Transcript, quoted, run_calls
from harness.export.openmodelica.short_classes import refuse_lost_modifiers
from harness.export.openmodelica.source_copies import with_readable_paths
from harness.system import files
from harness.system.processes import cores

__all__ = ["compile_job", "component_tree", "find_omc", "fingerprint", "flatten", "is_available"]

FIRST_SOUND_VERSION = (1, 25)
TIGHT_TOLERANCE = 1e-12
"""The default tolerance of the FMU's solver. The error of a looser one adds up over weeks, to 0.01 K at 1e-6."""
FLUID_TOLERANCE = 1e-6
"""The default for a fluid circuit, whose nonlinear equations are not solved finely enough for the tight one."""

# Without CVODE, a step would be one explicit Euler step. The filter keeps protected variables in the description.
_OPTIONS = "--fmiFlags=s:cvode --fmuRuntimeDepends=modelica --fmiFilter=internal"
# The version of this function that is released with the standard library cannot resolve modelica:// URIs.
_LOAD_RESOURCE = (
    "within ModelicaServices.ExternalReferences; function loadResource input String uri; output String fileReference; "
    "algorithm fileReference := OpenModelica.Scripting.uriToFilename(uri); annotation(Inline=true); end loadResource;"
)


def is_available() -> bool:
    return find_omc() is not None


def fingerprint() -> str:
    """A text for the cache key that changes when `omc` is replaced. It is found without starting `omc`."""
    omc = require_omc().resolve()
    return f"{omc} {omc.stat().st_size} {omc.stat().st_mtime_ns}"


def compile_job(job: BuildJob, folder: Path) -> BuildOutput:
    omc = require_omc()
    compiler = c_compiler()
    tolerance = job.tolerance or (FLUID_TOLERANCE if libraries.uses_fluids(job) else TIGHT_TOLERANCE)
    refuse_lost_modifiers(job)
    # A short class, since `extends` would drop the modifiers of a model that is a short class itself.
    wrapper = f"model {job.wrapper_name} = {_variant(job)} annotation(experiment(Tolerance={tolerance!r}));"
    readable_job, originals = with_readable_paths(job, folder)
    calls = [
        'writeFile("version.txt", getVersion())',
        *_relocation_calls(omc, folder),
        f"setCompiler({quoted(compiler[0])})",
        *load_calls(readable_job),
        f"loadString({quoted(wrapper)})",
        f"setCommandLineOptions({quoted(f'{_OPTIONS} --numProcs={cores()}')})",
        f'buildModelFMU({job.wrapper_name}, version="2.0", fmuType="me_cs", '
        f'fileNamePrefix={quoted(job.identifier)}, platforms=fill("", 0)) <> ""',
    ]
    transcript = run_calls(omc, calls, folder, offline_environment(omc, folder))
    path = folder / f"{job.identifier}.fmu"
    if transcript.failed_call or not path.is_file():
        for copy, original in originals.items():
            transcript = replace(transcript, messages=transcript.messages.replace(str(copy), str(original)))
        raise _failure(job, transcript)
    try:
        binary.add_binary(path, omc, compiler)
    except binary.CompilationError as error:
        raise InputError(
            f"{job.file}: the C code that OpenModelica wrote for {job.model} does not compile.\n{error}\n"
            "Check the model's external functions, or name another C compiler in CC."
        ) from None
    version = (folder / "version.txt").read_text().strip()
    return BuildOutput(path, version, _version_warnings(version))


def flatten(job: BuildJob, folder: Path) -> str:
    """Returns the model as one class with all its variables and equations. This takes a fraction of a build's time."""
    if not job.structure and not job.outer_model:
        return _reply(job, folder, f"instantiateModel({job.model})")
    variant = f"model {job.wrapper_name} = {_variant(job)};"
    return _reply(job, folder, f"instantiateModel({job.wrapper_name})", f"loadString({quoted(variant)})")


def component_tree(job: BuildJob, folder: Path) -> str:
    """Returns the model's components and their classes, at any depth, as JSON."""
    return _reply(job, folder, f"getModelInstance({job.model}, prettyPrint=false)")


def _reply(job: BuildJob, folder: Path, question: str, *preparations: str) -> str:
    omc = require_omc()
    path = folder / "reply.txt"
    calls = [*load_calls(job), *preparations, f"writeFile({quoted(path)}, {question})"]
    transcript = run_calls(omc, calls, folder, offline_environment(omc, folder))
    if transcript.failed_call or not (text := modelica_text.read(path)):
        raise _failure(job, transcript)
    return text


def load_calls(job: BuildJob) -> list[str]:
    """The calls that load a model and its libraries, and check that it is there."""
    roots = (*job.libraries, job.root)
    calls = [f"loadFile({quoted(modelica_text.main_file(root))}, uses=false)" for root in roots]
    if "ModelicaServices" in map(modelica_text.library_name, roots):
        calls.append(f"loadString({quoted(_LOAD_RESOURCE)})")
    calls += [f"loadString({quoted(each.text)}, {quoted(each.file)}, uses=false)" for each in job.edited_classes]
    calls.append(f"is{_kind(job)}({job.model})")
    if job.outer_model:  # a wrapper may repeat a binding that names protected variables
        calls.append('setCommandLineOptions("--allowNonStandardModelica=protectedAccess")')
        calls.append(f"loadString({quoted(job.outer_model)})")
    return calls


def _variant(job: BuildJob) -> str:
    """The class that is built, with its modifiers."""
    if job.outer_model:
        return modelica_text.classes(modelica_text.code_of(job.outer_model))[0].name
    return job.modified_model(_literal_factors(job))


def _relocation_calls(omc: Path, folder: Path) -> list[str]:
    """The call that gives `omc` a plain path to its installation, which it writes into a makefile without escaping."""
    home = plain_home(omc, folder)
    is_installation = (home / "share" / "omc").is_dir()  # `omc` may be a script that starts one elsewhere
    return [f"setInstallationDirectoryPath({quoted(home)})"] if is_installation and home != home_of(omc) else []


def _kind(job: BuildJob) -> str:
    """The kind of class to ask `omc` about, since `isModel` is false for a `block` or a `class`, which it can build."""
    classes = modelica_text.classes(modelica_text.read_code(job.file))
    kinds = {each.kind for each in classes if each.short_name == job.identifier}
    return kinds.pop().title() if kinds in ({"block"}, {"class"}) else "Model"


def _literal_factors(job: BuildJob) -> tuple[str, ...]:
    """A modifier that gives the bundled office's `fac` as literals, so that OpenModelica leaves it settable."""
    if job.file != files.bundled("modelica").resolve() / "Harness" / "Buildings" / "Office.mo":
        return ()
    factors = re.search(r"facRoo\[\d+\] = \{(.*?)\}", modelica_text.read(job.file))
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


def _failure(job: BuildJob, transcript: Transcript) -> InputError:
    call = transcript.failed_call
    cause = messages.cause_of_failure(transcript.messages)
    if call and call.startswith("is") and not messages.errors_in(transcript.messages):
        return InputError(f"{job.file}: OpenModelica finds no model {job.model} there. Name a `model` in that file.")
    cause = cause or (f"{call} failed." if call else "It reported an FMU, but did not write it.")
    missing = re.search(rf"(?:[Cc]lass|import|Function) ({modelica_text.NAME}) not found", cause)
    advice = missing and libraries.advice_on(missing[1], job)
    return InputError("\n".join(filter(None, [f"{job.file}: OpenModelica cannot build {job.model}.", cause, advice])))
