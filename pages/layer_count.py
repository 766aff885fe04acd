"""How many layers do I need?"""

from dataclasses import replace

import streamlit as st

from pages.state import form_state, jobs
from pages.state.session import current
from pages.widgets import downloads, navigation, progress
from pages.widgets.opening import choose_result
from pages.widgets.text import chart, errors_shown, plain, show_error
from thinfilm_core import limits, wording
from thinfilm_core.analysis.sweeps import Point, Results, fewest_layers, sweep_problems
from thinfilm_core.arrays import parse_list
from thinfilm_core.charts.scores import count_chart
from thinfilm_core.errors import InputError
from thinfilm_core.formats.sweep_table import sweep_csv
from thinfilm_core.materials.library import SUBSTRATES
from thinfilm_core.problem import Problem
from thinfilm_core.settings import Settings

navigation.start("layer_count", "How many layers do I need?")
session = current()
controls, output = st.columns([3, 8], gap="large")

with controls:
    state, on_design = st.session_state, [form_state.value("substrate")]
    if state.get("sweep_substrates") == state.get("sweep_follows"):  # the user has not changed it
        state["sweep_substrates"] = state["sweep_follows"] = on_design
    names = st.multiselect(
        "Substrates",
        form_state.material_names(*SUBSTRATES),
        **form_state.field("sweep_substrates"),
    )
    counts = st.text_input(
        "Layer counts",
        help="FROM:TO:STEP, or single values with commas between.",
        **form_state.field("sweep_counts"),
    )
    if not form_state.has_requirements():
        st.number_input(
            "Target (%)",
            0.0,
            100.0,
            step=0.5,
            format="%g",
            help="The score to reach: 100% less the mean, RMS or worst error.",
            **form_state.field("sweep_target"),
        )
    seconds = st.number_input(
        "Time for each point (s)",
        step=5.0,
        format="%g",
        help="More time finds better designs and proves more of them.",
        **form_state.field("sweep_seconds"),
    )
    pressed = st.button(
        "Run the sweep", type="primary", icon=":material/play_arrow:", width="stretch"
    )
    with errors_shown():
        base = replace(form_state.problem(), for_yield=False)  # its scores are for no errors
        st.caption(
            plain(
                f"From the Design page: {wording.describe_goals(base)}; "
                f"{wording.describe_coatings(base)}."
            )
        )
        if pressed:
            if not names:
                raise InputError("No substrate is chosen. Choose at least one.")
            substrates = [session.material(name) for name in names]
            problems = sweep_problems(
                base, parse_list("Layer counts", counts, limits.DESIGN_LAYERS), substrates
            )
            settings = replace(Settings(time_limit_s=seconds), seed=form_state.value("seed"))
            jobs.check_duration(seconds * len(problems))
            jobs.submit("sweep", problems, settings)


def target_for(problem: Problem) -> float | None:
    """A sweep may be shown after the form has changed."""
    return None if problem.wanted.has_requirements else form_state.value("sweep_target") / 100


def show_so_far(results: Results | None) -> None:
    if results:
        chart(count_chart(results, target_for(results[0].problem)), "sweep_live")


def show_answer(results: Results) -> None:
    assert job is not None
    asked = job.args[0]
    target = target_for(asked[0])
    for substrate in dict.fromkeys(problem.substrate for problem in asked):
        points = [Point.of(r) for r in results if r.problem.substrate == substrate]
        fewest = fewest_layers(
            points, [p.layers for p in asked if p.substrate == substrate], target
        )
        tell = st.success if fewest.proven and fewest.layers else st.info
        tell(f"**{plain(substrate.name)}:** {fewest.sentence(target)}")
    choose_result(results, target, "sweep")
    st.caption(
        plain(
            f"Solved for {wording.describe_goals(asked[0])}; {wording.describe_coatings(asked[0])}."
        )
    )
    downloads.button("Table", lambda: sweep_csv(results), "sweep.csv")


with output:
    job = session.jobs.get("sweep")
    if job is None:
        st.info(
            "Run the sweep to plot the best score against the number of layers, and to learn the "
            "fewest that reach your target or meet your specification.",
            icon=":material/info:",
        )
    elif not job.finished.is_set():
        progress.follow(job, show_so_far)
    else:
        if job.error:
            show_error(job.error)
        elif (done := len(job.outcome or ())) < len(job.args[0]):
            st.warning(
                f"The sweep was stopped after {done} of {len(job.args[0])} points.",
                icon=":material/warning:",
            )
        if job.outcome:
            show_answer(job.outcome)
