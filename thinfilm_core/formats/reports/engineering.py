"""A report in one HTML file, which opens offline."""

from dataclasses import asdict
from pathlib import Path

import jinja2
from plotly.offline import get_plotlyjs

from thinfilm_core import summary, wording
from thinfilm_core.analysis.tolerances import (
    TYPICAL_ERRORS,
    Tolerances,
    default_pass_mark,
    monte_carlo,
    most_trials,
    sensitivity,
)
from thinfilm_core.charts.layers import sensitivity_chart, stack_chart
from thinfilm_core.charts.scale import Scale, run_figures, weakest_row
from thinfilm_core.charts.specification import goals_chart, spread_band_chart
from thinfilm_core.charts.spectra import Curve, uncoated
from thinfilm_core.result import Result


def html_report(
    result: Result, name: str, tolerances: Tolerances | None = None, pass_mark: float | None = None
) -> bytes:
    """Without `tolerances`, typical coater errors are simulated; the report says which."""
    stack, problem = result.stack, result.problem
    light, wanted = problem.light, problem.wanted
    most = most_trials(stack, light, wanted)
    if tolerances is None:
        tolerances = monte_carlo(
            stack, light, TYPICAL_ERRORS, trials=min(1000, most), specification=wanted
        )
    limited = problem.wanted.has_requirements
    scale = Scale.of(problem, by_merit=not limited)
    if pass_mark is None:
        pass_mark = 0.0 if limited else default_pass_mark(tolerances.designed_score)
    figures = {
        "reflectance": goals_chart([Curve("Coated", stack), uncoated(stack)], problem),
        "stack": stack_chart(stack),
        "tolerance": spread_band_chart(tolerances, problem, stack),
    }
    if 0 < 2 * len(stack.layers) <= most:
        drops = sensitivity(stack, light, tolerances.errors, specification=wanted)
        figures["sensitivity"] = sensitivity_chart(stack, drops, scale)
    errors = [
        f"{key.split('_')[0]} {value:g}{' nm' if key.endswith('nm') else '%'}"
        for key, value in asdict(tolerances.errors).items()
        if value
    ]
    template = Path(__file__).with_suffix(".html").read_text(encoding="utf-8")
    page = jinja2.Template(template, autoescape=True).render(
        name=name,
        result=result,
        figures=summary.figures(result),
        rows=[] if problem.wanted.is_bands else summary.lines(result.assessment),
        remarks=[*wording.band_remarks(result), *result.notes],
        weakest=weakest_row(tolerances),
        inputs={
            "Substrate": stack.substrate.name,
            "Light": wording.describe_goals(problem),
            "Coatings": wording.describe_coatings(result.problem),
            "Method": wording.describe_method(result),
        },
        tolerances={
            "Errors": f"{', '.join(errors) or 'none'} (one standard deviation)",
            "Simulated runs": f"{len(tolerances.scores):,}, seed {tolerances.seed}",
            **run_figures(result, tolerances, pass_mark),
        },
        sources=[
            *dict.fromkeys([*stack.materials, light.medium]),
            *filter(None, [light.spectrum]),
        ],
        plotly=get_plotlyjs(),
        charts={
            key: figure.to_html(
                full_html=False, include_plotlyjs=False, config={"displayModeBar": False}
            )
            for key, figure in figures.items()
        },
    )
    return page.encode(errors="replace")
