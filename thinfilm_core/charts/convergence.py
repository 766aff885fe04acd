"""A solve's course: its best design and its bound over time."""

import plotly.graph_objects as go

from thinfilm_core.charts.scale import Scale
from thinfilm_core.charts.style import BLUE, ORANGE, new_figure
from thinfilm_core.result import Result, says_something


def convergence_chart(result: Result) -> go.Figure:
    """The axis leaves out the first poor designs, which would flatten all that follows."""
    on = "" if result.samples_nm is None else f", on {len(result.samples_nm)} samples"
    scale = Scale.of(result.problem, result.assessment.losses.by_merit)
    figure = new_figure("Time (s)", scale.title if scale.is_loss else "Score (%)", 210)
    best = [(seconds, objective) for seconds, objective, _ in result.trace]
    bounds = [
        (seconds, bound if says_something(result.objective, bound) else None)
        for seconds, _, bound in result.trace
    ]
    for name, points, line in (
        (f"Best design{on}", best, {"color": BLUE}),
        (
            "Lower bound" if scale.is_loss else "Upper bound",
            bounds,
            {"color": ORANGE, "dash": "dash"},
        ),
    ):
        if any(value is not None for _, value in points):
            x, y = zip(*points, strict=True)
            figure.add_scatter(
                x=x,
                y=[None if score is None else float(scale.shown(score)) for score in y],
                name=name,
                mode="lines+markers",
                line=line | {"shape": "hv"},
                marker={"size": [0] * (len(x) - 1) + [7], "line_width": 0, "opacity": 1},
                hovertemplate="%{x:.2f} s: %{y:.6g}<extra></extra>",
            )
    reached = result.objective
    top = max(value for _, value in best + bounds if value is not None)
    bottom = max(min(value for _, value in best), reached - max(1 - reached, 1e-5))
    margin = max(0.1 * (top - bottom), 1e-5)
    figure.update_yaxes(range=sorted(scale.shown([bottom - margin, top + margin]))).update_xaxes(
        rangemode="tozero"
    )
    return figure.update_layout(showlegend=True)
