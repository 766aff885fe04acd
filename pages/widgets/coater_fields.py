"""The coater's fields. They hold the same values on every page."""

import streamlit as st

from pages.state import coater, form_state
from pages.state.form_state import field, value
from pages.widgets.text import errors_shown
from thinfilm_core.coater import SOURCES

USUAL = "random_nm", "systematic_percent", "index_percent"
OTHERS = tuple(name for name in SOURCES if name not in USUAL)


def sizes(*names: str) -> None:
    for name in names:
        source = SOURCES[name]
        drawn = (
            "Drawn afresh for each layer."
            if source.kind == "random"
            else "Shared by all layers of a material in one run."
        )
        st.number_input(
            f"{source.noun.capitalize()} ({source.unit})",
            step=0.5,
            format="%g",
            help=f"{drawn} One standard deviation.",
            on_change=coater.remember,
            **field(name),
        )


def in_the_form() -> None:
    has_limits = form_state.has_requirements()
    st.toggle(
        "Optimise the yield" if has_limits else "Optimise for these errors",
        help="Finds the design that most often meets the specification when it is made with these "
        "errors. With aims alone, it finds the one that does best on average.",
        **field("for_yield"),
    )
    if value("for_yield") and has_limits and (form_state.has_aims() or value("fewest")):
        st.number_input(
            "Enough yield (%)",
            step=1.0,
            format="%g",
            help="From this yield on, the aims decide, or the number of layers.",
            **field("enough_percent"),
        )
    sizes(*USUAL, *OTHERS)
    with errors_shown():  # these fields lie far below the message under the button
        form_state.coater_errors()
