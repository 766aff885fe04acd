"""Instruments' formats that are not plain tables. Each reader turns its own into one."""

import re

from thinfilm_core.tables.choices import Reading
from thinfilm_core.tables.decoding import decode, is_workbook
from thinfilm_core.tables.foreign import refuse_foreign
from thinfilm_core.tables.jcamp import jcamp_table
from thinfilm_core.tables.reader import Row, Table, read_table


def spectrum_table(data: bytes, file_name: str, reading: Reading) -> Table:
    refuse_foreign(data, file_name)
    if not is_workbook(data):
        text = decode(data)[0]
        for reader in (jcamp_table, _perkin_elmer):
            if table := reader(text, reading):
                return table
    return read_table(data, reading)


def _perkin_elmer(text: str, reading: Reading) -> Table | None:
    """The two lines after #GR are the units of both axes, and the rows follow #DATA."""
    found = re.search(r"(?m)^#GR.*\n(.*)\n(.*)\n(?:.*\n){0,20}#DATA.*\n", text)
    if not found:
        return None
    reading.note("Read as a PerkinElmer spectrum.")
    start = text.count("\n", 0, found.end())
    body = read_table(("\n" * start + text[found.end() :]).encode(), reading)
    return Table((Row(start, (f"wavelength ({found[1].strip()})", found[2].strip())), *body.rows))
