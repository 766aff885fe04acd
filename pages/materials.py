"""The optical constants behind every curve, and a way to add more."""

import streamlit as st

from pages.state import form_state
from pages.state.session import current
from pages.widgets import material_picker, navigation
from pages.widgets.text import errors_shown
from thinfilm_core.materials.library import SUBSTRATES

navigation.start("materials", "Materials")
material_picker.announce_addition()

with st.container(horizontal=True, vertical_alignment="bottom"):
    name = st.selectbox(
        "Material", form_state.material_names(*SUBSTRATES), key="shown_material", width=320
    )
    whole = st.toggle("Whole range", help="Show all of the data, not only 250-3000 nm.")
with errors_shown():
    material_picker.preview(current().material(name), "shown", whole=whole)
st.caption(
    "n is the refractive index and k the absorption. Both are interpolated linearly in "
    "wavelength, and never extrapolated. Real films vary with the process, so use your own "
    "measurements where you can."
)

st.subheader("Add a material", anchor=False)
material_picker.picker()
