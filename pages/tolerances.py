"""Will the design survive the coater?"""

from typing import Any

import pandas as pd
import streamlit as st

from pages.state import draft, form_state, jobs
from pages.state.session import current
from pages.widgets import downloads, editor, navigation, progress
from pages.widgets.text import chart, errors_shown, plain, show_error
from thinfilm_core import wording
from thinfilm_core.analysis import tolerances
from thinfilm_core.analysis.tolerances import CoaterErrors, Tolerances
from thinfilm_core.charts.layers import sensitivity_chart
from thinfilm_core.charts.scale import Scale, run_figures, weakest_row
from thinfilm_core.charts.scores import spread_chart
from thinfilm_core.charts.specification import spread_band_chart
from thinfilm_core.errors import checked_number
from thinfilm_core.formats.reports.engineering import html_report
from thinfilm_core.optics.stack import Stack

navigation.start("tolerances", "Will it survive the coater?")
session, design = current(), editor.design_in_hand()
stack, light = design.stack, design.problem.light
st.caption(plain(f"{draft.describe(design)}: {wording.run_name(design)}."))
wanted, limited = design.problem.wanted, design.problem.wanted.has_requirements
scale = Scale.of(design.problem, by_merit=not limited)
controls, output = st.columns([3, 8], gap="large")


def amount(label: str, key: str, hint: str) -> dict[str, float]:
    value = st.number_input(
        label,
        step=0.5,
        format="%g",
        help=f"{hint} One standard deviation.",
        **form_state.field(key),
    )
    return {key: value}


with controls:
    each, run = "Drawn afresh for each layer.", "Shared by all layers of a material in one run."
    spreads = amount("Random thickness error (nm)", "random_nm", each)
    spreads |= amount("Systematic thickness error (%)", "systematic_percent", run)
    spreads |= amount("Index error (%)", "index_percent", run)
    # Edits keep the solved design's mark, so that their yields can be compared.
    result, pass_mark = session.result, 0.0
    solved = (
        result
        if result
        and (result.problem.light, result.problem.wanted) == (light, design.problem.wanted)
        else design
    )
    if not limited:
        pass_mark = tolerances.default_pass_mark(solved.score)
        mark = st.number_input(
            "Pass mark" + f" ({scale.unit})" * bool(scale.unit),
            value=None,
            placeholder=f"{float(scale.shown(pass_mark)):g}",
            step=0.1,
            format="%g",
            help=f"The worst {scale.name.lower()} that you would accept.",
            **form_state.field("pass_mark"),
        )
    with st.expander("More"):
        spreads |= amount("Random thickness error (%)", "random_percent", each)
        spreads |= amount("Systematic thickness error (nm)", "systematic_nm", run)
        trials = st.number_input("Simulated runs", step=500, **form_state.field("trials"))
        seed = st.number_input("Seed", step=1, **form_state.field("trial_seed"))


def simulated(which: Stack, seed: int) -> Tolerances:
    """The last few simulations are kept, since every click reruns this page."""
    kept: dict[Any, Tolerances] = st.session_state.setdefault("simulations", {})
    key = (which, light, wanted, errors, trials, seed)
    with st.spinner("Simulating…"):
        kept[key] = (
            kept.pop(key)
            if key in kept
            else tolerances.monte_carlo(
                which, light, errors, trials=trials, seed=seed, specification=wanted
            )
        )
    if len(kept) > 4:
        del kept[next(iter(kept))]
    return kept[key]


def robust_section() -> None:
    st.subheader("Make it robust", anchor=False)
    st.caption(
        "Moves the thicknesses to where these errors cost least, which may give up a little of the "
        "ideal design."
    )
    with st.container(horizontal=True, vertical_alignment="center"):
        pressed = st.button("Make it robust", type="primary")
        free = st.toggle(
            "Allow thicknesses between the steps", **form_state.field("robust_between")
        )
    if pressed:
        design.problem.around(stack)
        jobs.submit("robust", design, errors, continuous=free, seed=seed)
    job = session.jobs.get("robust")
    if job and not job.finished.is_set():
        progress.follow(job, lambda _: None)
    elif job and job.error:
        show_error(job.error)
    elif (
        job
        and job.outcome
        and (job.args[0].stack, job.args[0].problem, job.args[1]) == (stack, design.problem, errors)
    ):
        if job.outcome.stack == stack:
            st.info("No nearby design does better under these errors.", icon=":material/info:")
            return
        fresh = {
            "Before": simulated(stack, seed ^ 1),
            "After": simulated(job.outcome.stack, seed ^ 1),
        }
        st.table(
            pd.DataFrame(
                {
                    name: run_figures(own, fresh[name], pass_mark)
                    for name, own in zip(fresh, (design, job.outcome), strict=True)
                }
            ).T
        )
        st.caption("Both on fresh simulated runs, which the optimisation never saw.")
        chart(spread_chart(fresh, pass_mark, scale), "robust_spread")
        st.button(
            "Use the robust design",
            on_click=session.edit,
            args=(job.outcome.stack,),
            help="Edit, save or download it on the Inspect page.",
        )


with output, errors_shown():
    errors = CoaterErrors(**spreads)
    if not limited and mark is not None:
        pass_mark = scale.score(
            checked_number("The pass mark", mark, 0, 100 if scale.unit else 1e12)
        )
    runs = simulated(stack, seed)
    with st.container(horizontal=True, gap="medium"):
        for name, figure in run_figures(design, runs, pass_mark).items():
            goal = "meet every requirement" if limited else "reach the pass mark"
            hint = f"The share of runs that {goal}." if "Yield" in name else None
            st.metric(name, figure, help=hint, width="content")
    if weakest := weakest_row(runs):
        st.info(plain(weakest), icon=":material/info:")
    chart(spread_band_chart(runs, design.problem, stack), "tolerance_band")
    left, right = st.columns(2)
    with left:
        st.subheader("Spread of the runs", anchor=False)
        chart(spread_chart({"Runs": runs}, pass_mark, scale), "spread")
    with right, errors_shown():
        st.subheader(
            "Most sensitive layers",
            anchor=False,
            help="What is lost if that layer alone is off by one deviation.",
        )
        drops = tolerances.sensitivity(stack, light, errors, specification=wanted)
        chart(sensitivity_chart(stack, drops, scale), "sensitivity")
    title = (session.run_name if design is session.result else None) or wording.run_name(design)
    downloads.button(
        "Report with these tolerances",
        lambda: html_report(design, title, runs, pass_mark),
        title,
        "html",
    )
    robust_section()
