"""Showing a result: its figures, its curve, its layers and its inputs."""

from contextlib import suppress
from dataclasses import replace
from typing import Any, Literal

import pandas as pd
import streamlit as st

from pages.state import form_state
from pages.state.session import current
from pages.widgets import downloads
from pages.widgets.text import chart, in_page_words, plain
from thinfilm_core import summary, wording
from thinfilm_core.analysis.baselines import ks_stacks
from thinfilm_core.charts.convergence import convergence_chart
from thinfilm_core.charts.layers import stack_chart
from thinfilm_core.charts.scale import Scale
from thinfilm_core.charts.specification import goals_chart
from thinfilm_core.charts.spectra import (
    Curve,
    ks_curve,
    quarter_wave_curve,
    uncoated,
)
from thinfilm_core.charts.style import GREEN
from thinfilm_core.errors import InputError
from thinfilm_core.optics.formula import quarter_wave_nm
from thinfilm_core.optics.stack import Stack
from thinfilm_core.problem import Problem
from thinfilm_core.result import Result
from thinfilm_core.settings import MIP_METHODS
from thinfilm_core.solvers import KS_LAYERS_PER_BLOCK, spread_stack
from thinfilm_core.specification.kinds import is_mean_of_bands, is_mirror
from thinfilm_core.specification.light import Band, Light
from thinfilm_core.specification.quantities import QUANTITIES
from thinfilm_core.specification.spectra import evaluate

_MOST_LISTED = 60
_BASELINES = {
    "quarter-wave": "Quarter-wave, same layer count",
    **{str(k): f"KŞ-9x{k}, {9 * k} layers" for k in KS_LAYERS_PER_BLOCK},
}
_STANDS_FOR_A_BAND = 5  # listed wavelengths; fewer are likelier to be laser lines


def baseline_choice(problem: Problem) -> None:
    if not is_mirror(problem.wanted):
        return
    st.multiselect(
        "Compare with",
        _BASELINES,
        format_func=_BASELINES.__getitem__,
        placeholder="Nothing",
        help="KŞ is Keçebaş and Şendur's rule of thumb for the broad band, with 18 or more layers. "
        "The quarter-wave stack is the fair comparison: your layer count, spread over your band.",
        **form_state.field("baselines"),
    )
    if not ks_stacks(problem):
        st.caption("KŞ is not drawn: it needs two coating materials with data from 450 to 2200 nm.")


def baselines(problem: Problem) -> list[Curve]:
    chosen = form_state.value("baselines")
    curves = [ks_curve(stack) for k, stack in ks_stacks(problem).items() if str(k) in chosen]
    if "quarter-wave" in chosen and is_mirror(problem.wanted):
        with suppress(InputError):
            curves.append(quarter_wave_curve(spread_stack(problem)))
    return curves


def curves(problem: Problem, stack: Stack | None) -> None:
    """A running solve redraws this often, and mostly unchanged, so the last figure is kept."""
    earlier = current().earlier
    before = earlier[1] if earlier and stack and earlier[0] == problem.fingerprint else None
    key = problem, stack, before, log_view(), tuple(form_state.value("baselines"))
    if st.session_state.get("last_curves", (None,))[0] != key:
        coated = [] if stack is None else [Curve("Coated", stack)]
        others = [Curve("Best mean", before, GREEN, "dot", 1.5)] if before else baselines(problem)
        drawn = [*coated, uncoated(problem.stack()), *others]
        st.session_state["last_curves"] = key, goals_chart(drawn, problem, log=log_view())
    chart(st.session_state["last_curves"][1], "curves")


def log_view() -> bool:
    return bool(form_state.value("log_view") and st.session_state.get("log_offered"))


def log_choice(problem: Problem) -> None:
    """Offered where something is to be kept low. Call it before the chart."""
    st.session_state["log_offered"] = offered = any(
        QUANTITIES[target.quantity].is_fraction and target.value < 0.1
        for target in problem.wanted.targets
    )
    if offered:
        st.toggle(
            "Logarithmic", help="Shows how deep the blocking is.", **form_state.field("log_view")
        )


def findings(result: Result) -> None:
    """For each row: what was asked, what was reached and where, and whether that passes."""
    if result.problem.wanted.is_bands:
        return
    verdicts = {
        None: "Aim",
        True: ":green[:material/check: Pass]",
        False: ":red[:material/close: Fail]",
    }
    rows = [
        {
            "Asked": plain(line.asked),
            "Reached": plain(line.reached),
            "Where": line.where,
            "Margin": line.margin,
            "Result": verdicts[line.met],
        }
        for line in summary.lines(result.assessment)
    ]
    st.table(pd.DataFrame(rows[:_MOST_LISTED]), border="horizontal", hide_index=True)
    if len(rows) > _MOST_LISTED:
        st.caption(f"The report lists the other {len(rows) - _MOST_LISTED:,} rows.")


