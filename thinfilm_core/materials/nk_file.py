"""n,k files in the layouts of common programs, told apart by their content."""

import re
from dataclasses import replace

import numpy as np

from thinfilm_core.arrays import Floats, parse_number
from thinfilm_core.errors import InputError, quoted
from thinfilm_core.materials.assembly import assemble, non_negative_absorption
from thinfilm_core.materials.database_page import is_database_page, read_database_page
from thinfilm_core.materials.material import Material
from thinfilm_core.tables import units
from thinfilm_core.tables.decoding import decode
from thinfilm_core.tables.reader import Numbers, Row, Table, is_number, read_table, reading
from thinfilm_core.tables.series import (
    Block,
    Series,
    axis_unit,
    axis_values,
    find_blocks,
    refuse_transformed,
    tidy,
)

_QUANTITIES = {
    "e1": r"(e|eps|epsilon|ε) ?(1|r|re|real|')|re(al)? (e|eps|epsilon|ε)",
    "e2": r"(e|eps|epsilon|ε) ?(2|i|im|imag|''|\")|im(ag)? (e|eps|epsilon|ε)",
    "k": r"(\w+ )?k( .*)?|k[oe]|κ|kappa|.*extin[ck]t.*|im(ag(inary)?)?( .*)?|n (im(ag)?|i)|n''",
    "n": r"n( .*)?|.* n|n[oe']|(.* )?index( .*)?|.*refract.*|brech.*|indice.*|re(al)?( .*)?",
}
_SOPRA_UNITS = {1: "eV", 2: "µm", 3: "1/cm", 4: "nm"}

# For each quantity: wavelengths in nm, values, and the rows that they came from.
Found = dict[str, list[tuple[Floats, Floats, list[int]]]]


def read_material(data: bytes, name: str, unit: str | None = None) -> Material:
    """Read an n,k file. `unit` overrides the file's own; the result's notes list all assumed."""
    source = f"The file {name}."
    with reading(name):
        if not data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            text, _ = decode(data)
            if is_database_page(text):
                material = read_database_page(text, name, source)
                layout = "Read as a refractiveindex.info page, whose unit is always µm."
                return replace(material, notes=(layout, *material.notes))
            if (
                re.search(r"^[ \t]*Model[ \t]*:", text, re.M | re.I)
                and "properties:" in text.lower()
            ):
                data = _open_filters_as_table(text)
        table = read_table(data)
        notes = list(table.notes)
        found = _sopra(table, unit, notes) or _plain(table, unit, notes)
        series = {quantity: _merged(parts, notes) for quantity, parts in found.items()}
        if "n" not in series and series.keys() >= {"e1", "e2"}:
            series = _from_permittivity(series["e1"], series["e2"], notes)
        if "n" not in series:
            raise InputError("No column of n was found. Name the columns: wavelength (nm), n, k.")
        return assemble(name, series["n"], series.get("k"), source, notes)


def _merged(parts: list[tuple[Floats, Floats, list[int]]], notes: list[str]) -> Series:
    wavelengths, values, rows = zip(*parts, strict=True)
    numbers = [number for part in rows for number in part]
    return tidy(np.concatenate(wavelengths), np.concatenate(values), numbers, notes)


def _from_permittivity(real: Series, imaginary: Series, notes: list[str]) -> dict[str, Series]:
    if not np.array_equal(real.wavelength_nm, imaginary.wavelength_nm):
        raise InputError("e1 and e2 are given at different wavelengths. Give both in every row.")
    index = np.sqrt(real.values + 1j * non_negative_absorption(imaginary, "e2", notes))
    notes.append("The file holds the permittivity (e1, e2); n + ik is its square root.")
    return {
        "n": Series(real.wavelength_nm, index.real),
        "k": Series(real.wavelength_nm, index.imag),
    }


def _plain(table: Table, unit: str | None, notes: list[str]) -> Found:
    blocks, skipped = find_blocks(table)
    notes += skipped
    found: Found = {}
    for block in blocks:
        headings = block.headings()
        if block is not blocks[0] and not headings:
            raise InputError(
                f"Row {block.above[0].number}: {quoted(block.above[0].text)} interrupts the table. "
                "Remove the row, or start it with # to make it a comment."
            )
        axis = block.axis_column(headings)
        quantities = _quantities(block, headings, axis, notes)
        sides = {column: block.beside(headings, axis, column) for column in quantities.values()}
        number = Numbers(block.rows, [*{own for own, _ in sides.values()}, *sides])
        for quantity, column in quantities.items():
            refuse_transformed(headings.get(column, ""), quantity)
            own, rows = sides[column]
            values = axis_values(rows, own, number)
            own_unit, how = axis_unit(block, headings.get(own, ""), values, unit)
            notes += [] if how in notes else [how]
            read = np.array([number(row, column) for row in rows])
            if quantity == "n" and read.min() < 0:
                row = rows[int(read.argmin())]
                raise InputError(f"Row {row.number}: n is {read.min():g}. It cannot be negative.")
            part = units.to_nm(values, own_unit), read, [row.number for row in rows]
            found.setdefault(quantity, []).append(part)
    return found


