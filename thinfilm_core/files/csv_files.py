"""Designs and spectra as CSV. No spreadsheet will run users' text in them as a formula."""

import csv
import io
import re
from collections.abc import Iterable, Mapping

import numpy as np

from thinfilm_core.optics.stack import Stack
from thinfilm_core.specification.spectra import Spectra

FILE_COLUMN = "nk_file"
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
    return csv_bytes([(*header, FILE_COLUMN), *((*row, files.get(row[1])) for row in rows)])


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
