"""The blocks of a Zemax coating file, and its materials: µm, n, and k as a negative number."""

import contextlib
import json
import re
from typing import NamedTuple

import numpy as np

from thinfilm_core.errors import InputError, prefixed
from thinfilm_core.formats.materials.assembly import from_points
from thinfilm_core.formats.tables.choices import Reading
from thinfilm_core.formats.tables.reader import parse_decimal
from thinfilm_core.formats.tables.units import to_nm
from thinfilm_core.materials.material import Material

KEYWORDS = ("MATE", "COAT", "TAPR", "TABLE", "IDEAL", "IDEAL2", "ENCRYPTED")


class Section(NamedTuple):
    keyword: str
    name: str
    original: str  # the name in the comment above it, as we write it; else the same
    rows: list[tuple[int, list[str]]]


def sections(text: str) -> list[Section]:
    """Empty unless it is a coating file."""
    if not re.search(r"(?im)^[ \t]*(MATE|COAT)[ \t]+\S+[ \t]*$", text):
        return []
    found: list[Section] = []
    comment = ""
    for number, line in enumerate(text.split("\n"), 1):
        words = line.partition("!")[0].split()
        if words and words[0].upper() in KEYWORDS:
            name = original = " ".join(words[1:])
            with contextlib.suppress(ValueError):
                original = (
                    json.loads(comment).encode(errors="replace").decode()
                    if comment.startswith('"')
                    else name
                )
            found.append(Section(words[0].upper(), name, original, []))
        elif words and found:
            found[-1].rows.append((number, words))
        comment = line.partition("!")[2].strip()
    return found


def material_of(section: Section, name: str, source: str, notes: list[str]) -> Material:
    points = []
    for number, words in section.rows:
        with prefixed(f"Row {number}"):
            if len(words) not in (2, 3):
                raise InputError("Expected a wavelength in µm, n and k. Correct the row.")
            um, n, k = (parse_decimal(section.name, word) for word in [*words, "0"][:3])
        points.append((number, float(to_nm(np.array(um), "µm")), n, 0.0 - k))
    if not points:
        raise InputError(f"The material {section.name} has no rows. Add its n and k.")
    if len(points) == 1:  # Zemax holds a table's end values, so one row is a constant
        return Material.constant(complex(n, abs(k)), name)
    return from_points(name, points, source, notes)


def read(text: str, name: str, source: str, reading: Reading) -> Material | None:
    materials = [section for section in sections(text) if section.keyword == "MATE"]
    if not materials:
        return None
    names = (section.name for section in materials)
    section = reading.pick_table(materials, names, "The file holds several materials")
    reading.note(f"Read as the material {section.name[:40]} of a Zemax coating file.")
    return material_of(section, name, source, reading.notes)
