"""Choosing one of several designs: named in a column, or standing one below another."""

import itertools
from collections.abc import Sequence

from thinfilm_core.errors import quoted
from thinfilm_core.formats.designs.table.columns import Header, is_size
from thinfilm_core.formats.designs.table.entries import (
    Entry,
    find_entries,
    is_title,
    repeats,
    role_named,
)
from thinfilm_core.formats.tables.choices import Reading
from thinfilm_core.formats.tables.reader import Row
from thinfilm_core.formats.tables.text import as_words


def chosen_rows(rows: Sequence[Row], header: Header, reading: Reading) -> list[Row]:
    """Of all the file's rows, those of one design, with the text that goes with it."""
    above = [row for row in rows if row.number <= header.last_row]
    below = list(rows[len(above) :])
    entries = find_entries(below, header)
    layers = [entry for entry in entries if entry.role == "layer" and is_size(entry.size)]
    numbers = [entry.number for entry in layers if entry.number is not None]
    numbers_repeat = len(set(numbers)) < len(numbers)
    if len(numbers) == len(layers) and not numbers_repeat and "design" not in header.columns:
        return list(rows)  # one design, even if its header is repeated on each page

    if (column := _design_column(layers, header, numbers_repeat)) is not None:
        owners = _owners(entries, layers, column)
        names = list(dict.fromkeys(filter(None, owners.values())))
        if (chosen := _pick(names, numbers_repeat, reading)) is None:
            return list(rows)
        reading.note(f"Read as the design {quoted(names[chosen])}.")
        return above + [row for row in below if owners.get(row.number, "") in ("", names[chosen])]

    sections = _sections(above, below, {entry.row.number for entry in entries}, header)
    if len(sections) < 2:
        return list(rows)
    titles = [_title(section, entries, header) for section in sections]
    if (chosen := _pick(titles, numbers_repeat, reading)) is None:
        return list(rows)
    # What stands above the first table may be about them all. A later statement overrules it.
    shared = [row for row in above if chosen and not is_title(row)]
    return shared + sections[chosen]


def _pick(names: list[str], numbers_repeat: bool, reading: Reading) -> int | None:
    """A position in `names`, or None for all: they may be the parts of one design."""
    if not names:
        return None
    labels = dict(enumerate(names + ["all"] * (len(names) > 1 and not numbers_repeat), 1))
    chosen = reading.pick("table", labels, reason="The file holds several designs") - 1
    return chosen if chosen < len(names) else None


def _design_column(layers: Sequence[Entry], header: Header, numbers_repeat: bool) -> int | None:
    """One that is called so, or one that divides the layers into runs where that may mean it."""
    if "design" in header.columns:
        return header.columns["design"]
    for column, heading in enumerate(header.row.cells):
        is_a_name = as_words(heading) in ("id", "name") and not (layers and layers[0].number)
        if not (is_a_name or (numbers_repeat and column not in header.columns.values())):
            continue
        runs = [name for name, _ in itertools.groupby(entry.row.cell(column) for entry in layers)]
        is_material = column == header.columns.get("material")
        if 1 < len(runs) == len(set(runs)) < len(layers) and all(runs) and not is_material:
            return column
    return None


def _owners(entries: Sequence[Entry], layers: Sequence[Entry], column: int) -> dict[int, str]:
    """Each row's design. An empty cell means the one above, or all if every layer names its own."""
    is_filled = all(entry.row.cell(column) for entry in layers)
    owners, name = {}, ""
    for entry in entries:
        own = entry.row.cell(column)
        name = ("" if role_named(own) else own) or ("" if is_filled else name)
        owners[entry.row.number] = name
    return owners


def _sections(
    above: list[Row], below: list[Row], entry_rows: set[int], header: Header
) -> list[list[Row]]:
    """Tables one under another, each with the text that leads up to it."""
    sections, has_entries = [list(above)], False
    for are_entries, group in itertools.groupby(below, lambda row: row.number in entry_rows):
        run = list(group)
        is_between_entries = has_entries and not are_entries and run[-1] is not below[-1]
        start = _start_of_a_table(run, sections[-1][-1], header) if is_between_entries else None
        sections[-1] += run[:start]
        if start is not None:
            sections.append(run[start:])
        has_entries = has_entries or are_entries
    return sections


def _start_of_a_table(text: list[Row], before: Row, header: Header) -> int | None:
    """After the last empty row above a title or a header, or else at that title or header."""
    for i, row in enumerate(text):
        if repeats(row, header) or is_title(row):
            numbers = [own.number for own in (before, *text[: i + 1])]
            return max((j for j in range(i + 1) if numbers[j + 1] > numbers[j] + 1), default=i)
    return None


def _title(section: list[Row], entries: Sequence[Entry], header: Header) -> str:
    first = next(e.row.number for e in entries if e.row.number >= section[0].number)
    titles = (r.text[:50] for r in section if r.number < first and not repeats(r, header))
    return next(titles, f"rows {first}-{section[-1].number}")
