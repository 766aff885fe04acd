"""Writing CSV, and a design as CSV. No spreadsheet will run users' text in them as a formula."""

import csv
import io
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from urllib.parse import quote, unquote

from thinfilm_core.formats.tables.units import NM_PER
from thinfilm_core.materials.material import AIR, Material
from thinfilm_core.optics.stack import Stack

FILE_COLUMN = "nk_file"
SAME_AS_FRONT = "same as front"
_FORMULA_START = re.compile(r"'*[=+\-@\t\r]")
# A spreadsheet that splits on semicolons or tabs heeds no quotation marks in mid-line, so it starts
# a cell after each of those. East Asian versions also take the full-width signs.
_FORMULA_INSIDE = re.compile(r'(?:^|;)[\s"]*+[=+\-@＝＋－＠]')
# What reading a table would change: control characters (tabs and line ends among them), byte-order
# marks, halves of characters, the two garblings that `decode` mends, and spaces at either end.
_NOT_KEPT = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ufeff\ud800-\udfff]|Âµ|Ã…|^\s|\s\Z")
_ENCODED = "'encoded:"
_SAFE_PUNCTUATION = " ()/:|=+@"


def guarded(text: str) -> str:
    """The cell for a text: as it is, after an apostrophe, or else percent-encoded like a URL."""
    if text == "=":  # a specification's goal, which is no formula
        return text
    cell = f"'{text}" if _FORMULA_START.match(text) else text
    if _FORMULA_INSIDE.search(cell) or _NOT_KEPT.search(text) or text.startswith(_ENCODED):
        spelled = quote(text, _SAFE_PUNCTUATION, errors="surrogatepass")
        return _ENCODED + (f"{spelled[:-1]}%20" if spelled.endswith(" ") else spelled)
    return cell


def unguarded(cell: str) -> str:
    if cell.startswith(_ENCODED):
        with suppress(UnicodeError):
            text = unquote(cell.removeprefix(_ENCODED), errors="surrogatepass")
            if guarded(text) == cell:  # else an earlier release wrote a name that begins so
                return text
    return cell[1:] if cell.startswith("'") and _FORMULA_START.match(cell) else cell


def _cells(row: Iterable[object]) -> list[str]:
    cells = [guarded(c) if isinstance(c, str) else "" if c is None else f"{c:.15g}" for c in row]
    # A line that is not split at its commas is one cell.
    return ["'=", *cells[1:]] if cells[:1] == ["="] else cells


def csv_bytes(rows: Iterable[Iterable[object]]) -> bytes:
    out = io.StringIO()
    csv.writer(out).writerows(map(_cells, rows))
    text = out.getvalue()
    # Excel reads UTF-8 only after a byte-order mark; plain ASCII needs none.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace")


def design_csv(
    stack: Stack, files: Mapping[str, str] | None = None, medium: Material = AIR
) -> bytes:
    """The rows run as the light does. `files` gives n,k files by material, seen from the table."""
    plate = stack.plate
    rows: list[tuple[int | str, str, float | None]] = [
        *([("medium", medium.name, None)] if medium != AIR else []),
        *((i, layer.material.name, layer.thickness_nm) for i, layer in enumerate(stack.layers, 1)),
        ("substrate", stack.substrate.name, NM_PER["mm"] * plate.thickness_mm if plate else None),
    ]
    if plate:
        back = [(f"back {i}", x.material.name, x.thickness_nm) for i, x in enumerate(plate.back, 1)]
        rows += [("back", SAME_AS_FRONT, None)] if plate.both_faces else back[::-1]
        rows.append(("exit", AIR.name, None))
    header = "layer", "material", "thickness_nm"
    if not files:
        return csv_bytes([header, *rows])
    return csv_bytes([(*header, FILE_COLUMN), *((*row, files.get(row[1])) for row in rows)])
