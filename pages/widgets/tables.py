"""The Design form's two tables: the specification, and the fixed layers."""

import itertools
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import pandas as pd
import streamlit as st

from pages.state import form_state
from pages.state.form_state import SIDES, field, value
from pages.state.session import current
from pages.state.specification_rows import Rows, read_rows, rows_of, source_for
from pages.widgets import downloads, imports
from pages.widgets.text import plain, show_error
from thinfilm_core.errors import InputError
from thinfilm_core.formats.specification_files import read_targets, specification_csv
from thinfilm_core.formats.spectra.readers import read_spectrum
from thinfilm_core.materials.library import FILMS
from thinfilm_core.specification.targets import RELATIONS

_column = st.column_config
_made = itertools.count()  # editors, for their keys
_MOST_ERRORS = 5
_MOST_ROWS_UNSCROLLED = 12
_SPECIFICATION: dict[str, Any] = {
    "Quantity": _column.TextColumn(
        default="R",
        width=95,
        help="R, T, A (absorptance) or OD (−log T). Ravg is the mean of R; Rs and Rp are for one "
        "polarisation.\n\nColour: `R.luminous`, `R.x`, `R.y`, `R.L*`, `R.a*`, `R.b*`.\n\nPhase: "
        "`R.phase` and `R.retardance` in degrees, `R.GD` in fs, `R.GDD` in fs².\n\nEach of those "
        "can also begin with T.",
    ),
    "Wavelengths (nm)": _column.TextColumn(
        width=130, help="A band, as in 400-700, or a list. A colour needs none."
    ),
    "Goal": _column.SelectboxColumn(
        options=RELATIONS,
        default=">=",
        width=75,
        help="An aim is approached as closely as possible. The others pass or fail: at every "
        "wavelength and angle, or on the mean.",
    ),
    "Value": _column.TextColumn(
        width=70, help="R, T and A are in per cent. 1% or less needs its sign."
    ),
    "Tolerance": _column.TextColumn(
        width=80, help="For =, how far off is allowed. For an aim, the unit of its error."
    ),
    "Angles (°)": _column.TextColumn(
        width=80, help="As in 45, or 0-30 for each degree between. Empty: as set under Light."
    ),
    "Polarisation": _column.SelectboxColumn(
        options=("", "s", "p", "unpolarized"), width=95, help="Empty: as set under Light."
    ),
    "Weight": _column.TextColumn(width=60, help="An aim's share of the merit. Empty: 1."),
}
_RARE = {
    "Source": _column.TextColumn(
        width=80,
        help="Weights this row alone: D65, A, sunlight, 5800K, or an uploaded spectrum's name. "
        "Empty: D65 for a colour, and else as set under Light.",
    ),
    "Side": _column.SelectboxColumn(
        options=("", "front", "back"),
        width=62,
        help="Where the light comes from. The back is inside the substrate; or with a back face "
        "under Light, the air behind it.",
    ),
}
# With those two, the table fits a laptop's screen only under these headings and widths.
_NARROWER: dict[str, dict[str, Any]] = {
    "Wavelengths (nm)": {"label": "λ (nm)", "width": 85},
    "Tolerance": {"label": "±", "width": 50},
    "Angles (°)": {"width": 92},
    "Polarisation": {"label": "Pol.", "width": 70},
    "Weight": {"width": 78},
}
_WHOLE = {name: own | _NARROWER.get(name, {}) for name, own in _SPECIFICATION.items()} | _RARE


def _edited(rows: Rows, names: Sequence[str], edits: Mapping[str, Any]) -> Rows:
    """Apply what `st.data_editor` reports."""
    kept = [
        dict(zip(names, row, strict=True)) | edits["edited_rows"].get(i, {})
        for i, row in enumerate(rows)
        if i not in edits["deleted_rows"]
    ]
    return tuple(tuple(str(row.get(n) or "") for n in names) for row in kept + edits["added_rows"])


class _Editor(NamedTuple):
    """`st.data_editor` reports all edits since it was made, against the rows that it began with."""

    key: str
    first_rows: Rows
    rows: Rows  # with those edits
    headings: list[str]


def _table(name: str, columns: Mapping[str, Any]) -> None:
    """An editor for one of the form's values. Each change is taken at once.

    The widget is made anew only if the rows were changed elsewhere. So it keeps the user's place,
    and Tab and Enter go on to the next cell.
    """
    state, rows, headings = st.session_state, value(name), list(columns)
    editor = state.get(f"{name}_editor")
    if (
        editor is None
        or editor.rows != rows
        or editor.key not in state
        or editor.headings != headings
    ):
        fitted = tuple((*row, *len(headings) * [""])[: len(headings)] for row in rows)
        editor = state[f"{name}_editor"] = _Editor(f"{name}_{next(_made)}", fitted, rows, headings)

    def take() -> None:
        state[name] = _edited(editor.first_rows, headings, state[editor.key])
        state[f"{name}_editor"] = editor._replace(rows=state[name])

    st.data_editor(
        pd.DataFrame(list(editor.first_rows), columns=headings, dtype=str),
        key=editor.key,
        hide_index=True,
        num_rows="dynamic",
        height="content" if len(rows) <= _MOST_ROWS_UNSCROLLED else 420,
        column_config=columns,
        placeholder="",
        on_change=take,
    )


def specification() -> None:
    """Errors come last, so that they move nothing that can be clicked."""
    uses_rare = any(any(row[len(_SPECIFICATION) :]) for row in value("spec_rows"))
    _table("spec_rows", _WHOLE if uses_rare or value("rare_columns") else _SPECIFICATION)
    with st.container(horizontal=True, vertical_alignment="center"):
        with st.popover("Upload", icon=":material/upload:"):
            _upload()
        try:
            written = specification_csv(form_state.written_specification())
        except InputError:
            st.button("Download", icon=":material/download:", disabled=True)
        else:
            downloads.button("Download", written, "specification.csv")
        if not uses_rare:
            st.toggle(
                "Source and side",
                help="Two more columns: a row's own source, and light from the back.",
                **field("rare_columns"),
            )
        st.caption(
            "Click a cell and type; Tab goes on. The last row adds one; tick one to delete it."
        )
    read = enumerate(read_rows(value("spec_rows")), 1)
    for number, error in [pair for pair in read if isinstance(pair[1], str)][:_MOST_ERRORS]:
        show_error(f"Row {number}: {error}")


def _upload() -> None:
    read = partial(read_targets, find_source=source_for)
    found = imports.imported("A specification's table, or a curve to aim for", "spec_file", read)
    if found and found[1]:
        st.session_state["spec_rows"] = rows_of(found[0])
        st.rerun()
    if source := imports.imported("Or a spectrum for a row's source", "source_file", read_spectrum):
        current().row_sources[source[0].text] = source[0]
        st.caption(plain(f"Write {source[0].text} in a row's Source."))
        if source[1]:  # the toggle is drawn after this
            st.session_state["rare_columns"] = True
            st.rerun()


def fixed_layers() -> None:
    columns = {
        "Side": _column.SelectboxColumn(
            options=SIDES.values(), default=SIDES["outer"], required=True, width=70
        ),
        "Material": _column.SelectboxColumn(options=form_state.material_names(*FILMS), width=70),
        "nm": _column.TextColumn(
            width=65, help="A value, FROM:TO or FROM:TO:STEP. Empty: any that suits."
        ),
    }
    st.caption("Fixed layers, such as a protective cap or an adhesion layer, listed from the air:")
    _table("fixed_rows", columns)
