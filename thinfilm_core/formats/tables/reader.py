"""The one table reader: any text or xlsx file in, numbered rows of cells out."""

import csv
import io
import math
import re
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import NamedTuple

from thinfilm_core import limits
from thinfilm_core.arrays import parse_number
from thinfilm_core.errors import InputError, prefixed, quoted
from thinfilm_core.formats.tables.choices import Reading
from thinfilm_core.formats.tables.decoding import checked_size, decode, is_workbook
from thinfilm_core.formats.tables.foreign import refuse_foreign
from thinfilm_core.formats.tables.workbook import Cells, check_shape, read_workbook

_DELIMITERS = ("\t", ";", ",", "|", " ")
_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:[.,][0-9]+)*\.?|[.,][0-9]+)(?:[eEdD][+-]?[0-9]+)?")
_GROUPED = {
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:,[0-9]{3})+(?:\.[0-9]*)?"),
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:\.[0-9]{3})+(?:,[0-9]*)?"),
}
_FRAGMENTS = re.compile(r"[-+0-9.,;|\seE]+")
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u00a0": "", "\u202f": "", "\u2009": "", "\u2019": ""})
_UNNAMED_SHEET = re.compile(r"(Sheet|Tabelle|Feuil|Hoja)? ?[0-9]*")
COMMENT_MARKS = ("#", "!", "//", "%")
COMMENT_START = " ".join(COMMENT_MARKS)  # the characters to strip from a comment
_NO_REMARK = re.compile(r"#(N/A|[A-Z/0]+[!?])|% ?[RTA]\b(?! [a-z]{2})|%(Refl|Trans)")


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet shows it
    cells: tuple[str, ...]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def value(self, column: int) -> float:
        """A field of a program's record. A table's cells are read together, by `Numbers`."""
        return parse_decimal(f"Row {self.number}", self.cell(column))

    @property
    def text(self) -> str:
        return " ".join(cell for cell in self.cells if cell)

    @property
    def is_comment(self) -> bool:
        # "#N/A" and its kin are a spreadsheet's failed cells, and "%R" is a heading.
        return self.text.startswith(COMMENT_MARKS) and not _NO_REMARK.match(self.text)


def is_number(cell: str) -> bool:
    return len(cell) < 100 and bool(_NUMBER.fullmatch(cell.translate(_TYPOGRAPHY)))


def decimal(text: str) -> float:
    """A number with either decimal mark, and no thousands; NaN if the text is no number."""
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan


def parse_decimal(what: str, text: str) -> float:
    """Like `decimal`, but it refuses what is no finite number."""
    return parse_number(what, text.replace(",", "."))


def numbered_lines(text: str) -> list[tuple[int, str]]:
    """For a format that is not a table. It may have as many lines as a table has rows."""
    check_shape(text.count("\n"), [])
    return list(enumerate(text.split("\n"), 1))


@dataclass(frozen=True)
class Table:
    rows: tuple[Row, ...]  # without the empty ones
    remarks: tuple[str, ...] = ()  # a sheet's name, or what a format's reader found beside the rows


def text_of(data: bytes, file_name: str) -> str:
    """What the formats are recognised by. It is empty for a workbook, which is always a table."""
    refuse_foreign(data, file_name)
    return "" if is_workbook(data) else decode(data)[0]


def read_table(data: bytes, reading: Reading | None = None, heading: str | None = None) -> Table:
    """`heading` is a pattern for a cell that must stand alone, in a table with few numbers."""
    reading = reading or Reading()
    refuse_foreign(checked_size(data), "")
    sheet = ""
    if is_workbook(data):
        sheet, cells = read_workbook(data, reading, heading)
    else:
        text, notes = decode(data)
        reading.notes += [note for note in notes if note not in reading.notes]
        check_shape(text.rstrip().count("\n") + 1, [])
        cells = _split(text, _delimiter(text, heading))
    stripped = [(number, [cell.strip() for cell in row]) for number, row in cells]
    stripped = [(number, row) for number, row in stripped if any(row)]
    if not stripped:
        raise InputError("The file is empty. Choose one that holds a table.")
    rows = []
    for number, row in stripped:
        while not row[-1]:
            row.pop()
        check_shape(number, row)
        rows.append(Row(number, tuple(row)))
    reading.rows = list(rows)
    return Table(tuple(rows), () if _UNNAMED_SHEET.fullmatch(sheet) else (sheet,))


