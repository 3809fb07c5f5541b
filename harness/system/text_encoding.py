"""Reads a user's file within a size limit, and decodes it whatever its encoding is."""

import codecs
import re
from pathlib import Path
from typing import IO

from harness.core.errors import InputError
from harness.system.file_errors import FileOrigin

MAX_BYTES = 200_000_000
"""Ten years of quarter hours take 30 to 70 MB in the publishers' layouts."""

_MARKS = {"utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)}
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp932", "gb18030", "cp949", "big5"]


def read_bytes(path: Path) -> bytes:
    origin = FileOrigin(str(path))
    try:
        check_size(path.stat().st_size, origin)
        with path.open("rb") as file:
            return read_limited(file, origin)
    except FileNotFoundError:
        raise origin.fault("no such file", "Check the path") from None
    except IsADirectoryError:
        raise origin.fault("this is a folder", "Name a file in it") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None


def read_limited(file: IO[bytes], origin: FileOrigin) -> bytes:
    """Read a stream whose size is not known beforehand, such as a pipe or a compressed file, within the limit."""
    raw = file.read(MAX_BYTES + 1)
    check_size(len(raw), origin)
    return raw


def check_size(size: int, origin: FileOrigin) -> None:
    if size > MAX_BYTES:
        cause = f"too large: the limit is {MAX_BYTES // 10**6} MB, unpacked"
        raise origin.fault(cause, "Cut it to the years and columns you need")


def as_text(raw: bytes, origin: FileOrigin, encoding: str | None = None) -> tuple[str, str | None]:
    """The text with Unix line endings, and the name of its encoding if that had to be guessed."""
    stated = encoding or next((name for name, marks in _MARKS.items() if raw.startswith(marks)), None) or _wide(raw)
    guessed = None
    try:
        text = raw.decode(stated or "utf-8")
    except LookupError:
        raise origin.fault(f"{stated!r} is not an encoding", setting="encoding=cp1252 or the like") from None
    except UnicodeError as error:
        if stated:
            line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise origin.fault(f"not valid {stated}", "Save it as UTF-8", "encoding=NAME", line) from None
        guessed = _code_page(raw)
        text = _western(raw) if guessed == "cp1252" else raw.decode(guessed, errors="replace")
    if "\0" in text:
        raise origin.fault("this is not a text file", "Save it as UTF-8 text")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a"), guessed


def repair_mojibake(text: str) -> str:
    """Repair UTF-8 that a spreadsheet read as Windows-1252 and saved again, so that "Â°C" becomes "°C"."""

    def repaired(found: re.Match[str]) -> str:
        try:
            return found[0].encode("cp1252").decode("utf-8-sig")
        except UnicodeError:
            return found[0]

    return re.sub(r"[ÂÃ][^\x00-\x7f]|[âï][^\x00-\x7f]{2}", repaired, text)


def _wide(raw: bytes) -> str | None:
    """Detect UTF-16 without a byte order mark. In Latin text, every other byte is then zero."""
    head = raw[:400]
    even = head[::2].count(0)
    odd = head[1::2].count(0)
    if max(even, odd) > len(head) / 3 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _western(raw: bytes) -> str:
    """Decode as UTF-8 where that is valid and as Windows-1252 elsewhere. A file edited on two systems has both."""
    single = {0xDC00 + code: bytes([code]).decode("cp1252", "replace") for code in range(0x80, 0x100)}
    return raw.decode("utf-8", "surrogateescape").translate(single)


def _code_page(raw: bytes) -> str:
    """Guess a legacy encoding.

    Western text has too few accents for statistical detection, so that is used only for runs of non-ASCII bytes.
    """
    head = raw[:100_000]
    if not re.search("[\udc80-\udcff]{4}", head.decode("utf-8", "surrogateescape")):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(head.rpartition(b"\n")[0] or head, cp_isolation=_OTHER_SCRIPTS).best()
    return best.encoding if best else "cp1252"
