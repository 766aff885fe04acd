"""Saved runs: one project file each, in a folder of the user's."""

import contextlib
import os
import re
import secrets
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple, Self

from thinfilm_core import limits
from thinfilm_core.analysis.run_summary import describe_plan
from thinfilm_core.disk import delete, write_in_folder
from thinfilm_core.errors import InputError, quoted
from thinfilm_core.formats.project import Project, project_json, read_project
from thinfilm_core.formats.tables.decoding import read_bytes
from thinfilm_core.locations import data_folder
from thinfilm_core.provenance import design_id
from thinfilm_core.result import Result
from thinfilm_core.summary import short
from thinfilm_core.wording import describe_conditions, layer_count, method_name


class SavedRun(NamedTuple):
    id: str
    saved_at: datetime
    name: str
    summary: str
    damage: str | None = None  # why it cannot be opened
    design_id: str = ""


def new_id() -> str:
    return secrets.token_hex(16)


@dataclass(frozen=True)
class RunStore:
    folder: Path

    @classmethod
    def of(cls, visitor: str | None = None) -> Self:
        """The user's own runs, or on a shared server those of the visitor with this secret."""
        return cls(data_folder() / "runs" if visitor is None else data_folder(visitor))

    @property
    def checkpoints(self) -> Path:
        """Where unfinished proofs keep their place."""
        return self.folder / "proofs"

    def save(self, result: Result, name: str, run_id: str | None = None) -> str:
        if not 0 < len(name.strip()) <= limits.NAME_LENGTH:
            raise InputError(f"A run needs a name of 1 to {limits.NAME_LENGTH} characters.")
        path = self._path(run_id or new_id())
        write_in_folder(path, project_json(result, name))
        return path.stem

    def open(self, run_id: str) -> Project:
        path = self._path(run_id)
        if not path.is_file():
            raise InputError("That run is no longer saved. Choose another.")
        return read_project(read_bytes(path, limits.PROJECT_BYTES), path.name)

    def rename(self, run_id: str, name: str) -> None:
        result, path = self.open(run_id).result, self._path(run_id)
        before = path.stat()
        self.save(result, name, run_id)
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))

    def delete(self, run_id: str) -> None:
        delete(self._path(run_id))

    def ids(self) -> list[str]:
        """Newest first."""
        times = {}
        for path in self.folder.glob("*.json"):
            with contextlib.suppress(OSError):
                times[path.stem] = path.stat().st_mtime_ns
        return sorted(times, key=times.__getitem__, reverse=True)

    def describe(self, run_id: str) -> SavedRun:
        """Never fails: a damaged file is described as such."""
        try:
            status = self._path(run_id).stat()
        except (OSError, InputError):
            return SavedRun(run_id, datetime.now(), run_id, "", "The file cannot be read.")
        return _describe(
            self, run_id, status.st_mtime, (status.st_ctime_ns, status.st_ino, status.st_size)
        )

    def _path(self, run_id: str) -> Path:
        if not re.fullmatch(r"\w[\w .()+-]{0,200}", run_id):
            raise InputError(f"No run is saved as {quoted(run_id)}. Choose one from the list.")
        return self.folder / f"{run_id}.json"


@lru_cache(maxsize=2000)
def _describe(store: RunStore, run_id: str, modified: float, _version: tuple[int, ...]) -> SavedRun:
    saved_at = datetime.fromtimestamp(modified)
    try:
        name, result = store.open(run_id)
    except InputError as error:
        return SavedRun(run_id, saved_at, "Unreadable file", "", str(error))
    own_id = design_id(result.stack)
    how = [method_name(result), f"ID {own_id}"]
    what = [", ".join(film.name[:30] for film in result.stack.films[:4]) or "no films"]
    if result.has_target:
        proof = "proven best" if result.status == "optimal" else "not proven"
        how.insert(0, f"{short(result)}, {'proven impossible' if result.impossible else proof}")
        what.append(describe_conditions(result.problem)[:120])
    # Two runs may have the same layers, and differ only in these.
    making = [describe_plan(result.plan)] if result.plan else []
    if deposited := result.problem.deposited:
        making.append(f"{layer_count(deposited)} already deposited")
    summary = " · ".join([*how, "; ".join(what), *making])
    return SavedRun(run_id, saved_at, name, summary, None, own_id)
