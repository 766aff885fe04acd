"""Keep, reopen and compare runs."""

from contextlib import suppress
from itertools import cycle

import streamlit as st

from pages.state import designs
from pages.state.session import current
from pages.widgets import downloads, navigation
from pages.widgets.opening import open_design
from pages.widgets.overlays import has_data, legend_name
from pages.widgets.text import chart, errors_shown, plain
from thinfilm_core import limits, summary, wording
from thinfilm_core.charts.specification import view_chart
from thinfilm_core.charts.spectra import Curve
from thinfilm_core.charts.style import SERIES
from thinfilm_core.disk import file_stem
from thinfilm_core.errors import InputError
from thinfilm_core.formats.project import project_json, read_project
from thinfilm_core.formats.store import SavedRun
from thinfilm_core.provenance import conditions_code, design_id, runner_up
from thinfilm_core.result import Result
from thinfilm_core.view import view_of

_PER_PAGE = 8

navigation.start("runs", "Saved runs")
session = current()
store, ids = session.store, session.store.ids()
listing, output = st.columns([4, 5], gap="large")
compared: list[tuple[str, Result]] = []


def tick(key: str, label: str) -> bool:
    return st.checkbox(
        label, key=f"compare_{key}", persist_state="session", width="stretch", wrap=True
    )


def manage(run: SavedRun) -> None:
    if run.damage is None:
        name = st.text_input("Name", run.name, max_chars=limits.NAME_LENGTH, key=f"name_{run.id}")
        if name != run.name:
            store.rename(run.id, name)
            designs.amend_saved(run.id, given_name=name)
            st.rerun()
        downloads.button(
            "Project file",
            lambda: project_json(store.open(run.id).result, run.name),
            f"{file_stem(run.name)}_{run.design_id}_{conditions_code(run.id)}.json",
            key=f"file_{run.id}",
        )
    if st.button("Delete for good", icon=":material/delete:", key=f"delete_{run.id}"):
        store.delete(run.id)
        designs.amend_saved(run.id, run_id=None, deleted=True)
        st.rerun()


def saved_row(run: SavedRun) -> None:
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", wrap=False):
        if run.damage:
            st.caption(plain(run.damage), width="stretch")
        else:
            details = f"{plain(run.summary)} · {run.saved_at:%d %b %Y, %H:%M:%S}"
            is_current = session.held is not None and session.held.run_id == run.id
            badge = " :blue-badge[Current]" * is_current
            tick(run.id, f"{plain(run.name)}{badge}  \n:gray[{details}]")
            if st.button("Open", key=f"open_{run.id}"):
                result = store.open(run.id).result
                open_design(result, run.id, run.name, result.settings)
        # With a key, it closes when its run is deleted, and is not handed on to the next.
        with st.popover("Edit", key=f"edit_{run.id}"), errors_shown():
            manage(run)


def runner_up_rows(best: Result) -> None:
    for place in range(1 + len(best.runners_up)):
        name = f"Runner-up {place}" if place else "Best"
        design = runner_up(best, place) if place else best
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", wrap=False):
            if tick(
                f"{design_id(best.stack)}_{place}",
                f"{name}: :gray[{summary.short(design)}]",
            ):
                compared.append((name, design))
            if place and st.button("Save", key=f"save_runner_{place}"):
                store.save(design, wording.run_name(design))
                st.rerun()
            if place and st.button("Open", key=f"open_runner_{place}"):
                designs.change(design)
                st.switch_page(navigation.path("inspect"))


with listing:
    if not ids:
        st.info("Every finished solve is saved here.", icon=":material/info:")
    pages = -(-len(ids) // _PER_PAGE)
    page = (
        st.selectbox(
            "Page",
            range(pages),
            format_func=lambda i: f"Page {i + 1} of {pages}",
            label_visibility="collapsed",
        )
        if pages > 1
        else 0
    )
    for run_id in ids[page * _PER_PAGE :][:_PER_PAGE]:
        with errors_shown():
            saved_row(store.describe(run_id))
    with errors_shown():
        compared += [
            (legend_name(store.describe(run_id)), store.open(run_id).result)
            for run_id in ids
            if st.session_state.get(f"compare_{run_id}")
        ]
    if session.held and session.held.original.runners_up:
        with st.expander("Runners-up of the current design's solve"), errors_shown():
            runner_up_rows(session.held.original)
    with st.expander("Open a project file"), errors_shown():
        if upload := st.file_uploader("A project file (.json)", key="project_file"):
            name, result = read_project(upload.getvalue(), upload.name)
            saved_as = None
            with suppress(InputError):  # it still opens
                saved_as = store.save(result, name)
            open_design(result, saved_as, name, result.settings)

with output, errors_shown():
    if compared:
        styles = cycle((colour, dash) for dash in ("solid", "dash", "dot") for colour in SERIES)
        first, curves, lacking = compared[0][1], [], []
        needed_nm = first.problem.light.range_nm
        for (name, result), style in zip(compared, styles, strict=False):
            if has_data(result.stack, needed_nm):
                curves.append(Curve(name, result.stack, *style, 2))
            else:
                lacking.append(name)
        view = view_of(first.problem, [curve.stack for curve in curves])
        chart(view_chart(first, view, curves, height=440 + 12 * len(curves)), "compared")
        describe = wording.describe_goals if first.has_target else wording.describe_conditions
        st.caption(plain(f"All are shown in the first one's light: {describe(first.problem)}."))
        for name in lacking:
            st.warning(plain(f"Not drawn, as its materials lack data for that light: {name}"))
    elif ids:
        st.caption("Tick runs to overlay their curves here.")
