"""R or T from a Woollam ellipsometer's data file."""

import re

from thinfilm_core.formats.tables.choices import Reading
from thinfilm_core.formats.tables.reader import Row, Table, is_number, read_table

_KIND = re.compile(r"[spu][RT][a-z]?")


def read(text: str, reading: Reading) -> Table | None:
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
        elif _KIND.fullmatch(kind) and is_number(cells[2]):
            kinds.setdefault(kind, []).append(Row(row.number, tuple(cells[:3])))
        else:
            others += 1
    if not kinds:
        return None
    kind = reading.pick_table(list(kinds), kinds, "The file holds several kinds of rows")
    reading.note(f"Read as a Woollam file, from its {kind} rows.")
    if others:
        reading.note(f"Its {others:,} other rows, such as those of psi and delta, were ignored.")
    header = ("wavelength", "angle", f"{kind[1]}{kind[0]} (fraction)")
    return Table((Row(kinds[kind][0].number - 1, header), *kinds[kind]), tuple(above[:200]))
