"""From how the design is monitored to its yield and its run sheet."""

import streamlit as st

from pages.state.form_state import field, value
from pages.state.simulations import kept
from pages.widgets import (
    coater_fields,
    current_design,
    editor,
    navigation,
    robust_view,
    sheet_view,
    simulation,
)
from pages.widgets.text import errors_shown
from thinfilm_core.analysis.run_sheet import run_sheet
from thinfilm_core.analysis.tolerances import USUAL_TRIALS, default_pass_mark
from thinfilm_core.charts.scale import Scale
from thinfilm_core.errors import checked_number

navigation.start("tolerances", "Will it survive the coater?")
held = editor.design_in_hand()
current_design.target(held)
problem, has_target = held.result.problem, held.result.has_target
has_limits = problem.wanted.has_requirements
scale = Scale.of(problem, by_merit=not has_limits)
controls, output = st.columns([3, 8], gap="large")


def usual_pass_mark() -> float:
    """Changes keep the mark of the design that they began from, so that yields can be compared."""
    original = held.original
    same_target = (original.problem.light, original.problem.wanted, original.problem.plate) == (
        problem.light,
        problem.wanted,
        problem.plate,
    )
    return default_pass_mark((original if same_target else held.result).score)


def chosen_pass_mark() -> float:
    """As a score. With requirements, 0 just passes."""
    if has_limits:
        return 0.0
    if (typed := value("pass_mark")) is None:
        return usual_pass_mark()
    return scale.score(checked_number("The pass mark", typed, 0, 100 if scale.unit else 1e12))


with controls:
    coater_fields.monitoring()
    coater_fields.sizes(*coater_fields.USUAL)
    if value("monitor") != "quartz" or held.result.plan:
        with st.expander("The monitor's errors"):
            coater_fields.monitor_details()
    if has_target and not has_limits:
        st.number_input(
            "Pass mark" + f" ({scale.unit})" * bool(scale.unit),
            value=None,
            placeholder=f"{float(scale.shown(usual_pass_mark())):g}",
            step=0.1,
            format="%g",
            help=f"The worst {scale.name.lower()} that you would accept.",
            **field("pass_mark"),
        )
    if has_target:
        robust_view.button(held.result)
    with st.expander("More"):
        coater_fields.sizes(*coater_fields.OTHERS)
        st.number_input(
            "Simulated runs",
            value=None,
            step=1000,
            placeholder=f"{USUAL_TRIALS:,}",
            **field("trials"),
        )
        st.number_input("Seed", step=1, **field("trial_seed"))
        robust_view.options()

with output, errors_shown():
    design = simulation.planned(held.result)
    if not has_target:
        st.info("A yield needs a target to pass or fail.", icon=":material/info:")
        if design.stack.layers:
            sheet = kept("sheet", design, None, lambda: run_sheet(design))
            simulation.plan_line(held, design, sheet.record, None)
            sheet_view.draw(held, sheet)
        st.stop()
    pass_mark = chosen_pass_mark()
    with st.container():
        robust_view.outcome(design, scale, pass_mark)
    runs = simulation.simulated(design)
    simulation.headline(held, design, runs, pass_mark)
    of_runs, of_sheet = st.tabs(["Simulated runs", "Run sheet"], key="run_tab", on_change="rerun")
    if of_sheet.open:
        with of_sheet, errors_shown():
            sheet_view.draw(held, run_sheet(design, runs))
    else:
        with of_runs, errors_shown():
            simulation.details(held, design, runs, scale, pass_mark)
