"""Where the program's own files are, and how a file is written whole or not at all."""

import hashlib
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
PARTIAL_SUFFIX = ".harness-partial"


def bundled(folder: str) -> Path:
    """`modelica` or `scenarios`: inside the package when installed, beside it in a checkout."""
    installed = _PACKAGE / "bundled" / folder
    return installed if installed.is_dir() else _PACKAGE.parent / folder


def cache(kind: str) -> Path:
    """A folder of the cache, which `HARNESS_CACHE` moves. It is created if need be."""
    from platformdirs import user_cache_path

    from harness.errors import InputError

    folder = Path(os.environ.get("HARNESS_CACHE") or user_cache_path("heat-pump-harness")).absolute() / kind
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
