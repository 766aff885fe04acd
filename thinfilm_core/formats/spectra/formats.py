"""Spectra from files, told apart by their content."""

from thinfilm_core.formats.spectra import jcamp, ocean, perkin_elmer, woollam
from thinfilm_core.formats.tables.choices import Reading
from thinfilm_core.formats.tables.foreign import refuse_ellipsometer_file
from thinfilm_core.formats.tables.reader import Table, read_table, text_of

# Each turns its own format into a plain table, and returns None for any other. The first wins.
FORMATS = (jcamp.read, perkin_elmer.read, ocean.read, woollam.read)


def spectrum_table(data: bytes, file_name: str, reading: Reading) -> Table:
    text = text_of(data, file_name)
    for read in FORMATS:
        if table := read(text, reading):
            return table
    refuse_ellipsometer_file(text, "R or T")
    return read_table(data, reading)
