"""Choose a problem, solve it, and take the design away."""

import streamlit as st

from pages.state import form_state, jobs
from pages.state.session import current
from pages.widgets import (
    downloads,
    form,
    material_picker,
    navigation,
    next_steps,
    progress,
    result_view,
    tables,
)
from pages.widgets.text import errors_shown, in_page_words, plain
from thinfilm_core import wording
from thinfilm_core.result import Result
from thinfilm_core.solvers import check_suitable, size_advice

navigation.start("design", "Design a coating")
material_picker.announce_addition()
session = current()
controls, output = st.columns([3, 8], gap="large")
form_state.suggest_thicknesses()
if form_state.value("spectrum") == "spec":
    with output, st.expander("Specification", expanded=True):
        tables.specification()
        if form_state.has_aims():
            form.merit()

with controls:
    form.essentials()
    button_place, message_place = st.container(), st.container()
    form.method()
    form.example()
    films = ", ".join(
        form_state.value(f"film_{i}") for i in range(form_state.value("coating_count"))
    )
    with st.expander(f"Coatings: {plain(films)}", key="coatings_open"):
        form.coatings()
    with st.expander("Light"):
        form.light()
        form.back_face()
    with st.expander("Advanced"):
        form.advanced()
    form.ideal_rutile_notice()

    pressed = button_place.button(
        "Solve", type="primary", icon=":material/play_arrow:", width="stretch"
    )
    problem = None
    with message_place, errors_shown():
        problem, settings = form_state.problem(), form_state.settings()
        check_suitable(problem, settings)
        for hint in (*wording.hints(problem), *size_advice(problem, settings)):
            st.info(in_page_words(hint), icon=":material/lightbulb:")
        if pressed:
            jobs.start_solve(problem, settings)
            session.warning = None
    if pressed and (started := session.jobs.get("run")):
        # On a phone the output lies below the whole form. The id makes each solve run this anew.
        st.html(
            f"<script>/* {started.id} */ if (innerWidth <= 640) "
            "document.querySelector('.st-key-output')?.scrollIntoView()</script>",
            unsafe_allow_javascript=True,
        )


def show_so_far(best: Result | None) -> None:
    assert job is not None
    if best is not None:
        result_view.headline(best)
    result_view.curves(job.args[0], best.stack if best else None)
    st.caption(plain(f"Solving for {result_view.inputs(job.args[0])}"))
    if best is not None:
        result_view.course(best)


with output, st.container(key="output"):
    job, result = session.jobs.get("run"), session.result
    if session.warning:
        st.warning(in_page_words(session.warning), icon=":material/warning:")
    if job:
        progress.follow(job, show_so_far)
    elif result:
        if problem is None or problem.fingerprint != result.problem.fingerprint:
            st.caption(
                ":material/history: **The form has changed.** This is the earlier result, "
                + plain(f"{wording.run_name(result)}.")
            )
        result_view.headline(result)
        place, under = st.container(), st.container(horizontal=True, vertical_alignment="center")
        with under:
            result_view.log_choice(result.problem)
            next_steps.raise_the_dip(result)
        with place:
            result_view.curves(result.problem, result.stack)
        result_view.findings(result)
        result_view.fair_comparison(result)
        result_view.status(result)
        next_steps.finish_the_proof(result)
        st.caption(
            plain(
                f"Solved for {result_view.inputs(result.problem)} {wording.describe_method(result)}"
            )
        )
        others = {curve.name: curve.stack for curve in result_view.baselines(result.problem)}
        downloads.all_formats(result, session.run_name, others)
        result_view.baseline_choice(result.problem)
        next_steps.sizes(result)
        result_view.layers(result.stack, result.problem.light)
        if result.trace:
            st.subheader("How the solve went", anchor=False)
        result_view.course(result)
        result_view.solver_log(result)
    else:
        st.session_state["previewed"] = problem or st.session_state.get("previewed")
        if previewed := st.session_state["previewed"]:
            result_view.curves(previewed, None)
            st.caption(
                "Press Solve to find the layers that "
                + (
                    "do best over the shaded band."
                    if previewed.wanted.is_bands
                    else "meet the specification."
                )
            )
            result_view.baseline_choice(previewed)
