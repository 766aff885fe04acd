"""From a table of layers to a design. Every column and row is used, or named as ignored."""

import re
from collections.abc import Sequence
from functools import cache

from thinfilm_core import limits
from thinfilm_core.errors import InputError, checked_count, prefixed, quoted
from thinfilm_core.formats.designs.builder import Builder, Named, Part
from thinfilm_core.formats.designs.table.arrangement import Arranger
from thinfilm_core.formats.designs.table.columns import Header, find_header, is_size
from thinfilm_core.formats.designs.table.entries import (
    Entry,
    find_entries,
    is_rule,
    refuse_interruptions,
    repeats,
)
from thinfilm_core.formats.designs.table.row_materials import material_in
from thinfilm_core.formats.designs.table.several import chosen_rows
from thinfilm_core.formats.designs.table.stated_part import with_statements
from thinfilm_core.formats.designs.table.statements import (
    OTHER_TEXT,
    Remarks,
    Statement,
    column_statement,
    sides_stated,
)
from thinfilm_core.formats.designs.table.thicknesses import Thicknesses
from thinfilm_core.formats.tables.choices import Reading, listed
from thinfilm_core.formats.tables.reader import COMMENT_START, Row, Table
from thinfilm_core.formats.tables.text import as_words
from thinfilm_core.formats.tables.units import NM_PER
from thinfilm_core.optics.stack import Layer

_MOST_ENTRIES = 2 * limits.STACK_LAYERS + 3  # both faces' layers, and the three media
_MOST_ROWS = 10 * limits.STACK_LAYERS  # of all the designs in a file
_MOST_REMARKS = 200  # that are searched for statements
_PLATES_MM = 0.001, 10_000  # beyond these, a substrate's thickness only fills its cell
# Columns that cannot change a spectrum.
_HARMLESS = (
    r"note|comment|remark|descr|name|label|lock|fix|optimi|refine|vary|variable|link|\b(min|max)"
    r"|toler|thick|qwot|fwot|quarter|^d\b|\bth\b|rate|time|temp|source|crucible|tooling|status|colou?r"
    r"|symbol|type|role|total|cumul|monitor"
)
_REPEATS = r"repeat\w*|repetitions?|reps?|pairs|periods|times|count|multiplicity|[x×]"
# Text with these words may change the spectrum. The last ones also serve to give the order.
_CONDITIONS = r"immers|cement|back|both|angle|aoi|°|\d ?deg|\bpol|coheren|repeat|rough"
_WEIGHTY_WORDS = rf"{_CONDITIONS}|medium|revers|substrate|air side"


def read_layer_table(table: Table, builder: Builder) -> Part:
    reading = builder.reading
    if len(table.rows) > _MOST_ROWS:
        raise InputError(
            f"A table of layers may have {_MOST_ROWS:,} rows, and this has {len(table.rows):,}. "
            "Keep only one design."
        )
    header = find_header(table.rows, reading)
    rows = chosen_rows(table.rows, header, reading)
    entries = find_entries([row for row in rows if row.number > header.last_row], header)
    if not entries:
        raise InputError(f"No layers follow the header in row {header.row.number}. Add them.")
    checked_count("The number of rows", len(entries), 1, _MOST_ENTRIES)
    text = _text_rows(rows, entries, header)
    refuse_interruptions(entries, text, header)
    in_columns = _other_columns(entries, header, reading)
    remarks = Remarks(text[:_MOST_REMARKS], in_columns)
    part = with_statements(_part(entries, header, remarks, builder), remarks, builder)
    _name_unused_text(remarks, text[_MOST_REMARKS:], header, reading)
    return part


def _text_rows(rows: Sequence[Row], entries: Sequence[Entry], header: Header) -> list[Row]:
    taken = {entry.row.number for entry in entries}
    if header.last_row > header.row.number or any(repeats(row, header) for row in rows):
        taken |= {header.row.number, header.last_row}
    return [r for r in rows if not (r.number in taken or is_rule(r) or repeats(r, header))]


def _part(entries: Sequence[Entry], header: Header, remarks: Remarks, builder: Builder) -> Part:
    thicknesses = Thicknesses(entries, header, remarks, builder)

    @cache
    def material(entry: Entry) -> Named:
        return material_in(entry, header, builder)

    def medium(entry: Entry | None) -> Named | None:
        return material(entry) if entry and (entry.name or header.cell(entry.row, "n")) else None

    def layer(entry: Entry) -> Layer:
        named = material(entry)
        with prefixed(f"Row {entry.row.number}"):
            film = builder.material(named)
        thickness_nm = thicknesses.nm(entry, film)
        with prefixed(f"Row {entry.row.number}"):
            return Layer(film, thickness_nm)

    found = Arranger(header, thicknesses, material, builder).arrange(
        entries, _stated_side(header, remarks, builder)
    )
    front, back = list(map(layer, found.front)), list(map(layer, found.back))
    thicknesses.doubt_an_assumed_unit([own.thickness_nm for own in front])
    for entry in filter(None, (found.medium, found.exit)):
        if is_size(entry.size) and thicknesses.length_nm(entry) != 0:
            builder.reading.note(
                f"The thickness of the medium in row {entry.row.number} is ignored."
            )
    return Part(
        front,
        substrate=medium(found.substrate),
        medium=medium(found.medium),
        thickness_mm=_plate_mm(found.substrate, thicknesses, builder.reading),
        back=back,
        both_faces=any(entry.role == "both faces" for entry in entries),
        exit_medium=medium(found.exit),
    )


