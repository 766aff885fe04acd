"""Specification tables, and curves to aim for."""

import re
from collections.abc import Sequence
from functools import cache
from itertools import islice

from thinfilm_core import limits
from thinfilm_core.errors import InputError, checked_count, prefixed, quoted
from thinfilm_core.formats.csv_files import csv_bytes, unguarded
from thinfilm_core.formats.spectra.formats import spectrum_table
from thinfilm_core.formats.spectra.readers import curve_targets
from thinfilm_core.formats.tables.choices import Reading
from thinfilm_core.formats.tables.foreign import refuse_foreign
from thinfilm_core.formats.tables.incidence_words import (
    angles_in,
    polarizations_in,
)
from thinfilm_core.formats.tables.reader import Row, Table, in_file, is_number, read_table
from thinfilm_core.formats.tables.remarks import Lines, note_ignored
from thinfilm_core.specification.cells import (
    COLUMNS,
    SourceLookup,
    cells_of,
    columns_for,
    target_of,
)
from thinfilm_core.specification.targets import Specification, Target, check_samples, source_named

_HEADINGS = dict(
    zip(
        COLUMNS,
        (
            "quantity|parameter|property",
            "(wavelengths?|spectral)(range|band)?|band|range|lambda|λ",
            "goal|relation|operator|condition",
            "value|limit|spec(ification)?|requirement",
            "tol(erance)?",
            "angles?(ofincidence)?|inciden(t|ce)angles?|aoi",
            "pol(ari[sz]ation)?",
            "weight",
            "(light)?source|illuminant",
            "(incident|incidence)?side|face",
        ),
        strict=True,
    )
)
_UNITS = {
    "wavelengths_nm": "nm|[uµμ]m",
    "value": "%",
    "tolerance": "%",
    "angles_deg": "°|deg(rees)?",
}
_BARE_ROW = re.compile(  # a quantity, wavelengths, and later a goal
    r'\s*"?(R|T|A|OD|GDD?)(\w{0,4}|\.[\w*]{1,10})"?(?P<separator>[,;\t]) ?"?'
    r"(\d|visible|broad|(?P=separator)).*([<>=≤≥]|aim)"
)
_SENTENCE = re.compile(r"\s*(R|T|A|OD|GDD?)\w{0,4} ?[<>≤≥]=? ?[\d.]+ ?%? ?(@|at |from |for )")
_LAYOUT = (
    "Give one limit in each row, such as R,450-650,<=,0.5%, under the header "
    f"{','.join(COLUMNS[:4])}"
)
_MOST_DOUBTS = 5
_REMARKS = "(notes?|comments?|remarks?|name|id|description|no|item)?"


def specification_csv(specification: Specification) -> bytes:
    columns = columns_for(specification.targets)
    rows = (map(cells_of(target).__getitem__, columns) for target in specification.targets)
    return csv_bytes([columns, *([float(c) if c[:1] == "-" else c for c in row] for row in rows)])


def read_targets(
    data: bytes,
    file_name: str,
    reading: Reading | None = None,
    find_source: SourceLookup = source_named,
) -> tuple[Target, ...]:
    """A specification's table, or else a curve of wavelength and value."""
    reading = reading or Reading()
    with in_file(file_name):
        refuse_foreign(data, file_name)
        _refuse_rows_without_header(data)
        table = read_table(data, reading, "[# ]*(quantity|parameter|goal)")
        for row in table.rows:
            if _is_header(row):
                return _rows(table, row, reading, cache(find_source))
        _refuse_other_layouts(table.rows)
        return curve_targets(spectrum_table(data, file_name, reading), reading)


def _refuse_rows_without_header(data: bytes) -> None:
    start = data[:300].decode("utf-8-sig", "replace")
    if _SENTENCE.match(start):
        raise InputError(f"The requirements are not in a table. {_LAYOUT}")
    if found := _BARE_ROW.match(start):
        raise InputError(
            "The rows have no header. Put one above them that names their columns, such as "
            f"{found['separator'].join(COLUMNS)}"
        )


