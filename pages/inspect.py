"""Edit a design and see what the light does in it."""

import streamlit as st

from pages.state import form_state, viewing
from pages.widgets import current_design, downloads, editor, navigation, result_view, views
from pages.widgets.text import errors_shown

navigation.start("inspect", "Inspect and edit")
held = editor.design_in_hand()
viewing.follow(held)
design = held.result
controls, output = st.columns([5, 8], gap="large")

with controls:
    with st.expander("Upload a design"):
        editor.upload(design.stack.substrate)
    with st.expander("Enter a formula"):
        editor.formula(design)
    editor.table(held)
    editor.improve(held)

with output:
    current_design.target(held)
    with st.container(horizontal=True, gap="medium"):
        result_view.figures(design)
    current_design.back_face(held)
    chosen = st.segmented_control(
        "View",
        views.VIEWS,
        required=True,
        label_visibility="collapsed",
        **form_state.field("view"),
    )
    views.controls(design, is_spectrum=chosen == "Spectrum")
    shown, others = None, None
    with st.container(), errors_shown():
        view = viewing.chosen_view(design)
        others = views.VIEWS[chosen or "Spectrum"](held, view)
        shown = view
    result_view.findings(design)
    downloads.hand_over(held, shown, others or ())
