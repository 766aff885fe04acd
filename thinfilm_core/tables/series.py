"""Columns of numbers over a spectral axis, found among a table's titles, headers and remarks."""

import re
from dataclasses import dataclass, field
from itertools import takewhile

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.errors import InputError, quoted
from thinfilm_core.tables import units
from thinfilm_core.tables.reader import Numbers, Row, Table, is_number

_AXIS = re.compile(r"wave ?l|^\W*wl(?![a-z])|lambda|λ|energy|wellenl|longueur|wave ?n|freq")
_GLUED = re.compile(r"[0-9.][-+0-9.,;\seE]{6,}(?<!\d{4}-\d\d-\d\d)")  # numbers that were not split
_LOGARITHMIC = re.compile(r"(?<![a-z])(log|ln|lg|db[mw]?)(?![a-z])")
_SCALED = re.compile(
    r"((?<![a-z]{2})x|[×*·/]) ?1[0e]|10 ?(\^|\*\*|[-\u2212]\d)|(?<![a-z0-9])1e[-+]?\d"
    r"|(1 ?/ ?|per )[cnuμ]?m\b|m\^?[-\u2212]1"
)
_FAILED_CELL = re.compile(r"[+-]?(nan|inf(inity)?)|#\S+|n/?a|null|none", re.IGNORECASE)


@dataclass
class Block:
    """A run of numeric rows, with the text rows above it."""

    above: list[Row]
    rows: list[Row] = field(default_factory=list)

    @property
    def columns(self) -> list[int]:
        """The columns that hold anything."""
        return sorted({c for row in self.rows for c, cell in enumerate(row.cells) if cell})

    def headings(self) -> dict[int, str]:
        """Each column's heading, with its unit if a row of units follows; empty if none."""
        columns = self.columns
        above = self.above[-2:]
        unit_row = None
        if len(above) == 2 and _is_unit_row(above[1]) and len(above[0].cells) > 1:
            unit_row = above.pop()
        if not above:
            return {}
        header = above[-1]
        cells = list(header.cells)
        if header.is_comment or len(cells) == 1 or len(cells) > columns[-1] + 1:
            words = _words(header)
            if len(words) == len(columns) and (_is_axis(words[0]) or len(cells) > 1):
                cells = [""] * columns[0] + words
        if _is_title(cells) or (header.is_comment and not any(map(_is_axis, cells))):
            return {}
        for row in self.rows:
            if len(row.cells) > len(cells):
                raise InputError(
                    f"Row {row.number} has {len(row.cells)} cells, but the header in row "
                    f"{header.number} has {len(cells)}. Name every column; with decimal commas, "
                    "separate the columns by semicolons."
                )
        return {
            c: f"{cell} {unit_row.cell(c) if unit_row else ''}".strip()
            for c, cell in enumerate(cells)
            if cell or c in columns
        }

    def axis_column(self, headings: dict[int, str]) -> int:
        named = [c for c, heading in headings.items() if _is_axis(heading)]
        # A spreadsheet may hold both energy and wavelength; either describes the row.
        by_name = [c for c in named if _AXIS.search(units.folded(headings[c]))]
        unnamed_first = headings.get(self.columns[0]) == "" and len(headings) > 2
        return (by_name or named or self.columns[int(unnamed_first) :])[0]

    def value_columns(self, headings: dict[int, str], axis: int) -> list[int]:
        """All but the axes, and but an unnamed column of row numbers in front of them."""
        axes = [axis, *_further_axes(headings, axis)]
        return [
            c
            for c in headings or self.columns
            if c not in axes and (headings.get(c) != "" or c > axis)
        ]

    def beside(self, headings: dict[int, str], axis: int, column: int) -> tuple[int, list[Row]]:
        """A column's own axis and rows, where tables of any lengths stand side by side."""
        further = _further_axes(headings, axis)
        if column < axis and any(
            c > axis + 1 and _AXIS.match(units.folded(name)) for c, name in headings.items()
        ):
            raise InputError(
                f"There are several columns of wavelengths, and {quoted(headings[column])} is to "
                "the left of them all. Put each column of values to the right of its own."
            )
        own = max([axis, *(c for c in further if c < column)])
        rows = [row for row in self.rows if row.cell(own) or row.cell(column)]
        return own, rows if further and rows else self.rows


def _further_axes(headings: dict[int, str], axis: int) -> list[int]:
    """Columns that begin another table to the right, as in `wl, n, wl, k`."""
    names = {c: units.folded(heading) for c, heading in headings.items()}
    return [
        c
        for c, name in names.items()
        if axis < c < max(names)
        and (_AXIS.match(name) or (name == names[axis] and _is_axis(name)))
        and not _AXIS.match(names.get(c - 1, ""))
    ]


