"""What a file says beside its numbers: which lines concern a column, and which were ignored."""

import re
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from thinfilm_core.errors import quoted
from thinfilm_core.formats.tables.blocks import Block, is_header
from thinfilm_core.formats.tables.choices import Reading
from thinfilm_core.formats.tables.incidence_words import NAMES_AN_ANGLE
from thinfilm_core.formats.tables.reader import Row
from thinfilm_core.formats.tables.text import as_words, folded

_NAMES_UNIT = r"\by[ _-]?(?:axis[ _-]?)?(?:units?|mode|label)"
_STATES_Y = re.compile(
    rf"(?:(?P<unit>{_NAMES_UNIT})|\by[ _-]?(?:axis[ _-]?)?type|ordinate(?: \w+)?|\by[ _-]axis"
    r"|(?:measur\w+|photometric|data|processing|acquisition) "
    r"(?:mode|type)|^\W*(?:mode|type|quantity))\b\W*?(?P<value>%?\w.{0,40})",
    re.IGNORECASE,
)
_ALONE = re.compile(
    r"\W*(% ?\w+|\w+ ?[(\[]?%[)\]]?|abs\.?|[a-z]{7,}(ance|ion|ence))\W*", re.IGNORECASE
)
_SETTING = re.compile(r".*\d.*|[sp]|t[em]|.*pol.*", re.IGNORECASE)
# What changes a spectrum, or what a fit should make of it. Such lines are named first.
_MATTERS = re.compile(
    r"angle|°|polari|band ?(width|pass)|slit|\bsbw|resolution|cone|aperture|\bna\b|\bf/\d|sphere"
    r"|reference|baseline|back ?(side|face|surface)|substrate|thick|medium|immers|temperature"
    r"|smooth|boxcar|offset|factor|bounce",
    re.IGNORECASE,
)
_LAYOUT = re.compile(
    r"[\W\d_]*|\W*(begin|end)\b.*|\W*(xydata|npoints|(first|last|min|max|delta)[xy])\b.*",
    re.IGNORECASE,
)
_MOST_NAMED = 8
_MOST_LINES = 300  # above one table; no instrument writes more


class Lines(NamedTuple):
    """As they were written. Of two that disagree, the one nearer to the values holds."""

    column: list[str]  # its heading, and the cells above that
    table: list[str]  # above its table
    file: list[str]  # all the rest


class Label(NamedTuple):
    """What the values are said to be: a heading, or a line such as `YUNITS: Absorbance`."""

    text: str
    is_unit: bool = False  # declared as their unit, so it cannot be just a sample's name


def own_lines(block: Block, headings: dict[int, str], axis: int, column: int) -> list[str]:
    """A column's heading, and its cell of each row such as `AOI, 8, 45` above the header."""
    lines = [headings.get(column, "")]
    for row in _rows_by_column(block, headings, axis):
        key = "" if _side_by_side(headings, axis) else row.cell(axis)
        merged = next(filter(None, row.cells[axis + bool(key) : column + 1][::-1]), "")
        lines.append(f"{key} {merged}".strip())
    return list(filter(None, lines))


def lines_about(
    blocks: list[Block], block: Block, headings: dict[int, str], axis: int, column: int
) -> Lines:
    by_column = [*_rows_by_column(block, headings, axis), *block.above[-1:] * bool(headings)]
    by_column += [row for own in blocks for row in own.above[-2:] if is_header(row)]
    taken = {row.text[:300] for row in by_column}
    above, paired = block.above[-_MOST_LINES:], list[str]()
    for names, values in pairwise(own for own in above if own.text[:300] not in taken):
        if _heads_settings(names, values):
            paired += map(": ".join, zip(names.cells, values.cells, strict=True))
            taken |= {names.text[:300], values.text[:300]}
    texts = [*(row.text[:300] for row in above), *paired]
    table = [line for line in dict.fromkeys(texts) if line not in taken]
    taken.update(table)
    rest = [line for line in dict.fromkeys(block.remarks) if line not in taken]
    return Lines(own_lines(block, headings, axis, column), table, rest[:_MOST_LINES])


def _heads_settings(names: Row, values: Row) -> bool:
    """As `Sample, AOI` does above `B7, 45`."""
    return (
        len(names.cells) == len(values.cells)
        and not re.search(r"\d", names.text)
        and any(
            NAMES_AN_ANGLE.fullmatch(as_words(name)) and value[:1].isdigit()
            for name, value in zip(names.cells, values.cells, strict=True)
        )
    )


def _side_by_side(headings: dict[int, str], axis: int) -> bool:
    return list(headings.values()).count(headings.get(axis, "")) > 1


def _rows_by_column(block: Block, headings: dict[int, str], axis: int) -> list[Row]:
    """Rows above the header with a cell for each sample: its name, or a setting."""
    if len(headings) < 3:
        return []

    def by_column(row: Row) -> bool:
        if _side_by_side(headings, axis) and row is block.above[-2]:
            return sum(map(bool, row.cells)) > 1
        cells = list(filter(None, row.cells[axis + 1 :]))
        return len(cells) > 1 and all(map(_SETTING.fullmatch, cells))

    return [row for row in block.above[-6:-1] if by_column(row)]


def labels_in(remarks: list[str]) -> list[Label]:
    """The surest first."""
    stated = [match for match in map(_STATES_Y.search, remarks) if match]
    return [
        *(Label(match["value"], True) for match in stated if match["unit"]),
        *(Label(match["value"]) for match in stated if not match["unit"]),
        *(Label(text) for text in remarks if _ALONE.fullmatch(text)),
    ]


def note_ignored(
    lines: Lines, told: set[str], was_used: Callable[[str], bool], reading: Reading
) -> None:
    """Name each line that played no part. `told` are those that other notes have quoted."""
    pressing, others = [], []
    for line in (*lines.table, *lines.file):
        matter = _MATTERS.search(
            re.sub(r"(?i)angle|°|polari", _blank, line) if line in told else line
        )
        used = line in told or was_used(folded(line))
        if matter:
            pressing.append(line[matter.start() :] if used else line)
        elif not used and not _LAYOUT.fullmatch(line):
            others.append(line)
    if named := pressing[: 3 * _MOST_NAMED] + others[: max(_MOST_NAMED - len(pressing), 0)]:
        left = len(pressing) + len(others) - len(named)
        more = f", and {left:,} more of its lines" if left else ""
        reading.note(f"Ignored in the file: {', '.join(quoted(t, 50) for t in named)}{more}.")


def _blank(match: re.Match[str]) -> str:
    return " " * len(match[0])
