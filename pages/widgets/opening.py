"""Making a design the current one."""

import streamlit as st

from pages.widgets import form_state, jobs, navigation
from pages.widgets.session import current, job_queue
from thinfilm_core.result import Result


def open_on_design_page(result: Result, run_id: str | None = None, name: str | None = None) -> None:
    """A solve that is under way stops, and is saved with its best design."""
    if job := jobs.active("run"):
        job_queue().cancel(job)
    current().jobs.pop("run", None)
    current().show(result, run_id, name)
    form_state.load(result.problem, result.settings)
    st.switch_page(navigation.path("design"))