def score(result: Result) -> None:
    """The number that was asked for, and what it would otherwise hide."""
    light = result.problem.light
    for figure in summary.figures(result):
        st.metric(
            figure.label,
            figure.value,
            figure.remark,
            delta_color="off",
            delta_arrow="off",
            help=figure.help,
            width="content",
        )
    band = light.bands[0]
    if (
        is_mean_of_bands(result.problem.wanted)
        and len(light.bands) == 1
        and not band.continuous
        and len(band.grid_nm) >= _STANDS_FOR_A_BAND
    ):
        with suppress(InputError):  # too wide to evaluate every nanometre
            whole = replace(light, bands=(Band.between(*band.range_nm, band.goal),))
            st.metric(
                f"Over all of {whole.bands[0].label}",
                wording.percent(evaluate(result.stack, whole).mean_reflectance),
                help="Only the listed wavelengths are solved for, so dips can hide between them.",
                width="content",
            )


def headline(result: Result) -> None:
    scale = Scale.of(result.problem, result.assessment.losses.by_merit)
    with st.container(horizontal=True, gap="medium"):
        fit: dict[str, Any] = {"width": "content"}
        score(result)
        if result.problem.up_to:
            st.metric("Layers", len(result.stack.layers), **fit)
        if result.samples_nm is not None:
            st.metric(
                f"On the model's {len(result.samples_nm)} samples",
                scale.text(result.objective),
                help="This design's true score on the wavelengths that the model works on. "
                "The bound refers to those.",
                **fit,
            )
        bound = (
            scale.text(result.bound) if result.bound is not None and result.has_bound else "None"
        )
        relaxed = result.method == "misocp"
        proves = result.method in ("exact", *MIP_METHODS)
        if proves or (result.has_bound and result.status != "optimal"):
            st.metric(
                "Relaxation's bound"
                if relaxed
                else "Lower bound"
                if scale.is_loss
                else "Upper bound",
                bound,
                help="No design with these materials and thicknesses can do better. "
                "It need not be reachable.",
                **fit,
            )
        st.metric(
            "Time",
            wording.duration(result.seconds),
            **fit,
        )


def status(result: Result) -> None:
    if result.meets_spec is False:
        st.warning(
            result.verdict,
            icon=":material/verified:" if result.impossible else ":material/warning:",
        )
    elif result.status == "optimal":
        st.success(result.verdict, icon=":material/verified:")
    else:
        st.info(result.verdict, icon=":material/info:")
    lines = [*wording.band_remarks(result), *result.notes]
    if result.samples_nm is not None:
        listed = ", ".join(f"{sample:g}" for sample in result.samples_nm[:_MOST_LISTED])
        more = ", …" if len(result.samples_nm) > _MOST_LISTED else ""
        lines.append(f"The model's wavelengths (nm): {listed}{more}")
    if lines:
        st.markdown("\n".join(f"- {in_page_words(line)}" for line in lines))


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
    layers, problem = len(result.stack.layers), result.problem
    if not is_mean_of_bands(result.problem.wanted):
        return
    stacks = [
        curve.stack for curve in baselines(result.problem) if len(curve.stack.layers) > layers
    ]
    ahead = [stack for stack in stacks if problem.score(stack) > result.score]
    if ahead:
        with suppress(InputError):
            own = problem.score(spread_stack(problem))
            st.caption(
                f"KŞ scores more, but it needs {len(ahead[0].layers)} layers. With your "
                f"{layers}, quarter waves give {wording.percent(own)}."
            )


def inputs(problem: Problem) -> str:
    return (
        f"{'up to ' * problem.up_to}{wording.layer_count(problem.layers)} on "
        f"{problem.substrate.name}; {wording.describe_goals(problem)}; "
        f"{wording.describe_coatings(problem)}."
    )


def reference_nm(light: Light) -> float:
    """A round wavelength in the middle of the light."""
    start, end = light.range_nm
    return start if start == end else min(max(float(f"{(start * end) ** 0.5:.2g}"), start), end)


def layer_frame(stack: Stack, light: Light) -> pd.DataFrame:
    waves = [
        x.thickness_nm / quarter_wave_nm(x.material, reference_nm(light)) for x in stack.layers
    ]
    return pd.DataFrame(
        {
            "Layer": pd.Series(range(1, len(stack.layers) + 1), dtype=int),
            "Material": pd.Series([layer.material.name for layer in stack.layers], dtype=str),
            "Thickness (nm)": stack.thicknesses_nm,
            "Quarter waves": pd.Series(waves, dtype=float).round(3),
        }
    )


def table_height(stack: Stack) -> Literal["content"] | int:
    return "content" if len(stack.layers) <= 40 else 720


def layers(stack: Stack, light: Light) -> None:
    st.subheader("Layers", anchor=False)
    st.caption(
        f"To scale, {stack.thicknesses_nm.sum():,.0f} nm in all. Layer 1 faces the light; "
        f"deposit from the last layer up. Quarter waves are at {reference_nm(light):g} nm."
    )
    chart(stack_chart(stack), "stack")
    st.dataframe(
        layer_frame(stack, light),
        hide_index=True,
        height=table_height(stack),
        column_config={
            "Layer": st.column_config.NumberColumn(alignment="left"),
            "Quarter waves": st.column_config.NumberColumn(format="%.3f"),
        },
    )
