"""How a design came out: its figures, each row's verdict, and what is proven."""

from contextlib import suppress
from dataclasses import replace

import pandas as pd
import streamlit as st

from pages.state.session import Held
from pages.widgets import downloads
from pages.widgets.text import chart, in_page_words, plain
from thinfilm_core import summary, wording
from thinfilm_core.analysis.run_summary import yield_figure
from thinfilm_core.analysis.tolerances import Yield
from thinfilm_core.charts.convergence import convergence_chart
from thinfilm_core.charts.scale import Scale
from thinfilm_core.errors import InputError
from thinfilm_core.problem import Problem
from thinfilm_core.provenance import stem_for
from thinfilm_core.result import Result
from thinfilm_core.specification.kinds import is_mean_of_bands
from thinfilm_core.specification.light import Band
from thinfilm_core.specification.spectra import evaluate

_MOST_LISTED = 60
_STANDS_FOR_A_BAND = 5  # listed wavelengths; fewer are likelier to be laser lines
_VERDICTS = {
    None: "Aim",
    True: ":green[:material/check: Pass]",
    False: ":red[:material/close: Fail]",
}


def figures(result: Result, measured: Yield | None = None) -> None:
    """The number that was asked for, and what it would otherwise hide."""
    shown = summary.figures(result)
    if measured:
        shown.insert(1, yield_figure(measured))  # beside the verdict
    for figure in shown:
        st.metric(
            figure.label,
            figure.value,
            figure.remark,
            delta_color="off",
            delta_arrow="off",
            help=figure.help,
            width="content",
        )
    light = result.problem.light
    band, *others = light.bands
    is_list = not (others or band.continuous) and len(band.grid_nm) >= _STANDS_FOR_A_BAND
    if is_list and is_mean_of_bands(result.problem.wanted):
        with suppress(InputError):  # too wide to evaluate every nanometre
            whole = replace(light, bands=(Band.between(*band.range_nm, band.goal),))
            st.metric(
                f"Over all of {whole.bands[0].label}",
                wording.percent(evaluate(result.stack, whole).mean_reflectance),
                help="Only the listed wavelengths are solved for, so dips can hide between them.",
                width="content",
            )


def headline(result: Result, measured: Yield | None = None) -> None:
    """A bound stands here only beside the very figure that it bounds, while they differ."""
    with st.container(horizontal=True, gap="medium"):
        figures(result, measured)
        if result.problem.up_to and result.has_target:
            st.metric("Layers", len(result.stack.layers), width="content")
        is_open = result.has_bound and result.status != "optimal"
        if is_open and result.samples_nm is None and result.assessment.losses.by_merit:
            st.metric(
                *_bound(result),
                help="No design with these materials and thicknesses can do better. "
                "It need not be reachable.",
                width="content",
            )
        if wording.is_solved(result):
            st.metric("Time", wording.duration(result.seconds), width="content")


def _scale(result: Result) -> Scale:
    return Scale.of(result.problem, result.assessment.losses.by_merit)


def _bound(result: Result) -> tuple[str, str]:
    """Its name and its value."""
    assert result.bound is not None
    scale = _scale(result)
    name = "Lower bound" if scale.is_loss else "Upper bound"
    return "Relaxation's bound" if result.method == "misocp" else name, scale.text(result.bound)


def findings(result: Result) -> None:
    """For each row: what was asked, what was reached and where, and whether that passes."""
    rows = [
        {
            "Asked": plain(line.asked),
            "Reached": plain(line.reached),
            "Where": line.where,
            "Margin": plain(line.margin),
            "Result": _VERDICTS[line.met],
        }
        for line in summary.listed_rows(result)
    ]
    if rows:
        st.table(pd.DataFrame(rows[:_MOST_LISTED]), border="horizontal", hide_index=True)
    if len(rows) > _MOST_LISTED:
        st.caption(f"The report lists the other {len(rows) - _MOST_LISTED:,} rows.")


def verdict(held: Held) -> None:
    """With all that the solver has to say folded beneath it."""
    result = held.result
    if result.meets_spec is False:
        icon = ":material/verified:" if result.impossible else ":material/warning:"
        st.warning(result.verdict, icon=icon)
    elif result.status == "optimal":
        st.success(result.verdict, icon=":material/verified:")
    else:
        st.info(result.verdict, icon=":material/info:")
    if notes := _notes(result):
        with st.expander(
            "The solver's notes" if wording.is_solved(result) else "Notes", type="compact"
        ):
            st.markdown("\n".join(f"- {in_page_words(line)}" for line in notes))
            course(result)
            if result.solver_log:
                st.code(result.solver_log, language=None, height=300)
                stem = stem_for(held.name, result.stack, result.solver)
                downloads.button("The solver's log", result.solver_log.encode(), f"{stem}.log")


def _notes(result: Result) -> list[str]:
    notes = [*wording.band_remarks(result), *result.notes]
    if not wording.is_solved(result):
        return notes
    if samples := result.samples_nm:
        listed = ", ".join(f"{sample:g}" for sample in samples[:_MOST_LISTED])
        notes.append(
            f"The model's wavelengths (nm): {listed}{', …' * (len(samples) > _MOST_LISTED)}"
        )
    if result.has_bound and result.bound is not None:
        scale, (name, bound) = _scale(result), _bound(result)
        where = f"On the model's {len(samples)} wavelengths alone" if samples else "For this design"
        notes.append(
            f"{where}, the {scale.name.lower()} is {scale.text(result.objective)}, and the "
            f"{name.lower()} {bound}."
        )
    return [f"Solved for {inputs(result.problem)}", wording.describe_method(result), *notes]


def course(result: Result) -> None:
    if result.trace:
        chart(convergence_chart(result), "convergence")


def inputs(problem: Problem) -> str:
    return (
        f"{'up to ' * problem.up_to}{wording.layer_count(problem.layers)} on "
        f"{problem.substrate.name}; {wording.describe_goals(problem)}; "
        f"{wording.describe_coatings(problem)}."
    )
