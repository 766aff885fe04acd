"""Filling in what a table's rows leave open, from statements such as `Substrate: BK7, 1 mm`."""

import re
from dataclasses import replace

from thinfilm_core.formats.designs.builder import Builder, Named, Part
from thinfilm_core.formats.designs.table.statements import Remarks
from thinfilm_core.formats.tables.incidence_words import angle_named, polarization_named
from thinfilm_core.formats.tables.reader import decimal
from thinfilm_core.formats.tables.text import as_words, folded
from thinfilm_core.formats.tables.units import NM_PER

_NUMBER = r"(\d{1,12}(?:[.,]\d{1,12})?)"
_LENGTH = re.compile(rf"(?i)(?<![\w.]){_NUMBER} ?(mm|cm|[µμu]m|nm)\b(?: thick)?")
_INDEX = re.compile(rf"(?i)\bn ?= ?{_NUMBER}")


def with_statements(part: Part, remarks: Remarks, builder: Builder) -> Part:
    """A statement that is not understood, or that a row overrules, stays unused."""
    substrate = remarks.find("substrate")
    part = replace(
        part,
        substrate=_medium("substrate", part.substrate, remarks, builder),
        medium=_medium("medium", part.medium, remarks, builder),
        exit_medium=_medium("exit", part.exit_medium, remarks, builder),
        angle_deg=remarks.understood("angle", _angle_deg),
        polarization=remarks.understood("polarization", polarization_named),
    )
    for stated in filter(None, (remarks.find("plate"), substrate)):
        if part.thickness_mm is None and (length := _LENGTH.search(stated.value)):
            unit_mm = NM_PER[re.sub("[uμ]", "µ", folded(length[2]))] / NM_PER["mm"]
            part = replace(part, thickness_mm=decimal(length[1]) * unit_mm)
            if stated.key == "plate":
                remarks.use(stated)
    if face := remarks.find("back face"):
        if re.fullmatch(r"no|off|false|0|ignored?|none|excluded|ground", as_words(face.value)):
            remarks.use(face)
            builder.reading.note("The file says that the back face does not count.")
            return replace(part, thickness_mm=None, exit_medium=None, one_face=True)
        if re.fullmatch(r"yes|on|true|1|included|polished|uncoated|bare", as_words(face.value)):
            remarks.use(face)
            return replace(part, exit_medium=part.exit_medium or "air")
    return part


def _medium(key: str, in_a_row: Named | None, remarks: Remarks, builder: Builder) -> Named | None:
    stated = remarks.find(key)
    if stated is None:
        return in_a_row
    index = _INDEX.search(stated.value)
    name = _INDEX.sub("", _LENGTH.sub("", stated.value))
    name = re.sub(r"[(\[]\W*[)\]]", "", name).strip(" ,;")
    if re.fullmatch(_NUMBER, name):
        name = name.replace(",", ".")
    if index and not (name and builder.if_known(name)):
        name = index[1].replace(",", ".")
    if not name or (in_a_row and not builder.are_alike(in_a_row, name)):
        return in_a_row
    remarks.use(stated)
    return name


def _angle_deg(value: str) -> float | None:
    angle_deg = angle_named(value)
    return angle_deg if angle_deg is not None and angle_deg < 90 else None
