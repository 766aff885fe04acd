"""A table of n and k, or of the permittivity: which column holds what."""

import re

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.errors import InputError, quoted
from thinfilm_core.formats.materials.assembly import assemble, non_negative_absorption
from thinfilm_core.formats.tables import units
from thinfilm_core.formats.tables.blocks import Block
from thinfilm_core.formats.tables.choices import ChoiceError, Reading
from thinfilm_core.formats.tables.foreign import ELLIPSOMETRY, ellipsometry_error
from thinfilm_core.formats.tables.layout import chosen_block, continues, find_blocks, interruption
from thinfilm_core.formats.tables.reader import Numbers, Row, Table, is_number
from thinfilm_core.formats.tables.remarks import labels_in
from thinfilm_core.formats.tables.series import (
    Series,
    axis_unit,
    axis_values,
    refuse_transformed,
    tidy,
)
from thinfilm_core.formats.tables.text import folded
from thinfilm_core.materials.material import Material

_QUANTITIES = {
    "e1": r"(e|eps|epsilon|ε) ?(1|r|re|real|')|re(al)? (e|eps|epsilon|ε)",
    "e2": r"(e|eps|epsilon|ε) ?(2|i|im|imag|''|\")|im(ag)? (e|eps|epsilon|ε)",
    "k": r"(\w+ )?k( .*)?|k[oe]|κ|kappa|.*extin[ck]t.*|im(ag(inary)?)?( .*)?|n (im(ag)?|i)|n''",
    "n": r"n( .*)?|.* n|n[oe']|(.* )?index( .*)?|.*refract.*|brech.*|indice.*|re(al)?( .*)?",
}
_NAMES_INDEX = r"\bn(\W{0,3}| and )k\b|refractive|optical constants"
_PERMITTIVITY = r"\be(ps)?1\W{0,3}e(ps)?2\b|permittivity|dielectric (function|constant)"
_MEASURED = re.compile(
    r"refle[ckx]|transmi|absorb|absorption|alpha|α|counts|intensity|^\W*([rt][sp]?|abs)\b"
)
# Below 1000 nm, silicon's n reaches 7 and aluminium's k reaches 10.
_NEAR_VISIBLE_NM, _LARGEST_INDEX = 1000, 12
_SOPRA_UNITS = {1: "eV", 2: "µm", 3: "1/cm", 4: "nm"}

# For each quantity: wavelengths in nm, values, and the rows that they came from.
Found = dict[str, list[tuple[Floats, Floats, list[int]]]]


def read_nk_table(table: Table, name: str, source: str, reading: Reading) -> Material:
    notes = reading.notes
    found = _sopra(table, reading) or _headed_columns(table, reading)
    series = {quantity: _merged(parts, notes) for quantity, parts in found.items()}
    if "n" not in series and series.keys() >= {"e1", "e2"}:
        series = _from_permittivity(series["e1"], series["e2"], notes)
    if "n" not in series:
        raise InputError("The file gives k, or half of the permittivity, alone. Add a column of n.")
    _doubt_impossible_index(series, reading)
    return assemble(name, series["n"], series.get("k"), source, notes)


def _doubt_impossible_index(series: dict[str, Series], reading: Reading) -> None:
    for symbol in ("n", "k"):
        own = series.get(symbol)
        near_visible = np.abs(own.values[own.wavelength_nm < _NEAR_VISIBLE_NM]) if own else ()
        if (largest := max(near_visible, default=0)) > _LARGEST_INDEX:
            reading.doubt(
                f"{symbol} reaches {largest:g} below {_NEAR_VISIBLE_NM} nm, which no material's "
                "does. The file may hold ellipsometry (psi and delta), a spectrum in per cent or "
                "the permittivity, and not n and k."
            )
            return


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


def _headed_columns(table: Table, reading: Reading) -> Found:
    blocks, found = find_blocks(table, reading), Found()
    names = [sorted(block.headings().values()) for block in blocks]
    repeated = any(
        names[i] == names[i - 1] and not continues(blocks[i], blocks[i - 1])
        for i in range(1, len(blocks))
    )
    if len(blocks) > 1 and (repeated or "table" in reading.chosen):
        blocks = [chosen_block(blocks, reading)]
    reading.rows = [row for block in blocks for row in (*block.above[-2:], *block.rows)]
    for block in blocks:
        headings = block.headings()
        if block is not blocks[0] and not headings:
            raise interruption(block.above[0])
        axis = block.axis_column(headings, reading)
        quantities = _quantities(block, headings, axis, reading)
        sides = {column: block.beside(headings, axis, column) for column in quantities.values()}
        number = Numbers(block.rows, [*{own for own, _ in sides.values()}, *sides])
        for quantity, column in quantities.items():
            refuse_transformed(headings.get(column, ""), quantity)
            own, rows = sides[column]
            values = axis_values(rows, own, number)
            own_unit = axis_unit(block, own, headings.get(own, ""), values, reading)
            read = np.array([number(row, column) for row in rows])
            if quantity == "n" and read.min() < 0:
                row = rows[int(read.argmin())]
                raise InputError(f"Row {row.number}: n is {read.min():g}. It cannot be negative.")
            part = units.to_nm(values, own_unit), read, [row.number for row in rows]
            found.setdefault(quantity, []).append(part)
    return found


