"""Writing files so that a failure never leaves half of one, and naming them safely."""

import contextlib
import os
import re
import secrets
from pathlib import Path

from thinfilm_core.errors import InputError, quoted

_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def write_atomically(path: Path, data: bytes) -> None:
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        with partial.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:
        raise _disk_error("write", path, error) from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def write_in_folder(path: Path, data: bytes) -> None:
    """For our own folders, which are made when first needed."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _disk_error("make the folder", path.parent, error) from None
    write_atomically(path, data)


def delete(path: Path) -> None:
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        raise _disk_error("delete", path, error) from None


def checked_written(data: bytes, what: str, remedy: str, most: int) -> bytes:
    """Refuse to write what its reader would then refuse to open."""
    if len(data) > most:
        raise InputError(
            f"{what} would take {len(data) / 1e6:,.1f} MB, and above {most / 1e6:g} MB it could "
            f"not be opened again. {remedy}"
        )
    return data


def _disk_error(verb: str, path: Path, error: OSError) -> InputError:
    reason = error.strerror or error
    return InputError(
        f"Cannot {verb} {quoted(path.name, 200)}: {reason}. Check its folder and the disk."
    )


def file_stem(name: str) -> str:
    """A run's name as a file name that every system takes, and that names no folder."""
    stem = re.sub(r"[^\w.+-]+", "-", name)[:60].strip(".-+") or "design"
    return f"_{stem}" if _DEVICE.fullmatch(stem) else stem
