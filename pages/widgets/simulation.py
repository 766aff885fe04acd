"""The Tolerances page's simulated runs, and the search for a design that survives more of them."""

from contextlib import suppress
from functools import partial

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.state import designs, form_state, jobs
from pages.state.form_state import field, value
from pages.state.session import current
from pages.state.simulations import kept
from pages.widgets import progress
from pages.widgets.text import chart, errors_shown, plain, show_error
from thinfilm_core.analysis.deadline import Report
from thinfilm_core.analysis.error_budget import BUDGET_TRIALS, error_budget
from thinfilm_core.analysis.run_summary import describe_budget, most_runs, row_spreads
from thinfilm_core.analysis.tolerances import Tolerances, simulate, usual_trials
from thinfilm_core.charts.scale import Scale, run_figures
from thinfilm_core.charts.scores import spread_chart
from thinfilm_core.errors import InputError
from thinfilm_core.result import Progress, Result
from thinfilm_core.solvers import CUT_SHORT

_QUIET_S = 0.5  # a simulation that is over sooner shows no progress
_BUDGET_S = 10.0  # a slow design gets fewer runs for it
_MOST_LISTED = 60


def _reporter(bar: DeltaGenerator) -> Report:
    def show(state: Progress[None]) -> None:
        if state.seconds > _QUIET_S:
            bar.progress(state.fraction, f"{state.phase}: {state.seconds:.0f} s")

    return show


def simulated(design: Result) -> Tolerances:
    options = {
        "trials": value("trials"),
        "seed": value("trial_seed"),
        "time_limit_s": value("tolerances_s"),
    }
    jobs.check_duration(value("tolerances_s"))
    bar, errors = st.empty(), form_state.coater_errors()
    make = partial(simulate, design, errors, **options, progress=_reporter(bar))
    runs = kept("runs", design, tuple(options.values()), make)
    bar.empty()
    if (made := len(runs.scores)) < (asked := value("trials") or usual_trials(design)):
        bar.warning(
            f"The time limit allowed only {made:,} of the {asked:,} runs.",
            icon=":material/warning:",
        )
    return runs


def rows(runs: Tolerances) -> None:
    """Each row's spread in its own units."""
    spreads = row_spreads(runs)
    table = pd.DataFrame(
        [map(plain, row) for row in spreads[:_MOST_LISTED]],
        columns=["Asked", most_runs(runs).capitalize(), "Runs that fail it"],
    )
    st.table(
        table.iloc[:, : 2 if runs.failure_rates is None else 3],
        border="horizontal",
        hide_index=True,
    )
    if len(spreads) > _MOST_LISTED:
        st.caption(f"The report lists the other {len(spreads) - _MOST_LISTED:,} rows.")


def costliest_error(design: Result, runs: Tolerances, pass_mark: float) -> None:
    options = {
        "pass_mark": pass_mark,
        "trials": min(len(runs.scores), BUDGET_TRIALS),
        "seed": runs.seed,
        "time_limit_s": min(_BUDGET_S, value("tolerances_s")),
    }
    place = st.empty()
    make = partial(error_budget, design, runs.errors, **options, progress=_reporter(place))
    budget = kept("budget", design, tuple(options.values()), make)
    place.info(describe_budget(budget), icon=":material/info:")


def robust_button(design: Result) -> None:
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
                design,
                form_state.coater_errors(),
                continuous=value("robust_between"),
                seed=value("trial_seed"),
                time_limit_s=value("tolerances_s"),
            )


def robust_options() -> None:
    st.number_input(
        "Time limit (s)",
        step=10.0,
        format="%g",
        help="For the simulation, and for making it robust.",
        **field("tolerances_s"),
    )
    st.toggle("Allow thicknesses between the steps", **field("robust_between"))


def robust_outcome(design: Result, scale: Scale, pass_mark: float) -> None:
    """The search's progress; then, while its design and errors are the page's, what it found."""
    job = current().jobs.get("robust")
    if job and not job.finished.is_set():
        progress.follow(job, lambda _: None)
    elif not job or job.args != (design, form_state.coater_errors()):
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

    both = {"This design": design, "Robust": robust}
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
