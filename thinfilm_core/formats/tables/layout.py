"""Finding the table among a file's titles, headers, side notes and footers.

The table is the long, regular block of numbers. A bad row inside it, or one that plainly belongs
to it, is an error; all else is something that the file says about itself.
"""

import math
import re
from collections import Counter

from thinfilm_core.errors import InputError, quoted
from thinfilm_core.formats.tables import units
from thinfilm_core.formats.tables.blocks import Block, is_axis, is_header, is_unit_row
from thinfilm_core.formats.tables.choices import Reading
from thinfilm_core.formats.tables.reader import Row, Table, decimal, is_number

_GLUED = re.compile(r"[0-9.][-+0-9.,;\seE]{6,}(?<!\d{4}-\d\d-\d\d)")  # numbers that were not split
FAILED_CELL = re.compile(r"[+-]?(nan|inf(inity)?|∞)|#\S+|n/?a|null|none", re.IGNORECASE)
_WITH_UNIT = re.compile(r"([-+.,0-9eE]*[0-9.]) ?(%|[a-zµμÅ]{1,2})")
_FRACTION = re.compile(r"0?[.,]0*+[1-9][0-9]*+")
_FEWEST_ROWS = 3  # of a table with no header, beside a longer one


def find_blocks(table: Table, reading: Reading) -> list[Block]:
    rows, suffixes = _without_suffixes(list(table.rows))
    rows, remarks = _without_side_notes(rows)
    runs, footer = _runs(rows)
    if not runs:
        raise InputError(
            "No rows of numbers were found. Give one row per wavelength, with the values beside it."
        )
    blocks, text = list[Block](), list[Row]()
    longest = max(runs, key=lambda run: len(run.rows))
    for run in runs:
        text += run.above
        if _is_table(run, longest):
            blocks.append(Block(text, run.rows, suffixes))
            text = []
        else:
            text += run.rows
    footer = text + footer
    for block, below in zip(blocks, [*(b.above for b in blocks[1:]), footer], strict=True):
        _shed_odd_ends(block, below)
        for beside in (block.above[::-1], below):
            _refuse_stray_rows([row for row in beside if not row.is_comment][:2], block)
        _take_count_row(block)
    for block in blocks:
        own = block.above if block is blocks[0] else [*block.above, *blocks[0].above]
        block.remarks = [row.text[:300] for row in (*own, *footer[:200])] + remarks
        block.remarks += [text[:300] for text in table.remarks]
    if skipped := [row for row in footer if not row.is_comment]:
        reading.note(f"Text below the table, from row {skipped[0].number}, was skipped.")
    if remarks:
        reading.note("Notes beside the table were skipped.")
    return blocks


def _without_suffixes(rows: list[Row]) -> tuple[list[Row], dict[int, str]]:
    """Cells such as `400nm` or `5%`, where all of a column's have the same unit."""
    seen: dict[int, Counter[str]] = {}
    for row in rows:
        for c, cell in enumerate(row.cells):
            match = _WITH_UNIT.fullmatch(cell) if len(cell) < 40 else None
            if match and (match[2] == "%" or units.units_in(match[2])) and is_number(match[1]):
                seen.setdefault(c, Counter())[match[2]] += 1
    if not seen:
        return rows, {}
    plain = Counter(c for row in rows for c, cell in enumerate(row.cells) if is_number(cell))
    suffixes = {
        c: kinds.most_common(1)[0][0] for c, kinds in seen.items() if kinds.total() > plain[c]
    }
    _refuse_partly_per_cent(rows, [c for c, suffix in suffixes.items() if suffix == "%"])

    def bare(c: int, cell: str) -> str:
        number = cell.removesuffix(suffixes.get(c, "")).strip()
        return number if is_number(number) else cell

    return [
        Row(row.number, tuple(bare(*own) for own in enumerate(row.cells))) for row in rows
    ], suffixes


