"""What came out of the coater?"""

from dataclasses import replace

import streamlit as st

from pages.state import form_state, jobs
from pages.state.form_state import field, value
from pages.state.session import current
from pages.widgets import editor, fit_view, instrument, measurements, navigation, progress
from pages.widgets.text import errors_shown, show_error
from thinfilm_core.coater import CoaterErrors
from thinfilm_core.jobs.job_queue import Job
from thinfilm_core.materials.library import SUBSTRATES
from thinfilm_core.materials.material import AIR
from thinfilm_core.optics.stack import Layer, Plate, Stack

navigation.start("fit", "What came out of the coater?")
session = current()
controls, output = st.columns([3, 7], gap="large")

with controls:
    kinds = {"design": "The design's thicknesses", "film": "One film's n, k and thickness"}
    is_film = st.radio("Fit", kinds, format_func=kinds.__getitem__, **field("fit_kind")) == "film"
    if is_film:
        st.selectbox(
            "Substrate",
            form_state.material_names(*SUBSTRATES),
            help="Add others on the Materials page.",
            **field("fit_substrate"),
        )
        st.number_input(
            "Rough thickness (nm)",
            step=50.0,
            format="%g",
            help="Right to within about half.",
            **field("fit_rough_nm"),
        )
    else:
        held = editor.design_in_hand()
        aimed = held.result
        fit_view.design_to_fit(held)
    measurements.collect()
    own_plate = None if is_film else aimed.stack.plate
    st.number_input(
        "Substrate thickness (mm)",
        value=None,
        step=0.5,
        format="%g",
        placeholder=f"{own_plate.thickness_mm:g}, as designed"
        if own_plate
        else "Back face left out",
        help="Give it if the back is polished, since the instrument then sees that face too. "
        "0 leaves it out.",
        **field("fit_mm"),
    )
    own_medium = AIR if is_film else aimed.problem.light.medium
    if own_medium != AIR:
        st.checkbox(
            "Measured in air",
            help="Otherwise the light comes through the design's own incident medium.",
            **field("fit_in_air"),
        )
    instrument.controls()
    if not is_film:
        with st.expander("Expected errors"):
            st.caption(
                "One standard deviation each. They keep the fit from moving layers far for "
                "nothing; 0 holds that kind still."
            )
            for label, name in (
                ("Rate of each material (%)", "systematic_percent"),
                ("Each layer (%)", "random_percent"),
                ("Each layer (nm)", "random_nm"),
                ("Index of each material (%)", "index_percent"),
            ):
                st.number_input(label, step=0.5, format="%g", **field(f"fit_{name}"))
        st.number_input(
            "Layers deposited so far",
            value=None,
            step=1,
            placeholder="All",
            help="For a run that was stopped. They are counted from the substrate.",
            **field("fit_deposited"),
        )
    st.number_input("Time limit (s)", step=10.0, format="%g", **field("fit_s"))


def fit_job() -> Job:
    """A fit begins whenever its inputs change."""
    millimetres, measured = value("fit_mm"), list(session.measurements.values())
    plate = own_plate
    if millimetres == 0:
        plate = None
    elif millimetres is not None:
        plate = replace(own_plate, thickness_mm=millimetres) if own_plate else Plate(millimetres)
    jobs.check_duration(value("fit_s"))
    shared = {"instrument": instrument.entered(), "time_limit_s": value("fit_s")}
    if is_film:
        substrate = session.material(value("fit_substrate"))
        stack = Stack(substrate, (Layer(substrate, value("fit_rough_nm")),), plate)
        return jobs.for_inputs("film", stack, measured, **shared)
    names = ("systematic_percent", "random_percent", "random_nm", "index_percent")
    return jobs.for_inputs(
        "fit",
        replace(aimed.stack, plate=plate),
        measured,
        CoaterErrors(**{name: value(f"fit_{name}") for name in names}),
        deposited=value("fit_deposited"),
        medium=AIR if value("fit_in_air") else own_medium,
        **shared,
    )


with output, errors_shown():
    if not session.measurements:
        st.info(
            "Upload a spectrum of the coated part, to learn how thick its layers really are "
            "and what to correct in the next run.",
            icon=":material/info:",
        )
    elif not (job := fit_job()).finished.is_set():
        progress.follow(job, lambda _: None)
    else:
        if (job.stop.is_set() or job.error) and st.button("Fit again"):
            del session.jobs["film" if is_film else "fit"]
            st.rerun()
        if job.outcome is None:
            show_error(job.error or "The fit was stopped before it had a result.")
        elif is_film:
            fit_view.film(job.outcome)
        else:
            fit_view.design(job.outcome, held, value("fit_deposited"))
