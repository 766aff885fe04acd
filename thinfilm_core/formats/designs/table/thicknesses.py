"""The thicknesses in a table of layers, in nm: whichever unit its heading, text or rows give."""

import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from thinfilm_core.errors import quoted
from thinfilm_core.formats.designs.builder import Builder
from thinfilm_core.formats.designs.table.columns import (
    OPTICAL,
    OPTICAL_UNITS,
    Header,
    is_size,
    split_unit,
)
from thinfilm_core.formats.designs.table.entries import Entry
from thinfilm_core.formats.designs.table.statements import Remarks
from thinfilm_core.formats.tables import units
from thinfilm_core.formats.tables.choices import ChoiceError
from thinfilm_core.formats.tables.reader import Numbers, Row, decimal
from thinfilm_core.formats.tables.text import as_words
from thinfilm_core.materials.material import Material
from thinfilm_core.optics.formula import quarter_wave_nm

# optical-nm is n d. QWOT-nm is 4 n d: the wavelength at which the layer is a quarter wave.
_OPTICAL = ("QWOT", "FWOT", "optical-nm", "QWOT-nm")
_UNITS = ("nm", "µm", "Å", "kÅ", *_OPTICAL)
_PLAIN_HEADING = (
    r"((physical|geometric(al)?|layer|film) |phys\. ?)?"
    r"(thickness(es)?|thk|th\.?|d|t|(schicht)?dicke|[ée]paisseur|厚度)"
)
_WAVELENGTH = r"(\d+(?:[.,]\d+)?) ?(nm|μm|um|å)?"
_AT_A_WAVELENGTH = rf"(?:@|\bat |=|[(\[](?=\d)) ?{_WAVELENGTH}"
_THINNEST_USUAL_NM = 5  # if no layer reaches this, a unit that was only assumed is in doubt
_LONGEST_IN_UM = 30  # a wavelength with no unit is in µm below this


