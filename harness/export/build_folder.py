"""Chooses the temporary folder of a build. CMake, make and the shell read many characters of a path as syntax."""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_SYSTEM_FOLDERS = ("/tmp", "/var/tmp")


def is_plain(path: Path) -> bool:
    """Whether a path has only characters that no build tool gives a meaning."""
    return re.fullmatch(r"[\w/.+-]+", str(path), re.ASCII) is not None


def parent_folder() -> Path:
    """The user's temporary folder if its path is plain, and otherwise the system's."""
    folders = [Path(name).resolve() for name in (tempfile.gettempdir(), *_SYSTEM_FOLDERS)]
    usable = (folder for folder in folders if is_plain(folder) and os.access(folder, os.W_OK))
    return next(usable, folders[0])


@contextmanager
def build_folder() -> Iterator[Path]:
    """An empty folder, which is removed when the block ends."""
    with tempfile.TemporaryDirectory(prefix="harness-build-", dir=parent_folder()) as folder:
        yield Path(folder)


def plain_link(target: Path, link: Path) -> Path:
    """Returns `target` if its path is plain. Otherwise makes `link` point to it, and returns that."""
    if is_plain(target):
        return target

    if not link.is_symlink():
        link.symlink_to(target)
    return link
