"""Will the design survive the coater?"""

import streamlit as st

from pages.state.form_state import field, value
from pages.state.viewing import usual_view
from pages.widgets import coater_fields, current_design, downloads, editor, navigation, simulation
from pages.widgets.text import chart, errors_shown
from thinfilm_core.analysis.sensitivity import sensitivity
from thinfilm_core.analysis.tolerances import USUAL_TRIALS, default_pass_mark
from thinfilm_core.charts.layers import sensitivity_chart
from thinfilm_core.charts.scale import Scale, run_figures
from thinfilm_core.charts.scores import spread_chart
from thinfilm_core.charts.specification import spread_band_chart
from thinfilm_core.errors import checked_number
from thinfilm_core.summary import ALLOWANCE

navigation.start("tolerances", "Will it survive the coater?")
held = editor.design_in_hand()
current_design.target(held)
if not held.result.has_target:
    st.info("A yield needs a target to pass or fail.", icon=":material/info:")
    st.stop()
design, problem = held.result, held.result.problem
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
    return default_pass_mark((original if same_target else design).score)


def chosen_pass_mark() -> float:
    """As a score. With requirements, 0 just passes."""
    if has_limits:
        return 0.0
    if (typed := value("pass_mark")) is None:
        return usual_pass_mark()
    return scale.score(checked_number("The pass mark", typed, 0, 100 if scale.unit else 1e12))


with controls:
    coater_fields.sizes(*coater_fields.USUAL)
    if not has_limits:
        st.number_input(
            "Pass mark" + f" ({scale.unit})" * bool(scale.unit),
            value=None,
            placeholder=f"{float(scale.shown(usual_pass_mark())):g}",
            step=0.1,
            format="%g",
            help=f"The worst {scale.name.lower()} that you would accept.",
            **field("pass_mark"),
        )
    simulation.robust_button(design)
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
        simulation.robust_options()

with output, errors_shown():
    pass_mark = chosen_pass_mark()
    with st.container():
        simulation.robust_outcome(design, scale, pass_mark)
    runs = simulation.simulated(design)
    with st.container(horizontal=True, gap="medium"):
        for name, figure in run_figures(design, runs, pass_mark).items():
            goal = "meet every requirement" if has_limits else "reach the pass mark"
            hint = f"The share of runs that {goal}." if "Yield" in name else None
            st.metric(name, figure, help=hint, width="content")
    simulation.rows(runs)
    budget_place = st.container()
    current_design.back_face(held)
    chart(spread_band_chart(runs, problem, design.stack), "tolerance_band")
    downloads.hand_over(held, usual_view(design), runs=runs, pass_mark=pass_mark)
    left, right = st.columns(2)
    with left:
        st.subheader("Spread of the runs", anchor=False, help=ALLOWANCE if has_limits else None)
        chart(spread_chart({"Runs": runs}, pass_mark, scale), "spread")
        downloads.runs_button(held, runs)
    with right, errors_shown():
        st.subheader(
            "Most sensitive layers",
            anchor=False,
            help="What is lost if that layer alone is off by one deviation.",
        )
        drops = sensitivity(design.stack, problem.light, runs.errors, specification=problem.wanted)
        chart(sensitivity_chart(design.stack, drops, scale), "sensitivity")
    with budget_place, errors_shown():  # last, since it takes longest
        simulation.costliest_error(design, runs, pass_mark)
