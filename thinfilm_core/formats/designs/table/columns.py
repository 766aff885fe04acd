"""The header of a table of layers, and what each of its columns holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from thinfilm_core.errors import InputError
from thinfilm_core.formats.csv_files import FILE_COLUMN
from thinfilm_core.formats.tables import units
from thinfilm_core.formats.tables.choices import Reading
from thinfilm_core.formats.tables.reader import COMMENT_MARKS, COMMENT_START, Row, is_number
from thinfilm_core.formats.tables.series import refuse_transformed
from thinfilm_core.formats.tables.text import as_words

MATERIAL_HEADING = (
    r"[# ]*((layer|film|coating)?[ _]?materials?([ _](name|id))?|mat\.?|film|substance|symbol"
    r"|abbr\.?|matériau|材料)"
)
OPTICAL_UNITS = {"QWOT": r"qw(ot)?\b|quarter|λ ?/ ?4", "FWOT": r"fwot|full.?wave|\bwaves\b"}
OPTICAL = r"optical|\bopt\b|\bot\b|^n ?[*·]? ?d\b"

# Each is matched against the whole of a heading's `_stem`.
_FORMS = {
    "number": r"(layers?|schicht|couche)? ?(no\.?|nr\.?|num(ber)?|#|id|idx|order)?|layer index"
    r"|pos(ition)?|step|层数?|序号|(layers?|no\.?) (from|counted|numbered) .*|deposition order",
    "material": MATERIAL_HEADING,
    "n": r"n|n ?(real|re|r)|re( n)?|(refractive|refr?\.?|real) index( n)?|index( n| of refraction)?"
    r"|ri|ior|brechzahl|折射率",
    "k": r"k|κ|kappa|n ?(imag|im|i)|im( n)?|(extinction|ext\.?)( coef\w*\.?)?( k)?|消光系数",
    "unit": r"((thickness|d) )?units?|einheit|unité|单位",
    "coherent": r"(is )?coheren(t|ce|cy)|coh\.?|c list",
    "incoherent": r"(is )?incoheren(t|ce)|incoh\.?|(is )?thick",
    "role": r"(layer |medium )?(role|type|kind)",
    "face": r"side|face|surface",
    "design": r"(design|coating|stack|filter|sample|recipe|variant|run)( ?(name|id|no\.?|#))?",
    "label": r"(layer )?(name|label)|medium",
    "file": FILE_COLUMN.replace("_", " "),
}
_THICKNESS = (
    r"thick(?!$)|\bthk\b|^(d|t|th)\b|^phys|^geom|qwot|fwot|quarter|^(nm|μm|um|å)$|dicke|[ée]paisseur"
    r"|厚|^(height|width|depth)\b"
)
_NO_THICKNESS = (
    r"\b(min|max)(imum)?\b|total|lock|toler|\bunits?$|cumul|error|sigma|substrate|type|:|= ?\d"
)
# Where spaces separate the cells, these words begin a heading of two words.
_FIRST_WORDS = r"physical|phys\.|geometric(al)?|optical|opt\.|refractive|extinction|packing"
_WITH_UNIT = re.compile(r"(.{0,30}[\d.]) ?([^\W\d_]{1,10})")
_OWN_HEADER = ("layer", "material", "thickness_nm")
_MOST_ROWS_ABOVE = 1000  # the header
_LOOK_AHEAD = 60  # rows that are enough to tell what a column holds


class NoHeaderError(InputError):
    """The file may be no table of layers at all."""


@dataclass(frozen=True)
class Header:
    """`columns` has the key `thickness`, one of `material` and `n`, and any others of `_FORMS`."""

    row: Row
    columns: dict[str, int]
    last_row: int  # its number; a row of units may follow the headings

    def cell(self, row: Row, key: str) -> str:
        return row.cell(self.columns[key]) if key in self.columns else ""

    def heading(self, key: str) -> str:
        return self.cell(self.row, key)

    @property
    def is_own(self) -> bool:
        return tuple(cell.lower() for cell in self.row.cells[:3]) == _OWN_HEADER


def split_unit(cell: str) -> tuple[str, str]:
    """A cell such as `57.3 nm`, as its number and its unit."""
    found = _WITH_UNIT.fullmatch(cell)
    return (found[1], found[2]) if found and is_number(found[1]) else (cell, "")


def is_size(cell: str) -> bool:
    return is_number(split_unit(cell)[0])


@lru_cache(maxsize=1024)
def _stem(heading: str) -> str:
    """Without brackets, a wavelength, or a comment's mark."""
    name = as_words(heading)
    name = name.lstrip(COMMENT_START) if len(name) > 1 else name
    return re.sub(r"[(\[].*?[)\]]|(@|\bat\b)? ?\d{3,}.*", "", name).strip(" :") or name


