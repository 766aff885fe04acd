"""The Fit page's description of the spectrophotometer."""

import streamlit as st

from pages.state.form_state import field, value
from thinfilm_core.analysis.instrument import UNKNOWNS, Instrument
from thinfilm_core.specification.light import parse_cone

_UNKNOWNS = {
    "cone": ("Fit the cone", "It blurs fringes most at a steep angle of incidence."),
    "bandwidth": ("Fit the bandwidth", "It blurs narrow fringes and sharp edges."),
    "wavelength": (
        "Fit the wavelength scale",
        "An offset and a stretch. A stretch looks like a rate error, so the rates get less sure.",
    ),
    "intensity": ("Fit the intensity scale", "One factor for each measurement."),
}


def controls() -> None:
    with st.expander("Instrument"):
        st.text_input(
            "Cone",
            placeholder="None",
            help="The beam's half-angle in degrees, or an f-number such as f/8.",
            **field("fit_cone"),
        )
        st.number_input(
            "Bandwidth (nm)",
            value=None,
            step=0.5,
            format="%g",
            placeholder="None",
            help="The full width at half height of the wavelengths that the slit passes.",
            **field("fit_bandwidth_nm"),
        )
        for name in UNKNOWNS:
            label, hint = _UNKNOWNS[name]
            st.checkbox(label, help=hint, **field(f"fit_unknown_{name}"))


def entered() -> Instrument:
    return Instrument(
        cone_deg=parse_cone(value("fit_cone")),
        bandwidth_nm=value("fit_bandwidth_nm") or 0.0,
        unknown=tuple(name for name in UNKNOWNS if value(f"fit_unknown_{name}")),
    )
