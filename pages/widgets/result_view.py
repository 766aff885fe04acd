"""Showing a result: its figures, its curve, its layers and its inputs."""

from contextlib import suppress
from dataclasses import replace
from typing import Any, Literal

import pandas as pd
import streamlit as st

from pages.widgets import downloads
from pages.widgets.text import chart, plain
from thinfilm_core import wording
from thinfilm_core.analysis.baselines import ks_stacks
from thinfilm_core.charts.convergence import convergence_chart
from thinfilm_core.charts.layers import stack_chart
from thinfilm_core.charts.spectra import (
    Curve,
    ks_curve,
    quarter_wave_curve,
    reflectance_chart,
    uncoated,
)
from thinfilm_core.errors import InputError
from thinfilm_core.optics.stack import Stack
from thinfilm_core.problem import Problem
from thinfilm_core.result import Result
from thinfilm_core.settings import MIP_METHODS
from thinfilm_core.solvers.quarter_wave import KS_LAYERS_PER_BLOCK, spread_stack
from thinfilm_core.specification.light import Band
from thinfilm_core.specification.spectra import evaluate

_MOST_LISTED = 60
_BASELINES = {
    "quarter-wave": "Quarter-wave, same layer count",
    **{str(k): f"KŞ-9x{k}, {9 * k} layers" for k in KS_LAYERS_PER_BLOCK},
}
_STANDS_FOR_A_BAND = 5  # listed wavelengths; fewer are likelier to be laser lines
_SCORE_HELP = (
    "The weighted mean of R in the bands to reflect, and of 100% − R in those to suppress."
)


def baseline_choice(problem: Problem) -> None:
    if not problem.light.reflects_only:
        return
    st.session_state.setdefault("baselines", ["2"])
    st.multiselect(
        "Compare with",
        _BASELINES,
        format_func=_BASELINES.__getitem__,
        placeholder="Nothing",
        help="KŞ is Keçebaş and Şendur's rule of thumb for the broad band, with 18 or more layers. "
        "The quarter-wave stack is the fair comparison: your layer count, spread over your band.",
        key="baselines",
        persist_state="session",
    )
    if not ks_stacks(problem):
        st.caption("KŞ is not drawn: it needs two coating materials with data from 450 to 2200 nm.")


def baselines(problem: Problem) -> list[Curve]:
    chosen = st.session_state.get("baselines", ["2"])
    curves = [ks_curve(stack) for k, stack in ks_stacks(problem).items() if str(k) in chosen]
    if "quarter-wave" in chosen and problem.light.reflects_only:
        with suppress(InputError):
            curves.append(quarter_wave_curve(spread_stack(problem)))
    return curves


def curves(problem: Problem, stack: Stack | None) -> None:
    """A running solve redraws this often, and mostly unchanged, so the last figure is kept."""
    key = problem, stack, tuple(st.session_state.get("baselines", ["2"]))
    if st.session_state.get("last_curves", (None,))[0] != key:
        coated = [] if stack is None else [Curve("Coated", stack)]
        drawn = [*coated, uncoated(problem.substrate), *baselines(problem)]
        st.session_state["last_curves"] = key, reflectance_chart(drawn, problem.light)
    chart(st.session_state["last_curves"][1], "curves")


def score(result: Result, remark: str | None = None) -> None:
    """The score, and what it would otherwise hide."""
    light, spectra = result.problem.light, result.spectra
    hint = None if light.reflects_only else _SCORE_HELP
    st.metric(
        wording.score_name(light),
        wording.percent(spectra.score),
        remark,
        help=hint,
        width="content",
    )
    if light.suppresses_only:
        st.metric(
            wording.mean_name(light), wording.percent(spectra.mean_reflectance), width="content"
        )
    band = light.bands[0]
    if len(light.bands) == 1 and not band.continuous and len(band.grid_nm) >= _STANDS_FOR_A_BAND:
        with suppress(InputError):  # too wide to evaluate every nanometre
            whole = replace(light, bands=(Band.between(*band.range_nm, band.goal),))
            st.metric(
                f"Over all of {whole.bands[0].label}",
                wording.percent(evaluate(result.stack, whole).score),
                help="Only the listed wavelengths are solved for, so dips can hide between them.",
                width="content",
            )


