"""The Design form's two tables: the specification, and the fixed layers."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import pandas as pd
import streamlit as st

from pages.state import form_state
from pages.state.form_state import SIDES, Rows, value
from pages.widgets import downloads, imports
from pages.widgets.text import show_error
from thinfilm_core.errors import InputError
from thinfilm_core.formats.specification_files import read_targets, specification_csv
from thinfilm_core.materials.library import FILMS
from thinfilm_core.specification.targets import RELATIONS

_column = st.column_config
_MOST_ERRORS = 5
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
    "Value": _column.TextColumn(width=70, help="R, T and A carry their % sign."),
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


def _table(key: str, columns: Mapping[str, Any], remarks: Sequence[str] = ()) -> None:
    """An editor for one of the form's values. Each change is taken at once, under a new key."""
    rows, names = value(key), list(columns)
    widget = f"{key}_{hash(rows)}"
    frame = pd.DataFrame(list(rows), columns=names, dtype=str)
    if any(remarks):
        frame.insert(len(names), "To mend", list(remarks))

    def take() -> None:
        st.session_state[key] = _edited(rows, names, st.session_state[widget])

    st.data_editor(
        frame,
        key=widget,
        hide_index=True,
        num_rows="dynamic",
        height="content" if len(rows) <= 12 else 420,
        column_config={**columns, "To mend": _column.TextColumn(width=150)},
        disabled=["To mend"],
        placeholder="",
        on_change=take,
    )


def specification() -> None:
    read = form_state.read_rows(value("spec_rows"))
    errors = [row if isinstance(row, str) else "" for row in read]
    _table("spec_rows", _SPECIFICATION, [error and f"⚠ {error}" for error in errors])
    for number, error in [pair for pair in enumerate(errors, 1) if pair[1]][:_MOST_ERRORS]:
        show_error(f"Row {number}: {error}")
    with st.container(horizontal=True, vertical_alignment="center"):
        with st.popover("Upload", icon=":material/upload:"):
            _upload()
        with suppress(InputError):
            downloads.button(
                "Download",
                specification_csv(form_state.written_specification()),
                "specification",
                "csv",
            )
        st.caption(
            "Double-click a cell to change it. The last row adds one; tick a row to delete it."
        )


def _upload() -> None:
    found = imports.imported(
        "A specification's table, or a curve to aim for", "spec_file", read_targets
    )
    if found and found[1]:
        st.session_state["spec_rows"] = form_state.rows_of(found[0])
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
