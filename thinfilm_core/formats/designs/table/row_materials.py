"""The material that a row of a table of layers stands for: by name, by file, or by n and k."""

import re
from dataclasses import replace

from thinfilm_core.arrays import parse_number
from thinfilm_core.errors import InputError, prefixed, quoted
from thinfilm_core.formats.csv_files import unguarded
from thinfilm_core.formats.designs.builder import Builder, Named, choice_for
from thinfilm_core.formats.designs.table.columns import Header
from thinfilm_core.formats.designs.table.entries import Entry
from thinfilm_core.formats.tables.reader import is_number, parse_decimal
from thinfilm_core.materials.material import Material

_ALIKE = 0.02  # indices that differ by less than this share are the same data, rounded
_USUAL_NM = 550.0  # where a table's n is compared with ours, if its heading names no wavelength


def material_in(entry: Entry, header: Header, builder: Builder) -> Named:
    """A name that we know comes before the row's n and k, since it brings the dispersion."""
    with prefixed(f"Row {entry.row.number}"):
        name, n = (_as_name(cell) for cell in (entry.name, header.cell(entry.row, "n")))
        n = n if re.search(r"\w", n) else ""
        if not is_number(n):
            if name and n:
                builder.reading.doubt(f"The index {quoted(n)} beside {quoted(name)} is ignored.")
            name, n = name or n, ""
        k = _absorption(entry, header, builder)
        if k and is_number(name) and not n:
            name, n = "", name
        if not n or not (k or name):
            return _by_name(name or n, k, entry, header, builder)
        stated = Material.constant(complex(parse_number("The index", n), k))
        return _by_name_or_index(name, stated, entry, header, builder) if name else stated


def _as_name(cell: str) -> str:
    return unguarded(cell.replace(",", ".") if is_number(cell) else cell)


def _absorption(entry: Entry, header: Header, builder: Builder) -> float:
    cell = header.cell(entry.row, "k").replace("\u2212", "-")
    k = parse_decimal("k", cell) if cell.strip("-\u2013\u2014") else 0.0
    if k < 0:
        builder.reading.note("A negative k was taken as absorption, as in n - ik.")
    return abs(k)


def _by_name(name: str, k: float, entry: Entry, header: Header, builder: Builder) -> Named:
    if not name:
        raise InputError("The material is missing. Fill it in.")
    if k:
        builder.reading.doubt(
            f"The column {quoted(header.heading('k'))} is ignored for {quoted(name)}, which has "
            "no n beside it."
        )
    # A name that was edited since no longer goes with the file beside it.
    path = unguarded(header.cell(entry.row, "file"))
    own = builder.material_in_file(path) if _last_part(path) == _last_part(name) else None
    return replace(own, name=name) if own else name


def _last_part(path: str) -> str:
    return re.split(r"[/\\]", path)[-1]


def _by_name_or_index(
    name: str, stated: Material, entry: Entry, header: Header, builder: Builder
) -> Material:
    reading = builder.reading
    if chosen := builder.chosen_material(name):
        return chosen
    source = reading.word("index", ("names", "columns"))
    if source == "columns":
        return stated
    ours = builder.material(name) if source else builder.if_known(name)
    if ours is None:
        reading.given(choice_for(name))
        reading.doubt(
            f"The material {quoted(name)} is not known, so its row's index is used at all "
            "wavelengths. For its dispersion, say which material it is.",
            choice_for(name),
            "Ta2O5" if entry.role == "layer" else "BK7",
        )
        return stated
    headings = " and ".join(quoted(header.heading(key)) for key in "nk" if key in header.columns)
    reading.note(f"Known materials have our own data. Ignored for them: {headings}.")
    wavelength_nm = _compared_at_nm(ours, header)
    theirs, own = complex(stated.index(wavelength_nm)), complex(ours.index(wavelength_nm))
    own = own if "k" in header.columns else complex(own.real)
    if abs(theirs - own) > _ALIKE * abs(own) and not source:
        reading.doubt(
            f"The table gives {quoted(name)} the index {stated.name}, which is ignored; ours is "
            f"{own.real:.3f}{own.imag:+.3f}j at {wavelength_nm:g} nm. To use the table's at all "
            "wavelengths, choose its columns.",
            "index",
            "columns",
        )
    return ours


def _compared_at_nm(material: Material, header: Header) -> float:
    named = re.search(r"\d{3,5}", header.heading("n"))
    shortest, longest = material.range_nm
    return min(max(float(named[0]) if named else _USUAL_NM, shortest, 1), longest, 1e7)
