"""Make it robust: the search for a nearby design that survives more runs, and what it found."""

from contextlib import suppress
from dataclasses import replace

import pandas as pd
import streamlit as st

from pages.state import designs, jobs
from pages.state.coater import on_screen
from pages.state.form_state import field, value
from pages.state.session import current
from pages.widgets import progress
from pages.widgets.simulation import planned, simulated
from pages.widgets.text import chart, errors_shown, show_error
from thinfilm_core.charts.scale import Scale, run_figures
from thinfilm_core.charts.scores import spread_chart
from thinfilm_core.coater import CoaterErrors
from thinfilm_core.errors import InputError
from thinfilm_core.result import Result
from thinfilm_core.solvers import CUT_SHORT


def button(design: Result) -> None:
    pressed = st.button(
        "Make it robust",
        type="primary",
        width="stretch",
        help="A short search from this design for one that these errors cost less. For a full "
        "search, use Design for yield on the Design page.",
    )
    if pressed:
        with errors_shown():
            design.problem.around(design.stack)  # refuses a stack that no solver can take
            jobs.check_duration(value("tolerances_s"))
            jobs.submit(
                "robust",
                *_inputs(design),
                continuous=value("robust_between"),
                seed=value("trial_seed"),
                time_limit_s=value("tolerances_s"),
            )


def _inputs(design: Result) -> tuple[Result, CoaterErrors]:
    """The search chooses plans of its own."""
    shown = on_screen(design)
    return replace(shown, plan=None), shown.problem.coater_errors


def options() -> None:
    st.number_input(
        "Time limit (s)",
        step=10.0,
        format="%g",
        help="For the plan, for the simulation, and for making it robust.",
        **field("tolerances_s"),
    )
    st.toggle("Allow thicknesses between the steps", **field("robust_between"))


def outcome(design: Result, scale: Scale, pass_mark: float) -> None:
    """The search's progress; then, while its design and errors are the page's, what it found."""
    job = current().jobs.get("robust")
    if job and not job.finished.is_set():
        progress.follow(job, lambda _: None)
    elif not job or job.args != _inputs(design):
        return
    elif job.error:
        show_error(job.error)
    elif job.outcome and job.outcome.stack != design.stack:
        with st.container(border=True):
            _compare(design, job.outcome, scale, pass_mark)
    elif job.outcome and CUT_SHORT not in job.outcome.notes:
        st.info("No nearby design does better under these errors.", icon=":material/info:")
    else:
        st.warning(
            "The search was cut short before it found a better design. Give it more time.",
            icon=":material/warning:",
        )


def _compare(design: Result, robust: Result, scale: Scale, pass_mark: float) -> None:
    """The optimiser's runs are never those of a simulation, whatever its seed."""

    def use_it() -> None:
        designs.change(robust)
        with suppress(InputError):  # the banner says that it is not saved
            designs.save()

    both = {"This design": design, "Robust": planned(robust)}
    runs = {name: simulated(own) for name, own in both.items()}
    figures = {name: run_figures(own, runs[name], pass_mark) for name, own in both.items()}
    for name, own in both.items():
        figures[name]["Layers"] = str(len(own.stack.layers))
    st.table(pd.DataFrame(figures).T)
    st.caption(" ".join(["Both on runs that the optimisation never saw.", *robust.notes]))
    if design.meets_spec and not robust.meets_spec:
        st.warning(
            "The robust design misses the specification even when it is made exactly.",
            icon=":material/warning:",
        )
    st.button(
        "Use the robust design",
        type="primary",
        on_click=use_it,
        help="It becomes the current design on every page. Undo goes back.",
    )
    if not design.problem.wanted.has_requirements:  # else the yields say it all
        chart(spread_chart(runs, pass_mark, scale), "robust_spread")
