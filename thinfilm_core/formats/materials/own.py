"""A lab's own materials: one file each, in the data folder."""

import contextlib
import hashlib
import json
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Self

from thinfilm_core import limits
from thinfilm_core.disk import delete, write_in_folder
from thinfilm_core.errors import InputError
from thinfilm_core.formats.tables.decoding import read_bytes
from thinfilm_core.locations import data_folder
from thinfilm_core.materials.material import Material

_HEADER = {"format": "thinfilm-material", "version": 1}


@dataclass(frozen=True)
class MaterialStore:
    folder: Path

    @classmethod
    def of(cls, visitor: str | None = None) -> Self:
        return cls(data_folder(visitor) / "materials")

    def save(self, material: Material) -> None:
        document = _HEADER | {f.name: getattr(material, f.name) for f in fields(material)}
        write_in_folder(self._path(material.name), json.dumps(document, default=list).encode())

    def find(self, name: str) -> Material | None:
        return self._read(self._path(name))

    def all(self) -> dict[str, Material]:
        """By name. A damaged file is passed over, and left as it is."""
        found = filter(None, map(self._read, self.folder.glob("*.json")))
        return {material.name: material for material in sorted(found, key=lambda m: m.name.lower())}

    def rename(self, material: Material, name: str) -> Material:
        renamed = replace(material, name=name)
        self.save(renamed)
        if self._path(renamed.name) != self._path(material.name):
            self.delete(material.name)
        return renamed

    def delete(self, name: str) -> None:
        delete(self._path(name))

    def _path(self, name: str) -> Path:
        digest = hashlib.sha256(name.strip().encode(errors="replace")).hexdigest()
        return self.folder / f"{digest[:32]}.json"

    def _read(self, path: Path) -> Material | None:
        with contextlib.suppress(InputError, ValueError, TypeError, LookupError, RecursionError):
            document = json.loads(read_bytes(path, limits.PROJECT_BYTES))
            if all(document[key] == value for key, value in _HEADER.items()):
                return Material(**{f.name: document[f.name] for f in fields(Material)})
        return None
