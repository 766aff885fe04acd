"""A TFCalc material (.mat)."""

import re

from thinfilm_core.errors import InputError, quoted
from thinfilm_core.formats.materials.assembly import Rows, from_rows
from thinfilm_core.formats.tables.choices import Reading
from thinfilm_core.formats.tables.reader import parse_decimal
from thinfilm_core.materials.material import Material


def read(text: str, name: str, source: str, reading: Reading) -> Material | None:
    """Records of fields that each end in *. SOPRA's .MAT files are the same."""
    if not re.match(r"(?i)\s{0,9}VERSION\*", text):
        return None
    records = [
        (number, line.strip().upper().split("*")) for number, line in enumerate(text.split("\n"), 1)
    ]
    header = {fields[0]: fields[1] for _, fields in records if len(fields) > 1}
    if header.get("FORMAT") != "1" or "POINTS" not in header:
        raise InputError(
            "This TFCalc file holds a formula or a design, which cannot be read. "
            "In TFCalc, print its n and k as a table."
        )
    rows: Rows = []
    for number, fields in records:
        if fields[0] == "DATA1":
            nm, n, k = (
                parse_decimal(f"Row {number}", field) for field in [*fields, "", "", "", ""][2:5]
            )
            rows.append((number, nm, complex(n, k)))
    if str(len(rows)) != header["POINTS"].strip():
        raise InputError(
            f"The file announces {quoted(header['POINTS'])} points, but {len(rows):,} follow. "
            "It may be cut short: export it again."
        )
    reading.note("Read as a TFCalc or SOPRA material, whose unit is always nm.")
    return from_rows(rows, name, source, reading)