def in_file(file_name: str) -> AbstractContextManager[None]:
    """Put the file's name in front of any complaint about its content."""
    return prefixed(quoted(file_name, 100))


class Numbers:
    """Reads cells as numbers, with the one decimal mark that fits all the given columns.

    With `large`, values in the thousands are as likely as values below ten.
    """

    def __init__(self, rows: list[Row], columns: list[int], *, large: bool = False) -> None:
        cells = [(row, c, row.cell(c).translate(_TYPOGRAPHY)) for row in rows for c in columns]
        cells = [entry for entry in cells if is_number(entry[2])]
        proof: dict[str, Row] = {}
        for row, _, cell in cells:
            for mark, grouped in _GROUPED.items():
                if mark in cell and not grouped.fullmatch(cell):
                    proof.setdefault(mark, row)
        marked = {m: [entry for entry in cells if m in entry[2]] for m in ".,"}
        if len(proof) == 2 or (not proof and all(marked.values())):
            point, comma = (proof.get(m, marked[m][0][0]).number for m in ".,")
            raise InputError(
                f"Row {point} has a decimal point and row {comma} a decimal comma. "
                "Use one of them throughout, without thousands separators."
            )
        self._decimal = next(iter(proof), "," if marked[","] else ".")
        if not proof:
            # "900" above "1,000" in one column is more likely a thousand than a one.
            hundreds = {c for _, c, cell in cells if len(cell) == 3 and cell.isdigit()}
            for row, column, cell in marked[","]:
                if column in hundreds or (large and cell[1] == ","):
                    raise InputError(
                        f"Row {row.number}: the comma in {quoted(cell)} could mark decimals or "
                        "thousands. Write the number with a decimal point, or with no separator."
                    )

    def __call__(self, row: Row, column: int) -> float:
        cell = row.cell(column)
        if not cell:
            raise InputError(f"Row {row.number}: column {column + 1} is empty. Fill it in.")
        value = math.nan
        if is_number(cell):
            plain = cell.translate(_TYPOGRAPHY).replace("," if self._decimal == "." else ".", "")
            if plain.count(self._decimal) <= 1:
                value = float(plain.lower().replace(",", ".").replace("d", "e"))
        if not math.isfinite(value):
            raise InputError(
                f"Row {row.number}: {quoted(cell)} is not a finite number. "
                "Correct it or remove the row."
            )
        return value


def _delimiter(text: str, heading: str | None) -> str:
    """The separator that yields the most numbers and leaves the fewest run together."""
    lines = [line[:2000] for line in text.split("\n") if line.strip()]
    sample = "\n".join(lines if len(lines) < 400 else lines[:200] + lines[-200:])

    def score(delimiter: str) -> tuple[int, int, int]:
        try:
            rows = [[cell.strip() for cell in row] for _, row in _split(sample, delimiter)]
        except InputError:
            return 0, -(10**9), 0
        numbers = sum(is_number(cell) for row in rows if len(row) > 1 for cell in row)
        joined = sum(
            bool(_FRAGMENTS.fullmatch(cell)) and not is_number(cell) for row in rows for cell in row
        )
        # A design with no layers has no numbers to go by.
        divided = 0 if numbers or delimiter == " " else sum(len(row) > 1 for row in rows)
        named = heading and any(
            len(row) > 1 and any(re.fullmatch(heading, cell, re.IGNORECASE) for cell in row)
            for row in rows
        )
        return bool(named) * (1 + (delimiter != " ")), numbers - joined, divided

    return max(_DELIMITERS, key=score)


def _split(text: str, delimiter: str) -> Cells:
    if delimiter == " ":
        text = re.sub(r"[ \t\u00a0]+", " ", text).replace("\n ", "\n").lstrip(" ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for cells in reader:
            if any(cells[limits.TABLE_COLUMNS :]) and delimiter != " ":
                check_shape(reader.line_num, cells)
            rows.append((reader.line_num, cells[: limits.TABLE_COLUMNS]))
    except csv.Error:
        raise InputError(
            f"Row {reader.line_num}: a quotation mark is never closed, or a cell is far too long. "
            "Correct that row."
        ) from None
    return rows
