"""Which rows under a header are layers or media."""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

from thinfilm_core.errors import InputError, quoted
from thinfilm_core.formats.csv_files import SAME_AS_FRONT
from thinfilm_core.formats.designs.table.columns import Header, is_size, split_unit
from thinfilm_core.formats.designs.table.statements import EXIT, MEDIUM, SUBSTRATE, is_statement
from thinfilm_core.formats.tables.reader import Row, decimal, is_number
from thinfilm_core.formats.tables.text import as_words
from thinfilm_core.materials.library import is_listed

Role = Literal["layer", "medium", "substrate", "exit", "back", "both faces"]

_ROLES: dict[Role, str] = {"substrate": SUBSTRATE, "exit": EXIT, "medium": MEDIUM}
_BACK = r"(back|rear)( ?(side|face))?"
_NUMBERED = re.compile(
    rf"(?:layer|l|#|no\.?|front|{_BACK})? ?(?P<number>\d{{1,9}})(?:[.,]0*|[):])?"
)
_IN_BRACKETS = re.compile(r"(.{1,200}?) ?[(\[](.{1,200})[)\]]")
_TOTAL = r"(totals?|sum|summe|gesamt|σ)\b.*"
_ENDLESS = r"\+?(np\.)?inf(init[ey])?|∞|semi.?inf\w*|massive|bulk"
_LARGEST_INDEX = 10  # a larger number beside "Substrate" is its thickness


class Entry(NamedTuple):
    """One layer or medium. `size` is its thickness as written, or `inf`, or empty."""

    row: Row
    role: Role
    name: str
    size: str
    number: int | None = None


def find_entries(rows: Sequence[Row], header: Header) -> list[Entry]:
    """Every row that is a layer or a medium."""
    # "#3" is a layer's number if all are written so, and else a layer that was commented out.
    numbers = (header.cell(row, "number") for row in rows)
    hashed = "number" in header.columns and not any(cell[:1].isdigit() for cell in numbers)
    found = (
        _entry(row, header)
        for row in rows
        if not (row.is_comment or is_rule(row))
        or (hashed and re.fullmatch(r"# ?\d+", header.cell(row, "number")))
    )
    return [entry for entry in found if entry]


def is_rule(row: Row) -> bool:
    return not row.text.strip("-=:_*+`~ ")


def is_title(row: Row) -> bool:
    return bool(
        re.match(r"\W*(design|coating|stack|filter|sample|recipe|variant)\b", as_words(row.text))
    )


def repeats(row: Row, header: Header) -> bool:
    return row.text.lower() == header.row.text.lower() or all(
        header.cell(row, key).lower() == header.heading(key).lower() != ""
        for key in ("material", "n")
        if key in header.columns
    )


def _entry(row: Row, header: Header) -> Entry | None:
    place, name = as_words(header.cell(row, "number")), header.cell(row, "material")
    numbered, size = _NUMBERED.fullmatch(place), _size(header.cell(row, "thickness"))
    number = int(numbered["number"]) if numbered else None
    if repeats(row, header) or (number is None and _is_remark(row)):
        return None
    if labelled := _labelled(row, header, number, size):
        return labelled
    if place == "back" and name.lower() == SAME_AS_FRONT:
        return Entry(row, "both faces", "", "")
    if place in ("glass", "wafer") and size in ("", "inf"):
        return Entry(row, "substrate", name, size)
    if place == "air" and size in ("", "inf", "0"):
        return Entry(row, "medium", name or "air", size)
    if place == "air" and not name:
        name = "air"
    if number is None:
        named = name or header.cell(row, "n")
        stands_alone = len(row.cells) == 1 and (" " in name or "number" in header.columns)
        # Words for a thickness are a damaged layer if they hold a digit, or follow a material.
        is_prose = size not in ("", "inf") and not re.search(r"\d|#|nan", size.lower())
        if (
            (is_prose and not is_listed(name))
            or (not named and not is_size(size))
            or (stands_alone and place != "air")
        ):
            return None
        if not size and place not in ("", "air") and not is_number(header.cell(row, "n")):
            return None
    on_back = re.match(rf"{_BACK}\b", place) or re.fullmatch(
        f"{_BACK}|2|s2", as_words(header.cell(row, "face"))
    )
    return Entry(row, "back" if on_back else "layer", name, size, number)


def _is_remark(row: Row) -> bool:
    first = as_words(next(cell for cell in row.cells if cell))
    return bool(re.fullmatch(_TOTAL, first)) or is_statement(row)


def _size(cell: str) -> str:
    if re.fullmatch(_ENDLESS, cell.lower()):
        return "inf"
    return "" if re.fullmatch(r"[-\u2013\u2014]*|n/?a|none", cell.lower()) else cell


def role_named(label: str) -> Role | None:
    return next(
        (role for role, form in _ROLES.items() if re.fullmatch(form, as_words(label))), None
    )


def _labelled(row: Row, header: Header, number: int | None, size: str) -> Entry | None:
    """A medium that the row calls by its role, as in `substrate,BK7` or `BK7 (substrate)`."""
    columns, name = header.columns, header.cell(row, "material")
    # A numbered layer's material is a name, whatever it looks like.
    is_plain_layer = number is not None and is_size(size) and "n" not in columns
    places = [columns[key] for key in ("number", "role", "label") if key in columns]
    if not is_plain_layer:
        places += [c for c in (columns.get("material"), 0) if c is not None]
    for column in places:
        halves = _IN_BRACKETS.fullmatch(row.cell(column))
        pairs = [halves.groups(), halves.groups()[::-1]] if halves else [(row.cell(column), "")]
        for label, beside in pairs:
            if not (role := role_named(label)):
                continue
            if column == columns.get("material") or not name:
                name = beside
            if not (name or header.cell(row, "n")):
                name = _name_elsewhere(row, column)
                size = "" if name == size else size
            return Entry(row, role, name, size, number)
    return None


def _name_elsewhere(row: Row, label_column: int) -> str:
    """The cell after the label, unless it is a thickness."""
    cell = next((cell for cell in row.cells[label_column + 1 :] if cell), "")
    if not is_size(cell):
        return "" if _size(cell) in ("", "inf") else cell
    is_index = re.fullmatch(r"\d{1,9}([.,]\d*)?", cell) and not split_unit(cell)[1]
    return cell if is_index and 1 <= decimal(cell) < _LARGEST_INDEX else ""


def refuse_interruptions(entries: Sequence[Entry], others: Sequence[Row], header: Header) -> None:
    """Text among the layers may be a layer that was damaged."""
    layers = [entry.row.number for entry in entries if entry.role == "layer"]
    for row in others if layers else ():
        is_harmless = row.is_comment or is_statement(row) or is_title(row)
        if layers[0] < row.number < layers[-1] and not is_harmless:
            raise InputError(
                f"Row {row.number}: {quoted(row.text)} interrupts the layers. Correct it or "
                "remove it."
            )
    for entry in entries:
        beyond = entry.row.cell(len(header.row.cells))
        if entry.role == "layer" and is_number(beyond):
            raise InputError(
                f"Row {entry.row.number} has more cells than the header. Name every column; with "
                "decimal commas, separate the columns by semicolons."
            )