def _stated_side(header: Header, remarks: Remarks, builder: Builder) -> str | None:
    sides = sides_stated(header.row.cells)
    for row in remarks.rows:
        own = sides_stated([row.text.lstrip(COMMENT_START)])
        sides |= own
        if own and not re.search(_CONDITIONS, as_words(row.text)):
            remarks.use_row(row)
    if builder.chosen_side():
        return None
    if len(sides) == 1:
        builder.reading.note(f"Layer 1 is at the {min(sides)}, as the file states.")
        return min(sides)
    if sides or re.search(r"[(\[].*\w\w.*[)\]]", header.heading("number")):
        builder.reading.doubt(
            "What the file says about the layers' order is not clear, and is ignored. To be sure, "
            "choose the side that layer 1 is on.",
            "first",
            "substrate",
        )
    return None


def _plate_mm(substrate: Entry | None, thicknesses: Thicknesses, reading: Reading) -> float | None:
    if substrate is None or substrate.size in ("", "inf"):
        return None
    thickness_nm = thicknesses.length_nm(substrate)
    thickness_mm = (thickness_nm or 0) / NM_PER["mm"]
    if _PLATES_MM[0] <= thickness_mm <= _PLATES_MM[1]:
        return float(f"{thickness_mm:.15g}")
    if thickness_nm != 0 and "plate" not in reading.chosen:
        reading.doubt(
            f"The substrate's thickness, {quoted(substrate.size)}, is not that of a plate, and is "
            "ignored. To count the back face, choose the plate's thickness in mm.",
            "plate",
            "1",
        )
    return None


def _other_columns(entries: Sequence[Entry], header: Header, reading: Reading) -> list[Statement]:
    """Names the columns that are ignored. One with a single value, as an angle, is a statement."""
    used = {column for key, column in header.columns.items() if key not in ("label", "role")}
    statements, harmless, unknown = [], list[str](), list[str]()
    for column in range(max(len(entry.row.cells) for entry in entries)):
        heading = header.row.cell(column)
        cells = {entry.row.cell(column) for entry in entries if entry.role == "layer"} - {""}
        if column in used or not any(
            entry.row.cell(column) not in ("", entry.name) for entry in entries
        ):
            continue
        if re.fullmatch(_REPEATS, as_words(heading)) and cells - {"1"}:
            raise InputError(
                f"The column {quoted(heading)} repeats layers, and does not say in which order. "
                "Write every layer out, and remove that column."
            )
        stated = column_statement(heading, min(cells), header.row) if len(cells) == 1 else None
        if stated:
            statements.append(stated)
        elif not heading and cells and all(map(is_size, (f"1{cell}" for cell in cells))):
            if column != header.columns["thickness"] + 1 or any(map(is_size, cells)):
                unknown.append(f"column {column + 1}")
        else:
            is_harmless = re.search(_HARMLESS, as_words(heading)) or cells <= {"0"}
            if is_harmless and (
                said := [c for c in cells if re.search(_WEIGHTY_WORDS, as_words(c))]
            ):
                reading.doubt(
                    f"This text is ignored, though it may matter: {listed(sorted(said))}."
                )
            (harmless if is_harmless else unknown).append(heading or f"column {column + 1}")
    reading.ignore("columns", harmless, unknown)
    return statements


def _name_unused_text(
    remarks: Remarks, unread: Sequence[Row], header: Header, reading: Reading
) -> None:
    """It is a doubt if the text may be a layer, or may be about the light or the substrate."""
    harmless, weighty = list[str](), list[str]()
    for own in remarks.unused_statements:
        if own.key == OTHER_TEXT:
            (weighty if re.search(_WEIGHTY_WORDS, as_words(own.value)) else harmless).append(
                own.value
            )
        else:
            is_harmless = own.key in ("reference", "unit")
            (harmless if is_harmless else weighty).append(f"{own.key}: {own.value}")
    for row in (*remarks.unused_rows, *unread):
        is_in_the_table = row.number > header.last_row and len(row.cells) > 1 and not row.is_comment
        is_like_a_layer = (
            (is_size(header.cell(row, "thickness")) or is_in_the_table)
            and (header.cell(row, "material") or header.cell(row, "n"))
            and not re.search("total|sum|:", as_words(row.text))
        )
        is_weighty = is_like_a_layer or re.search(_WEIGHTY_WORDS, as_words(row.text))
        (weighty if is_weighty else harmless).append(row.text)
    if harmless:
        reading.note(f"This text is ignored: {listed(harmless)}.")
    if weighty:
        reading.doubt(f"This text is ignored, though it may matter: {listed(weighty)}.")
