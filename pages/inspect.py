"""Edit a design and see what the light does in it."""

from dataclasses import replace

import streamlit as st

from pages.state import draft, filling, form_state, jobs
from pages.state.session import current
from pages.widgets import downloads, editor, navigation, result_view
from pages.widgets.text import errors_shown, plain
from pages.widgets.views import VIEWS
from thinfilm_core import limits, wording

navigation.start("inspect", "Inspect and edit")
session = current()
top = st.container()  # always there, or the upload's panel would close when the toggle appears
if session.result or session.origin:
    top.toggle(
        "Use the light that is now set on the Design page", **form_state.field("use_form_light")
    )
design = editor.design_in_hand()
stack = design.stack
subtitle = st.empty()
controls, output = st.columns([5, 8], gap="large")

with controls:
    editor.table(design)
    more = st.number_input(
        "Layers that it may add",
        0,
        limits.DESIGN_LAYERS,
        help="They go where they help most, within the longest run of layers that has no lock.",
        **form_state.field("more_layers"),
    )
    with st.container(horizontal=True):
        improve = st.button(
            "Improve this design",
            type="primary",
            help="Search onward from these layers, on the Design page.",
        )
        st.button(
            "Undo", icon=":material/undo:", on_click=session.undo, disabled=not session.drafts
        )
        keep = st.button(
            "Save",
            icon=":material/save:",
            disabled=design is session.result,
            help="Add it to the saved runs.",
        )
    with errors_shown():
        if keep:
            session.save_edits(design)
        if improve:
            problem = design.problem.around(stack, session.locked, more)
            settings = replace(form_state.settings(), method="auto", start=stack)
            jobs.start_solve(problem, settings)
            filling.load(problem, settings)
            st.switch_page(navigation.path("design"))
    with st.expander("Enter a formula"):
        editor.formula(design)
    with st.expander("Upload a design"):
        editor.upload(design)

subtitle.caption(
    plain(
        f"{draft.describe(design)}: {wording.layer_count(len(stack.layers))} on "
        f"{stack.substrate.name}; {wording.describe_goals(design.problem)}."
    )
)

with output:
    with st.container(
        horizontal=True, vertical_alignment="center", horizontal_alignment="distribute"
    ):
        with st.container(horizontal=True, gap="medium", width="content"):
            result_view.score(design)
        view = st.segmented_control(
            "View",
            VIEWS,
            required=True,
            label_visibility="collapsed",
            wrap=True,
            **form_state.field("view"),
        )
    with errors_shown():
        VIEWS[view or "Spectrum"](design)
    downloads.all_formats(design, session.run_name if design is session.result else None)
