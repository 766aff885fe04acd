"""Will the design survive the coater?"""

from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from pages.state import draft, jobs
from pages.state.session import current
from pages.widgets import downloads, editor, navigation, progress
from pages.widgets.text import chart, errors_shown, plain, show_error
from thinfilm_core import wording
from thinfilm_core.analysis import tolerances
from thinfilm_core.analysis.tolerances import TYPICAL_ERRORS, CoaterErrors, Tolerances
from thinfilm_core.charts.layers import sensitivity_chart
from thinfilm_core.charts.scores import spread_chart
from thinfilm_core.charts.spectra import tolerance_chart
from thinfilm_core.errors import checked_number
from thinfilm_core.files.report import html_report
from thinfilm_core.optics.stack import Stack

navigation.start("tolerances", "Will it survive the coater?")
session, design = current(), editor.design_in_hand()
stack, light = design.stack, design.problem.light
st.caption(plain(f"{draft.describe(design)}: {wording.run_name(design)}."))
controls, output = st.columns([3, 8], gap="large")


def amount(label: str, key: str, hint: str) -> dict[str, float]:
    value = st.number_input(
        label,
        value=getattr(TYPICAL_ERRORS, key),
        step=0.5,
        format="%g",
        help=f"{hint} One standard deviation.",
        key=key,
        persist_state="session",
    )
    return {key: value}


with controls:
    each, run = "Drawn afresh for each layer.", "Shared by all layers of a material in one run."
    spreads = amount("Random thickness error (nm)", "random_nm", each)
    spreads |= amount("Systematic thickness error (%)", "systematic_percent", run)
    spreads |= amount("Index error (%)", "index_percent", run)
    # Edits keep the solved design's mark, so that their yields can be compared.
    solved = session.result if session.result and session.result.problem.light == light else design
    suggested = tolerances.default_pass_mark(solved.spectra.score) * 100
    mark = st.number_input(
        "Pass mark (%)",
        value=None,
        placeholder=f"{suggested:g}",
        step=0.1,
        format="%g",
        help="The least score that you would accept.",
        key="pass_mark",
        persist_state="session",
    )
    with st.expander("More"):
        spreads |= amount("Random thickness error (%)", "random_percent", each)
        spreads |= amount("Systematic thickness error (nm)", "systematic_nm", run)
        trials = st.number_input(
            "Simulated runs", value=1000, step=500, key="trials", persist_state="session"
        )
        seed = st.number_input("Seed", value=0, step=1, key="trial_seed", persist_state="session")


def simulated(which: Stack, seed: int) -> Tolerances:
    """The last few simulations are kept, since every click reruns this page."""
    kept: dict[Any, Tolerances] = st.session_state.setdefault("simulations", {})
    key = (which, light, errors, trials, seed)
    with st.spinner("Simulating…"):
        kept[key] = (
            kept.pop(key)
            if key in kept
            else tolerances.monte_carlo(which, light, errors, trials=trials, seed=seed)
        )
    if len(kept) > 4:
        del kept[next(iter(kept))]
    return kept[key]


def figures(runs: Tolerances) -> dict[str, str]:
    low, high = np.quantile(runs.scores, [0.05, 0.95])
    return {
        f"Yield at {pass_mark * 100:g}%": f"{runs.yield_at(pass_mark):.1%}",
        "As designed": wording.percent(runs.nominal.score),
        "Expected": wording.percent(float(runs.scores.mean())),
        "90% of runs": f"{low * 100:.2f}-{high:.2%}",
    }


def robust_section() -> None:
    st.subheader("Make it robust", anchor=False)
    st.caption(
        "Moves the thicknesses to where these errors cost least, which may give up a little of the "
        "ideal score."
    )
    with st.container(horizontal=True, vertical_alignment="center"):
        pressed = st.button("Make it robust", type="primary")
        free = st.toggle("Allow thicknesses between the steps", value=True)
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
        and (job.args[0].stack, job.args[0].problem.light, job.args[1]) == (stack, light, errors)
    ):
        if job.outcome.stack == stack:
            st.info("No nearby design does better under these errors.", icon=":material/info:")
            return
        fresh = {
            "Before": simulated(stack, seed ^ 1),
            "After": simulated(job.outcome.stack, seed ^ 1),
        }
        st.table(pd.DataFrame({name: figures(runs) for name, runs in fresh.items()}).T)
        st.caption("Both on fresh simulated runs, which the optimisation never saw.")
        chart(spread_chart(fresh, pass_mark), "robust_spread")
        st.button(
            "Use the robust design",
            on_click=session.edit,
            args=(job.outcome.stack,),
            help="Edit, save or download it on the Inspect page.",
        )


with output, errors_shown():
    errors = CoaterErrors(**spreads)
    pass_mark = checked_number("The pass mark", suggested if mark is None else mark, 0, 100) / 100
    runs = simulated(stack, seed)
    with st.container(horizontal=True, gap="medium"):
        for name, figure in figures(runs).items():
            hint = "The share of runs that reach the pass mark." if "Yield" in name else None
            st.metric(name, figure, help=hint, width="content")
    chart(tolerance_chart(runs), "tolerance_band")
    left, right = st.columns(2)
    with left:
        st.subheader("Spread of the runs", anchor=False)
        chart(spread_chart({"Runs": runs}, pass_mark), "spread")
    with right, errors_shown():
        st.subheader(
            "Most sensitive layers",
            anchor=False,
            help="What is lost if that layer alone is off by one deviation.",
        )
        chart(sensitivity_chart(stack, tolerances.sensitivity(stack, light, errors)), "sensitivity")
    title = (session.run_name if design is session.result else None) or wording.run_name(design)
    downloads.button(
        "Report with these tolerances",
        lambda: html_report(design, title, runs, pass_mark),
        title,
        "html",
    )
    robust_section()
