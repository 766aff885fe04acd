"""From a block of rows to values over wavelength: the axis, its unit, and the order."""

import re
from dataclasses import dataclass

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.errors import InputError, quoted
from thinfilm_core.formats.tables import units
from thinfilm_core.formats.tables.blocks import Block
from thinfilm_core.formats.tables.choices import Reading
from thinfilm_core.formats.tables.reader import Numbers, Row
from thinfilm_core.formats.tables.text import folded

_LOGARITHMIC = re.compile(r"(?<![a-z])(log|ln|lg|db[mw]?)(?![a-z])")
_SCALED = re.compile(
    r"((?<![a-z]{2})x|[×*·/]) ?1[0e]|10 ?(\^|\*\*|[-\u2212]\d)|(?<![a-z0-9])1e[-+]?\d"
    r"|(1 ?/ ?|per )[cnuμ]?m\b|m\^?[-\u2212]1"
)
# Where a file declares its axis's unit, the surest first. A title often quotes a thickness
# ("100 nm film"), so a unit that merely stands in a sentence does not count.
_DECLARATIONS = (
    r"\b(?:x|wave ?\w+|abscissa|spectral)[ _-]?(?:axis[ _-]?)?units?\b(.{0,30})",
    r"^(?!.*(?:thick|\by\b|ordinate|intens|power|time|angle)).*\bunits?\b(.{0,30})",
    r"(?:wavelengths?|wavenumbers?|energy|lambda) ?(in\b.{0,14}|[(\[/].{0,14})",
    r"^\W*(\w+|1/cm|cm\^?-1)\W*$",
)


@dataclass(frozen=True)
class Series:
    """One quantity over wavelength, ascending, each wavelength once."""

    wavelength_nm: Floats
    values: Floats


def inside(wavelength_nm: Floats, range_nm: tuple[float, float]) -> np.ndarray:
    kept = (wavelength_nm >= range_nm[0]) & (wavelength_nm <= range_nm[1])
    if not kept.any():
        raise InputError(
            f"No row lies in the range {range_nm[0]:g}-{range_nm[1]:g} nm; the file covers "
            f"{wavelength_nm.min():g}-{wavelength_nm.max():g} nm. Choose a range within that."
        )
    return np.asarray(kept)


def refuse_transformed(heading: str, what: str, *, any_scale: bool = False) -> None:
    """A heading like `k (x10^-3)` could mean times or divided by, so it is not guessed at."""
    name = folded(heading[:200])
    if _LOGARITHMIC.search(name) or (not any_scale and _SCALED.search(name)):
        raise InputError(
            f"The column {quoted(heading)} is scaled, or is not {what} itself. "
            f"Convert it to plain {what}, and name it so."
        )


def axis_unit(block: Block, column: int, heading: str, values: Floats, reading: Reading) -> str:
    """What the user chose, or else what the file states, or else what the values suggest."""
    if chosen := reading.given("unit", units.UNITS):
        unit, how = units.named_unit(chosen), "as chosen"
    elif stated := units.heading_unit(heading, values) or units.heading_unit(
        block.suffixes.get(column, ""), values
    ):
        unit, how = stated, "read from the header"
    elif stated := declared_unit(block.remarks):
        unit, how = stated, "as the file states"
    else:
        unit = units.inferred_unit(values, heading)
        reading.note(f"The file states no unit; {unit} was inferred from the values.")
        if other := units.other_reading(values, heading, unit):
            reading.doubt(f"They could also be {other}. If so, choose that unit.", "unit", other)
        return unit
    reading.note(f"The unit is {unit}, {how}.")
    return unit


def declared_unit(remarks: list[str]) -> str | None:
    for form in _DECLARATIONS:
        matches = filter(None, (re.search(form, folded(text)) for text in remarks))
        declared = {unit for match in matches for unit in units.units_in(match[1])}
        if len(declared) == 1:
            return declared.pop()
    return None


def axis_values(rows: list[Row], column: int, number: Numbers) -> Floats:
    values = np.array([number(row, column) for row in rows])
    if (values <= 0).any():
        row = rows[int(np.argmax(values <= 0))]
        raise InputError(
            f"Row {row.number}: the wavelength {quoted(row.cell(column))} must be above zero. "
            "Correct it or remove the row."
        )
    return values


def tidy(wavelength_nm: Floats, values: Floats, rows: list[int] | None, notes: list[str]) -> Series:
    """Sort, and merge repeats. With `rows`, repeats that disagree by over 2% are an error."""
    if not (np.isfinite(wavelength_nm).all() and (np.abs(values) < 1e100).all()):
        raise InputError("The table holds a number that is far too large or small. Correct it.")
    order = np.lexsort((values, wavelength_nm))
    distinct, first = np.unique(wavelength_nm[order], return_index=True)
    last = np.append(first[1:], len(order)) - 1
    low, high = values[order][first], values[order][last]
    clash = high - low > 0.02 * np.maximum(np.abs(low), np.abs(high)) + 1e-6
    if rows is not None and clash.any():
        at = int(np.argmax(clash))
        one, other = sorted((rows[order[first[at]]], rows[order[last[at]]]))
        raise InputError(
            f"Rows {one} and {other} give different values for {distinct[at]:g} nm "
            f"({low[at]:g} and {high[at]:g}). Remove the wrong one."
        )
    if (high > low).any():
        notes.append("Where a wavelength is repeated with different values, their middle is used.")
    return Series(distinct, (low + high) / 2)