def _refuse_partly_per_cent(rows: list[Row], columns: list[int]) -> None:
    """Among cells such as `42%`, a plain 0.43 is as likely a fraction that lost its format."""
    for c in columns:
        signed = [i for i, row in enumerate(rows) if row.cell(c).endswith("%")]
        for row in rows[max(signed[0] - 1, 0) : signed[-1] + 2]:
            cell = row.cell(c)
            if _FRACTION.fullmatch(cell) and sum(map(is_number, row.cells)) > 1:
                raise InputError(
                    f"Row {row.number}: {quoted(cell)} has no % sign, unlike the rest of its "
                    "column. Write all of them in the same way."
                )


def _without_side_notes(rows: list[Row]) -> tuple[list[Row], list[str]]:
    """Empty the cells to the left and right of the table's columns, and return their text."""
    numbers = [[c for c, cell in enumerate(row.cells) if is_number(cell)] for row in rows]
    counts = Counter(c for own in numbers if len(own) > 1 for c in own)
    most = max(counts.values(), default=0)
    if most < _FEWEST_ROWS:
        return rows, []
    full = [c for c, count in counts.items() if count > most / 2]
    data = [i for i, own in enumerate(numbers) if len(set(own) & set(full)) > 1]
    if not data:
        return rows, []
    header = max(data[0] - 1, 0)
    header -= header > 0 and is_unit_row(rows[header])
    headed = [
        c for c in counts if rows[header].cell(c) and _is_heading_of_data(rows[header], c, counts)
    ]
    left, right, remarks = min(full + headed), max(full + headed), []
    for i in range(header, data[-1] + 1):
        cells = list(rows[i].cells)
        if i < data[0] and not any(cells[left:]):
            continue
        end = right + 1 if i >= data[0] and not is_number(rows[i].cell(right + 1)) else len(cells)
        while end < len(cells) and rows[header].cell(end) and header < data[0]:
            end += 1
        if note := " ".join(filter(None, cells[:left] + cells[end:])):
            remarks.append(note[:300])
            rows[i] = Row(rows[i].number, (*[""] * left, *cells[left:end]))
    return [row for row in rows if any(row.cells)], remarks[:200]


def _is_heading_of_data(header: Row, column: int, counts: Counter[int]) -> bool:
    """A shorter table beside the long one is known by its own axis."""
    return counts[column] > 1 and any(is_axis(header.cell(c)) for c in (column, max(column - 1, 0)))


def _runs(rows: list[Row]) -> tuple[list[Block], list[Row]]:
    """Runs of numeric rows, and the text after the last."""
    runs: list[Block] = []
    text: list[Row] = []
    for row in rows:
        first = next(cell for cell in row.cells if cell)
        in_table = bool(runs) and all(r.is_comment for r in text)
        failed = any(map(FAILED_CELL.fullmatch, row.cells))
        if is_number(first) and (in_table or failed or sum(map(is_number, row.cells)) > 1):
            words = [r for r in text if not r.is_comment or is_axis(r.text)]
            if not runs or words:
                runs.append(Block(words if runs else text))
            runs[-1].rows.append(row)
            text = []
        else:
            text.append(row)
    return runs, text


def _width(block: Block) -> int:
    return Counter(len(row.cells) for row in block.rows).most_common(1)[0][0]


def _is_table(run: Block, longest: Block) -> bool:
    headed = any(is_header(row) and not any(map(is_number, row.cells)) for row in run.above[-2:])
    alike = _width(run) == _width(longest) and all(len(row.cells) > 1 for row in run.rows)
    return run is longest or headed or (alike and len(run.rows) >= _FEWEST_ROWS)


def _position(row: Row) -> float:
    return decimal(next((cell for cell in row.cells if cell), ""))


def _carries_on(row: Row, block: Block) -> bool:
    """Whether a row's first number is within a few steps of either end of the block's axis."""
    first, last = _position(block.rows[0]), _position(block.rows[-1])
    step = abs(last - first) / (len(block.rows) - 1) if len(block.rows) > 1 else abs(first)
    return any(0 < abs(_position(row) - end) <= 4 * step for end in (first, last))


