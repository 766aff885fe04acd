"""Designs and spectra as CSV. No spreadsheet will run users' text in them as a formula."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import numpy as np

from thinfilm_core import limits
from thinfilm_core.errors import InputError, checked_count, prefixed, quoted
from thinfilm_core.materials.material import Material
from thinfilm_core.optics.stack import Layer, Stack
from thinfilm_core.specification.spectra import Spectra
from thinfilm_core.tables import units
from thinfilm_core.tables.reader import Numbers, Row, is_number, read_table, reading

_FILE_COLUMN = "nk_file"
_NEEDS_GUARD = re.compile(r"'*[=+\-@\t\r]")


def guarded(text: str) -> str:
    return f"'{text}" if _NEEDS_GUARD.match(text) and text != "=" else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _NEEDS_GUARD.match(text) else text


def csv_bytes(rows: Iterable[Iterable[object]]) -> bytes:
    out = io.StringIO()
    cells = (
        [guarded(c) if isinstance(c, str) else "" if c is None else f"{c:.15g}" for c in row]
        for row in rows
    )
    csv.writer(out).writerows(cells)
    text = out.getvalue()
    # Excel reads UTF-8 only after a byte-order mark; plain ASCII needs none.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace")


def design_csv(stack: Stack, files: Mapping[str, str] | None = None) -> bytes:
    """`files` says, by material name, where an n,k file lies as seen from the table."""
    rows: list[tuple[int | str, str, float | None]] = [
        *((i, layer.material.name, layer.thickness_nm) for i, layer in enumerate(stack.layers, 1)),
        ("substrate", stack.substrate.name, None),
    ]
    header = "layer", "material", "thickness_nm"
    if not files:
        return csv_bytes([header, *rows])
    return csv_bytes([(*header, _FILE_COLUMN), *((*row, files.get(row[1])) for row in rows)])


def spectra_csv(spectra: Spectra, others: Mapping[str, Spectra] | None = None) -> bytes:
    """The design's R, T and A, then the reflectance of any `others` on the same wavelengths."""
    columns = {
        "wavelength_nm": spectra.wavelength_nm,
        "reflectance": spectra.reflectance,
        "transmittance": spectra.transmittance,
        "absorptance": spectra.absorptance,
        "weight": spectra.light.weights,
    } | {f"reflectance_{name}": other.reflectance for name, other in (others or {}).items()}
    return csv_bytes([columns, *np.column_stack(list(columns.values())).tolist()])


def read_design(
    data: bytes,
    file_name: str,
    material_named: Callable[[str], Material],
    material_in_file: Callable[[str], Material | None] = lambda _: None,
    substrate: Material | None = None,
) -> Stack:
    """Layers are ordered by their numbers, so a sheet that was sorted still means the same.

    `substrate` serves if the table names none.
    """
    with reading(file_name):
        rows = read_table(data).rows
        header, (place, name, thickness) = _header(rows)
        body = [
            r
            for r in rows
            if r.number > header.number and not r.is_comment and r.cells != header.cells
        ]
        checked_count("The number of rows", len(body), 1, limits.STACK_LAYERS + 1)
        unit = _thickness_unit(header, thickness)
        known: dict[str, Material] = {}
        files = [c for c, cell in enumerate(header.cells) if cell.lower() == _FILE_COLUMN]

        def material(row: Row) -> Material:
            text = unguarded(row.cell(name))
            text = text.replace(",", ".") if is_number(text) else text
            if not text:
                raise InputError("The material is missing. Fill it in.")
            if text not in known:
                # A name that was edited since no longer goes with the file beside it.
                path = unguarded(row.cell(files[0])) if files else ""
                own = material_in_file(path) if _last_part(path) == _last_part(text) else None
                known[text] = replace(own, name=text) if own else material_named(text)
            return known[text]

        substrates = [row for row in body if row.cell(place).lower() == "substrate"]
        if len(substrates) > 1 or not (substrates or substrate):
            raise InputError(
                f"There are {len(substrates)} substrate rows. "
                "Give exactly one, as in 'substrate,Mo,'."
            )
        layer_rows = [row for row in body if row not in substrates]
        number = Numbers(layer_rows, [thickness], large=unit in ("nm", "Å"))
        numbered = Numbers(layer_rows, [place])
        layers: dict[float, Layer] = {}
        for row in layer_rows:
            if len(row.cells) > len(header.cells):
                raise InputError(
                    f"Row {row.number} has more cells than the header. With decimal commas, "
                    "separate the columns by semicolons."
                )
            position, value = numbered(row, place), number(row, thickness)
            with prefixed(f"Row {row.number}"):
                if position in layers or position not in range(1, len(layer_rows) + 1):
                    raise InputError(
                        f"The layer number {quoted(row.cell(place))} is repeated or out of "
                        f"sequence. Number the layers 1 to {len(layer_rows)} from the air side."
                    )
                layers[position] = Layer(
                    material(row),
                    value if unit == "nm" else float(units.to_nm(np.array(value), unit)),
                )
        for row in substrates:
            with prefixed(f"Row {row.number}"):
                substrate = material(row)
        assert substrate is not None
        return Stack(substrate, tuple(layers[i] for i in sorted(layers)))


def _last_part(path: str) -> str:
    return re.split(r"[/\\]", path)[-1]


def _header(rows: tuple[Row, ...]) -> tuple[Row, list[int]]:
    """The header, and the columns of the layer number, the material and the thickness."""
    for row in rows:
        names = [cell.lower().lstrip("# ") for cell in row.cells]
        wanted = (r"layer( ?(no\.?|number|#))?", r"material( name)?", r"(physical )?thickness.*")
        found = [[c for c, name in enumerate(names) if re.fullmatch(form, name)] for form in wanted]
        if all(found):
            if any(len(columns) > 1 for columns in found):
                raise InputError(f"Row {row.number} names a column twice. Keep one of each.")
            return row, [columns[0] for columns in found]
    raise InputError(
        "No header was found. The table must begin with 'layer,material,thickness_nm'."
    )


def _thickness_unit(header: Row, column: int) -> str:
    heading = header.cells[column]
    stated = units.units_in(heading) or (["nm"] if heading.lower().endswith("thickness") else [])
    if len(stated) != 1 or not units.is_length(stated[0]):
        raise InputError(
            f"Row {header.number}: the unit of {quoted(heading)} is not clear. "
            "Give thicknesses in nanometres, under the heading thickness_nm."
        )
    return stated[0]
