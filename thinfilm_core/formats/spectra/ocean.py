"""An Ocean Optics spectrum with the columns W, D, R, S and P."""

import re

import numpy as np

from thinfilm_core.formats.tables.choices import Reading
from thinfilm_core.formats.tables.reader import Numbers, Row, Table, is_number, read_table

_HEADER = re.compile(r"(?im)^[ \t\"]*W\W{1,4}D\W{1,4}R\W{1,4}S\W{1,4}P\W{0,4}$")


def read(text: str, reading: Reading) -> Table | None:
    """Wavelength; the Dark, Reference and Sample counts; and the Processed result."""
    if not (found := _HEADER.search(text)):
        return None
    table, start = read_table(text.encode(), reading), text.count("\n", 0, found.start()) + 1
    rows = [row for row in table.rows if row.number > start and len(row.cells) == 5]
    result = _result_heading([row for row in rows if all(map(is_number, row.cells))])
    names = ("wavelength (nm)", "dark counts", "reference counts", "sample counts", result)
    reading.note("Read as an Ocean spectrum, whose column P is the result.")
    return Table(tuple(Row(start, names) if row.number == start else row for row in table.rows))


def _result_heading(rows: list[Row]) -> str:
    """A heading for column P. The file does not say what that is, but the counts show it."""
    number = Numbers(rows, [1, 2, 3, 4])
    dark, reference, sample, result = (
        np.array([number(row, column) for row in rows]) for column in (1, 2, 3, 4)
    )
    with np.errstate(all="ignore"):
        ratio = (sample - dark) / (reference - dark)
        for heading, expected in (("processed (%)", 100 * ratio), ("absorbance", -np.log10(ratio))):
            if np.isclose(result, expected, rtol=0.05, atol=0.005).sum() > len(rows) / 2:
                return heading
    return "processed"
