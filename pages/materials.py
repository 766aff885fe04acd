"""The optical constants behind every curve, and a way to add more."""

import streamlit as st

from pages.state import filling, form_state
from pages.state.session import current
from pages.widgets import material_picker, navigation
from pages.widgets.text import errors_shown
from thinfilm_core.errors import InputError
from thinfilm_core.materials.library import SUBSTRATES, check_free_name

navigation.start("materials", "Materials")


def replace_material(old: str, new: str | None) -> None:
    """Rename or delete one of the user's own. A callback, since the form may be using it."""
    session = current()
    try:
        if new is None:
            session.own_materials.delete(old)
        elif new.strip() != old:
            check_free_name(new, form_state.material_names())
            new = new.strip()
            session.materials[new] = session.own_materials.rename(session.materials[old], new)
        else:
            return
        del session.materials[old]
        filling.rename_material(old, new)
        st.session_state["shown_material"] = new or SUBSTRATES[0]
    except InputError as error:
        st.session_state["toast"] = str(error)


def manage(name: str) -> None:
    key = f"rename_{name}"
    st.text_input(
        "Name",
        name,
        max_chars=200,
        key=key,
        on_change=lambda: replace_material(name, st.session_state[key]),
    )
    st.button(
        "Delete for good",
        icon=":material/delete:",
        help="Saved runs keep their own copy.",
        on_click=replace_material,
        args=(name, None),
    )


with st.container(horizontal=True, vertical_alignment="bottom"):
    name = st.selectbox(
        "Material",
        form_state.material_names(*SUBSTRATES),
        width=320,
        **form_state.field("shown_material"),
    )
    whole = st.toggle(
        "Whole range",
        help="Show all of the data, not only 250-3000 nm.",
        **form_state.field("whole_range"),
    )
    if current().own_materials.find(name):
        with st.popover("Rename or delete"):
            manage(name)
with errors_shown():
    material_picker.preview(current().material(name), "shown", whole=whole)
st.caption(
    "n is the refractive index and k the absorption. Both are interpolated linearly in "
    "wavelength, and never extrapolated. Real films vary with the process, so use your own "
    "measurements where you can."
)

st.subheader("Add a material", anchor=False)
material_picker.picker()