def headline(result: Result) -> None:
    bare = evaluate(Stack(result.stack.substrate), result.problem.light)
    with st.container(horizontal=True, gap="medium"):
        fit: dict[str, Any] = {"width": "content"}
        score(result, f"{(result.spectra.score - bare.score) * 100:+.1f} points on uncoated")
        if result.samples_nm is not None:
            st.metric(
                f"On the model's {len(result.samples_nm)} samples",
                wording.percent(result.objective),
                help="This design's true score on the wavelengths that the model works on. "
                "The bound refers to those.",
                **fit,
            )
        bound = wording.percent(result.bound) if result.bound and result.has_bound else "None"
        relaxed = result.method == "misocp"
        if result.has_bound or result.method in ("exact", *MIP_METHODS):
            st.metric(
                "Relaxation's bound" if relaxed else "Upper bound",
                bound,
                help="No design with these materials and thicknesses can score more. "
                "It need not be reachable.",
                **fit,
            )
        st.metric(
            "Time",
            wording.duration(result.seconds),
            **fit,
        )


def status(result: Result) -> None:
    if result.status == "optimal":
        st.success(result.verdict, icon=":material/verified:")
    else:
        st.info(result.verdict, icon=":material/info:")
    lines = [*wording.band_remarks(result.spectra), *result.notes]
    if result.samples_nm is not None:
        listed = ", ".join(f"{sample:g}" for sample in result.samples_nm[:_MOST_LISTED])
        more = ", …" if len(result.samples_nm) > _MOST_LISTED else ""
        lines.append(f"The model's wavelengths (nm): {listed}{more}")
    if lines:
        st.markdown("\n".join(f"- {plain(line)}" for line in lines))


def course(result: Result) -> None:
    if result.trace:
        chart(convergence_chart(result), "convergence")


def solver_log(result: Result) -> None:
    if result.solver_log:
        with st.expander(f"{wording.SOLVER_NAMES.get(result.solver, 'The solver')}'s log"):
            st.code(result.solver_log, language=None, height=300)
            downloads.button("Log", result.solver_log.encode(), wording.run_name(result), "log")


def fair_comparison(result: Result) -> None:
    """A longer KŞ stack on the chart can beat a design that is proven best for its own size."""
    layers, light = len(result.stack.layers), result.problem.light
    stacks = [
        curve.stack for curve in baselines(result.problem) if len(curve.stack.layers) > layers
    ]
    ahead = [stack for stack in stacks if evaluate(stack, light).score > result.spectra.score]
    if ahead:
        with suppress(InputError):
            own = evaluate(spread_stack(result.problem), light).score
            st.caption(
                f"KŞ scores more, but it needs {len(ahead[0].layers)} layers. With your "
                f"{layers}, quarter waves give {wording.percent(own)}."
            )


def inputs(problem: Problem) -> str:
    return (
        f"{wording.layer_count(problem.layers)} on {problem.substrate.name}; "
        f"{wording.describe_light(problem.light)}; {wording.describe_coatings(problem)}."
    )


def layer_frame(stack: Stack) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Layer": pd.Series(range(1, len(stack.layers) + 1), dtype=int),
            "Material": pd.Series([layer.material.name for layer in stack.layers], dtype=str),
            "Thickness (nm)": stack.thicknesses_nm,
        }
    )


def table_height(stack: Stack) -> Literal["content"] | int:
    return "content" if len(stack.layers) <= 40 else 720


def layers(stack: Stack) -> None:
    st.subheader("Layers", anchor=False)
    st.caption(
        f"To scale, {stack.thicknesses_nm.sum():,.0f} nm in all. Layer 1 faces the light; "
        "deposit from the last layer up."
    )
    chart(stack_chart(stack), "stack")
    st.dataframe(
        layer_frame(stack),
        hide_index=True,
        height=table_height(stack),
        column_config={"Layer": st.column_config.NumberColumn(alignment="left")},
    )
