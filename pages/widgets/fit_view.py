"""Showing a fit, and what can be done with it."""

from dataclasses import replace

import pandas as pd
import streamlit as st

from pages.state import draft, filling, form_state, jobs
from pages.state.session import current
from pages.widgets import imports, material_picker, navigation
from pages.widgets.text import chart, plain
from thinfilm_core.analysis.fitting import Fit, corrections
from thinfilm_core.analysis.instrument import describe_estimates
from thinfilm_core.charts.fit import change_chart, fit_charts
from thinfilm_core.charts.spectra import index_chart
from thinfilm_core.formats.designs.builder import IGNORED_IN_A_FIT
from thinfilm_core.formats.designs.design import Design, as_stated
from thinfilm_core.materials.library import check_free_name
from thinfilm_core.materials.material import AIR
from thinfilm_core.result import Result
from thinfilm_core.wording import layer_count

_RMS_HELP = "The rms difference from the measurement, in percentage points."


def design_to_fit(in_hand: Result) -> Design:
    """One that is uploaded here need not suit the light on the Design page."""
    session, said = current(), st.empty()

    def forget() -> None:
        session.fit_design = None

    with st.expander("Upload another design"):
        found = imports.design(
            "A design",
            "fit_design",
            session.material,
            in_hand.stack.substrate,
            IGNORED_IN_A_FIT,
            on_change=forget,
        )
        session.fit_design = found or session.fit_design
        if session.fit_design and not st.session_state.get("fit_design"):
            st.button("Remove the design", on_click=forget)
    design = session.fit_design or Design(in_hand.stack, in_hand.problem.light.medium)
    stack = design.stack
    origin = "The uploaded design" if session.fit_design else draft.describe(in_hand)
    lit = f", lit through {design.medium.name}" if design.medium and design.medium != AIR else ""
    layers = f"{layer_count(len(stack.layers))} on {stack.substrate.name}"
    said.caption(plain(f"{origin}: {layers}{lit}."))
    return design


def _curves(fit: Fit, deposited: int | None, is_film: bool) -> None:
    if fit.notes:
        first, *rest = map(plain, fit.notes)
        (st.info if fit.fits else st.warning)(
            "  \n".join([first, *rest]),
            icon=":material/info:" if fit.fits else ":material/warning:",
        )
    if found := describe_estimates(fit.instrument_estimates, len(fit.measurements)):
        st.markdown("\n".join(f"- {plain(line)}" for line in found))
    for i, figure in enumerate(fit_charts(fit, deposited, is_film)):
        chart(figure, f"fit_{i}")


def design(fit: Fit, designed: Result, deposited: int | None) -> None:
    count = len(fit.stack.layers)
    down, uploaded = deposited or count, current().fit_design
    with st.container(horizontal=True, gap="medium"):
        for label, value in (
            ("Off, as designed", fit.rms_before),
            ("Off, as fitted", fit.rms_after),
        ):
            st.metric(label, f"{100 * value:.2f} points", help=_RMS_HELP, width="content")
    _curves(fit, deposited, is_film=False)
    st.subheader("Each layer", anchor=False, help="The bars are one standard deviation.")
    chart(change_chart(fit), "fit_changes")
    table = {
        "Layer": range(1, count + 1),
        "Material": [layer.material.name for layer in fit.design.layers],
        "Designed (nm)": fit.design.thicknesses_nm.round(2),
        "Fitted (nm)": fit.stack.thicknesses_nm.round(2),
        "± (nm)": fit.sigma_nm.round(2),
    }
    st.dataframe(pd.DataFrame(table).tail(down), hide_index=True)
    st.subheader("The next step", anchor=False)
    if fit.fits:
        st.markdown("\n".join(f"- {plain(line)}" for line in corrections(fit)))
    with st.container(horizontal=True):
        if down < count and st.button(
            "Redesign the rest",
            type="primary",
            help="Locks the layers that are down, as fitted, and solves for the others.",
        ):
            problem = as_stated(designed.problem, uploaded) if uploaded else designed.problem
            stack = replace(fit.stack, plate=problem.plate)
            problem = problem.around(stack, range(count - down, count))
            settings = replace(form_state.settings(), method="auto", start=stack)
            jobs.start_solve(problem, settings)
            filling.load(problem, settings)
            st.switch_page(navigation.path("design"))
        if st.button(
            "Open the fitted stack", help="As a design, on the Inspect page. Undo goes back."
        ):
            locked = frozenset(range(count - down, count) if down < count else ())
            current().edit(fit.stack, locked, uploaded)
            st.switch_page(navigation.path("inspect"))


def film(fit: Fit) -> None:
    (layer,) = fit.stack.layers
    material = layer.material
    middle = float(f"{material.wavelength_nm[len(material.n) // 2]:.2g}")
    middle = min(max(middle, material.range_nm[0]), material.range_nm[1])
    with st.container(horizontal=True, gap="medium"):
        st.metric(
            "Thickness", f"{layer.thickness_nm:,.1f} ± {fit.sigma_nm[0]:.1f} nm", width="content"
        )
        st.metric(f"n at {middle:g} nm", f"{material.index(middle).real:.3f}", width="content")
        st.metric(
            "Off, as fitted", f"{100 * fit.rms_after:.2f} points", help=_RMS_HELP, width="content"
        )
    _curves(fit, None, is_film=True)
    chart(index_chart(material, material.wavelength_nm), "fit_index")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = st.text_input("Name", max_chars=200, width=260, **form_state.field("fit_name"))
        if st.button("Save as my material", type="primary"):
            check_free_name(name, form_state.material_names())
            material_picker.keep(replace(material, name=name))
            st.rerun()
