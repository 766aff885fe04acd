"""The coater that the dashboard's user last entered, kept in the data folder."""

import contextlib
import json
from dataclasses import asdict
from pathlib import Path

from thinfilm_core.coater import CoaterErrors
from thinfilm_core.disk import write_in_folder
from thinfilm_core.errors import InputError
from thinfilm_core.formats.tables.decoding import read_bytes
from thinfilm_core.locations import data_folder

_HEADER = {"format": "thinfilm-coater", "version": 1}


def remember_coater(errors: CoaterErrors, visitor: str | None = None) -> None:
    write_in_folder(_path(visitor), json.dumps(_HEADER | {"errors": asdict(errors)}).encode())


def remembered_coater(visitor: str | None = None) -> CoaterErrors | None:
    """None if there is none, or its file is damaged."""
    with contextlib.suppress(InputError, ValueError, TypeError, LookupError, RecursionError):
        document = json.loads(read_bytes(_path(visitor)))
        if all(document[key] == value for key, value in _HEADER.items()):
            return CoaterErrors(**document["errors"])
    return None


def _path(visitor: str | None) -> Path:
    return data_folder(visitor) / "coater" / "errors.json"
