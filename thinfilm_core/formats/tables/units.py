"""The units of lengths and of a spectral axis: reading them, inferring them, converting to nm."""

import re

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.errors import InputError, quoted
from thinfilm_core.formats.tables.choices import ChoiceError
from thinfilm_core.formats.tables.text import folded

NM_PER = {"nm": 1.0, "µm": 1e3, "Å": 0.1, "mm": 1e6, "m": 1e9, "cm": 1e7, "kÅ": 100.0}
_NM_TIMES_RECIPROCAL = {"eV": 1239.841984332, "1/cm": 1e7, "THz": 299792.458, "Hz": 2.99792458e17}
_LENGTH_HEADING = r"wave ?l|^\W*wl|lambda|λ"

# Matched against `folded` text, in which µ is μ and Å is å.
_SPELLINGS = {
    "nm": r"nm|nanomet(?:er|re)s?",
    "µm": r"[uμ]m|microns?|micromet(?:er|re)s?|mkm",
    "Å": r"(?<![^\s(\[_/,])å(?![^\s)\]])|[aå]ngstr(?:o|ö|oe)ms?|ang|(?<=[(\[])a(?=[)\]])",
    "mm": r"mm",
    "m": r"(?<=[(\[])m(?=[)\]])|met(?:er|re)s",
    "eV": r"ev",
    "1/cm": r"1/cm|cm\^?[-\u2212]1|wavenumbers?",
    "THz": r"thz",
    "Hz": r"hz",
}
UNITS = tuple(_SPELLINGS)  # of an axis; cm and kÅ serve only for thicknesses


def _unknown_unit(reason: str, values: Floats) -> ChoiceError:
    """Its example is a unit in which the values would be an optical spectrum."""
    high = values.max()
    likely = "m" if high < 1e-3 else "um" if high < 100 else "Hz" if high > 1e11 else "nm"
    return ChoiceError(reason, "unit", likely)


def units_in(text: str) -> list[str]:
    return [
        unit
        for unit, spelling in _SPELLINGS.items()
        if re.search(rf"(?<![^\W\d_])(?:{spelling})(?![^\W_])", folded(text))
    ]


def named_unit(text: str) -> str:
    """The unit that a user typed."""
    units = units_in(f"({text.strip()})")
    if len(units) != 1:
        raise InputError(f"Unknown unit {quoted(text)}. Use one of: {', '.join(UNITS)}.")
    return units[0]


def heading_unit(heading: str, values: Floats) -> str | None:
    """The unit in a column's heading. A bracket that holds no known unit is not guessed at."""
    units = units_in(heading)
    if len(units) > 1 or (not units and re.search(r"[(\[].*\w.*[)\]]|[^\x00-\x7f]m\b", heading)):
        raise _unknown_unit(f"The unit in the heading {quoted(heading)} is not clear.", values)
    return units[0] if units else None


def inferred_unit(values: Floats, heading: str) -> str:
    """The only unit in which these values are an ordinary optical spectrum."""
    low, high = values.min(), values.max()
    name = folded(heading)
    is_length = bool(re.search(_LENGTH_HEADING, name))
    if "energy" in name and high < 100:
        return "eV"
    if low > 1e11:
        return "Hz"
    if high < 1e-3:
        return "m"
    # Ellipsometers start near 0.5 eV, and no table of photon energies ends by 1.2 eV.
    if (is_length and high < 100) or (low < 0.5 and high < 1000) or high <= 1.2:
        return "µm"
    if is_length and low < 1:
        return "µm"
    if 100 <= low < 1800 and "freq" not in name:
        return "nm"
    likely = "µm or eV" if high < 100 else "nm or Å, or 1/cm" if low >= 100 else "nm or µm"
    raise _unknown_unit(
        f"The values {low:g} to {high:g} have no unit, and could be {likely}.", values
    )


def other_reading(values: Floats, heading: str, unit: str) -> str | None:
    """A second unit in which values that were taken to be in `unit` are also a common spectrum."""
    if re.search(_LENGTH_HEADING, folded(heading)):
        return None
    if unit == "µm" and 1.2 < values.max() < 10:
        return "eV"
    return "1/cm" if unit == "nm" and values.min() >= 350 and values.max() > 3400 else None


def is_length(unit: str) -> bool:
    return unit in NM_PER


def to_nm(values: Floats, unit: str) -> Floats:
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        if is_length(unit):
            return np.round(values * NM_PER[unit], 9)
        return _NM_TIMES_RECIPROCAL[unit] / values