def find_header(rows: Sequence[Row], reading: Reading) -> Header:
    """The last row that looks like a header before any layer, since a title may look so too."""
    found = None
    for i, row in enumerate(rows[:_MOST_ROWS_ABOVE]):
        if _is_header(row):
            found = i
        elif found is not None and any(map(is_size, row.cells)):
            break
    if found is None:
        return _assumed_header(rows, reading)
    below = [row for row in rows[found + 1 : found + _LOOK_AHEAD] if not row.is_comment]
    row, last_row = _joined(rows[found], below), rows[found].number
    if below and _is_unit_row(below[0]):
        cells = (f"{cell} ({below[0].cell(c)})" for c, cell in enumerate(row.cells))
        row = Row(row.number, tuple(re.sub(r" \(\W*\)$", "", cell) for cell in cells))
        last_row = below.pop(0).number
    header = Header(row, _columns(row, below, reading), last_row)
    for key, what in (("n", "n"), ("k", "k"), ("thickness", "the thickness")):
        refuse_transformed(header.heading(key), what)
    return header


def _matching(key: str, row: Row) -> list[int]:
    return [
        c for c, cell in enumerate(row.cells) if cell and re.fullmatch(_FORMS[key], _stem(cell))
    ]


def _thickness_columns(row: Row) -> list[int]:
    """Those that are called so, or else those that are in nm."""
    stems = ((c, _stem(cell)) for c, cell in enumerate(row.cells) if not is_size(cell))
    possible = {c: stem for c, stem in stems if not re.search(_NO_THICKNESS, stem)}
    return [c for c, stem in possible.items() if re.search(_THICKNESS, stem)] or [
        c
        for c, stem in possible.items()
        if re.search(r"[(\[]nm[)\]]", row.cells[c]) and not re.search("wave|wl|λ|lambda", stem)
    ]


def _is_header(row: Row) -> bool:
    if len(row.cells) < 2 or any(map(is_number, row.cells)) or not _thickness_columns(row):
        return False
    return any(_matching(key, row) for key in ("material", "n", "label", "number"))


def _is_unit_row(row: Row) -> bool:
    named = [cell.strip("()[]") for cell in row.cells if re.search(r"\w", cell)]
    optical = "|".join(OPTICAL_UNITS.values())
    return bool(named) and all(
        not re.search(r"\d", cell)
        and (units.units_in(f"({cell})") or re.match(optical, as_words(cell)))
        for cell in named
    )


def _joined(header: Row, below: Sequence[Row]) -> Row:
    """Headings that were split at their spaces, put together again."""
    widest = max((len(row.cells) for row in below if any(map(is_size, row.cells))), default=0)
    if len(header.cells) <= widest or any(" " in cell for cell in header.cells):
        return header
    cells: list[str] = []
    for cell in header.cells:
        before = cells[-1].lower() if cells else ""
        goes_on = (
            cell.startswith(("(", "[", "@"))
            or before.count("(") > before.count(")")
            or re.fullmatch(_FIRST_WORDS, before)
            or (before == "layer" and re.fullmatch(r"#|no\.?|number", cell.lower()))
            or ("thick" in before and re.fullmatch("nm|[uµμ]m", cell) and len(cells) >= widest)
        )
        if cells and goes_on:
            cells[-1] += f" {cell}"
        else:
            cells.append(cell)
    is_marked = len(cells) > widest > 0 and cells[0] in COMMENT_MARKS
    return Row(header.number, tuple(cells[is_marked:]))


