"""The Design form's two tables: the specification, and the fixed layers."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd
import streamlit as st

from pages.state import form_state
from pages.state.form_state import SIDES, value
from pages.state.specification_rows import Rows, read_rows, rows_of
from pages.widgets import downloads, imports
from pages.widgets.text import show_error
from thinfilm_core.errors import InputError
from thinfilm_core.formats.specification_files import read_targets, specification_csv
from thinfilm_core.materials.library import FILMS
from thinfilm_core.specification.targets import RELATIONS

_column = st.column_config
_made = itertools.count()  # editors, for their keys
_MOST_ERRORS = 5
_MOST_ROWS_UNSCROLLED = 12
_SPECIFICATION = {
    "Quantity": _column.TextColumn(
        default="R",
        width=75,
        help="R, T, A (absorptance), OD (−log T), or the reflection's GD in fs and GDD in fs². "
        "Ravg is the mean of R; Rs and Rp are for one polarisation.",
    ),
    "Wavelengths (nm)": _column.TextColumn(width=130, help="A band, as in 400-700, or a list."),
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


def _table(name: str, columns: Mapping[str, Any]) -> None:
    """An editor for one of the form's values. Each change is taken at once.

    The widget is made anew only if the rows were changed elsewhere. So it keeps the user's place,
    and Tab and Enter go on to the next cell.
    """
    state, rows, headings = st.session_state, value(name), list(columns)
    editor = state.get(f"{name}_editor")
    if editor is None or editor.rows != rows or editor.key not in state:
        editor = state[f"{name}_editor"] = _Editor(f"{name}_{next(_made)}", rows, rows)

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
    _table("spec_rows", _SPECIFICATION)
    with st.container(horizontal=True, vertical_alignment="center"):
        with st.popover("Upload", icon=":material/upload:"):
            _upload()
        try:
            written = specification_csv(form_state.written_specification())
        except InputError:
            st.button("Download", icon=":material/download:", disabled=True)
        else:
            downloads.button("Download", written, "specification.csv")
        st.caption(
            "Click a cell and type; Tab goes on. The last row adds one; tick one to delete it."
        )
    read = enumerate(read_rows(value("spec_rows")), 1)
    for number, error in [pair for pair in read if isinstance(pair[1], str)][:_MOST_ERRORS]:
        show_error(f"Row {number}: {error}")


def _upload() -> None:
    found = imports.imported(
        "A specification's table, or a curve to aim for", "spec_file", read_targets
    )
    if found and found[1]:
        st.session_state["spec_rows"] = rows_of(found[0])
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
