"""A folder that the program writes into. Its journal says which files are the program's, and which runs are done."""

import contextlib
import fcntl
import hashlib
import json
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

from harness.core.errors import InputError
from harness.system import files

JOURNAL = ".harness-journal"
"""It has one JSON object in each line. Lines are only appended, so a killed process can damage only the last."""
_FOREIGN = "was not written by this program"


class OutputFolder:
    def __init__(self, path: Path, journal: BinaryIO) -> None:
        self.path = path
        self._journal = journal
        self._hashes: dict[str, set[str]] = {}
        self.study: dict[str, Any] | None = None
        """The fingerprint of the study that the folder holds."""
        self.finished: dict[str, dict[str, Any]] = {}
        journal.seek(0)
        line = b"\n"
        for line in journal:
            with contextlib.suppress(ValueError, KeyError, TypeError):
                self._take(json.loads(line))
        if not line.endswith(b"\n"):
            journal.write(b"\n")

    def _take(self, entry: dict[str, Any]) -> None:
        if "file" in entry:
            if self.path.resolve() in (self.path / entry["file"]).resolve().parents:
                self._hashes.setdefault(entry["file"], set()).add(entry["sha256"])
        elif "run" in entry:
            self.finished[entry["run"]] = entry
        else:
            self.study = entry["study"]

    def note(self, entry: dict[str, Any]) -> None:
        with files.writing(self.path / JOURNAL):
            self._journal.write(json.dumps(entry).encode() + b"\n")
            self._journal.flush()
        self._take(entry)

    def wrote(self, name: str) -> bool:
        """Whether the program ever wrote a file of this name here."""
        return name in self._hashes

    def owns(self, name: str) -> bool:
        """Whether the file is there, just as the program wrote it."""
        file = self.path / name
        return (
            self.wrote(name) and file.is_file() and not file.is_symlink() and files.sha256(file) in self._hashes[name]
        )

    def claim(self, names: Iterable[str]) -> None:
        """Refuses, before anything is lost, if one of these would replace a file that is not the program's."""
        for name in names:
            file = self.path / name
            blocked = file.parent != self.path and (file.parent.is_symlink() or file.parent.is_file())
            if blocked or ((file.exists() or file.is_symlink()) and not self.owns(name)):
                cause = "was changed after this program wrote it" if self.wrote(name) else _FOREIGN
                raise _left_alone(file.parent if blocked else file, cause)

    def write(self, name: str, content: bytes | str) -> None:
        # A path need not be UTF-8. JSON reads its stray bytes back from these escapes.
        content = content.encode(errors="backslashreplace") if isinstance(content, str) else content
        self.note({"file": name, "sha256": hashlib.sha256(content).hexdigest()})
        with files.writing(self.path / name):
            (self.path / name).parent.mkdir(exist_ok=True)
        files.write_whole(self.path / name, content)

    def remove(self, name: str) -> None:
        if self.owns(name):
            (self.path / name).unlink()
            if (parent := (self.path / name).parent) != self.path and not any(parent.iterdir()):
                parent.rmdir()

    def begin(self, study: dict[str, Any]) -> None:
        """Clears away the last study's files."""
        for name in self._hashes:
            self.remove(name)
        self._journal.truncate(0)
        self._hashes = {}
        self.finished = {}
        self.note({"format": 1, "study": study})


def _left_alone(file: Path, cause: str) -> InputError:
    return InputError(f"{file}: this {cause}, so it is left alone. Move it, or choose another folder.")


def _check_journal(file: Path) -> None:
    """Refuses a file of this name that is not a journal, because a new study would empty it."""
    if file.is_symlink() or file.is_dir():
        raise _left_alone(file, _FOREIGN)
    with contextlib.suppress(FileNotFoundError), file.open("rb") as journal:
        if not b'{"f'.startswith(journal.read(3)):  # its first key is "format" or "file"
            raise _left_alone(file, _FOREIGN)


@contextlib.contextmanager
def open_output_folder(path: Path) -> Iterator[OutputFolder]:
    """Creates the folder if need be, and keeps other runs of the program out of it meanwhile."""
    try:
        path.mkdir(parents=True, exist_ok=True)
        _check_journal(path / JOURNAL)
        journal = (path / JOURNAL).open("a+b")
    except OSError as error:
        if files.is_disk_full(error):
            raise files.DiskFullError(path) from None
        cause = "it is a file" if os.path.isfile(path) else error.strerror  # noqa: PTH113  (it never raises)
        raise InputError(f"{path}: cannot write into this folder ({cause}). Choose another.") from None
    with files.writing(path), journal:
        try:
            fcntl.flock(journal, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{path}: another study is writing here. Wait for it, or choose another folder.") from None
        except OSError:
            pass  # some network file systems have no locks
        try:
            for pattern in ("", "series/", "logs/"):
                for partial in path.glob(f"{pattern}.*{files.PARTIAL_SUFFIX}"):
                    partial.unlink()
            yield OutputFolder(path, journal)
        finally:
            if not journal.seek(0, 2):
                (path / JOURNAL).unlink(missing_ok=True)
