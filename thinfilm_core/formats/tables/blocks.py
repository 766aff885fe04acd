"""One block of numbers: its headings, its axis, and its columns of values."""

import re
from dataclasses import dataclass, field

from thinfilm_core.errors import InputError, quoted
from thinfilm_core.formats.tables import units
from thinfilm_core.formats.tables.choices import Reading
from thinfilm_core.formats.tables.reader import COMMENT_START, Row, is_number
from thinfilm_core.formats.tables.text import folded

_AXIS = re.compile(
    r"wave ?l|^\W*wl(?![a-z])|lambda|λ|energy|wellenl|longueur|wave ?n|freq|^\W*wave\b|wvl"
    r"|波[长長]"
)


@dataclass
class Block:
    """A run of numeric rows, with the text rows above it."""

    above: list[Row]
    rows: list[Row] = field(default_factory=list)
    suffixes: dict[int, str] = field(default_factory=dict)  # the unit that a column's cells carried
    remarks: list[str] = field(default_factory=list)  # all that the file says beside the numbers

    @property
    def columns(self) -> list[int]:
        """The columns that hold any number."""
        cells = ((c, cell) for row in self.rows for c, cell in enumerate(row.cells))
        return sorted({c for c, cell in cells if cell[-1:].isdigit() or cell[-1:] == "."})

    def headings(self) -> dict[int, str]:
        """Each column's heading, with its unit if a row of units follows; empty if none."""
        columns = self.columns
        above = self.above[-2:]
        unit_row = None
        named = len(above) == 2 and not _is_title(list(above[0].cells))
        if named and is_unit_row(above[1]) and len(above[1].cells) > 1:
            unit_row = above.pop()
        if not above:
            return {}
        header = above[-1]
        cells = list(header.cells)
        if header.is_comment or len(cells) == 1 or len(cells) > columns[-1] + 1:
            words = _words(header)
            if len(words) == len(columns) and (is_axis(words[0]) or len(cells) > 1):
                cells = [""] * columns[0] + words
        if (
            len(cells) <= columns[0]
            or _is_title(cells)
            or (header.is_comment and not any(map(is_axis, cells)))
        ):
            return {}
        if len(cells) <= columns[-1] and not any(map(is_axis, cells)):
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

    def labels(self, headings: dict[int, str], columns: list[int]) -> dict[int, str]:
        """For choosing a column, by its number from 1. Alike ones get their sample's name."""
        names = (
            self.above[-2].cells
            if len(self.above) > 1 and len(set(headings.values())) < len(headings)
            else ()
        )
        return {
            c + 1: f"{headings.get(c, '')} {next(filter(None, names[: c + 1][::-1]), '')}".strip()
            for c in columns
        }

    def axis_column(self, headings: dict[int, str], reading: Reading) -> int:
        named = [c for c in self.columns if is_axis(headings.get(c, ""))]
        # A spreadsheet may hold both energy and wavelength; either describes the row.
        by_name = [c for c in named if _AXIS.search(folded(headings[c]))]
        unnamed_first = headings.get(self.columns[0]) == "" and len(headings) > 2
        usual = (by_name or named or self.columns[int(unnamed_first) :] or self.columns)[0]
        return reading.pick("axis", self.labels(headings, self.columns), usual + 1) - 1

    def value_columns(self, headings: dict[int, str], axis: int) -> list[int]:
        """All but the axes, and but an unnamed column of row numbers in front of them."""
        axes, filled = [axis, *_further_axes(headings, axis)], self.columns
        return [
            c
            for c in headings or self.columns
            if c not in axes and c in filled and (headings.get(c) != "" or c > axis)
        ]

    def beside(self, headings: dict[int, str], axis: int, column: int) -> tuple[int, list[Row]]:
        """A column's own axis and rows, where tables of any lengths stand side by side."""
        further = _further_axes(headings, axis)
        if column < axis and any(
            c > axis + 1 and _AXIS.match(folded(name)) for c, name in headings.items()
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
    names = {c: folded(heading) for c, heading in headings.items()}
    return [
        c
        for c, name in names.items()
        if axis < c < max(names)
        and (_AXIS.match(name) or (name == names[axis] and is_axis(name)))
        and not _AXIS.match(names.get(c - 1, ""))
    ]


def _words(row: Row) -> list[str]:
    """A header that is not split like the data, cut into headings; a bracket joins its word."""
    text = row.text.lstrip(COMMENT_START) if row.is_comment else row.text
    return re.findall(r"[^\s,;(\[]+(?:\s?[(\[][^)\]]*[)\]])?", text[:2000])


def is_axis(heading: str) -> bool:
    name = folded(heading).strip("#!% ([])")
    one_word = name.isalpha() or re.fullmatch(r"1/cm|cm\W{1,2}1", name)
    return bool(_AXIS.search(name) or (one_word and units.units_in(name)))


def is_header(row: Row) -> bool:
    return len(row.cells) > 1 and any(map(is_axis, row.cells))


def _is_title(cells: list[str]) -> bool:
    """Whether the row above the numbers only describes them, and names no column."""
    filled = [folded(cell) for cell in cells if cell]
    if len(filled) < 2 or any(map(is_number, filled)) or re.match(r"\W*x? ?units?\W*$", filled[0]):
        return True
    symbols = any(len(cell) == 1 or re.search(r"[%(\[_]|^e[12]$", cell) for cell in filled)
    return not (symbols or any(map(is_axis, filled)))


def is_unit_row(row: Row) -> bool:
    return bool(units.units_in(row.text) or not re.search(r"\w", row.text)) and not _AXIS.search(
        folded(row.text)
    )
