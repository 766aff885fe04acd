"""Users' spectra: a source's intensity, or a measured reflectance."""

import re
from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.errors import InputError, quoted
from thinfilm_core.specification.spectrum import Spectrum
from thinfilm_core.tables import units
from thinfilm_core.tables.reader import Numbers, Row, Table, read_table, reading
from thinfilm_core.tables.series import (
    Series,
    axis_unit,
    axis_values,
    find_blocks,
    refuse_transformed,
    tidy,
)

_INTENSITY = r"intens|irradian|radian|power|weight|global|flux"
_REFLECTANCE = r"refle|^\W*r(?![a-z])"
_OTHER = r"transm|absor|^\W*(t[sp]?|a|abs|od)(?![a-z])"
_NOISE = 0.02  # a detector's baseline may dip this far below zero, relative to its peak


class Measurement(NamedTuple):
    name: str
    wavelength_nm: Floats
    reflectance: Floats
    notes: tuple[str, ...]


def read_spectrum(data: bytes, name: str, unit: str | None = None) -> Spectrum:
    """A source's intensity per unit wavelength, on any grid."""
    with reading(name):
        series, _, unit, notes = _read(read_table(data), _INTENSITY, "intensity", unit)
        if not units.is_length(unit):
            raise InputError(
                f"Over {unit}, the intensity could be per {unit} or per nm, which differ greatly. "
                "Give it per nanometre, over wavelength."
            )
        wavelengths, values = tuple(series.wavelength_nm), tuple(series.values)
        return Spectrum(name, wavelengths, values, source=f"The file {name}.", notes=tuple(notes))


def read_measurement(
    data: bytes, name: str, unit: str | None = None, percent: bool | None = None
) -> Measurement:
    """Reflectance as fractions or per cent; unless `percent` says which, that is inferred."""
    with reading(name):
        table = read_table(data)
        bare = [
            Row(r.number, tuple(re.sub(r"(?<=[0-9]) ?%$", "", c) for c in r.cells))
            for r in table.rows
        ]
        marked = tuple(bare) != table.rows
        series, heading, _, notes = _read(
            Table(tuple(bare), table.notes), _REFLECTANCE, "reflectance", unit
        )
        if re.search(_OTHER, heading.lower()) and not re.search(_REFLECTANCE, heading.lower()):
            raise InputError(
                f"The column {quoted(heading)} is not reflectance. Choose a file of reflectance."
            )
        peak = float(series.values.max())
        if percent is None:
            percent = marked or "%" in heading or "percent" in heading.lower() or peak > 1.5
        if peak > (150 if percent else 1.5):
            raise InputError(
                f"The reflectance reaches {peak:g}. Give fractions or per cent, and say which."
            )
        notes.append(f"Reflectance was read as {'per cent' if percent else 'fractions of 1'}.")
        return Measurement(
            name, series.wavelength_nm, series.values / (100 if percent else 1), tuple(notes)
        )


def _read(
    table: Table, form: str, what: str, unit: str | None
) -> tuple[Series, str, str, list[str]]:
    """The series, its heading, its axis's unit, and notes."""
    (block, *more), notes = find_blocks(table)
    notes += table.notes
    for other in more:
        if other.above[-1].cells not in [row.cells for row in block.above]:
            raise InputError(
                f"Row {other.above[0].number} interrupts the table. Keep one table only."
            )
        block.rows += other.rows
    headings = block.headings()
    axis = block.axis_column(headings)
    columns = block.value_columns(headings, axis)
    if len(columns) > 1:
        columns = [c for c in columns if re.search(form, headings.get(c, "").lower())]
        if len(columns) != 1:
            raise InputError(
                f"Row {block.rows[0].number} has several values, and it is not clear which is the "
                f"{what}. Keep only the wavelength and that column, or name it '{what}'."
            )
        notes.append(f"The column {quoted(headings[columns[0]])} was used.")
    if not columns:
        raise InputError(f"The table has no column of {what}. Add one beside the wavelengths.")
    refuse_transformed(headings.get(columns[0], ""), what, any_scale=what == "intensity")
    axis, block.rows = block.beside(headings, axis, columns[0])
    number = Numbers(block.rows, [axis, *columns])
    positions = axis_values(block.rows, axis, number)
    unit, how = axis_unit(block, headings.get(axis, ""), positions, unit)
    notes.insert(0, how)
    values = np.array([number(row, columns[0]) for row in block.rows])
    if values.min() < -_NOISE * values.max():
        row = block.rows[int(values.argmin())]
        raise InputError(
            f"Row {row.number}: the {what} is {values.min():g}. It cannot be negative."
        )
    if values.min() < 0:
        notes.append("Slightly negative values were set to 0.")
    rows = [row.number for row in block.rows]
    series = tidy(units.to_nm(positions, unit), np.maximum(values, 0), rows, notes)
    return series, headings.get(columns[0], ""), unit, notes
