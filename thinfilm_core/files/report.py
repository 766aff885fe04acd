"""A report in one HTML file, which opens offline."""

from dataclasses import asdict
from pathlib import Path

import jinja2
import numpy as np
from plotly.offline import get_plotlyjs

from thinfilm_core import wording
from thinfilm_core.analysis.tolerances import (
    TYPICAL_ERRORS,
    Tolerances,
    default_pass_mark,
    monte_carlo,
    most_trials,
    sensitivity,
)
from thinfilm_core.charts.layers import sensitivity_chart, stack_chart
from thinfilm_core.charts.spectra import Curve, reflectance_chart, tolerance_chart, uncoated
from thinfilm_core.result import Result


def html_report(
    result: Result, name: str, tolerances: Tolerances | None = None, pass_mark: float | None = None
) -> bytes:
    """Without `tolerances`, typical coater errors are simulated; the report says which."""
    stack, light = result.stack, result.problem.light
    if tolerances is None:
        tolerances = monte_carlo(
            stack, light, TYPICAL_ERRORS, trials=min(1000, most_trials(stack, light))
        )
    pass_mark = default_pass_mark(result.spectra.score) if pass_mark is None else pass_mark
    figures = {
        "reflectance": reflectance_chart(
            [Curve("Coated", stack), uncoated(stack.substrate)], light
        ),
        "stack": stack_chart(stack),
        "tolerance": tolerance_chart(tolerances),
    }
    if 0 < 2 * len(stack.layers) <= most_trials(stack, light):
        figures["sensitivity"] = sensitivity_chart(
            stack, sensitivity(stack, light, tolerances.errors)
        )
    errors = [
        f"{key.split('_')[0]} {value:g}{' nm' if key.endswith('nm') else '%'}"
        for key, value in asdict(tolerances.errors).items()
        if value
    ]
    low, high = np.quantile(tolerances.scores, [0.05, 0.95])
    template = Path(__file__).with_suffix(".html").read_text(encoding="utf-8")
    page = jinja2.Template(template, autoescape=True).render(
        name=name,
        result=result,
        headline=f"{wording.score_name(light)} {wording.percent(result.spectra.score)}",
        remarks=[*wording.band_remarks(result.spectra), *result.notes],
        inputs={
            "Substrate": stack.substrate.name,
            "Light": wording.describe_light(light),
            "Coatings": wording.describe_coatings(result.problem),
            "Method": wording.describe_method(result),
        },
        tolerances={
            "Errors": f"{', '.join(errors) or 'none'} (one standard deviation)",
            "Simulated runs": f"{len(tolerances.scores):,}, seed {tolerances.seed}",
            "Expected": wording.percent(float(tolerances.scores.mean())),
            "90% of runs": f"{wording.percent(low)} to {wording.percent(high)}",
            "Yield": f"{tolerances.yield_at(pass_mark):.1%} reach {wording.percent(pass_mark)}",
        },
        sources=[
            *dict.fromkeys([stack.substrate, *stack.films, light.medium]),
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
