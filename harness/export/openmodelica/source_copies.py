"""Copies a model or library into the build's folder if OpenModelica would misread its path.

`omc` writes the paths of resources and C headers into shell commands and CMake files without escaping them. It then
fails, or leaves a resource out of the FMU without a message. A link does not help, since `omc` resolves it.
"""

import os
import re
import shutil
from dataclasses import replace
from pathlib import Path

from harness.export import modelica_text
from harness.export.job import BuildJob
from harness.export.resources import resource_files

_MISREAD = re.compile(r'[$`"\\;:\x00-\x1f]')


def with_readable_paths(job: BuildJob, folder: Path) -> tuple[BuildJob, dict[Path, Path]]:
    """Returns the job with copies in place of the misread sources, and the original of each copy."""
    roots = (*job.libraries, job.root)
    copies = {root: _copy(root, folder / "copies") for root in roots if _MISREAD.search(str(root.resolve()))}
    libraries = tuple(copies.get(library, library) for library in job.libraries)
    classes = tuple(each._replace(file=str(_moved(Path(each.file), copies))) for each in job.edited_classes)
    moved = replace(job, root=copies.get(job.root, job.root), libraries=libraries, edited_classes=classes)
    return moved, {copy: original for original, copy in copies.items()}


def _moved(file: Path, copies: dict[Path, Path]) -> Path:
    return next((copy / file.relative_to(root) for root, copy in copies.items() if file.is_relative_to(root)), file)


def _copy(root: Path, folder: Path) -> Path:
    """Copies a package or file, and the resources that it names outside itself, which keep their relative places."""
    copy = folder / _MISREAD.sub("_", str(root)).lstrip("/")
    copy.parent.mkdir(parents=True, exist_ok=True)
    if root.is_dir():
        hidden = shutil.ignore_patterns(".git", "harness-build-*")
        shutil.copytree(root, copy, ignore=hidden, ignore_dangling_symlinks=True, dirs_exist_ok=True)
    else:
        shutil.copyfile(root, copy)

    code = b"\n".join(path.read_bytes() for path in modelica_text.files_of(root))
    for resource in resource_files(code, {modelica_text.library_name(root): root}).values():
        place = Path(os.path.normpath(copy / os.path.relpath(resource, root)))
        if place.is_relative_to(folder) and not place.exists():
            place.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(resource, place)
    return copy