class Thicknesses:
    """A row's own unit comes before the heading's, and that before the text's."""

    def __init__(
        self, entries: Sequence[Entry], header: Header, remarks: Remarks, builder: Builder
    ) -> None:
        self._header, self._remarks, self._builder = header, remarks, builder
        self._heading = as_words(header.heading("thickness"))
        self._layers = [e for e in entries if e.role in ("layer", "back") and is_size(e.size)]
        self._chosen = self._chosen_unit()
        self._is_mixed = len({self._written_unit(entry) for entry in self._layers}) > 1
        self._is_assumed = False

    def nm(self, entry: Entry, material: Material) -> float:
        value, unit = self._value(entry), self._unit(entry)
        if unit not in _OPTICAL:
            return _length_nm(value, unit)
        reference = self._reference_nm
        quarter_waves = {"FWOT": 4, "optical-nm": 4 / reference, "QWOT-nm": 1 / reference}
        return value * quarter_waves.get(unit, 1) * quarter_wave_nm(material, reference)

    def length_nm(self, entry: Entry) -> float | None:
        """None unless the row gives a physical thickness."""
        if not is_size(entry.size):
            return None
        if self._value(entry) == 0:
            return 0.0
        unit = self._unit(entry)
        return None if unit in _OPTICAL else _length_nm(self._value(entry), unit)

    def doubt_an_assumed_unit(self, thicknesses_nm: Sequence[float]) -> None:
        thickest = max(thicknesses_nm, default=_THINNEST_USUAL_NM)
        if self._is_assumed and thickest < _THINNEST_USUAL_NM:
            self._builder.reading.doubt(
                "The thicknesses are very small for nm. If they are in another unit, or are "
                "quarter waves, choose that.",
                "unit",
                "m" if 0 < thickest < 1e-4 else "µm",
            )

    def _value(self, entry: Entry) -> float:
        return self._numbers(self._bare(entry), self._header.columns["thickness"])

    def _bare(self, entry: Entry) -> Row:
        """The row with nothing but its thickness's number."""
        before = [""] * self._header.columns["thickness"]
        return Row(entry.row.number, (*before, split_unit(entry.size)[0]))

    @cached_property
    def _numbers(self) -> Numbers:
        large = any(self._unit(entry) in ("nm", "Å") for entry in self._layers)
        rows = [self._bare(entry) for entry in self._layers]
        return Numbers(rows, [self._header.columns["thickness"]], large=large)

    def _chosen_unit(self) -> str | None:
        chosen = self._builder.reading.given("unit", _UNITS)
        if not chosen:
            return None
        own = next((unit for unit in _UNITS if unit.lower() == chosen.lower()), None)
        if own := own or _unit_in(as_words(f"({chosen})")):
            return own
        raise ChoiceError(f"{quoted(chosen)} is not a unit of thickness.", "unit", "nm")

    def _written_unit(self, entry: Entry) -> str:
        """In the thickness's cell, in a column of units, or after the last headed cell."""
        header, row = self._header, entry.row
        written = split_unit(entry.size)[1] or header.cell(row, "unit")
        beside = row.cell(header.columns["thickness"] + 1)
        kind = header.cell(row, "role")
        for cell in ("" if header.row.cell(header.columns["thickness"] + 1) else beside, kind):
            written = written or (
                cell if len(cell) < 12 and _unit_in(as_words(f"({cell})")) else ""
            )
        return written

    def _unit(self, entry: Entry) -> str:
        written = self._written_unit(entry)
        own = _unit_in(as_words(f"({written})"), self._heading) if written else None
        # One choice cannot be meant for rows that differ.
        if self._chosen and not (own and (self._is_mixed or entry.role == "substrate")):
            return self._chosen
        if written and not own:
            raise ChoiceError(
                f"Row {entry.row.number}: the unit {quoted(written)} is not known.", "unit", "nm"
            )
        return own or self._common_unit

    @cached_property
    def _common_unit(self) -> str:
        if unit := _unit_in(self._heading, self._heading):
            return unit
        stated = self._remarks.find("unit")
        if stated and (unit := _unit_in(as_words(f"({stated.value})"), self._heading)):
            self._remarks.use(stated)
            return unit
        for row in self._remarks.rows:
            found = re.search(r"thickness\w* (?:units?|in\b|are|is)(.*)", as_words(row.text))
            if found and (unit := _unit_in(found[1], self._heading)):
                self._remarks.use_row(row)
                return unit
        if re.fullmatch(_PLAIN_HEADING, self._heading) and not (stated or self._is_mixed):
            self._builder.reading.note(
                "The file states no unit, so the thicknesses are taken as nm."
            )
            self._is_assumed = True
            return "nm"
        raise ChoiceError(
            f"Row {self._header.row.number}: the unit of {quoted(self._heading)} is not clear.",
            "unit",
            "QWOT" if re.search(OPTICAL, self._heading) else "nm",
        )

    @cached_property
    def _reference_nm(self) -> float:
        found = re.search(_AT_A_WAVELENGTH, self._heading)
        if not found and (stated := self._remarks.find("reference")):
            self._remarks.use(stated)
            found = re.match(_WAVELENGTH, as_words(stated.value))
        in_prose = r"(?:(?:reference|design|control) wavelength|λ ?0|wot (?:@|at))\D{0,12}"
        for row in self._remarks.rows:
            if not found and (found := re.search(in_prose + _WAVELENGTH, as_words(row.text))):
                self._remarks.use_row(row)
        if not found:
            return self._builder.reference_nm()
        value = decimal(found[1])
        unit = found[2] or ("um" if value < _LONGEST_IN_UM else "nm")
        return self._builder.reference_nm(_length_nm(value, units.named_unit(unit)))


def _unit_in(text: str, heading: str = "") -> str | None:
    """Under a `heading` of optical thickness, a length is n d."""
    text = re.sub(rf"{_AT_A_WAVELENGTH}|(reference|design) wavelength.*", "", text)
    text = re.sub(r" m$", " (m)", text)
    lengths = [unit for unit in units.units_in(text) if units.is_length(unit)]
    for unit, form in OPTICAL_UNITS.items():
        if re.search(form, text):
            return "QWOT-nm" if (unit, lengths) == ("QWOT", ["nm"]) else unit
    if re.search(r"\bkå|[(\[]ka[)\]]", text):  # as a quartz monitor counts
        return "kÅ"
    if re.search(OPTICAL, heading):
        return "optical-nm" if lengths == ["nm"] else None
    return lengths[0] if len(lengths) == 1 else None


def _length_nm(value: float, unit: str) -> float:
    return value if unit == "nm" else float(units.to_nm(np.array(value), unit))