def _quantities(
    block: Block, headings: dict[int, str], axis: int, reading: Reading
) -> dict[str, int]:
    """Which column holds which quantity."""
    others = block.value_columns(headings, axis)
    if not others:
        raise InputError("The table has no column of n. Add one beside the wavelengths.")
    named: dict[str, list[int]] = {}
    for column in others:
        words = " ".join(re.findall(r"[^\W_]+|['\"]+", folded(headings.get(column, "")[:100])))
        words = words.replace(" '", "'")
        if quantity := next(
            (q for q, form in _QUANTITIES.items() if re.fullmatch(form, words)), None
        ):
            named.setdefault(quantity, []).append(column)
    kind = reading.word("quantity", ("nk", "e1e2"))
    remarks = [folded(text) for text in block.remarks]
    if not (named or kind or "column" in reading.chosen):
        _refuse_measurement([headings.get(c, "") for c in others], block.remarks)
    stated = any(re.search(_PERMITTIVITY, text) for text in remarks) and not any(
        re.search(_NAMES_INDEX, text) for text in remarks
    )
    is_permittivity = ("e1" in named and "n" not in named) or (stated and not named)
    real, imaginary = (
        ("e1", "e2") if kind == "e1e2" or (kind is None and is_permittivity) else ("n", "k")
    )
    labels = block.labels(headings, others)
    reading.given("column", [f"{c}: {label}" if label else str(c) for c, label in labels.items()])
    reading.given("k", [*reading.offers["column"], "none"])
    if named.keys() == {imaginary} and len(others) == 1 and "column" not in reading.chosen:
        return {imaginary: others[0]}  # the second of two tables
    if not (headings or named) and len(others) <= 2:
        named = {q: [c] for q, c in zip((real, imaginary), others, strict=False)}
        if not reading.chosen.keys() & {"column", "k"}:
            reading.note(f"The columns were taken as wavelength, {', '.join(named)}.")
    first = _column("column", real, named.get(real, []), labels, reading)
    rest = {c: label for c, label in labels.items() if c != first + 1}
    found = {real: first}
    if rest and reading.chosen.get("k", "").lower() != "none":
        found[imaginary] = _column(
            "k", imaginary, [c for c in named.get(imaginary, []) if c != first], rest, reading
        )
    if unused := [quoted(headings.get(c) or c + 1) for c in others if c not in found.values()]:
        reading.note(f"Columns not used: {', '.join(unused)}.")
    return found


def _refuse_measurement(headings: list[str], remarks: list[str]) -> None:
    """A table that names no n may well say what it holds instead."""
    said = [*headings, *(own.text for own in labels_in(remarks) if own.is_unit)]
    names_both = any(re.search(r"(psi|ψ).{0,20}(delta|δ)", folded(t)) for t in remarks[-2:])
    if any(ELLIPSOMETRY.search(folded(text)) for text in said) or (
        names_both and not any(re.search(_NAMES_INDEX, folded(text)) for text in remarks)
    ):
        raise ellipsometry_error("n and k")
    measured = [text for text in said if _MEASURED.search(folded(text))]
    if measured and len(measured) >= len(list(filter(None, headings))):
        raise InputError(
            f"The file holds {quoted(measured[0])}, and not n and k. Choose a table of those. "
            "From a single film's R or T, the fit can find them."
        )


def _column(
    choice: str, quantity: str, named: list[int], labels: dict[int, str], reading: Reading
) -> int:
    if choice in reading.chosen:
        offers = reading.offers[choice]
        column, reading.offers[choice] = reading.pick(choice, labels) - 1, offers
        return column
    if len(named) == 1:
        return named[0]
    listed = ", ".join(
        quoted(label) if label else f"column {c}" for c, label in [*labels.items()][:6]
    )
    if named:
        reason = (
            f"Both {quoted(labels[named[0] + 1])} and {quoted(labels[named[1] + 1])} look like "
            f"{quantity}."
        )
    elif choice == "k":
        reason = (
            f"The column {listed} is not recognised. It may be {quantity}, or there may be none."
        )
    else:
        reason = f"Among {listed}, no column is named {quantity}."
    unnamed = "none" if choice == "k" else next(iter(labels))
    raise ChoiceError(reason, choice, str(named[0] + 1 if named else unnamed))


def _sopra(table: Table, reading: Reading) -> Found:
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
    chosen = reading.given("unit", units.UNITS)
    unit = units.named_unit(chosen) if chosen else _SOPRA_UNITS[int(code)]
    reading.note(f"Read as a SOPRA table, evenly spaced in {unit}.")
    wavelength = units.to_nm(np.linspace(first, last, len(body)), unit)
    number, numbers = Numbers(body, [0, 1]), [row.number for row in body]
    return {
        quantity: [(wavelength, np.array([number(row, column) for row in body]), numbers)]
        for column, quantity in enumerate("nk")
    }
