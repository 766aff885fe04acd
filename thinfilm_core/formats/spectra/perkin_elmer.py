"""A PerkinElmer ASCII spectrum (.asc)."""

import re

from thinfilm_core.formats.tables.choices import Reading
from thinfilm_core.formats.tables.reader import Row, Table, read_table


def read(text: str, reading: Reading) -> Table | None:
    """The two lines after #GR are the units of both axes, and the rows follow #DATA."""
    found = re.search(r"(?m)^#GR.*\n(.*)\n(.*)\n(?:.*\n){0,20}#DATA.*\n", text)
    if not found:
        return None
    reading.note("Read as a PerkinElmer spectrum.")
    start = text.count("\n", 0, found.end())
    body = read_table(("\n" * start + text[found.end() :]).encode(), reading)
    header = Row(start, (f"wavelength ({found[1].strip()})", found[2].strip()))
    settings = filter(None, map(str.strip, text[: found.start()].split("\n")[:200]))
    return Table((header, *body.rows), tuple(settings))
