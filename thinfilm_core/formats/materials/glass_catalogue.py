"""A glass from a Zemax catalogue (.agf)."""

import re

import numpy as np

from thinfilm_core.arrays import parse_number
from thinfilm_core.errors import InputError, quoted
from thinfilm_core.formats.materials.dispersion import tabulate
from thinfilm_core.formats.materials.formulas import (
    CAUCHY,
    HERZBERGER,
    POLYNOMIAL,
    SELLMEIER,
    TWO_POLES,
    Formula,
    dispersion,
)
from thinfilm_core.formats.tables.choices import Reading
from thinfilm_core.materials.material import Material

# Formulas that give n² as a sum of powers of λ, by their number.
_POWERS = {
    1: (0, 2, -2, -4, -6, -8),
    10: (0, 2, -2, -4, -6, -8, -10, -12),
    12: (0, 2, -2, -4, -6, -8, 4, 6),
    13: (0, 2, 4, -2, -4, -6, -8, -10, -12),
}
_SELLMEIER_TERMS = {2: 3, 6: 4, 11: 5}


def read(text: str, name: str, source: str, reading: Reading) -> Material | None:
    if not (re.search(r"(?m)^NM \S+ ", text) and re.search(r"(?m)^CD ", text)):
        return None
    entries = re.split(r"(?m)^NM ", text)[1:]
    entry = reading.pick_table(entries, map(_name, entries), "The catalogue holds several glasses")
    glass = _name(entry)
    lines = [line.split() for line in f"NM {entry}".split("\n") if line.strip()]

    def numbers(key: str, first: int, least: int) -> list[float]:
        words = next((line[first:] for line in lines if line[0] == key), [])
        if len(words) < least:
            raise InputError(
                f"The glass {quoted(glass)} lacks its {key} line, or part of it. Download "
                "the catalogue again."
            )
        return [
            parse_number(f"{key} of {glass}", word)
            for word in words[: max(least, 10 * (key == "CD"))]
        ]

    low, high = (round(1e3 * um, 6) for um in numbers("LD", 1, 2))
    if not 1 <= low < high < 1e7:
        raise InputError(
            f"The glass {quoted(glass)} has no rising range in its LD line. Correct it."
        )
    formula, poles = _formula(numbers("NM", 2, 1)[0], numbers("CD", 1, 1) + 10 * [0.0])
    reading.note(f"Read as the glass {glass[:40]} of a Zemax catalogue, relative to air.")
    n = tabulate(formula, (low, high), poles, reading.notes)
    rows = [
        [parse_number(f"IT of {glass}", w) for w in line[1:4]]
        for line in lines
        if line[0] == "IT" and len(line) > 3
    ]
    passed = sorted(row for row in rows if 0 < row[0] < 1e4 and 0 < row[1] <= 1 and row[2] > 1e-6)
    if not passed:
        reading.note("It gives no transmittance, so the glass is taken as transparent (k = 0).")
        return Material(name, n.wavelength_nm, n.values, 0 * n.values, source, tuple(reading.notes))
    um, transmittance, mm = np.transpose(passed)
    reading.note(
        "k comes from its internal transmittance, and is held beyond "
        f"{um[0] * 1e3:g}-{um[-1] * 1e3:g} nm."
    )
    grid = np.union1d(n.wavelength_nm, np.clip(1e3 * um, *n.wavelength_nm[[0, -1]]))
    k = np.interp(grid, 1e3 * um, np.abs(np.log(transmittance)) * um / (4e3 * np.pi * mm))
    return Material(
        name, grid, np.interp(grid, n.wavelength_nm, n.values), k, source, tuple(reading.notes)
    )


def _name(entry: str) -> str:
    return "".join(entry.split(maxsplit=1)[:1])


def _formula(number: float, c: list[float]) -> tuple[Formula, list[float]]:
    """Zemax's formula of that number, as one of ours."""
    if number in _SELLMEIER_TERMS:
        return dispersion(SELLMEIER, [0, *c[: 2 * _SELLMEIER_TERMS[int(number)]]])
    if number in _POWERS:
        terms = zip(c, _POWERS[int(number)], strict=False)
        return dispersion(POLYNOMIAL, [0, *(value for term in terms for value in term)])
    no_pole = [0, 0, 0, 0]
    others: dict[float, tuple[int, list[float]]] = {
        3: (HERZBERGER, c[:6]),
        4: (TWO_POLES, [1 + c[0], c[1], 2, c[2], 2, c[3], 0, c[4], 2]),  # Sellmeier 2
        5: (CAUCHY, [c[0], c[1], -1, c[2], -3.5]),  # Conrady
        7: (TWO_POLES, [c[0], c[1], 0, c[2], 1, *no_pole, -c[3], 2]),  # Handbook of Optics 1
        8: (TWO_POLES, [c[0], c[1], 2, c[2], 1, *no_pole, -c[3], 2]),  # Handbook of Optics 2
        9: (SELLMEIER, [c[0] - 1, *c[1:5]]),  # Sellmeier 4
    }
    if number not in others:
        raise InputError(
            f"Zemax has no dispersion formula {number:g}. Export the glass as a table."
        )
    return dispersion(*others[number])