def _refuse_other_layouts(rows: Sequence[Row]) -> None:
    """A table of quantities with no curve in it, such as one with columns for min and max."""
    if any(_letters(cell) == "quantity" for row in rows[:1] for cell in row.cells) and not any(
        is_number(row.cell(0)) for row in rows
    ):
        raise InputError(f"The header lacks the columns goal and value. {_LAYOUT}")


def _letters(heading: str) -> str:
    return re.sub(r"[^\w%°]+|_", "", heading[:100].lower())


def _named(heading: str) -> tuple[str, str] | None:
    """The column that a heading names, and the unit that it gives."""
    for name, form in _HEADINGS.items():
        if found := re.fullmatch(f"(?:{form})(?P<unit>{_UNITS.get(name, '')})?", _letters(heading)):
            return name, found["unit"] or ""
    return None


def _is_header(row: Row) -> bool:
    words = [cell for cell in row.cells if cell and not is_number(cell)]
    names = {found[0] for found in map(_named, words) if found} if len(words) > 1 else set()
    return len(names & {"quantity", "goal", "value"}) > 1


def _with_unit(cell: str, unit: str) -> str:
    """A cell's own unit beats its heading's."""
    bare = cell[-1:].isdigit() and not re.search(r"[^\W\d]", cell.replace("to", ""))
    return f"{cell} {unit}" if bare and unit in ("%", "um", "µm", "μm") else cell


def _rows(
    table: Table, header: Row, reading: Reading, find_source: SourceLookup
) -> tuple[Target, ...]:
    columns: dict[str, tuple[int, str]] = {}
    for c, cell in enumerate(header.cells):
        name, unit = _named(cell) or ("", "")
        if name in columns or not (name or re.fullmatch(_REMARKS, _letters(cell))):
            raise InputError(
                f"Row {header.number}: the column {quoted(cell)} is unknown or repeated. "
                f"Use {', '.join(COLUMNS)} and note, each once."
            )
        columns |= {name: (c, unit)} if name else {}
    body = [
        r
        for r in table.rows
        if r.number > header.number and not r.is_comment and r.cells != header.cells
    ]
    checked_count("The number of rows", len(body), 1, limits.TARGETS)
    targets, samples = [], 0
    for row in body:
        with prefixed(f"Row {row.number}"):
            cells = {
                name: _with_unit(unguarded(row.cell(c)), unit)
                for name, (c, unit) in columns.items()
            }
            if len(row.cells) > len(header.cells) or is_number(cells.get("goal", "")):
                raise InputError(
                    'A comma seems to have split a cell. Put a list in quotes, as in "532,1064".'
                )
            targets.append(target_of(cells, find_source))
        samples += targets[-1].least_samples
        check_samples(samples, len(targets))
    _doubt_light_in_notes(body, {column for column, _ in columns.values()}, reading)
    _note_titles([row.text[:300] for row in table.rows if row.number < header.number], reading)
    return tuple(targets)


def _doubt_light_in_notes(body: list[Row], used: set[int], reading: Reading) -> None:
    """A row that is judged in other light than its note states could pass a bad design."""
    notes = {cell: None for row in body for c, cell in enumerate(row.cells) if c not in used}
    about_light = (note for note in notes if _is_about_light(note))
    for note in islice(about_light, _MOST_DOUBTS):
        reading.doubt(
            f"The note {quoted(note)} is ignored. If it is not in the columns angles_deg and "
            "polarization, put it there."
        )


def _is_about_light(text: str) -> bool:
    return bool(angles_in(text).degrees or polarizations_in(text))


def _note_titles(lines: list[str], reading: Reading) -> None:
    """Only the table counts, and an angle above it that went unseen could pass a bad design."""
    about_light = {line for line in lines[:50] if _is_about_light(line)}
    for line in sorted(about_light):
        reading.doubt(
            f"{quoted(line)} stands above the table, and is ignored. Give each row its own, in "
            "the columns angles_deg and polarization."
        )
    note_ignored(
        Lines([], [t for t in lines if t not in about_light], []), set(), lambda _: False, reading
    )
