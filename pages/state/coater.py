"""The one coater of all pages. What the user enters is remembered for later visits."""

from dataclasses import asdict, replace

import streamlit as st

from pages.state.form_state import coater_errors, value
from pages.state.session import current
from thinfilm_core.coater import SOURCES, CoaterErrors
from thinfilm_core.errors import InputError
from thinfilm_core.formats.remembered_coater import remember_coater
from thinfilm_core.result import Result


def remember() -> None:
    """A callback, after a size has changed."""
    try:
        errors = coater_errors()
    except InputError:  # the fields say so
        return
    try:
        remember_coater(errors, current().visitor)
    except InputError as error:
        st.session_state["toast"] = f"The coater holds only until this tab closes. {error}"


def take_rate_error(percent: float) -> None:
    """A callback."""
    st.session_state["systematic_percent"] = percent
    remember()


def open_saved(errors: CoaterErrors | None) -> None:
    """Use the coater that a design was saved with. The remembered one stays as it is."""
    if errors and asdict(errors) != {name: value(name) for name in SOURCES}:
        st.session_state["coater_to_load"] = errors  # later, since its fields may have been drawn


def catch_up() -> None:
    if errors := st.session_state.pop("coater_to_load", None):
        st.session_state.update(asdict(errors))
        st.session_state["toast"] = (
            f"The coater's errors are now those saved with the design: {errors}."
        )


def to_save(result: Result) -> Result:
    """With the coater on screen; but a design for yield keeps the one that it was made for."""
    return result if result.problem.for_yield else with_coater(result)


def with_coater(result: Result) -> Result:
    """With the errors on screen, or with its own if those cannot be read."""
    try:
        errors = coater_errors()
    except InputError:
        return result
    if errors == result.problem.coater:
        return result
    return replace(result, problem=replace(result.problem, coater=errors))
