"""Making a design the current one."""

import streamlit as st

from pages.state import form_state, jobs
from pages.state.session import current
from pages.widgets import navigation
from thinfilm_core.result import Result
from thinfilm_core.settings import Settings


def open_design(
    result: Result, run_id: str | None, name: str | None, settings: Settings | None
) -> None:
    """Show it on the Design page, or on Inspect while a solve has that page."""
    current().show(result, run_id, name)
    if jobs.active("run"):
        st.switch_page(navigation.path("inspect"))
    current().jobs.pop("run", None)
    form_state.load(result.problem, settings)
    st.switch_page(navigation.path("design"))
