"""Filling in what a table's rows leave open, from statements such as `Substrate: BK7, 1 mm`."""

import re
from dataclasses import replace

from thinfilm_core.formats.designs.builder import Builder, Named, Part
from thinfilm_core.formats.designs.table.statements import Remarks
from thinfilm_core.formats.tables.text import as_words
from thinfilm_core.specification.light import Polarization

_NUMBER = r"(\d{1,12}(?:[.,]\d{1,12})?)"
_MM_PER_UNIT = {"mm": 1.0, "cm": 10.0, "μm": 1e-3, "um": 1e-3, "nm": 1e-6}
_LENGTH = re.compile(rf"(?i)(?<![\w.]){_NUMBER} ?(mm|cm|[µμu]m|nm)\b(?: thick)?")
_INDEX = re.compile(rf"(?i)\bn ?= ?{_NUMBER}")
_POLARIZATIONS: dict[Polarization, str] = {
    "s": r"(s|te)([- ]?pol\w*\.?)?",
    "p": r"(p|tm)([- ]?pol\w*\.?)?",
    "unpolarized": r"unpol\w*|average|avg|mean|random|none",
}


def with_statements(part: Part, remarks: Remarks, builder: Builder) -> Part:
    """A statement that is not understood, or that a row overrules, stays unused."""
    substrate = remarks.find("substrate")
    part = replace(
        part,
        substrate=_medium("substrate", part.substrate, remarks, builder),
        medium=_medium("medium", part.medium, remarks, builder),
        exit_medium=_medium("exit", part.exit_medium, remarks, builder),
        angle_deg=_angle_deg(remarks),
        polarization=_polarization(remarks),
    )
    for stated in filter(None, (remarks.find("plate"), substrate)):
        if part.thickness_mm is None and (length := _LENGTH.search(stated.value)):
            part = replace(
                part, thickness_mm=_number(length[1]) * _MM_PER_UNIT[as_words(length[2])]
            )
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


def _number(text: str) -> float:
    return float(text.replace(",", "."))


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


def _angle_deg(remarks: Remarks) -> float | None:
    stated = remarks.find("angle")
    found = stated and re.fullmatch(
        rf"{_NUMBER}( ?(°|deg\w*\.?))*|normal.*", as_words(stated.value)
    )
    if not (stated and found) or _number(found[1] or "0") >= 90:
        return None
    remarks.use(stated)
    return _number(found[1] or "0")


def _polarization(remarks: Remarks) -> Polarization | None:
    stated = remarks.find("polarization")
    for plane, form in _POLARIZATIONS.items():
        if stated and re.fullmatch(form, as_words(stated.value)):
            remarks.use(stated)
            return plane
    return None
