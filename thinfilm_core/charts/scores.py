"""Charts of scores: over simulated runs, and over the number of layers."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
import plotly.graph_objects as go

from thinfilm_core.analysis.baselines import ks_stacks
from thinfilm_core.analysis.tolerances import Tolerances
from thinfilm_core.charts.style import BLUE, GREEN, GREY, SERIES, label, new_figure
from thinfilm_core.result import Result
from thinfilm_core.specification.spectra import evaluate
from thinfilm_core.wording import score_name


def spread_chart(runs: Mapping[str, Tolerances], threshold: float) -> go.Figure:
    light = next(iter(runs.values())).nominal.light
    figure = new_figure(f"{score_name(light)} (%)", "Simulated runs", 300)
    edges = np.histogram_bin_edges(100 * np.concatenate([t.scores for t in runs.values()]), 40)
    for (name, tolerances), colour in zip(runs.items(), cycle((BLUE, GREEN))):
        counts, _ = np.histogram(100 * tolerances.scores, edges)
        middles = (edges[1:] + edges[:-1]) / 2
        figure.add_bar(
            x=middles, y=counts, width=np.diff(edges), name=name, marker_color=colour, opacity=0.7
        )
    figure.add_vline(
        100 * threshold, line={"color": GREY, "dash": "dash"}, name="Pass mark", showlegend=True
    )
    return figure.update_layout(barmode="overlay", showlegend=True)


def sweep_chart(results: Sequence[Result], target: float) -> go.Figure:
    """Each point's `customdata` is its position in `results`.

    The axis is logarithmic in what is lost, since the interest lies in the last per cent.
    """
    light = results[0].problem.light
    figure = new_figure("Number of layers", f"{score_name(light)} (%)", 440)
    losses = [_loss(target)]
    for substrate, colour in zip(dict.fromkeys(r.stack.substrate for r in results), cycle(SERIES)):
        own = {i: r for i, r in enumerate(results) if r.stack.substrate == substrate}
        scores = [r.spectra.score for r in own.values()]
        symbols = ["circle" if r.status == "optimal" else "circle-open" for r in own.values()]
        style = {"line": {"color": colour}, "hoverinfo": "text", "mode": "lines+markers"}
        figure.add_scatter(
            x=[r.problem.layers for r in own.values()],
            y=[_loss(score) for score in scores],
            customdata=list(own),
            name=label(substrate.name, 24),
            marker={
                "symbol": symbols,
                "size": 11,
                "line_width": [0 if s == "circle" else 2 for s in symbols],
            },
            hovertext=[f"{r.problem.layers} layers: {r.spectra.score:.3%}" for r in own.values()],
            **style,
        )
        problem = next(iter(own.values())).problem
        ks = {9 * k: evaluate(stack, light).score for k, stack in ks_stacks(problem).items()}
        widest = max(18, *(r.problem.layers for r in results))
        ks = {layers: score for layers, score in ks.items() if layers <= 1.6 * widest}
        if ks:
            figure.add_scatter(
                x=list(ks),
                y=[_loss(score) for score in ks.values()],
                name=f"KŞ on {label(substrate.name, 24)}",
                marker={"symbol": "diamond", "size": 9},
                hovertext=[f"KŞ, {layers} layers: {score:.3%}" for layers, score in ks.items()],
                **style | {"line": {"color": colour, "dash": "dot", "width": 1}},
            )
        losses += [_loss(score) for score in (*scores, *ks.values())]
    ticks = [digit * 10.0**power for power in range(-5, 2) for digit in (1, 2, 5)]
    figure.add_hline(_loss(target), line={"color": GREY, "dash": "dash"})
    figure.update_yaxes(
        type="log",
        range=[np.log10(max(losses) * 1.4), np.log10(min(losses) / 1.4)],
        tickvals=ticks,
        ticktext=[f"{100 - tick:.8g}" for tick in ticks],
    )
    counts = [count for trace in figure.data for count in trace.x]
    figure.update_xaxes(dtick=1 if np.ptp(counts) < 8 else None)
    return figure.update_layout(showlegend=True, hovermode="closest")


def _loss(score: float) -> float:
    return max(100 * (1 - score), 1e-5)
