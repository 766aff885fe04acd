"""Spectra from files, told apart by their content."""

from thinfilm_core.formats.spectra import jcamp, ocean, perkin_elmer, woollam
from thinfilm_core.formats.tables.choices import Reading
from thinfilm_core.formats.tables.decoding import decode, is_workbook
from thinfilm_core.formats.tables.ellipsometry import ellipsometry_error, is_ellipsometry
from thinfilm_core.formats.tables.foreign import refuse_foreign
from thinfilm_core.formats.tables.reader import Table, read_table

# Each turns its own format into a plain table, and returns None for any other. The first wins.
FORMATS = (jcamp.read, perkin_elmer.read, ocean.read, woollam.read)


def spectrum_table(data: bytes, file_name: str, reading: Reading) -> Table:
    refuse_foreign(data, file_name)
    if not is_workbook(data):
        text = decode(data)[0]
        for read in FORMATS:
            if table := read(text, reading):
                return table
        if is_ellipsometry(text):
            raise ellipsometry_error("R or T")
    return read_table(data, reading)
