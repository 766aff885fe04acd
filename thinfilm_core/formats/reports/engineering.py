"""The engineering report: a design with its recipe, its origin and its tolerances."""

from dataclasses import replace
from typing import NamedTuple

import plotly.graph_objects as go

from thinfilm_core import summary, wording
from thinfilm_core.analysis.back_face import back_face_warning
from thinfilm_core.analysis.colours import Appearance, appearances, appearances_in_runs
from thinfilm_core.analysis.planning import planned
from thinfilm_core.analysis.run_summary import (
    RowSpread,
    describe_errors,
    describe_losses,
    describe_plan,
    most_runs,
    row_spreads,
)
from thinfilm_core.analysis.sensitivity import sensitivity
from thinfilm_core.analysis.tolerances import (
    Tolerances,
    default_pass_mark,
    most_trials,
    simulate,
)
from thinfilm_core.charts.layers import sensitivity_chart, stack_chart
from thinfilm_core.charts.scale import Scale, run_figures
from thinfilm_core.charts.specification import spread_band_chart, view_chart
from thinfilm_core.charts.spectra import Curve, uncoated
from thinfilm_core.errors import InputError
from thinfilm_core.formats.reports.page import render
from thinfilm_core.materials.material import AIR
from thinfilm_core.provenance import describe_origin, design_id
from thinfilm_core.result import Result
from thinfilm_core.view import View, view_in_documents


class _TolerancesSection(NamedTuple):
    facts: dict[str, str]
    reached: str  # the heading of that column
    rows: list[RowSpread]
    spread: go.Figure
    sensitivity: go.Figure | None
    colours: list[Appearance]


def html_report(
    result: Result,
    name: str,
    tolerances: Tolerances | None = None,
    pass_mark: float | None = None,
    view: View | None = None,
    time_limit_s: float | None = None,
) -> bytes:
    """`tolerances` are simulated runs of the design, or None to simulate some on its coater.

    The time limit is for that simulation, and the report says how many runs it allowed. `view` is
    as for a data sheet.
    """
    stack, problem = result.stack, result.problem
    light, is_solved = problem.light, wording.is_solved(result)
    view = view_in_documents(result, view)
    cited = dict.fromkeys([*stack.materials, light.medium, light.spectrum, *problem.wanted.sources])
    return render(
        "engineering.html",
        kind="Engineering report",
        name=name,
        id=design_id(stack),
        stack=stack,
        figures=summary.figures(result),
        verdict=result.verdict,
        curves=view_chart(result, view, [Curve("Coated", stack), uncoated(stack)]),
        rows=summary.listed_rows(result),
        colours=appearances(stack, problem),
        back_face=back_face_warning(result),
        inputs={
            "Substrate": stack.substrate.name,
            "Target": wording.describe_goals(problem) * result.has_target,
            "Faces": wording.describe_faces(stack, light.wavelength_nm),
            "Allowed layers": wording.describe_coatings(problem) * is_solved,
            "Origin": describe_origin(result) * (bool(result.provenance) or not is_solved),
            "Method": wording.describe_method(result) * is_solved,
        },
        deposition=wording.describe_deposition(stack, problem),
        to_scale=stack_chart(stack),
        tolerances=_tolerances(result, tolerances, pass_mark, time_limit_s)
        if result.has_target
        else None,
        remarks=[*wording.band_remarks(result), *result.notes],
        sources=[own for own in cited if own not in (AIR, None)],
    )


def _tolerances(
    result: Result, runs: Tolerances | None, pass_mark: float | None, limit_s: float | None
) -> _TolerancesSection:
    stack, light, wanted = result.stack, result.problem.light, result.problem.wanted
    most = most_trials(stack, light, wanted)
    why_quartz = ""
    try:
        result = result if runs else planned(result)
    except InputError as refusal:  # the rest of the report is still wanted
        why_quartz = f"By quartz, since the optical monitor has no plan. {refusal}"
        result = replace(result, problem=replace(result.problem, monitor=None))
    runs = runs or simulate(result, time_limit_s=limit_s)
    if pass_mark is None:
        pass_mark = default_pass_mark(runs.designed_score)
    ranking = None
    # Each layer is tried thicker and thinner. Optical cuts would make up for much of that.
    if 0 < 2 * len(stack.layers) <= most and not runs.process.is_optical:
        drops = sensitivity(stack, light, runs.errors, specification=wanted)
        scale = Scale.of(result.problem, by_merit=not wanted.has_requirements)
        ranking = sensitivity_chart(stack, drops, scale)
    facts = {
        "Monitoring": describe_plan(runs.process.plan) if runs.process.is_optical else why_quartz,
        "Errors": f"{describe_errors(runs.process)} (one standard deviation)",
        "Simulated runs": f"{len(runs.scores):,}, seed {runs.seed}",
        **run_figures(result, runs, pass_mark),
        "Lost runs": describe_losses(runs.record),
    }
    spread = spread_band_chart(runs, result.problem, stack)
    colours = appearances_in_runs(runs, result.problem)
    return _TolerancesSection(facts, most_runs(runs), row_spreads(runs), spread, ranking, colours)
