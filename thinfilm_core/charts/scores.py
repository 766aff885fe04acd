"""Charts of scores: over simulated runs, and over the number of layers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import cycle

import numpy as np
import plotly.graph_objects as go

from thinfilm_core.analysis.baselines import ks_stacks
from thinfilm_core.analysis.tolerances import Tolerances, Yield
from thinfilm_core.charts.scale import Scale
from thinfilm_core.charts.style import BLUE, GREEN, GREY, SERIES, label, new_figure
from thinfilm_core.result import Result
from thinfilm_core.specification.kinds import is_mean_of_bands
from thinfilm_core.summary import short
from thinfilm_core.wording import layer_count


def spread_chart(runs: Mapping[str, Tolerances], threshold: float, scale: Scale) -> go.Figure:
    figure = new_figure(scale.title, "Simulated runs", 300)
    edges = np.histogram_bin_edges(
        scale.shown(np.concatenate([t.finished_scores for t in runs.values()])), 40
    )
    for (name, tolerances), colour in zip(runs.items(), cycle((BLUE, GREEN))):
        counts, _ = np.histogram(scale.shown(tolerances.finished_scores), edges)
        middles = (edges[1:] + edges[:-1]) / 2
        figure.add_bar(
            x=middles, y=counts, width=np.diff(edges), name=name, marker_color=colour, opacity=0.7
        )
    figure.add_vline(
        float(scale.shown(threshold)),
        line={"color": GREY, "dash": "dash"},
        name="Pass mark",
        showlegend=True,
    )
    return figure.update_layout(barmode="overlay", showlegend=True)


def count_chart(
    results: Sequence[Result],
    target: float | None,
    height: int = 440,
    yields: Sequence[Yield | None] = (),
) -> go.Figure:
    """The best score against the number of layers. Each point's `customdata` is its position.

    The axis is logarithmic in what is lost, since the interest lies in the last per cent. Once a
    design meets the requirements, the axis is the merit, on which the failing ones have no place.
    `yields`, one for each result, get an axis of their own.
    """
    problem = results[0].problem
    by_merit = any(result.assessment.losses.by_merit for result in results)
    scale = Scale.of(problem, by_merit)
    figure = new_figure("Number of layers", scale.title, height)
    line = target if by_merit else 0.0
    losses = [] if line is None else [_loss(line)]
    for substrate, colour in zip(dict.fromkeys(r.stack.substrate for r in results), cycle(SERIES)):
        own = {
            i: r
            for i, r in enumerate(results)
            if r.stack.substrate == substrate and r.assessment.losses.by_merit == by_merit
        }
        filled = [r.status == "optimal" for r in own.values()]
        style = {"line": {"color": colour}, "hoverinfo": "text", "mode": "lines+markers"}
        figure.add_scatter(
            x=[r.problem.layers for r in own.values()],
            y=[_loss(r.score) for r in own.values()],
            customdata=list(own),
            name=label(substrate.name, 24),
            marker={
                "symbol": ["circle" if full else "circle-open" for full in filled],
                "size": 11,
                "line_width": [0 if full else 2 for full in filled],
            },
            hovertext=[f"{layer_count(r.problem.layers)}: {short(r)}" for r in own.values()],
            **style,
        )
        stacks = (
            ks_stacks(replace(problem, substrate=substrate))
            if is_mean_of_bands(problem.wanted) and target
            else {}
        )
        widest = max(18, *(r.problem.layers for r in results))
        ks = {9 * k: problem.score(stack) for k, stack in stacks.items() if 9 * k <= 1.6 * widest}
        if ks:
            figure.add_scatter(
                x=list(ks),
                y=[_loss(score) for score in ks.values()],
                name=f"KŞ on {label(substrate.name, 24)}",
                marker={"symbol": "diamond", "size": 9},
                hovertext=[f"KŞ, {layers} layers: {score:.3%}" for layers, score in ks.items()],
                **style | {"line": {"color": colour, "dash": "dot", "width": 1}},
            )
        losses += [_loss(score) for score in (*(r.score for r in own.values()), *ks.values())]
    if line is not None:
        figure.add_hline(_loss(line), line={"color": GREY, "dash": "dash"})
    ends = np.log10([min(losses) / 1.4, max(losses) * 1.4])
    digits = (1,) if np.ptp(ends) > 3 else (1, 2, 5) if np.ptp(ends) > 0.9 else range(1, 10)
    ticks = [digit * 10.0**power for power in range(-7, 13) for digit in digits]
    figure.update_yaxes(
        type="log",
        range=ends if scale.is_loss else ends[::-1],
        tickvals=ticks,
        ticktext=[f"{float(scale.shown(1 - tick)):.7g}" for tick in ticks],
    )
    if any(yields):
        _add_yields(figure, results, yields)
    counts = [count for trace in figure.data for count in trace.x]
    figure.update_xaxes(dtick=1 if np.ptp(counts) < 14 else None)
    return figure.update_layout(
        showlegend=target is not None or len(figure.data) > 1, hovermode="closest"
    )


def _add_yields(
    figure: go.Figure, results: Sequence[Result], yields: Sequence[Yield | None]
) -> None:
    known = {i: own for i, own in enumerate(yields) if own}
    percent = 100 * np.array([own[:3] for own in known.values()])  # [design, (share, low, high)]
    counts = [results[i].problem.layers for i in known]
    figure.update_traces(name="As designed")
    figure.add_scatter(
        x=counts,
        y=percent[:, 0],
        error_y={
            "array": percent[:, 2] - percent[:, 0],
            "arrayminus": percent[:, 0] - percent[:, 1],
            "thickness": 1,
            "width": 0,
        },
        yaxis="y2",
        customdata=list(known),
        name="Yield",
        mode="lines+markers",
        line={"color": GREEN},
        marker={"symbol": "square", "size": 8},
        hoverinfo="text",
        hovertext=[
            f"{layer_count(n)}: yield {y:.0f}%" for n, y in zip(counts, percent[:, 0], strict=True)
        ],
    )
    axis = {"title": "Yield (%)", "side": "right", "overlaying": "y", "showgrid": False}
    figure.update_layout(
        yaxis2=axis | {"rangemode": "tozero", "tickmode": "auto", "automargin": True}
    )


def _loss(score: float) -> float:
    return max(1 - score, 1e-7)