def _shed_odd_ends(block: Block, below: list[Row]) -> None:
    """Numeric lines of another shape, just above or below the table, are not its rows."""
    width = _width(block)
    headed = any(map(is_header, block.above[-2:]))
    regular = [i for i, row in enumerate(block.rows) if len(row.cells) == width]
    core = Block([], block.rows[regular[0] : regular[-1] + 1])
    if len(regular) < _FEWEST_ROWS or (headed and width > 3):
        return
    top, bottom = block.rows[: regular[0]], block.rows[regular[-1] + 1 :]
    if len(bottom) <= 5 and not any(_carries_on(row, core) for row in bottom):
        below[:0], block.rows = bottom, block.rows[: regular[-1] + 1]
    if not headed and not any(_carries_on(row, core) for row in top[-1:]):
        block.above, block.rows = block.above + top, block.rows[regular[0] :]


def _refuse_stray_rows(beside: list[Row], block: Block) -> None:
    """Of the two rows next to the table, nearest first: a damaged one, or one cut off from it."""
    headers = list(map(is_header, beside))
    for row in beside[:1]:
        under_header = headers[1:] == [True] and beside[1].number == row.number - 1
        filled = [cell for cell in row.cells if cell]
        wrong = [cell for cell in filled if not is_number(cell)]
        labelled = (
            wrong == filled[:1]
            and (len(filled) == 2 or len(wrong[0]) > 2)
            and not re.match(r"[-+.]?\d|.\d", wrong[0])
            and not (under_header and re.search(r"\d$", wrong[0]))
        )
        nearly = len(wrong) == 1 < len(filled) and len(row.cells) == _width(block) and not labelled
        if wrong and (
            nearly or _GLUED.fullmatch(row.text[:500]) or all(map(FAILED_CELL.fullmatch, wrong))
        ):
            raise InputError(
                f"Row {row.number}: {quoted(wrong[0])} is not a number. Correct it or remove "
                "the row."
            )
    if (
        len(beside) == 2
        and len(beside[1].cells) == _width(block)
        and all(map(is_number, filter(None, beside[1].cells)))
        and _carries_on(beside[1], block)
        and not headers[0]
    ):
        raise interruption(beside[0])


def interruption(row: Row) -> InputError:
    return InputError(
        f"Row {row.number}: {quoted(row.text)} interrupts the table. "
        "Remove the row, or start it with # to make it a comment."
    )


def _take_count_row(block: Block) -> None:
    """A lone number under the header is the rows' count, or else a row that has lost its values."""
    if block.above and is_number((row := block.above[-1]).text):
        headed = any(map(is_axis, block.above[-2].cells if len(block.above) > 1 else ()))
        if row.text == str(len(block.rows)):
            block.above.pop()
        elif headed or (len(block.above) == 1 and _carries_on(row, block)):
            raise InputError(
                f"Row {row.number} holds only {quoted(row.text)}, which is not the number of rows "
                f"that follow ({len(block.rows):,}). Fill the row in, or export the file again."
            )


def chosen_block(blocks: list[Block], reading: Reading) -> Block:
    """One of several tables that do not continue each other."""
    titles = []
    for block in blocks:
        title = " ".join(row.text for row in block.above[-2:])[:50]
        titles.append(f"rows {block.rows[0].number}-{block.rows[-1].number} {title}".strip())
    return reading.pick_table(blocks, titles, "The file holds several tables")


def continues(block: Block, before: Block) -> bool:
    """Whether a block's axis goes on where the other's ends, and does not cover it again."""
    ends = [_position(own.rows[i]) for own in (before, block) for i in (0, -1)]
    a, b, c, d = (0.0 if math.isnan(end) else end for end in ends)
    return min(c, d) >= max(a, b) or max(c, d) <= min(a, b)