def refuse_transformed(heading: str, what: str, *, any_scale: bool = False) -> None:
    """A heading like `k (x10^-3)` could mean times or divided by, so it is not guessed at."""
    name = units.folded(heading[:200])
    if _LOGARITHMIC.search(name) or (not any_scale and _SCALED.search(name)):
        raise InputError(
            f"The column {quoted(heading)} is scaled, or is not {what} itself. "
            f"Convert it to plain {what}, and name it so."
        )


def find_blocks(table: Table) -> tuple[list[Block], list[str]]:
    """The numeric blocks, and notes on what was skipped. A damaged row is an error, not a title."""
    blocks: list[Block] = []
    text: list[Row] = []
    for row in table.rows:
        first = next(cell for cell in row.cells if cell)
        in_table = bool(blocks) and all(r.is_comment for r in text)
        if is_number(first) and (in_table or sum(map(is_number, row.cells)) > 1):
            words = [r for r in text if not r.is_comment or _is_axis(r.text)]
            if not blocks or words:
                for suspect in words if blocks else takewhile(_has_data, reversed(words)):
                    _refuse_damaged(suspect)
                blocks.append(Block(words if blocks else text))
            blocks[-1].rows.append(row)
            text = []
        else:
            text.append(row)
    if not blocks:
        raise InputError(
            "No rows of numbers were found. Give one row per wavelength, with the values beside it."
        )
    for block in blocks:
        _take_count_row(block)
    footer = [row for row in text if not row.is_comment]
    for row in footer:
        _refuse_damaged(row)
    notes = [f"Text below the table, from row {footer[0].number}, was skipped."] if footer else []
    return blocks, notes


def _has_data(row: Row) -> bool:
    return any(is_number(cell) or _FAILED_CELL.fullmatch(cell) for cell in row.cells) or bool(
        _GLUED.fullmatch(row.text)
    )


def _take_count_row(block: Block) -> None:
    """A lone number above the rows is their count, or else a row that has lost its values."""
    if block.above and is_number((row := block.above[-1]).text):
        if row.text != str(len(block.rows)):
            raise InputError(
                f"Row {row.number} holds only {quoted(row.text)}, which is not the number of rows "
                f"that follow ({len(block.rows):,}). Fill the row in, or export the file again."
            )
        block.above.pop()


def _refuse_damaged(row: Row) -> None:
    filled = [cell for cell in row.cells if cell]
    wrong = [cell for cell in filled if not is_number(cell)]
    mostly_numbers = len(wrong) < len(filled) and len(wrong) <= 1 and not filled[0].endswith(":")
    glued = _GLUED.fullmatch(row.text)
    if wrong and (mostly_numbers or glued or all(map(_FAILED_CELL.fullmatch, wrong))):
        raise InputError(
            f"Row {row.number}: {quoted(wrong[0])} is not a number. Correct it or remove the row."
        )


def _words(row: Row) -> list[str]:
    """A header that is not split like the data, cut into headings; a bracket joins its word."""
    text = row.text.lstrip("#!%/ ")
    return re.findall(r"[^\s,;(\[]+(?:\s?[(\[][^)\]]*[)\]])?", text[:2000])


def _is_axis(heading: str) -> bool:
    name = units.folded(heading).strip("#!% ([])")
    return bool(_AXIS.search(name)) or (name.isalpha() and bool(units.units_in(name)))


def _is_title(cells: list[str]) -> bool:
    """Whether the row above the numbers only describes them, and names no column."""
    filled = [units.folded(cell) for cell in cells if cell]
    if len(filled) < 2 or any(map(is_number, filled)):
        return True
    symbols = any(len(cell) == 1 or re.search(r"[%(\[_]|^e[12]$", cell) for cell in filled)
    return not (symbols or any(map(_is_axis, filled)))


def _is_unit_row(row: Row) -> bool:
    return bool(units.units_in(row.text) or not re.search(r"\w", row.text)) and not _AXIS.search(
        units.folded(row.text)
    )


@dataclass(frozen=True)
class Series:
    """One quantity over wavelength, ascending, each wavelength once."""

    wavelength_nm: Floats
    values: Floats


def axis_unit(block: Block, heading: str, values: Floats, chosen: str | None) -> tuple[str, str]:
    """The axis's unit, and a sentence on where it came from."""
    if chosen:
        return units.named_unit(chosen), f"The unit is {units.named_unit(chosen)}, as chosen."
    if unit := units.heading_unit(heading):
        return unit, f"The unit is {unit}, read from the header."
    # A title often quotes a thickness ("100 nm film"), so only a declared unit counts there.
    declarations = [
        row.text
        for row in block.above
        if re.search(r"\bunits?\b|wavelengths? ?(in|[(\[])|^\W*\w+\W*$", row.text.lower())
    ]
    declared = {unit for text in declarations for unit in units.units_in(text)}
    if len(declared) == 1:
        unit = declared.pop()
        return unit, f"The unit is {unit}, read from above the table."
    unit = units.inferred_unit(values, heading)
    return unit, f"The file states no unit; {unit} was inferred from the values."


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
