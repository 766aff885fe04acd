"""Instruments' formats that are not plain tables. Each reader turns its own into one."""

import re

import numpy as np

from thinfilm_core.formats.spectra.jcamp import jcamp_table
from thinfilm_core.formats.tables.choices import Reading
from thinfilm_core.formats.tables.decoding import decode, is_workbook
from thinfilm_core.formats.tables.ellipsometry import ellipsometry_error, is_ellipsometry
from thinfilm_core.formats.tables.foreign import refuse_foreign
from thinfilm_core.formats.tables.reader import Numbers, Row, Table, is_number, read_table

_WOOLLAM_ROW = re.compile(r"[spu][RT][a-z]?")
_OCEAN_HEADER = re.compile(r"(?im)^[ \t\"]*W\W{1,4}D\W{1,4}R\W{1,4}S\W{1,4}P\W{0,4}$")


def spectrum_table(data: bytes, file_name: str, reading: Reading) -> Table:
    refuse_foreign(data, file_name)
    if not is_workbook(data):
        text = decode(data)[0]
        for reader in (jcamp_table, _perkin_elmer, _ocean, _woollam):
            if table := reader(text, reading):
                return table
        if is_ellipsometry(text):
            raise ellipsometry_error("R or T")
    return read_table(data, reading)


def _perkin_elmer(text: str, reading: Reading) -> Table | None:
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


def _ocean(text: str, reading: Reading) -> Table | None:
    """Wavelength; the Dark, Reference and Sample counts; and the Processed result."""
    if not (found := _OCEAN_HEADER.search(text)):
        return None
    table, start = read_table(text.encode(), reading), text.count("\n", 0, found.start()) + 1
    rows = [row for row in table.rows if row.number > start and len(row.cells) == 5]
    result = _ocean_result([row for row in rows if all(map(is_number, row.cells))])
    names = ("wavelength (nm)", "dark counts", "reference counts", "sample counts", result)
    reading.note("Read as an Ocean spectrum, whose column P is the result.")
    return Table(tuple(Row(start, names) if row.number == start else row for row in table.rows))


def _ocean_result(rows: list[Row]) -> str:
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


def _woollam(text: str, reading: Reading) -> Table | None:
    """Among an ellipsometer's rows, those such as `sR 500 45 0.31 0.01` hold R or T.

    They give the polarisation and quantity, then the wavelength, angle, value and its error.
    """
    if not re.search(r"(?m)^[spu][RT][a-z]?[ \t]+[0-9.]+[ \t]+[0-9.]+[ \t]", text):
        return None
    kinds, above, others = dict[str, list[Row]](), list[str](), 0
    for row in read_table(text.encode(), reading).rows:
        kind, *cells = row.text.split()
        if len(cells) < 3 or not all(map(is_number, cells[:2])):
            above.append(row.text)
        elif _WOOLLAM_ROW.fullmatch(kind) and is_number(cells[2]):
            kinds.setdefault(kind, []).append(Row(row.number, tuple(cells[:3])))
        else:
            others += 1
    if not kinds:
        return None
    labels = dict(enumerate(kinds, 1))
    kind = labels[reading.pick("table", labels, reason="The file holds several kinds of rows")]
    reading.note(f"Read as a Woollam file, from its {kind} rows.")
    if others:
        reading.note(f"Its {others:,} other rows, such as those of psi and delta, were ignored.")
    header = ("wavelength", "angle", f"{kind[1]}{kind[0]} (fraction)")
    return Table((Row(kinds[kind][0].number - 1, header), *kinds[kind]), tuple(above[:200]))
