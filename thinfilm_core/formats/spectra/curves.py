"""One column of values over wavelength, from any spectrum's file."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.errors import InputError, quoted
from thinfilm_core.formats.spectra.incidence import (
    Incidence,
    incidence_columns,
    rows_of_one_incidence,
)
from thinfilm_core.formats.tables import units
from thinfilm_core.formats.tables.blocks import Block
from thinfilm_core.formats.tables.choices import Reading
from thinfilm_core.formats.tables.layout import (
    FAILED_CELL,
    chosen_block,
    continues,
    find_blocks,
    interruption,
)
from thinfilm_core.formats.tables.reader import Numbers, Table, decimal
from thinfilm_core.formats.tables.remarks import Label, Lines, labels_in, lines_about, own_lines
from thinfilm_core.formats.tables.series import axis_unit, axis_values, inside
from thinfilm_core.formats.tables.text import folded

MOST_PERCENT = 150  # a measurement against a poor reference can pass 100%


class Column(NamedTuple):
    """In the file's order. A value is NaN where an instrument wrote that it had none."""

    wavelength_nm: Floats
    values: Floats
    rows: list[int]
    unit: str
    heading: str
    labels: list[Label]  # about the values, the surest first
    remarks: list[str]  # all else that the file says
    lines: Lines  # the heading and the remarks, by how near they stand

    @property
    def said(self) -> str:
        """The labels together, folded."""
        return folded(" ".join(label.text for label in self.labels))


def read_column(
    table: Table,
    reading: Reading,
    what: str,
    rank: Callable[[str], int],
    *,
    by_incidence: bool = False,
) -> Column:
    """`rank` says how well a heading names `what`, and is negative if it names something else.

    With `by_incidence`, a chosen angle or polarisation picks among the columns, or the rows.
    """
    blocks = find_blocks(table, reading)
    block = _one_block(blocks, reading)
    reading.rows = [*block.above[-2:], *block.rows]
    headings = block.headings()
    axis = block.axis_column(headings, reading)
    settings = incidence_columns(headings) if by_incidence else {}
    wanted = Incidence.chosen(reading) if by_incidence else Incidence(None, None)
    ranks = {
        c: (
            rank(folded(headings.get(c, ""))),
            wanted.agreement(own_lines(block, headings, axis, c)),
        )
        for c in block.value_columns(headings, axis)
        if c not in settings
    }
    column = _best_column(block, headings, ranks, what, reading)
    lines = lines_about(blocks, block, headings, axis, column)
    axis, rows = block.beside(headings, axis, column)
    rows, stated = rows_of_one_incidence(rows, settings, reading)
    number = Numbers(rows, [axis, column])
    positions = axis_values(rows, axis, number)
    unit = axis_unit(block, axis, headings.get(axis, ""), positions, reading)
    wavelength_nm = units.to_nm(positions, unit)
    if range_nm := reading.range_nm():
        kept = inside(wavelength_nm, range_nm)
        wavelength_nm, rows = (
            wavelength_nm[kept],
            [row for row, own in zip(rows, kept, strict=True) if own],
        )
    values = [np.nan if FAILED_CELL.fullmatch(r.cell(column)) else number(r, column) for r in rows]
    heading = f"{headings.get(column, '')} {block.suffixes.get(column, '')}".strip()
    labels = labels_in(block.remarks)
    lines.column.extend([*stated, *(own.text for own in labels if own.is_unit)])
    return Column(
        wavelength_nm,
        np.array(values),
        [r.number for r in rows],
        unit,
        headings.get(column, ""),
        [Label(heading), *labels],
        block.remarks,
        lines,
    )


def _best_column(
    block: Block,
    headings: dict[int, str],
    ranks: dict[int, tuple[int, int]],
    what: str,
    reading: Reading,
) -> int:
    """If each column is something else, there is nothing to ask: the caller refuses the first."""
    if not ranks:
        raise InputError(f"The table has no column of {what}. Add one beside the wavelengths.")
    top = max(ranks.values())
    best = [c for c, own in ranks.items() if own == top]
    middle = block.rows[len(block.rows) // 2]
    likely = next((c for c in best if 0 <= decimal(middle.cell(c)) <= MOST_PERCENT), best[0])
    column = reading.pick(
        "column",
        block.labels(headings, list(ranks)),
        best[0] + 1 if len(best) == 1 or top[0] < 0 else None,
        f"Row {block.rows[0].number} has several values, and it is not clear which is the {what}",
        likely + 1,
    )
    if len(ranks) > 1:
        reading.note(
            f"The column {quoted(headings.get(column - 1) or column)} was used, and no other."
        )
    return column - 1


def _one_block(blocks: list[Block], reading: Reading) -> Block:
    """Pages of one table are joined; among different tables the user chooses."""
    first, *more = blocks
    if "table" in reading.chosen or not all(map(continues, more, blocks)):
        return chosen_block(blocks, reading) if more else first
    for other in more:
        if not other.above or other.above[-1].cells not in [row.cells for row in first.above]:
            if len(other.above) == 1 and not other.headings():
                raise interruption(other.above[0])
            return chosen_block(blocks, reading)
    first.rows += [row for other in more for row in other.rows]
    first.remarks += [row.text[:300] for other in more for row in other.above]
    return first
