"""The Fit page's measured spectra. The session keeps them, since an upload goes with its widget."""

from dataclasses import replace

import streamlit as st

from pages.state.session import current
from pages.widgets import imports
from pages.widgets.text import plain
from thinfilm_core import limits
from thinfilm_core.formats.spectra.readers import read_measurement
from thinfilm_core.specification.measurement import Measurement
from thinfilm_core.wording import PLANE_NAMES

_LIGHT = ("angle_deg", "polarization")


def collect() -> None:
    session = current()
    key = f"fit_file_{st.session_state.get('fit_uploads', 0)}"
    hint = "R, T or absorbance, as the instrument wrote it. Upload another to add it."
    found = imports.imported("A measured spectrum", key, read_measurement, help=hint)
    if found and found[1]:
        _keep(st.session_state[key].file_id, found[0])
    for file_id, measured in session.measurements.items():
        with st.container(border=True):
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                st.caption(plain(f"{measured.quantity} from {measured.name}"), width="stretch")
                st.button(
                    "Remove",
                    type="tertiary",
                    key=f"remove_{file_id}",
                    on_click=_remove,
                    args=(file_id,),
                )
            for name in _LIGHT:
                st.session_state[f"{name}_{file_id}"] = getattr(measured, name)
            left, right = st.columns([2, 3])
            left.number_input(
                "Angle (°)",
                0.0,
                limits.STEEPEST_ANGLE_DEG,
                step=1.0,
                format="%g",
                key=f"angle_deg_{file_id}",
                on_change=_set,
                args=(file_id, "angle_deg"),
            )
            right.selectbox(
                "Polarisation",
                PLANE_NAMES,
                format_func=PLANE_NAMES.__getitem__,
                key=f"polarization_{file_id}",
                on_change=_set,
                args=(file_id, "polarization"),
            )


def _keep(file_id: str, read: Measurement) -> None:
    """What the user has entered outlasts a new reading, unless that states something new."""
    session = current()
    earlier, before = (
        session.measurements.get(file_id, read),
        st.session_state.get("fit_read", read),
    )
    st.session_state["fit_read"] = read
    kept = {n: getattr(earlier, n) for n in _LIGHT if getattr(read, n) == getattr(before, n)}
    session.measurements = session.measurements | {file_id: replace(read, **kept)}


def _set(file_id: str, name: str) -> None:
    session = current()
    changed = replace(
        session.measurements[file_id], **{name: st.session_state[f"{name}_{file_id}"]}
    )
    session.measurements = session.measurements | {file_id: changed}


def _remove(file_id: str) -> None:
    session = current()
    session.measurements = {key: own for key, own in session.measurements.items() if key != file_id}
    # A new key empties the upload.
    st.session_state["fit_uploads"] = st.session_state.get("fit_uploads", 0) + 1
