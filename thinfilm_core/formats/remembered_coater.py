"""The coater that the dashboard's user last entered, kept in the data folder."""

import contextlib
import json
from dataclasses import asdict, replace
from pathlib import Path

from thinfilm_core.coater import CoaterErrors
from thinfilm_core.disk import write_in_folder
from thinfilm_core.errors import InputError
from thinfilm_core.formats.tables.decoding import read_bytes
from thinfilm_core.locations import data_folder
from thinfilm_core.monitor import Monitor

_HEADER = {"format": "thinfilm-coater", "version": 1}


def remember_coater(errors: CoaterErrors, monitor: Monitor, visitor: str | None = None) -> None:
    """Without the monitor's chip, which goes with a substrate and not with a machine."""
    document = _HEADER | {"errors": asdict(errors), "monitor": asdict(replace(monitor, chip=None))}
    write_in_folder(_path(visitor), json.dumps(document).encode())


def remembered_coater(visitor: str | None = None) -> tuple[CoaterErrors, Monitor] | None:
    """None if there is none, or its file is damaged. A file need not have a monitor."""
    with contextlib.suppress(InputError, ValueError, TypeError, LookupError, RecursionError):
        document = json.loads(read_bytes(_path(visitor)))
        if all(document[key] == value for key, value in _HEADER.items()):
            return CoaterErrors(**document["errors"]), Monitor(**document.get("monitor", {}))
    return None


def _path(visitor: str | None) -> Path:
    return data_folder(visitor) / "coater" / "errors.json"
