"""Starting background jobs, and picking them up again."""

import gc
import itertools
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from pages.state import coater, designs, filling, form_state
from pages.state.session import current, is_shared, job_queue, name_tab, resume_tab, write_address
from thinfilm_core import limits
from thinfilm_core.analysis.film_fit import fit_film
from thinfilm_core.analysis.fitting import fit_design
from thinfilm_core.analysis.robust import make_robust
from thinfilm_core.analysis.sweeps import sweep
from thinfilm_core.errors import InputError, checked_number
from thinfilm_core.formats.store import RunStore
from thinfilm_core.jobs.job_queue import Job
from thinfilm_core.problem import Problem
from thinfilm_core.settings import Settings
from thinfilm_core.solvers import check_suitable, solve
from thinfilm_core.wording import run_name

# config.toml turns off the collection after every redraw, and Python's own full one is rare.
_JOBS_PER_COLLECTION = 20
_UNATTENDED_S = 3.0
_submitted = itertools.count(1)
# For each kind of job: what it runs, the page that shows it, and its name elsewhere.
KINDS: dict[str, tuple[Callable[..., Any], str, str]] = {
    "run": (solve, "design", "A solve"),
    "sweep": (sweep, "layer_count", "A layer-count sweep"),
    "robust": (make_robust, "tolerances", "A robust design"),
    "fit": (fit_design, "fit", "A fit"),
    "film": (fit_film, "fit", "A fit"),
}


def active(kind: str) -> Job | None:
    job = current().jobs.get(kind)
    return job if job and not job.finished.is_set() else None


def submit(kind: str, *args: Any, **kwargs: Any) -> None:
    """Start a job, in place of any earlier one of its kind."""
    session, earlier = current(), active(kind)
    keep = partial(_save, session.store) if kind == "run" else None
    session.jobs[kind] = job_queue().submit(
        Job(session.visitor, KINDS[kind][0], args, kwargs, keep)
    )
    if earlier:
        job_queue().cancel(earlier)
    if next(_submitted) % _JOBS_PER_COLLECTION == 0:
        gc.collect()
    write_address()


def for_inputs(kind: str, *args: Any, **kwargs: Any) -> Job:
    """The job of this kind with these arguments, which is started if need be."""
    job = current().jobs.get(kind)
    if job is None or (job.args, job.kwargs) != (args, kwargs):
        submit(kind, *args, **kwargs)
    return current().jobs[kind]


def start_solve(problem: Problem, settings: Settings) -> None:
    check_suitable(problem, settings)
    check_duration(settings.time_limit_s)
    submit("run", problem, replace(settings, checkpoints=current().store.checkpoints))
    session = current()
    session.solving_from, session.waiting = session.held.result if session.held else None, None


def check_duration(seconds: float) -> None:
    if is_shared() and seconds > limits.SHARED_JOB_S:
        raise InputError(
            f"This could take {seconds:,.0f} s, and a shared server allows "
            f"{limits.SHARED_JOB_S:,.0f} s per job. Lower the time limit, or use the command line."
        )


def _save(store: RunStore, job: Job) -> None:
    try:
        store.save(job.outcome, run_name(job.outcome), job.id)
    except InputError as error:
        raise InputError(f"This run was not saved, so download what you need. {error}") from None


def restore() -> None:
    """After a reload, pick up what the address names."""
    if st.query_params and not resume_tab():
        _restore_runs()
    elif not st.query_params and not is_shared():
        _adopt_orphan()
    _restore_target()


def _adopt_orphan() -> None:
    """With one user, a solve outlives its tab, and the next tab that opens takes it up."""
    if job := job_queue().unattended(solve, None, _UNATTENDED_S):
        current().jobs["run"] = job
        filling.load(*job.args)


def catch_up(page: str) -> None:
    """Take in a solve that has finished, and bring the address up to date."""
    job_queue()
    if "arrived" in st.session_state:
        name_tab()  # not on arrival, where a new address would cost an extra press of Back
    st.session_state["arrived"] = True
    if st.session_state.get("page") != page:
        # Else a field that two pages share would first show the value that it last had on this one.
        st.session_state.update(form_state.snapshot(), page=page)
    session = current()
    if (job := session.jobs.get("run")) and job.finished.is_set():
        del session.jobs["run"]
        job.collected = True
        if job.outcome is None:
            session.warning = job.error or "The solve was stopped before it had a design."
        else:
            run_id = job.id if job.id in session.store.ids() else None
            designs.take_solved(job.outcome, run_id, is_watched=page == "design")
            session.warning = job.warning or job.error
    if "to_load" in st.session_state:
        filling.load(*st.session_state.pop("to_load"))
    coater.catch_up()
    session.form = form_state.snapshot()
    write_address()


def _restore_target() -> None:
    if "sweep" in current().jobs:
        with suppress(ValueError):
            target = float(st.query_params.get("target", ""))
            st.session_state["sweep_target"] = checked_number("The target", target, 0, 100)


def _restore_runs() -> None:
    session = current()
    for kind, (function, *_) in KINDS.items():
        job = job_queue().find(st.query_params.get(kind), session.visitor)
        if job and job.function is function:
            session.jobs[kind] = job
    if job := session.jobs.get("run"):
        filling.load(*job.args)
    elif run_id := st.query_params.get("run"):
        try:
            name, result = session.store.open(run_id)
        except InputError:
            session.warning = "The run that this address names is not available."
        else:
            designs.take(result, run_id, name)
            if result.has_target:
                filling.load(result.problem, result.settings)