def _quantities(
    block: Block, headings: dict[int, str], axis: int, notes: list[str]
) -> dict[str, int]:
    """Which column holds which quantity."""
    others = block.value_columns(headings, axis)
    named: dict[str, int] = {}
    for column in others:
        words = " ".join(
            re.findall(r"[^\W_]+|['\"]+", units.folded(headings.get(column, "")[:100]))
        )
        words = words.replace(" '", "'")
        quantity = next((q for q, form in _QUANTITIES.items() if re.fullmatch(form, words)), None)
        if quantity and named.setdefault(quantity, column) != column:
            raise InputError(
                f"Both {quoted(headings[named[quantity]])} and {quoted(headings[column])} look "
                f"like {quantity}. Keep only the column that you mean."
            )
    unknown = [c for c in others if c not in named.values()]
    if named:
        names = ", ".join(quoted(headings.get(c, "")) for c in unknown)
        numeric = any(is_number(row.cell(c)) for row in block.rows for c in unknown)
        if numeric and not {"k", "e2"} & named.keys():
            raise InputError(f"The column {names} is not recognised. Name it k, or remove it.")
        if unknown:
            notes.append(f"Columns not used: {names}.")
        return named
    if headings:
        raise InputError(
            f"Row {block.above[-1].number}: no column is named n in "
            f"{quoted(', '.join(headings.values()))}. Name the columns: wavelength (nm), n, k."
        )
    if not 1 <= len(others) <= 2:
        widest = max(block.rows, key=lambda row: len(row.cells))
        raise InputError(
            f"Row {widest.number} has {len(others) + 1} columns and there is no header. Name the "
            "columns (wavelength, n, k); with decimal commas, separate them by semicolons."
        )
    if any(re.fullmatch(r"e1 ?e2", row.text.lower()) for row in block.above[-2:]):
        return dict(zip(("e1", "e2"), others, strict=False))
    notes.append(f"The columns were taken as wavelength, {', '.join('nk'[: len(others)])}.")
    return dict(zip("nk", others, strict=False))


def _sopra(table: Table, unit: str | None, notes: list[str]) -> Found:
    """`unit start end intervals`, then rows of `n k`, evenly spaced in that unit."""
    rows = [row for row in table.rows if not row.is_comment]
    rows = [Row(row.number, tuple(row.text.split())) for row in rows]
    start = next((i for i, row in enumerate(rows) if is_number(row.cells[0])), len(rows))
    header, *body = rows[start:] or [Row(0, ())]
    if (
        len(header.cells) != 4
        or header.cells[0] not in "1234"
        or not body
        or len(body[0].cells) != 2
    ):
        return {}
    code, first, last, intervals = (Numbers([header], [0, 1, 2, 3])(header, c) for c in range(4))
    if code not in _SOPRA_UNITS or min(first, last) <= 0:
        raise InputError(f"Row {header.number}: expected a unit from 1 to 4 and a range above 0.")
    if intervals + 1 != len(body):
        raise InputError(
            f"Row {header.number} announces {intervals + 1:g} rows, but {len(body):,} follow. "
            "The file may be cut short: export it again."
        )
    if wide := next((row for row in body if len(row.cells) > 2), None):
        raise InputError(f"Row {wide.number}: expected only n and k. Correct the row.")
    unit = units.named_unit(unit) if unit else _SOPRA_UNITS[int(code)]
    notes.append(f"Read as a SOPRA table, evenly spaced in {unit}.")
    wavelength = units.to_nm(np.linspace(first, last, len(body)), unit)
    number, numbers = Numbers(body, [0, 1]), [row.number for row in body]
    return {
        quantity: [(wavelength, np.array([number(row, column) for row in body]), numbers)]
        for column, quantity in enumerate("nk")
    }


def _open_filters_as_table(text: str) -> bytes:
    """Rewrite an OpenFilters material (rows of nm and `n-kj`) as a plain table, row for row."""
    lines = []
    inside = False
    for number, line in enumerate(text.split("\n"), start=1):
        key, _, value = (part.strip() for part in line.lower().partition(":"))
        if (key == "model" and value != "table") or (key == "kind" and value != "regular"):
            raise InputError(
                f"Row {number}: only 'Kind: regular' with 'Model: table' can be read, not "
                f"{quoted(value)}. Export the material as a table."
            )
        row = ""
        if key in ("properties", "end"):
            inside = key == "properties"
            row = "wavelength (nm),n,k" if inside else ""
        elif inside and line.strip():
            wavelength, *rest = line.split()
            try:
                index = complex("".join(rest))
            except ValueError:
                raise InputError(
                    f"Row {number}: cannot read {quoted(line.strip())}. Expected nm, then n-kj."
                ) from None
            row = f"{parse_number(f'Row {number}', wavelength)},{index.real},{index.imag}"
        lines.append(row)
    if inside:
        raise InputError("The table has no 'End' row. The file may be cut short: export it again.")
    return "\n".join(lines).encode()
