"""Choose a problem, solve it, and take the design away."""

import streamlit as st

from pages.state import form_state, jobs, viewing
from pages.state.session import Held, current
from pages.state.simulations import shown_yield
from pages.widgets import (
    colours,
    current_design,
    design_chart,
    downloads,
    form,
    hints,
    layers_view,
    navigation,
    next_steps,
    progress,
    result_view,
    tables,
)
from pages.widgets.text import chart, errors_shown, in_page_words, plain
from thinfilm_core.analysis.colours import appearances
from thinfilm_core.charts.specification import view_chart
from thinfilm_core.charts.spectra import Curve
from thinfilm_core.errors import InputError
from thinfilm_core.problem import Problem
from thinfilm_core.result import Result
from thinfilm_core.view import view_of
from thinfilm_core.wording import is_solved, layer_count

navigation.start("design", "Design a coating")
session = current()
controls, output = st.columns([3, 8], gap="large")
form_state.suggest_thicknesses()
if form_state.is_specified():
    with output, st.expander("Specification", expanded=True):
        tables.specification()
        if form_state.has_aims():
            form.merit()

with controls:
    form.essentials()
    button_place, message_place = st.container(), st.container()
    form.the_rest()
    pressed = button_place.button(
        "Solve for yield" if form_state.value("for_yield") else "Solve",
        type="primary",
        icon=":material/play_arrow:",
        width="stretch",
    )
    problem = None
    with message_place, errors_shown():
        problem, settings = form_state.problem(), form_state.settings()
        if hints.check(problem, settings) and pressed:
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
        result_view.headline(
            best, shown_yield(best, is_live=True) if best.problem.for_yield else None
        )
    design_chart.draw(job.args[0], best.stack if best else None)
    st.caption(plain(f"Solving for {result_view.inputs(job.args[0])}"))
    if best is not None:
        result_view.course(best)


def show_judged(held: Held) -> None:
    result = held.result
    if not is_solved(result):
        current_design.target(held)
    elif problem is None or problem.fingerprint != result.problem.fingerprint:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption(":material/history: **The form has changed** since this was solved.")
            current_design.offer_the_form(result)
    if down := result.problem.deposited:
        navigation.link(
            "tolerances", f"Already deposited: {layer_count(down)}. Get the run sheet for the rest"
        )
    result_view.headline(result, measured := shown_yield(result))
    next_steps.design_for_yield(result, measured)
    current_design.back_face(held)
    others = design_chart.draw(result.problem, result.stack)
    with st.container(horizontal=True, vertical_alignment="center"):
        design_chart.log_choice(result.problem)
        next_steps.raise_the_dip(result)
        next_steps.keep_quarter_waves(result)
        design_chart.explain_ks(others, result)
    result_view.findings(result)
    result_view.verdict(held)
    colours.show(appearances(result.stack, result.problem), "colours")
    next_steps.finish_the_proof(result)
    next_steps.prove_any_thickness(result)
    view = view_of(result.problem, [result.stack, *(curve.stack for curve in others)])
    downloads.hand_over(held, view, others)
    navigation.link("tolerances", "Next: plan the monitoring, and get the run sheet")
    layers_view.layers(result)
    next_steps.sizes(result)
    design_chart.baseline_choice(result.problem)


def show_unjudged(held: Held) -> None:
    current_design.target(held)
    try:
        view = viewing.chosen_view(held.result)
    except InputError:  # Inspect has those fields, and says what is wrong
        view = viewing.usual_view(held.result)
    with errors_shown():
        chart(view_chart(held.result, view, [Curve("Coated", held.result.stack)]), "curves")
    downloads.hand_over(held, view)
    layers_view.layers(held.result)


def show_bare(previewed: Problem) -> None:
    others = design_chart.draw(previewed, None)
    is_bands = previewed.wanted.is_bands
    goal = "do best over the shaded band" if is_bands else "meet the specification"
    st.caption(f"Press Solve to find the layers that {goal}.")
    design_chart.explain_ks(others)
    design_chart.baseline_choice(previewed)


with output, st.container(key="output"):
    if session.warning:
        st.warning(in_page_words(session.warning), icon=":material/warning:")
    if job := session.jobs.get("run"):
        progress.follow(job, show_so_far)
    elif session.held:
        viewing.follow(session.held)
        (show_judged if session.held.result.has_target else show_unjudged)(session.held)
    else:
        st.session_state["previewed"] = problem or st.session_state.get("previewed")
        if st.session_state["previewed"]:
            show_bare(st.session_state["previewed"])
