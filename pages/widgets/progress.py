"""Following background jobs from any page."""

from collections.abc import Callable
from time import monotonic
from typing import Any

import streamlit as st

from pages.state.jobs import KINDS, active
from pages.state.page_names import PAGES
from pages.state.session import current, job_queue
from thinfilm_core.jobs.job_queue import Job

_REFRESH_S = 0.6
_SLOW_START_S = 3.0


def follow(job: Job, show_best: Callable[[Any], None]) -> None:
    """A job's progress, its Stop button and its best outcome, redrawn until it ends."""

    def far_back() -> bool:
        return (job_queue().position(job) or 0) > 1

    resting = far_back()  # little changes far back in the queue, so such pages ask less often

    @st.fragment(run_every=4 * _REFRESH_S if resting else _REFRESH_S)
    def live() -> None:
        job_queue().find(job.id, job.owner)
        if job.finished.wait(_REFRESH_S if job.stop.is_set() else 0) or resting != far_back():
            st.rerun()
        with st.container(horizontal=True, vertical_alignment="center"):
            st.progress(job.progress.fraction if job.progress else 0.0, _state(job))
            st.button(
                "Stop",
                icon=":material/stop:",
                on_click=job_queue().cancel,
                args=(job,),
                disabled=job.stop.is_set(),
            )
        show_best(job.outcome)

    live()


def _state(job: Job) -> str:
    if job.stop.is_set():
        return "Stopping…"
    if position := job_queue().position(job):
        return f"Waiting for a free solver: number {position} in the queue"
    if job.started_at is None:
        return (
            "Compiling the solvers, which happens only once…"
            if job_queue().compiling
            else "Starting…"
        )
    if job.progress is None and monotonic() - job.started_at > _SLOW_START_S:
        return "Compiling a solver, which happens only once…"
    phase = job.progress.phase if job.progress else "Starting"
    return f"{phase}: {monotonic() - job.started_at:.1f} s"


def watch_others(page: str) -> None:
    """Keep the jobs of other pages alive, and say what is going on out of sight."""

    def lines() -> list[str]:
        found = [
            f"{name} is under way on the {PAGES[home][0]} page."
            for kind, (_, home, name) in KINDS.items()
            if home != page and (job := active(kind)) and job_queue().find(job.id, job.owner)
        ]
        if job_queue().compiling and not current().jobs:
            found.append(
                "The solvers are being prepared. After an installation that takes a minute or two."
            )
        return found

    solve = active("run") if page != "design" else None

    @st.fragment(run_every=1)
    def notice() -> None:
        if solve and solve.finished.is_set():
            st.rerun()  # at once, or the user's next click would meet another design than they see
        if now := lines():
            st.caption(f":material/progress_activity: {' '.join(now)}")

    # Always present, so that what follows keeps its place and its state.
    with st.container():
        if lines():
            notice()
