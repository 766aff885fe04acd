"""What a result invites: a design for yield, raising a dip, quarter waves, a fuller proof."""

from contextlib import suppress
from dataclasses import replace

import streamlit as st

from pages.state import filling, form_state, jobs
from pages.state.coater import with_coater
from pages.state.session import current, is_shared
from pages.state.simulations import yields_by_size
from pages.widgets.opening import choose_result
from thinfilm_core import limits, summary, wording
from thinfilm_core.analysis.planning import needs_a_plan
from thinfilm_core.analysis.tolerances import Yield
from thinfilm_core.errors import InputError
from thinfilm_core.problem import Problem, with_ranges
from thinfilm_core.result import Result
from thinfilm_core.settings import Settings
from thinfilm_core.solvers import in_quarter_waves, is_in_reach_for_any_thickness, narrow_filter_nm
from thinfilm_core.specification.targets import Specification

_WITHIN_REACH_S = 86_400.0
_ANY_THICKNESS_S = 1800.0  # several times what the default mirror takes on two cores


def _solve(problem: Problem, settings: Settings) -> None:
    try:
        problem = replace(problem, coater=form_state.coater_errors(), monitor=form_state.monitor())
        jobs.start_solve(problem, settings)
        filling.load(problem, None)
    except InputError as error:
        current().warning = str(error)


def design_for_yield(result: Result, measured: Yield | None) -> None:
    """Offered unless the yield is enough, or the design was made for this very coater."""
    shown, problem = with_coater(result), result.problem
    lacks_a_plan = needs_a_plan(shown) and problem.wanted.has_requirements
    if not (measured or lacks_a_plan) or not wording.is_solved(result):
        return
    errors = shown.problem.coater_errors
    is_for_it = problem.for_yield and problem == shown.problem
    if is_for_it or (measured and measured.share >= problem.enough_yield):
        return

    def solve() -> None:
        settings = Settings(time_limit_s=result.settings.time_limit_s, seed=result.settings.seed)
        with suppress(InputError):  # the form says what is wrong
            settings = form_state.settings()
        if settings.method != "search":
            st.session_state["method"] = "auto"
        method = form_state.value("method")
        kept = problem.around(result.stack) if problem.deposited else problem
        _solve(replace(kept, for_yield=True), replace(settings, method=method, start=result.stack))

    with st.container(horizontal=True, vertical_alignment="center"):
        st.button(
            "Design for yield",
            icon=":material/precision_manufacturing:",
            help="Solves again, for the design that passes most often. Undo goes back to this one.",
            on_click=solve,
        )
        st.caption(
            "Its yield depends on its monitoring plan, which the Deposition page chooses."
            if lacks_a_plan
            else f"The coater's errors: {errors}. Change them under Coater and yield."
        )


def raise_the_dip(result: Result) -> None:
    is_optimised = wording.is_solved(result) and result.method != "quarter-wave"
    if not is_optimised or not summary.has_deep_dip(result):
        return

    def solve() -> None:
        wanted = Specification.of(result.problem.light, "worst")
        problem = replace(result.problem, specification=wanted)
        current().best_mean = problem.fingerprint, result.stack
        _solve(problem, replace(result.settings, start=None, objective_stop=None))

    st.button(
        "Raise the lowest point",
        icon=":material/vertical_align_top:",
        help="The mean hides a deep dip. This solves for the highest lowest point, and draws both.",
        on_click=solve,
    )


def keep_quarter_waves(result: Result) -> None:
    """Offered for a narrow filter whose thicknesses were free."""
    problem = result.problem
    has_ranges = any(coating.continuous for coating in problem.coatings)
    if not (wording.is_solved(result) and has_ranges) or problem.deposited:
        return
    if (centre_nm := narrow_filter_nm(problem)) is None:
        return
    try:
        whole = in_quarter_waves(problem, centre_nm)
    except InputError:
        return
    if whole != problem:
        st.button(
            "Keep it in whole quarter waves",
            icon=":material/straighten:",
            help=f"Solves again with only whole quarter waves at {centre_nm:.1f} nm. Every layer "
            "then ends at a turning point of the monitor's signal, where errors make up for each "
            "other. That is how narrow filters are made. Undo goes back to this design.",
            on_click=_solve,
            args=(whole, replace(result.settings, start=None)),
        )


def _longest_job_s() -> float:
    return limits.SHARED_JOB_S if is_shared() else limits.TIME_LIMIT_S


def prove_any_thickness(result: Result) -> None:
    """Offered after a proof that covers only listed thicknesses."""
    problem = result.problem
    is_proven, is_perfect = result.status == "optimal" or result.impossible, result.bound == 1
    if not is_proven or is_perfect or (ranged := with_ranges(problem)) == problem:
        return
    needs_fewer = problem.fewest and result.meets_spec  # no more layers than these are then tried
    tried = replace(problem, layers=len(result.stack.layers)) if needs_fewer else problem
    if not is_in_reach_for_any_thickness(tried):
        return
    limit_s = min(max(result.settings.time_limit_s, _ANY_THICKNESS_S), _longest_job_s())
    settings = Settings(method="exact", start=result.stack, time_limit_s=limit_s)
    st.button(
        "Prove it for any thickness",
        icon=":material/verified:",
        help="Solves again with every thickness allowed between the thinnest and the thickest "
        "listed, so the design may improve. It takes from a second to many minutes, and you can "
        "stop it without losing its place.",
        on_click=_solve,
        args=(ranged, settings),
    )


def finish_the_proof(result: Result) -> None:
    left, most = result.proof_seconds_left, _longest_job_s()
    if left is None or left > min(_WITHIN_REACH_S, most):
        return
    settings = replace(
        result.settings, method="exact", start=result.stack, time_limit_s=min(5 * left + 60, most)
    )
    st.button(
        f"Finish the proof ({wording.rough_duration(left)})",
        icon=":material/verified:",
        help="It goes on from where it stopped. You can stop it again without losing its place.",
        on_click=_solve,
        args=(result.problem, settings),
    )


def sizes(result: Result) -> None:
    if result.smaller:
        st.subheader("What each layer buys", anchor=False)
        choose_result(result.by_size, None, "sizes", 300, yields_by_size(result))
