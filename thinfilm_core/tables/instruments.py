"""Instruments' formats that are not plain tables. Each reader turns its own into one."""

import re

import numpy as np

from thinfilm_core import limits
from thinfilm_core.arrays import parse_number
from thinfilm_core.errors import InputError, quoted
from thinfilm_core.tables.choices import Reading
from thinfilm_core.tables.decoding import decode, is_workbook
from thinfilm_core.tables.foreign import refuse_foreign
from thinfilm_core.tables.reader import Row, Table, read_table

_DIFFERENCE_AT_END = re.compile(r"[%J-Rj-r]\d*([S-Zs]\d*)?\s*$")


def spectrum_table(data: bytes, file_name: str, reading: Reading) -> Table:
    refuse_foreign(data, file_name)
    if not is_workbook(data):
        text = decode(data)[0]
        for reader in (_jcamp, _perkin_elmer):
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


def _jcamp(text: str, reading: Reading) -> Table | None:
    if not re.search(r"(?im)^[ \t]*##[ \t]*xy ?(data|points)[ \t]*=", text):
        return None
    blocks: list[dict[str, str]] = [{}]
    for record in re.split(r"(?m)^[ \t]*##", re.sub(r"\$\$.*", "", text))[1:]:
        label, _, value = record.partition("=")
        label = re.sub(r"[\W_]", "", label).lower()
        blocks += [{}] * (label == "title")
        blocks[-1][label] = value.strip()
    spectra = [block for block in blocks if block.keys() & {"xydata", "xypoints"}]
    titles = {i: block.get("title", "")[:60] for i, block in enumerate(spectra, 1)}
    if not titles:
        return None
    block = spectra[reading.pick("table", titles, reason="The file holds several spectra") - 1]
    reading.note("Read as JCAMP-DX.")
    form, _, body = (block.get("xydata") or block.get("xypoints", "")).partition("\n")

    def number(label: str, default: str = "") -> float:
        return parse_number(f"##{label.upper()}", block.get(label, default).replace(",", "."))

    if "++" in form:
        y = np.array(_unpacked(body))
        x = np.linspace(number("firstx"), number("lastx"), len(y))
    else:
        values = [
            parse_number("The data", word) for word in re.split(r"[,;\s]+", body.strip(",; \n"))
        ]
        y = np.array(values[1::2])
        x = np.array(values[: 2 * len(y) : 2]) * number("xfactor", "1")
    if len(y) != number("npoints", str(len(y))) or not 0 < len(y) <= limits.TABLE_ROWS:
        raise InputError(
            f"The file announces {block.get('npoints', 'some')} points, but {len(y):,} were found. "
            "Export it again, as plain pairs of numbers."
        )
    with np.errstate(over="ignore"):
        y = y * number("yfactor", "1")
    axis = block.get("xunits", "")[:40]
    rows = (
        Row(i, (f"{a:.12g}", f"{b:.12g}")) for i, (a, b) in enumerate(zip(x, y, strict=True), 1)
    )
    return Table(
        (Row(0, (f"XUNITS {axis}",)), Row(0, (f"YUNITS {block.get('yunits', '')[:60]}",)), *rows)
    )


def _unpacked(body: str) -> list[float]:
    """A line that ends in a difference has its last value repeated on the next, as a check."""
    import jcamp

    values: list[float] = []
    repeats = False
    for line in filter(str.strip, body.split("\n")):
        try:
            _, *own = jcamp.parse(" ".join(line[:1000].split()))
        except Exception:  # the library raises the base class
            own = []
        if (
            not own
            or (repeats and abs(own[0] - values[-1]) > 1e-9 * abs(own[0]))
            or len(values) > limits.TABLE_ROWS
        ):
            raise InputError(
                f"Cannot unpack {quoted(line, 30)}. Export the file as plain pairs of numbers."
            )
        values += own[repeats:]
        repeats = bool(_DIFFERENCE_AT_END.search(line[-100:]))
    return values
