"""Showing a fit, and what can be done with it."""

from dataclasses import replace
from functools import partial

import pandas as pd
import streamlit as st

from pages.state import coater, designs, filling, form_state
from pages.state.session import Held, current
from pages.widgets import current_design, downloads, editor, navigation
from pages.widgets.text import chart, plain
from thinfilm_core.analysis.fitting import CUT_SHORT, Fit, corrections
from thinfilm_core.analysis.instrument import describe_estimates
from thinfilm_core.analysis.rescue import POOR_FIT, rescue_problem
from thinfilm_core.charts.fit import change_chart, fit_charts
from thinfilm_core.charts.spectra import index_chart
from thinfilm_core.formats.reports.fit import fit_report, layer_table
from thinfilm_core.materials.library import check_free_name
from thinfilm_core.materials.material import AIR
from thinfilm_core.provenance import changed, stem_for
from thinfilm_core.wording import layer_count

_RMS_HELP = "The rms difference from the measurement, in percentage points."


def design_to_fit(held: Held) -> None:
    stack, medium = held.result.stack, held.result.problem.light.medium
    which = (
        "The current design" if current().held else "Nothing is solved yet; a quarter-wave stack"
    )
    lit = f", lit through {medium.name}" * (medium != AIR)
    st.caption(plain(f"{which}: {layer_count(len(stack.layers))} on {stack.substrate.name}{lit}."))
    with st.container():
        if held.result.method == "fitted":
            st.warning(
                "This design is itself a fit, so it hides the coater's errors. Undo goes back to "
                "the design as it was meant.",
                icon=":material/warning:",
            )
    with st.expander("Upload another design"):
        editor.upload(stack.substrate)


def _report(fit: Fit, name: str, deposited: int | None, is_film: bool) -> None:
    """Its file has the fitted stack's ID, so that two runs of one design do not share a name."""
    downloads.button(
        "Report",
        partial(fit_report, fit, name, deposited, is_film),
        f"{stem_for(name, fit.stack, 'fit')}.html",
        "The measurements, the fit and its figures. Prints on A4.",
    )


def _curves(fit: Fit, deposited: int | None, is_film: bool) -> None:
    if fit.notes:
        is_sound = fit.fits and CUT_SHORT not in fit.notes
        (st.info if is_sound else st.warning)(
            "  \n".join(map(plain, fit.notes)),
            icon=":material/info:" if is_sound else ":material/warning:",
        )
    if found := describe_estimates(fit.instrument_estimates, len(fit.measurements)):
        st.markdown("\n".join(f"- {plain(line)}" for line in found))
    for i, figure in enumerate(fit_charts(fit, deposited, is_film)):
        chart(figure, f"fit_{i}")


def design(fit: Fit, held: Held, deposited: int | None) -> None:
    with st.container(horizontal=True, gap="medium"):
        for label, value in (
            ("Off, as designed", fit.rms_before),
            ("Off, as fitted", fit.rms_after),
        ):
            st.metric(label, f"{100 * value:.2f} points", help=_RMS_HELP, width="content")
    _curves(fit, deposited, is_film=False)
    st.subheader("Each layer", anchor=False, help="The bars are one standard deviation.")
    chart(change_chart(fit), "fit_changes")
    st.dataframe(pd.DataFrame(layer_table(fit, deposited)), hide_index=True)
    st.subheader("The next step", anchor=False)
    if fit.fits:
        st.markdown("\n".join(f"- {plain(line)}" for line in corrections(fit)))
    _next_steps(fit, held, deposited)


def _next_steps(fit: Fit, held: Held, deposited: int | None) -> None:
    count, designed = len(fit.stack.layers), held.result
    is_unfinished = deposited is not None and deposited < count
    down = frozenset(range(count)[-(deposited or 0) :] if is_unfinished else ())
    if is_unfinished:
        current_design.target(held)
        if not fit.fits:
            st.warning(POOR_FIT, icon=":material/warning:")
    with st.container(horizontal=True):
        if is_unfinished and st.button(
            "Redesign the rest",
            type="primary",
            disabled=not designed.has_target,
            help="Keeps the layers that are down, as fitted, and designs the others for yield, "
            "with a new plan. It needs a target.",
        ):
            problem = rescue_problem(coater.on_screen(designed), fit)
            editor.solve_on_design_page(problem, problem.stack(fit.stack.layers))
        if st.button(
            "Open the fitted stack", help="It becomes the current design. Undo goes back."
        ):
            designs.change(changed(designed, fit.stack, "fitted to a measurement", "fitted"), down)
            st.switch_page(navigation.path("inspect"))
        if (percent := fit.rate_error_percent) is not None:
            st.button(
                f"Use {percent:g}% as the coater's error",
                help="The rms of the rate errors found here becomes the coater's systematic "
                "thickness error, on every page. One run gives only a rough size.",
                disabled=percent == form_state.value("systematic_percent"),
                on_click=coater.take_rate_error,
                args=(percent,),
            )
        _report(fit, held.name, deposited, is_film=False)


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
            filling.keep(replace(material, name=name))
            st.rerun()
        _report(fit, name, None, is_film=True)
