"""From a user's file to bytes, and from bytes to text, whatever the encoding."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from thinfilm_core import limits
from thinfilm_core.errors import InputError, quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_FILES_READ: ContextVar[list[Path]] = ContextVar("files_read")


@contextmanager
def recording_reads() -> Iterator[list[Path]]:
    """A list that gains each file as it is read, even one that only another file names."""
    token = _FILES_READ.set([])
    try:
        yield _FILES_READ.get()
    finally:
        _FILES_READ.reset(token)


def read_bytes(path: Path, most: int = limits.FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            _FILES_READ.get([]).append(path)
            return checked_size(file.read(most + 1), most)
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {quoted(path, 200)}: {reason}. Check the path.") from None


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def checked_size(data: bytes, most: int = limits.FILE_BYTES) -> bytes:
    if len(data) > most:
        raise InputError(f"The file is larger than {most // 10**6} MB. Keep only the rows needed.")
    return data


def decode(data: bytes, most: int = limits.FILE_BYTES) -> tuple[str, tuple[str, ...]]:
    """The text, with plain newlines, and a note if the encoding had to be assumed."""
    checked_size(data, most)
    notes: tuple[str, ...] = ()
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    unpadded = re.sub(rb"\0{4,}", b"", data[:200])
    if encoding is None and unpadded.rstrip(b"\0").count(0) > len(unpadded) // 5:
        wide = "32" if b"\0\0\0" in data[:200] else "16"
        head = data[:200]
        encoding = f"utf-{wide}-" + ("le" if head[3::4].count(0) > head[::4].count(0) else "be")
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(
                f"The file is damaged: it is not valid {encoding.upper()}. Save it again as CSV."
            ) from None
        text = data.decode("cp1252", errors="replace")
        notes = ("The file is not Unicode; it was read as Western European (Windows-1252) text.",)
    # Instruments pad names with NUL, and a file saved twice has its µ and Å in two characters.
    text = text.replace("\ufeff", "").rstrip("\0\x1a").replace("Âµ", "µ").replace("Ã…", "Å")
    text = re.sub(r"\0{2,}|\0(?=[\r\n\t,;])", "", text)
    if re.search(r"[\x00-\x08\x0e-\x19]", text):
        raise InputError("The file is not a text table. Save it as CSV, text or xlsx.")
    return re.sub(r"\r*\n|\r", "\n", text), notes
