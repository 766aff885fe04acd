"""The records of a TFCalc file, and its materials (.mat). SOPRA's .MAT files are the same."""

import re
from collections import defaultdict

from thinfilm_core.errors import InputError, quoted
from thinfilm_core.formats.materials.assembly import from_points
from thinfilm_core.formats.tables.choices import Reading
from thinfilm_core.formats.tables.reader import Row, numbered_lines
from thinfilm_core.materials.material import Material

Records = dict[str, list[Row]]  # by their key, which is cell 0


def records_in(text: str) -> Records:
    """One on each line, with a star after every field. Empty unless it is a TFCalc file."""
    records: Records = defaultdict(list)
    if re.match(r"(?i)\s{0,9}VERSION\*", text):
        for number, line in numbered_lines(text):
            cells = tuple(cell.strip() for cell in line[:2000].split("*"))
            if len(cells) > 1:
                records[cells[0].upper()].append(Row(number, cells))
    return records


def read(text: str, name: str, source: str, reading: Reading) -> Material | None:
    if not (records := records_in(text)):
        return None
    header = {key: own[-1].cell(1) for key, own in records.items()}
    if header.get("FORMAT") != "1" or "POINTS" not in header:
        raise InputError(
            "This TFCalc file holds a formula or a design, which cannot be read. "
            "In TFCalc, print its n and k as a table."
        )
    points = [(row.number, row.value(2), row.value(3), row.value(4)) for row in records["DATA1"]]
    if str(len(points)) != header["POINTS"]:
        raise InputError(
            f"The file announces {quoted(header['POINTS'])} points, but {len(points):,} follow. "
            "It may be cut short: export it again."
        )
    reading.note("Read as a TFCalc or SOPRA material, whose unit is always nm.")
    return from_points(name, points, source, reading.notes)
