"""What can be laid over a design's spectrum: saved designs, and a measurement."""

from contextlib import suppress
from itertools import cycle

import streamlit as st

from pages.state.form_state import field, value
from pages.state.session import current
from pages.widgets import imports
from pages.widgets.text import errors_shown, plain
from thinfilm_core.charts.panels import quantity_colour
from thinfilm_core.charts.spectra import Curve
from thinfilm_core.charts.style import SERIES
from thinfilm_core.errors import InputError
from thinfilm_core.formats.spectra.readers import read_measurement
from thinfilm_core.formats.store import SavedRun
from thinfilm_core.optics.stack import Stack
from thinfilm_core.view import View

_MOST_OFFERED = 40  # the newest; each must be opened to be described
_MOST_DRAWN = 4
_MOST_LETTERS = 30  # of a name in a legend


def legend_name(run: SavedRun) -> str:
    """Runs often share a name, so it comes with the design's ID."""
    cut = "…" * (len(run.name) > _MOST_LETTERS)
    return f"{run.name[:_MOST_LETTERS]}{cut} ({run.design_id})"


def has_data(stack: Stack, range_nm: tuple[float, float]) -> bool:
    return all(material.covers(*range_nm) for material in stack.materials)


def saved_designs(view: View) -> list[Curve]:
    """The chosen ones, in colours that the current design's lines do not have."""
    store = current().store
    ids = store.ids()
    st.session_state["overlays"] = chosen = [own for own in value("overlays") if own in ids]
    with (panel := st.expander("Overlay saved designs", key="overlays_open", on_change="rerun")):
        if panel.open:
            _choose([store.describe(own) for own in dict.fromkeys(ids[:_MOST_OFFERED] + chosen)])
    taken = set(map(quantity_colour, view.quantities))
    colours = cycle([own for own in SERIES if own not in taken])
    curves = []
    for run_id in chosen:
        with suppress(InputError):  # a damaged run is never offered
            name, stack = legend_name(store.describe(run_id)), store.open(run_id).result.stack
            if has_data(stack, view.range_nm):
                curves.append(Curve(name, stack, next(colours), width=1.6))
            else:
                st.warning(plain(f"Not drawn, as its materials lack data for this range: {name}"))
    return curves


def _choose(runs: list[SavedRun]) -> None:
    labels = {
        run.id: f"{run.name[:60]} · ID {run.design_id} · {run.saved_at:%d %b, %H:%M:%S}"
        for run in runs
        if not run.damage
    }
    st.multiselect(
        "Saved designs",
        labels,
        format_func=labels.__getitem__,
        max_selections=_MOST_DRAWN,
        placeholder="Choose some" if labels else "Nothing is saved yet",
        label_visibility="collapsed",
        **field("overlays"),
    )


def measurement() -> None:
    """It is kept in the session, since an upload is dropped with its widget."""

    def forget() -> None:
        current().measured = None

    session = current()
    with st.expander("Overlay a measurement"), errors_shown():
        found = imports.imported(
            "R, T or absorbance", "measured_file", read_measurement, on_change=forget
        )
        if found:
            session.measured = found[0]
        elif session.measured:
            st.caption(plain(f"{session.measured.name}: {' '.join(session.measured.notes)}"))
            st.button("Remove the measurement", on_click=forget)
