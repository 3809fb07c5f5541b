"""Where the program's own files are, and how a file is written whole or not at all."""

import errno
import hashlib
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from harness.core.errors import InputError, RunError

_PACKAGE = Path(__file__).resolve().parents[1]
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT)
PARTIAL_SUFFIX = ".harness-partial"


class DiskFullError(RunError, OSError):
    """There is no room for a file. Whoever knows what work was stopped replaces `advice`."""

    def __init__(self, path: object, number: int = errno.ENOSPC, advice: str = "Make room there.") -> None:
        OSError.__init__(self, number, os.strerror(number), str(path))
        self.errno = number
        self.strerror = os.strerror(number)
        self.filename = str(path)
        self.advice = advice

    def __str__(self) -> str:
        return f"{self.filename}: the disk is full ({self.strerror}). {self.advice}"


def is_disk_full(error: BaseException) -> bool:
    return isinstance(error, OSError) and error.errno in _NO_ROOM


def mentions_full_disk(text: str) -> bool:
    """Whether the text of an error from another process says that a disk is full."""
    return any(os.strerror(number) in text for number in _NO_ROOM)


@contextmanager
def writing(path: object) -> Iterator[None]:
    """Names the path if the disk is full, which the error of a failed write does not."""
    try:
        yield
    except OSError as error:
        if error.errno not in _NO_ROOM or isinstance(error, DiskFullError):
            raise
        raise DiskFullError(path, error.errno) from None


@contextmanager
def advising(advice: str) -> Iterator[None]:
    """Says how to go on if the disk is full."""
    try:
        yield
    except DiskFullError as error:
        error.advice = advice
        raise


def bundled(folder: str) -> Path:
    """The folder `modelica` or `scenarios`. It is inside an installed package, and beside it in a checkout."""
    installed = _PACKAGE / "bundled" / folder
    return installed if installed.is_dir() else _PACKAGE.parent / folder


def cache_root() -> Path:
    from platformdirs import user_cache_path

    return Path(os.environ.get("HARNESS_CACHE") or user_cache_path("heat-pump-harness")).absolute()


def cache(kind: str) -> Path:
    """A folder of the cache, which `HARNESS_CACHE` moves. It is created if need be."""
    folder = cache_root() / kind
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot hold the cache ({error.strerror}). Set HARNESS_CACHE to a folder."
        ) from None
    return folder


@contextmanager
def whole(path: Path) -> Iterator[Path]:
    """A path to write to, which becomes `path` only if the block ends well."""
    partial = path.with_name(f".{secrets.token_hex(6)}{PARTIAL_SUFFIX}")
    try:
        with writing(path):
            yield partial
            partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_whole(path: Path, content: bytes | str) -> None:
    with whole(path) as partial:
        partial.write_bytes(content.encode() if isinstance(content, str) else content)


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
