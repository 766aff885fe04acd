"""The Design page's chart, and the textbook stacks that it draws beside a mirror."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import streamlit as st

from pages.state import form_state
from pages.state.session import current
from pages.widgets.text import chart
from thinfilm_core import wording
from thinfilm_core.analysis.baselines import ks_stacks
from thinfilm_core.charts.specification import goals_chart
from thinfilm_core.charts.spectra import Curve, ks_curve, quarter_wave_curve, uncoated
from thinfilm_core.charts.style import GREEN
from thinfilm_core.errors import InputError
from thinfilm_core.optics.stack import Stack
from thinfilm_core.problem import Problem
from thinfilm_core.result import Result
from thinfilm_core.solvers import KS_LAYERS_PER_BLOCK, spread_stack
from thinfilm_core.specification.kinds import is_mean_of_bands, is_mirror
from thinfilm_core.specification.quantities import QUANTITIES

WHAT_KS_IS = (
    "KŞ is Keçebaş and Şendur's rule of thumb for a broad mirror: nine quarter-wave stacks."
)
_BASELINES = {
    "quarter-wave": "Quarter-wave, same layer count",
    **{str(k): f"KŞ-9x{k}, {9 * k} layers" for k in KS_LAYERS_PER_BLOCK},
}
_LOW = 0.1  # a row that asks for less than this gains from a logarithmic axis


def draw(problem: Problem, stack: Stack | None) -> list[Curve]:
    """Returns what the design is compared with.

    A running solve redraws this often, and mostly unchanged, so the last figure is kept.
    """
    is_log = bool(form_state.value("log_view")) and _keeps_something_low(problem)
    key = problem, stack, current().best_mean, tuple(form_state.value("baselines")), is_log
    if st.session_state.get("last_curves", (None,))[0] != key:
        others = _compared_with(problem, stack)
        drawn = [Curve("Coated", stack), *others] if stack else others
        st.session_state["last_curves"] = key, goals_chart(drawn, problem, log=is_log), others
    _, figure, others = st.session_state["last_curves"]
    chart(figure, "curves")
    return others


def _compared_with(problem: Problem, stack: Stack | None) -> list[Curve]:
    """The bare substrate; and the design for the best mean, or else the chosen textbook stacks."""
    bare, earlier = uncoated(problem.stack()), current().best_mean
    if stack and earlier and earlier[0] == problem.fingerprint:
        return [bare, Curve("Best mean", earlier[1], GREEN, "dot", 1.5)]
    chosen = form_state.value("baselines")
    curves = [ks_curve(own) for k, own in ks_stacks(problem).items() if str(k) in chosen]
    if "quarter-wave" in chosen and is_mirror(problem.wanted):
        with suppress(InputError):
            curves.append(quarter_wave_curve(_quarter_waves(problem, stack)))
    return [bare, *curves]


def _quarter_waves(problem: Problem, stack: Stack | None) -> Stack:
    """As many as the design has layers, which an edit or the solver may have changed."""
    return spread_stack(replace(problem, layers=len(stack.layers)) if stack else problem)


def _keeps_something_low(problem: Problem) -> bool:
    rows = problem.wanted.targets
    return any(QUANTITIES[row.quantity].is_fraction and row.value < _LOW for row in rows)


def log_choice(problem: Problem | None = None) -> None:
    """For a problem, it is offered only if something is to be kept low."""
    if problem is None or _keeps_something_low(problem):
        st.toggle(
            "Logarithmic", help="Shows how deep the blocking is.", **form_state.field("log_view")
        )


def explain_ks(curves: Sequence[Curve], result: Result | None = None) -> None:
    """If it is drawn. With more layers, it can beat a design that is proven best for its size."""
    drawn = [curve.stack for curve in curves if curve.name.startswith("KŞ")]
    if not drawn:
        return
    said = WHAT_KS_IS
    if result and is_mean_of_bands(result.problem.wanted):
        problem, count = result.problem, len(result.stack.layers)
        ahead = [s for s in drawn if len(s.layers) > count and problem.score(s) > result.score]
        if ahead:
            with suppress(InputError):
                fair = wording.percent(problem.score(_quarter_waves(problem, result.stack)))
                said += (
                    f" It scores more, but it needs {len(ahead[0].layers)} layers. With your "
                    f"{count}, quarter waves give {fair}."
                )
    st.caption(said)


def baseline_choice(problem: Problem) -> None:
    if not is_mirror(problem.wanted):
        return
    st.multiselect(
        "Compare with",
        _BASELINES,
        format_func=_BASELINES.__getitem__,
        placeholder="Nothing",
        help=f"{WHAT_KS_IS} The quarter-wave stack is the fair comparison: your layer count, "
        "spread over your band.",
        **form_state.field("baselines"),
    )
    if not ks_stacks(problem):
        st.caption("KŞ is not drawn: it needs two coating materials with data from 450 to 2200 nm.")
