"""Specification tables, and curves to aim for."""

import re

from thinfilm_core import limits
from thinfilm_core.errors import InputError, checked_count, prefixed, quoted
from thinfilm_core.files.csv_files import csv_bytes, unguarded
from thinfilm_core.files.spectrum_files import curve_targets
from thinfilm_core.specification.cells import COLUMNS, cells_of, target_of
from thinfilm_core.specification.targets import Specification, Target
from thinfilm_core.tables.choices import Reading
from thinfilm_core.tables.foreign import refuse_foreign
from thinfilm_core.tables.instruments import spectrum_table
from thinfilm_core.tables.reader import Row, Table, in_file, is_number, read_table

_HEADINGS = dict(
    zip(
        COLUMNS,
        (
            "quantity",
            r"wavelengths?(nm)?|band(nm)?",
            "goal",
            "value",
            "tol(erance)?",
            "angles?(deg|degrees)?",
            "pol(ari[sz]ation)?",
            "weight",
        ),
        strict=True,
    )
)
_REMARKS = "(notes?|comments?|remarks?|name|id|description)?"


def specification_csv(specification: Specification) -> bytes:
    rows = (cells_of(target).values() for target in specification.targets)
    return csv_bytes([COLUMNS, *([float(c) if c[:1] == "-" else c for c in row] for row in rows)])


def read_targets(data: bytes, file_name: str, reading: Reading | None = None) -> tuple[Target, ...]:
    """A specification's table, or else a curve of wavelength and value."""
    reading = reading or Reading()
    with in_file(file_name):
        refuse_foreign(data, file_name)
        table = read_table(data, reading, "[# ]*(quantity|goal)")
        for row in table.rows:
            if len({"quantity", "goal", "value"} & set(map(_folded, row.cells))) > 1:
                return _rows(table, row)
        return curve_targets(spectrum_table(data, file_name, reading), reading)


def _folded(heading: str) -> str:
    return re.sub(r"[\W_]+", "", heading.lower())


def _rows(table: Table, header: Row) -> tuple[Target, ...]:
    columns: dict[str, int] = {}
    for c, cell in enumerate(header.cells):
        name = next((n for n, form in _HEADINGS.items() if re.fullmatch(form, _folded(cell))), None)
        if name in columns or not (name or re.fullmatch(_REMARKS, _folded(cell))):
            raise InputError(
                f"Row {header.number}: the column {quoted(cell)} is unknown or repeated. "
                f"Use {', '.join(COLUMNS)} and note, each once."
            )
        columns |= {name: c} if name else {}
    body = [
        r
        for r in table.rows
        if r.number > header.number and not r.is_comment and r.cells != header.cells
    ]
    checked_count("The number of rows", len(body), 1, limits.TARGETS)
    targets = []
    for row in body:
        with prefixed(f"Row {row.number}"):
            if len(row.cells) > len(header.cells) or is_number(row.cell(columns.get("goal", 0))):
                raise InputError(
                    'A comma seems to have split a cell. Put a list in quotes, as in "532,1064".'
                )
            targets.append(target_of({name: unguarded(row.cell(c)) for name, c in columns.items()}))
    return tuple(targets)
