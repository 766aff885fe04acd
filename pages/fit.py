"""What came out of the coater?"""

from dataclasses import replace

import streamlit as st

from pages.state import form_state
from pages.state.form_state import field, value
from pages.state.session import current
from pages.widgets import editor, fit_view, instrument, measurements, navigation
from pages.widgets.material_picker import announce_addition
from pages.widgets.text import errors_shown
from thinfilm_core.analysis.film_fit import fit_film
from thinfilm_core.analysis.fitting import Fit, fit_design
from thinfilm_core.analysis.tolerances import CoaterErrors
from thinfilm_core.materials.library import SUBSTRATES
from thinfilm_core.materials.material import AIR
from thinfilm_core.optics.stack import Layer, Plate, Stack

navigation.start("fit", "What came out of the coater?")
announce_addition()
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
        design = editor.design_in_hand()
        aimed = fit_view.design_to_fit(design)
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
    own_medium = AIR if is_film else aimed.medium or AIR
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


def fitted() -> Fit:
    """The last fit is kept, since every click reruns this page."""
    millimetres, measured = value("fit_mm"), list(session.measurements.values())
    plate = own_plate
    if millimetres == 0:
        plate = None
    elif millimetres is not None:
        plate = replace(own_plate, thickness_mm=millimetres) if own_plate else Plate(millimetres)
    if is_film:
        substrate = session.material(value("fit_substrate"))
        stack, errors = Stack(substrate, (Layer(substrate, value("fit_rough_nm")),), plate), None
    else:
        names = ("systematic_percent", "random_percent", "random_nm", "index_percent")
        stack = replace(aimed.stack, plate=plate)
        errors = CoaterErrors(**{name: value(f"fit_{name}") for name in names})
    medium, used = AIR if value("fit_in_air") else own_medium, instrument.entered()
    deposited = value("fit_deposited")
    key = stack, errors, deposited, measured, medium, used
    if st.session_state.get("last_fit", (None,))[0] != key:
        with st.spinner("Fitting…"):
            if errors:
                found = fit_design(
                    stack, measured, errors, deposited=deposited, medium=medium, instrument=used
                )
            else:
                found = fit_film(stack, measured, instrument=used)
        st.session_state["last_fit"] = key, found
    fit: Fit = st.session_state["last_fit"][1]
    return fit


with output, errors_shown():
    if not session.measurements:
        st.info(
            "Upload a spectrum of the coated part, to learn how thick its layers really are "
            "and what to correct in the next run.",
            icon=":material/info:",
        )
    elif is_film:
        fit_view.film(fitted())
    else:
        fit_view.design(fitted(), design, value("fit_deposited"))
