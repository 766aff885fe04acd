"""Which design a page is about, and what it is judged against."""

import streamlit as st

from pages.state import designs
from pages.state.session import Held, current
from pages.widgets.text import errors_shown, plain
from thinfilm_core import wording
from thinfilm_core.analysis.back_face import USUAL_PLATE, back_face_warning, with_bare_back
from thinfilm_core.provenance import describe_origin, design_id
from thinfilm_core.result import Result


def banner() -> None:
    """Beside every page's title: the current design's name and origin, and Undo."""
    session = current()
    with st.container(
        horizontal=True,
        horizontal_alignment="right",
        vertical_alignment="center",
        wrap=False,
        key="current",
    ):
        if held := session.held:
            _name_and_origin(held)
            if not held.run_id:
                save = errors_shown()(designs.save)
                st.button("Save", on_click=save, help="Add it to Saved runs.")
            st.button(
                "Undo",
                icon=":material/undo:",
                on_click=designs.undo,
                help="Go back to the design before this one.",
            )
        if session.undone:
            st.button("Redo", icon=":material/redo:", on_click=designs.redo)
    if session.waiting:
        with st.container(
            horizontal=True, horizontal_alignment="right", vertical_alignment="center"
        ):
            st.caption(plain(f"A solve has ended: {session.waiting.name}."), width="content")
            st.button("Open it", type="tertiary", on_click=designs.take_waiting)


def _name_and_origin(held: Held) -> None:
    name = f"**{plain(held.name)}** :gray[· ID {design_id(held.result.stack)}]"
    origin = plain(describe_origin(held.result)) + ("" if held.run_id else " Not saved yet.")
    st.markdown(f"{name}  \n:small[:gray[{origin}]]", width="stretch", text_alignment="right")


def target(held: Held) -> None:
    """What the design is judged against, with an offer to take the Design form's target."""
    result = held.result
    if not result.has_target:
        said = "This design came with no target, so it is not judged."
    elif current().held is None:
        goals = wording.describe_goals(result.problem)
        said = f"Nothing is solved yet, so this is a quarter-wave stack. Target: {goals}."
    else:
        said = f"Target: {wording.describe_goals(result.problem)}."
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(plain(said), width="content")
        offer_the_form(result)


def offer_the_form(result: Result) -> None:
    if not result.has_target or designs.form_has_another_target(result):
        st.button(
            "Judge it against the Design form",
            type="tertiary",
            icon=":material/rule:",
            help="The layers stay. The wavelengths, the light and the limits become the form's.",
            on_click=errors_shown()(designs.judge_by_the_form),
        )


def back_face(held: Held) -> None:
    """Beside a verdict that the real part would not share."""

    def count_it() -> None:
        designs.change(with_bare_back(held.result), held.locked)
        st.session_state.update(back="bare", substrate_mm=USUAL_PLATE.thickness_mm)

    # Always there, so that what follows keeps its place and its state.
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        if warning := back_face_warning(held.result):
            st.warning(plain(warning), icon=":material/warning:")
            st.button(
                "Count the back face",
                help="Judges this design as a whole plate, and so will the next solve. "
                "To coat the back, see Back face under Light.",
                on_click=count_it,
            )