def _columns(header: Row, below: Sequence[Row], reading: Reading) -> dict[str, int]:
    span = _chosen_span(header, reading)
    found = {key: [c for c in _matching(key, header) if c in span] for key in _FORMS}
    found["material"].sort(key=lambda c: "mat" not in _stem(header.cells[c]))
    unheaded = [0] * (not header.cells[0] and 0 in span)
    if not found["number"] and len(found["material"] + found["n"] + unheaded) > 1:
        # "Index" and "N" may head the layers' numbers, and so may nothing.
        found["number"] = [c for c in unheaded + found["n"] if _counts_up(c, below)][:1]
        found["n"] = [c for c in found["n"] if c not in found["number"]]
    if not (found["material"] or found["n"]):
        key = "label" if found["label"] else "number"
        if not found[key] or _counts_up(found[key][-1], below):
            raise InputError(
                f"Row {header.number} names no column of materials. Head one 'material', or 'n'."
            )
        found["material"] = [found[key].pop()]
    columns = {key: own[0] for key, own in found.items() if own}
    return columns | {"thickness": _chosen_thickness(header, span, reading)}


def _chosen_span(header: Row, reading: Reading) -> range:
    """The columns of one table, where several stand side by side under the same headings."""
    stems = [_stem(cell) for cell in header.cells]
    first = next(stem for stem in stems if stem)
    starts = [c for c, stem in enumerate(stems) if stem == first]
    spans = [range(*ends) for ends in zip(starts, [*starts[1:], len(stems)], strict=True)]
    whole = [span for span in spans if _is_header(Row(0, header.cells[span.start : span.stop]))]
    if len(whole) < 2:
        return range(len(stems))
    titles = (f"columns {span.start + 1}-{span.stop}" for span in whole)
    return reading.pick_table(whole, titles, "Several tables stand side by side")


def _chosen_thickness(header: Row, span: range, reading: Reading) -> int:
    """The physical one, if there is just one."""
    sizes = [c for c in _thickness_columns(header) if c in span]
    if not sizes:
        raise InputError(f"Row {header.number} names no thickness. Head a column 'thickness_nm'.")
    # A lone letter may also be a time, a temperature or a transmittance.
    clear = [c for c in sizes if not re.match(r"t\b|height|width|depth", _stem(header.cells[c]))]
    optical = "|".join([OPTICAL, *OPTICAL_UNITS.values()])
    physical = [c for c in clear or sizes if not re.search(optical, as_words(header.cells[c]))]
    default = (physical or clear or sizes)[0] + 1 if len(physical) <= 1 else None
    labels = {c + 1: header.cells[c] for c in sizes}
    reason = f"Row {header.number} names several thicknesses"
    return reading.pick("column", labels, default, reason) - 1


def _counts_up(column: int, rows: Sequence[Row]) -> bool:
    cells = [row.cell(column) for row in rows if is_number(row.cell(column))]
    return bool(cells) and all(cell.isdecimal() for cell in cells)


def _assumed_header(rows: Sequence[Row], reading: Reading) -> Header:
    """The first row that has a layer's shape, if most rows with numbers have a thickness there."""
    layouts = {
        (False, True): ("material", "thickness"),
        (True, False): ("thickness", "material"),
        (True, False, True): ("number", "material", "thickness"),
    }
    sample = rows[:_MOST_ROWS_ABOVE]
    sizes = [[is_size(cell) or cell.lower() == "inf" for cell in row.cells] for row in sample]
    for row, own in zip(sample, sizes, strict=True):
        ends_in_unit = len(own) > 2 and not own[-1] and units.units_in(f"({row.cells[-1]})")
        keys = layouts.get(tuple(own[:-1] if ends_in_unit else own))
        is_title = any(re.search(r":$|=| .* ", cell) for cell in row.cells)
        if not keys or row.is_comment or is_title:
            continue
        column = keys.index("thickness")
        if 2 * sum(any(other[column : column + 1]) for other in sizes) >= sum(map(any, sizes)):
            reading.note(f"There is no header; the columns were taken as {', '.join(keys)}.")
            above = row.number - 1
            return Header(Row(above, keys), {key: c for c, key in enumerate(keys)}, above)
    raise NoHeaderError(
        "No header was found. Name each column in a row above the layers, as in "
        "'material,thickness_nm' or 'layer,n,k,thickness_nm'."
    )
