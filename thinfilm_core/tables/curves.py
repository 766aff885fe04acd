"""One column of values over wavelength, from any spectrum's file."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.errors import InputError, quoted
from thinfilm_core.tables import units
from thinfilm_core.tables.blocks import (
    FAILED_CELL,
    Block,
    chosen_block,
    continues,
    find_blocks,
    interruption,
)
from thinfilm_core.tables.choices import ChoiceError, Reading
from thinfilm_core.tables.reader import Numbers, Table
from thinfilm_core.tables.series import Series, axis_unit, axis_values, inside, tidy

_STATES_Y = re.compile(
    r"(?:\by[ _-]?(?:axis[ _-]?)?(?:units?|mode|label|type)|ordinate(?: \w+)?|\by[ _-]axis"
    r"|(?:measur\w+|photometric|data|processing|acquisition) "
    r"(?:mode|type)|^\W*(?:mode|type|quantity))\b\W*?"
    r"(%?\w.{0,40})"
)
_LEAST_KEPT = 0.3  # of the rows, when noisy ends are dropped
_NOISY = 0.05  # of a dropped end's rows are impossible


class Column(NamedTuple):
    """In the file's order. A value is NaN where an instrument wrote that it had none."""

    wavelength_nm: Floats
    values: Floats
    rows: list[int]
    unit: str
    heading: str  # as it was written
    statements: list[str]  # about the values, folded, the surest first
    remarks: list[str]  # all else that the file says, folded

    def series(self, possible: np.ndarray, what: str, reading: Reading) -> Series:
        """Without the noise at its ends, beyond a lamp's or a detector's range."""
        order = np.argsort(self.wavelength_nm, kind="stable")
        bad = np.flatnonzero(~possible[order])
        edges = np.concatenate([[-1], bad, [len(order)]])
        widest = int(np.diff(edges).argmax())
        start, end = edges[widest] + 1, edges[widest + 1]
        noisy = widest >= _NOISY * start and len(bad) - widest >= _NOISY * (len(order) - end)
        lone = len(bad) == 1 and 0 < bad[0] < len(order) - 1
        kept = order[start:end]
        if len(bad) and (lone or not noisy or len(kept) < max(2, _LEAST_KEPT * len(order))):
            at = order[bad[np.abs(bad - len(order) / 2).argmin()]]
            raise ChoiceError(
                f"Row {self.rows[at]}: the {what} is {self.values[at]:g}, which cannot be. "
                "Correct it, or leave that part out.",
                "range",
                "FROM:TO",
            )
        if len(bad):
            low, high = self.wavelength_nm[kept[[0, -1]]]
            reading.note(
                f"Outside {low:g}-{high:g} nm the values are noise, so "
                f"{len(order) - len(kept):,} rows were dropped."
            )
        rows = [self.rows[i] for i in kept]
        return tidy(self.wavelength_nm[kept], self.values[kept], rows, reading.notes)


def read_column(table: Table, reading: Reading, what: str, rank: Callable[[str], int]) -> Column:
    """`rank` says how well a heading names `what`; of several columns the one best is taken."""
    block = _one_block(find_blocks(table, reading), reading)
    reading.rows = [*block.above[-2:], *block.rows]
    headings = block.headings()
    axis = block.axis_column(headings, reading)
    columns = block.value_columns(headings, axis)
    if not columns:
        raise InputError(f"The table has no column of {what}. Add one beside the wavelengths.")
    ranks = [rank(units.folded(headings.get(c, ""))) for c in columns]
    best = [c for c, own in zip(columns, ranks, strict=True) if own == max(ranks)]
    reason = (
        f"Row {block.rows[0].number} has several values, and it is not clear which is the {what}"
    )
    column = (
        reading.pick(
            "column",
            block.labels(headings, columns),
            best[0] + 1 if len(best) == 1 else None,
            reason,
        )
        - 1
    )
    if len(columns) > 1:
        reading.note(f"The column {quoted(headings.get(column) or column + 1)} was used.")
    axis, rows = block.beside(headings, axis, column)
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
    remarks = [units.folded(text) for text in block.remarks]
    heading = units.folded(f"{headings.get(column, '')} {block.suffixes.get(column, '')}".strip())
    stated = [match[1] for match in map(_STATES_Y.search, remarks) if match]
    alone = [
        text
        for text in remarks
        if re.fullmatch(r"\W*(% ?\w+|\w+ ?[(\[]?%[)\]]?|abs\.?|[a-z]{7,}(ance|ion))\W*", text)
    ]
    return Column(
        wavelength_nm,
        np.array(values),
        [r.number for r in rows],
        unit,
        headings.get(column, ""),
        [heading, *stated, *alone],
        remarks,
    )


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
    return first
