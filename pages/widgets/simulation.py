"""The Deposition page's plan and simulated runs."""

from functools import partial

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.state import jobs
from pages.state.coater import keep_plan, on_screen
from pages.state.form_state import value
from pages.state.session import Held
from pages.state.simulations import kept
from pages.state.viewing import usual_view
from pages.widgets import current_design, downloads, sheet_view
from pages.widgets.text import chart, errors_shown, plain
from thinfilm_core.analysis.colours import appearances_in_runs
from thinfilm_core.analysis.deadline import Report
from thinfilm_core.analysis.error_budget import BUDGET_TRIALS, error_budget
from thinfilm_core.analysis.layer_record import LayerRecord
from thinfilm_core.analysis.planning import PLAN_CUT_SHORT, needs_a_plan, plan_monitoring
from thinfilm_core.analysis.run_summary import (
    describe_budget,
    describe_losses,
    describe_plan,
    most_runs,
    row_spreads,
)
from thinfilm_core.analysis.sensitivity import sensitivity
from thinfilm_core.analysis.sheet_summary import describe_deposited
from thinfilm_core.analysis.tolerances import Tolerances, Yield, simulate, usual_trials
from thinfilm_core.charts.colour import colour_chart
from thinfilm_core.charts.layers import sensitivity_chart
from thinfilm_core.charts.scale import Scale, run_figures
from thinfilm_core.charts.scores import spread_chart
from thinfilm_core.charts.specification import spread_band_chart
from thinfilm_core.result import Progress, Result
from thinfilm_core.solvers import compile_monitor
from thinfilm_core.summary import ALLOWANCE

_QUIET_S = 0.5  # a simulation that is over sooner shows no progress
_BUDGET_S = 10.0  # a slow design gets fewer runs for it
_MOST_LISTED = 60


def _reporter(bar: DeltaGenerator) -> Report:
    def show(state: Progress[None]) -> None:
        if state.seconds > _QUIET_S:
            bar.progress(state.fraction, f"{state.phase}: {state.seconds:.0f} s")

    return show


def planned(result: Result) -> Result:
    """On the coater on screen, with a plan if its monitor needs one."""
    design = on_screen(result)
    bar = st.empty()
    if needs_a_plan(design):
        keep_plan(design := _with_a_new_plan(design, bar))
    return design


def _with_a_new_plan(design: Result, bar: DeltaGenerator) -> Result:
    jobs.check_duration(value("tolerances_s"))
    bar.progress(0.0, "Choosing the plan")
    try:
        compile_monitor()
        found = plan_monitoring(design, time_limit_s=value("tolerances_s"), progress=_reporter(bar))
    finally:
        bar.empty()
    if PLAN_CUT_SHORT in found.notes:
        st.toast(PLAN_CUT_SHORT, icon=":material/warning:")
    return found


def simulated(design: Result) -> Tolerances:
    options = {
        "trials": value("trials"),
        "seed": value("trial_seed"),
        "time_limit_s": value("tolerances_s"),
    }
    jobs.check_duration(value("tolerances_s"))
    bar = st.empty()
    make = partial(simulate, design, **options, progress=_reporter(bar))
    runs = kept("runs", design, tuple(options.values()), make)
    bar.empty()
    if (made := len(runs.scores)) < (asked := value("trials") or usual_trials(design)):
        bar.warning(
            f"The time limit allowed only {made:,} of the {asked:,} runs.",
            icon=":material/warning:",
        )
    return runs


def headline(held: Held, design: Result, runs: Tolerances, pass_mark: float) -> None:
    goal = "reach the pass mark" if runs.failure_rates is None else "meet every requirement"
    with st.container(horizontal=True, gap="medium"):
        for name, figure in run_figures(design, runs, pass_mark).items():
            hint = f"The share of runs that {goal}." if "Yield" in name else None
            st.metric(name, figure, help=hint, width="content")
        measured = None if runs.failure_rates is None else runs.measured_yield()
        if measured and (before := sheet_view.yield_before(design)):
            st.metric("Before this change", f"{before.share:.1%}", width="content")
    plan_line(held, design, runs.record, measured)


def plan_line(held: Held, design: Result, record: LayerRecord, measured: Yield | None) -> None:
    """The plan in a sentence, a way to choose it anew, and the runs that it loses."""
    said = [f"Plan: {describe_plan(design.plan)}."]
    if down := describe_deposited(design.problem.deposited, design.plan):
        said.insert(0, f"Already deposited: {down}.")
    if held.result.plan not in (None, design.plan):
        said.append("The design's own plan is set aside, since it is for other settings.")
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(plain(" ".join(said)))
        is_pressed = design.plan and st.button(
            "Choose the plan anew",
            type="tertiary",
            icon=":material/refresh:",
            help="For the monitor and the errors on the left. Undo goes back.",
        )
    if is_pressed:
        plan = _with_a_new_plan(design, st.empty()).plan
        assert plan is not None
        sheet_view.change_plan(held, measured, lambda: plan)
        st.rerun()
    if losses := describe_losses(record):
        st.warning(losses, icon=":material/warning:")


def details(held: Held, design: Result, runs: Tolerances, scale: Scale, pass_mark: float) -> None:
    """Of the runs that the monitor does not lose."""
    problem, stack = design.problem, design.stack
    if runs.spread:
        _rows(runs)
    budget_place = st.container()
    current_design.back_face(held)
    chart(spread_band_chart(runs, problem, stack), "tolerance_band")
    if problem.wanted.colour_rows:
        make = partial(appearances_in_runs, runs, problem)
        seen = kept("colours", design, (len(runs.scores), runs.seed), make)
        chart(colour_chart(seen), "colours_of_runs")
    downloads.hand_over(held, usual_view(design), runs=runs, pass_mark=pass_mark)
    # An optical cut makes up for much of an earlier layer's error, so no layer counts by itself.
    left, *right = st.columns(1 if runs.process.is_optical else 2)
    with left:
        hint = ALLOWANCE if problem.wanted.has_requirements else None
        st.subheader("Spread of the runs", anchor=False, help=hint)
        chart(spread_chart({"Runs": runs}, pass_mark, scale), "spread")
        downloads.runs_button(held, runs)
    for column in right:
        with column, errors_shown():
            st.subheader(
                "Most sensitive layers",
                anchor=False,
                help="What is lost if that layer alone is off by one deviation.",
            )
            drops = sensitivity(stack, problem.light, runs.errors, specification=problem.wanted)
            chart(sensitivity_chart(stack, drops, scale), "sensitivity")
    with budget_place, errors_shown():  # last, since it takes longest
        _costliest_error(design, runs, pass_mark)


def _rows(runs: Tolerances) -> None:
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


def _costliest_error(design: Result, runs: Tolerances, pass_mark: float) -> None:
    options = {
        "pass_mark": pass_mark,
        "trials": min(len(runs.scores), BUDGET_TRIALS),
        "seed": runs.seed,
        "time_limit_s": min(_BUDGET_S, value("tolerances_s")),
    }
    place = st.empty()
    make = partial(error_budget, design, **options, progress=_reporter(place))
    budget = kept("budget", design, tuple(options.values()), make)
    place.info(describe_budget(budget), icon=":material/info:")
