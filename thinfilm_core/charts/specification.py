"""Designs against what is wanted of them: curves, limits and worst points."""

import itertools
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import plotly.graph_objects as go

from thinfilm_core.analysis.tolerances import Spread, Tolerances
from thinfilm_core.arrays import Floats
from thinfilm_core.charts.spectra import (
    Curve,
    drawn_lights,
    line_style,
    named_for,
    plot_light,
    reflectance_chart,
    wavelength_title,
)
from thinfilm_core.charts.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PINK,
    RED,
    label,
    new_figure,
    translucent,
)
from thinfilm_core.optics.stack import Stack
from thinfilm_core.problem import Problem
from thinfilm_core.specification.assessment import curve_of
from thinfilm_core.specification.light import Band, Light, Polarization
from thinfilm_core.specification.quantities import QUANTITIES, density
from thinfilm_core.specification.targets import Specification, Target
from thinfilm_core.summary import curve_key, representative
from thinfilm_core.wording import amount

_MOST_MARKS = 12
_DARKEST_PERCENT = 1e-8
_FAR = 1e6  # past any axis


class _Panel(NamedTuple):
    axis: str
    quantities: tuple[str, ...]
    log: bool
    plane: Polarization | Literal["any"] | None = "any"  # as its rows state it

    def holds(self, row: Target) -> bool:
        return row.quantity in self.quantities and self.plane in ("any", row.polarization)

    def shown(self, values: Any) -> Floats:
        if not QUANTITIES[self.quantities[0]].is_fraction:
            return np.asarray(values, float)
        return np.maximum(100 * np.asarray(values, float), _DARKEST_PERCENT if self.log else -1)


def goals_chart(
    curves: Sequence[Curve], problem: Problem, *, log: bool = False, height: int = 380
) -> go.Figure:
    """The first curve is the design, unless it has no layers; its worst points are marked."""
    if problem.wanted.is_bands:
        figure = reflectance_chart(curves, problem, height)
        panels = [_Panel("y", ("R",), log)]
        if log:
            figure.update_layout(yaxis={"type": "log", "range": None, "autorange": True})
    else:
        figure, panels = _limits_chart(curves, problem, log, height)
    if curves[0].stack.layers and len(problem.goals) > 1:
        _mark_worst_points(figure, panels, problem, curves[0].stack)
    return figure


def spread_band_chart(runs: Tolerances, problem: Problem, stack: Stack) -> go.Figure:
    """Where nine in ten of the simulated runs lie."""
    assert runs.spread is not None
    figure, panels = _limits_chart([Curve("As designed", stack)], problem, False, 360)
    _add_spread(figure, panels, runs.spread)
    return figure


def _colour(symbol: str) -> str:
    quantity = QUANTITIES[symbol]
    if quantity.is_delay:
        return GREEN
    return BLUE if not quantity.by_t else ORANGE if quantity.by_r else PINK


def _panel_of(panels: list[_Panel], row: Target) -> _Panel:
    return next(panel for panel in panels if panel.holds(row))


def _panels(wanted: Specification, log: bool) -> list[_Panel]:
    """R, T and A share a panel, unless one curve's forbidden side would cover another's limit."""
    rows = [row for row in wanted.targets if QUANTITIES[row.quantity].is_fraction]
    limits = [row for row in rows if row.band.continuous and not (row.is_aim or row.is_mean)]
    groups: list[tuple[tuple[str, ...], Any]]
    if any(itertools.starmap(_clash, itertools.combinations(limits[:50], 2))):
        groups = list(dict.fromkeys(((row.quantity,), row.polarization) for row in rows))
    else:
        groups = [(tuple(q for q in wanted.quantities if QUANTITIES[q].is_fraction), "any")] * bool(
            rows
        )
    groups += [((q,), "any") for q in wanted.quantities if not QUANTITIES[q].is_fraction]
    return [
        _Panel(f"y{i + 1}" if i else "y", own, log and QUANTITIES[own[0]].is_fraction, plane)
        for i, (own, plane) in enumerate(groups)
    ]


def _clash(one: Target, other: Target) -> bool:
    starts, ends = zip(one.band.range_nm, other.band.range_nm, strict=True)
    return (
        max(starts) < min(ends)
        and (one.quantity, one.polarization) != (other.quantity, other.polarization)
        and (one.goal, one.value) != (other.goal, other.value)
    )


def _limits_chart(
    curves: Sequence[Curve], problem: Problem, log: bool, height: int
) -> tuple[go.Figure, list[_Panel]]:
    wanted = problem.wanted
    panels = _panels(wanted, log)
    lights = drawn_lights(wanted.targets, problem.light)
    title = wavelength_title(curves[0].stack, problem.light.wavelength_nm, lights)
    figure = new_figure(title, "", height + 130 * (len(panels) - 1))
    grid = plot_light(problem.light, [curve.stack for curve in curves]).bands[0]
    for i, panel in enumerate(panels):
        rows = list(filter(panel.holds, wanted.targets))
        seen = _add_curves(figure, panel, curves, rows, problem.light, lights, grid)
        _add_limits(figure, panel, rows)
        nouns = " and ".join(
            QUANTITIES[q].noun if len(panel.quantities) == 1 else q for q in panel.quantities
        )
        first = QUANTITIES[panel.quantities[0]]
        unit = "%" if first.is_fraction else first.unit
        nouns += f", {panel.plane}" * (panel.plane in ("s", "p"))
        figure.layout[panel.axis.replace("y", "yaxis")] = {
            "title": f"{nouns[0].upper()}{nouns[1:]}" + (f" ({unit})" if unit else ""),
            "domain": [
                1 - (i + 1) / len(panels) + 0.05 * (i + 1 < len(panels)),
                1 - i / len(panels),
            ],
            "type": "log" if panel.log else "linear",
            "range": _range(panel, rows, seen),
            "exponentformat": "power",
            "automargin": True,
            "zeroline": False,
        }
    figure.update_layout(
        xaxis={"anchor": panels[-1].axis, "range": grid.range_nm},
        showlegend=True,
        hovermode="x unified",
        uirevision=str((grid.range_nm, log, wanted.quantities)),
    )
    return figure, panels


def _add_curves(
    figure: go.Figure,
    panel: _Panel,
    curves: Sequence[Curve],
    rows: list[Target],
    light: Light,
    among: Sequence[Light],
    grid: Band,
) -> Floats:
    """A line for each quantity, angle and polarisation named. Returns their values in the bands.

    `among` are the lights of all panels' curves.
    """
    x, seen = grid.grid_nm, []
    inside = np.any(
        [(x >= band.range_nm[0]) & (x <= band.range_nm[1]) for band in light.bands], axis=0
    )
    coated = [curve for curve in curves if curve.stack.layers]
    for curve, quantity in itertools.product(coated or curves, panel.quantities):
        lights = drawn_lights((row for row in rows if row.quantity == quantity), light)
        for own in lights:
            y = panel.shown(curve_of(curve.stack, quantity, own.at(x)))
            name = named_for(quantity, own, among)
            name = name if len(coated) == 1 else f"{label(curve.name)}: {name}"
            colour = _colour(quantity) if len(coated) == 1 else curve.colour
            figure.add_scatter(
                x=x.round(2),
                y=y.astype(np.float32),
                yaxis=panel.axis,
                name=name,
                mode="lines",
                hovertemplate=f"{name}: %{{y:.4g}}<extra></extra>",
                zorder=1,
                **line_style(own, lights, color=colour, width=2.2),
            )
            seen.append(y[inside] if inside.any() else y)
    return np.concatenate(seen)


def _add_limits(figure: go.Figure, panel: _Panel, rows: list[Target]) -> None:
    """A limit is a line with its forbidden side shaded; a mean's is dashed, and an aim dotted."""
    curves: dict[object, list[tuple[float, Target]]] = {}
    for i, row in enumerate(rows):
        ends = row.band.range_nm if row.band.continuous else row.band.wavelengths_nm
        curves.setdefault(curve_key(row) or i, []).extend((nm, row) for nm in ends)
    named = {trace.name for trace in figure.data}
    for points in curves.values():
        x, own = zip(*sorted(points, key=lambda point: point[0]), strict=True)
        first, joined = own[0], own[0].band.continuous or len(own) > 5
        value, tolerance = np.array([(row.value, row.tolerance or 0) for row in own]).T
        sides = {">=": (-1,), "<=": (1,), "=": (-1, 1)}.get(first.goal, (0,))
        name = "Aim" if first.is_aim else "Limit on the mean" if first.is_mean else "Limit"
        colour = GREY if first.is_aim else RED
        shared = {"yaxis": panel.axis, "hoverinfo": "skip", "name": name, "legendgroup": name}
        for side in sides:
            y = panel.shown(value + side * tolerance)
            symbol = {-1: "triangle-up", 0: "diamond", 1: "triangle-down"}[side]
            figure.add_scatter(
                x=x,
                y=y,
                mode="lines" if joined else "markers",
                line={
                    "color": colour,
                    "width": 1.5,
                    "dash": "dot" if first.is_aim else "dash" if first.is_mean else "solid",
                },
                marker={"color": colour, "size": 10, "symbol": symbol},
                showlegend=name not in named,
                **shared,
            )
            named.add(name)
            if side and joined:
                far = _DARKEST_PERCENT / 10 if panel.log and side < 0 else side * _FAR
                figure.add_scatter(
                    x=[*x, x[-1], x[0]],
                    y=[*y, far, far],
                    mode="none",
                    fill="toself",
                    fillcolor=translucent(RED, 0.14),
                    showlegend=False,
                    **shared,
                )


def _range(panel: _Panel, rows: list[Target], seen: Floats) -> tuple[float, float]:
    """Around the limits and the curves within the bands; a delay's spikes are left out."""
    asked = panel.shown(
        [row.value + side * (row.tolerance or 0) for row in rows for side in (-1, 1)]
    )
    if panel.log:
        lowest = min(np.quantile(seen, 0.1), asked[asked > _DARKEST_PERCENT].min(initial=10))
        return float(np.log10(lowest)) - 1, 2.1
    ends = np.quantile(seen, [0.05, 0.95] if QUANTITIES[panel.quantities[0]].is_delay else [0, 1])
    low, high = min(ends[0], asked.min()), max(ends[1], asked.max())
    if QUANTITIES[panel.quantities[0]].logarithmic:
        return 0, min(high, asked.max() + 3) + 0.5
    margin = max(high - low, 1e-3) * (0.6 if QUANTITIES[panel.quantities[0]].is_delay else 0.25)
    if QUANTITIES[panel.quantities[0]].is_fraction:
        return max(low - margin, -0.02 * high), min(high + margin, 100 + 0.08 * margin)
    return low - margin, high + margin


def _mark_worst_points(
    figure: go.Figure, panels: list[_Panel], problem: Problem, stack: Stack
) -> None:
    named = set()
    for found, _ in representative(problem.assess(stack))[:_MOST_MARKS]:
        if found.at_nm is None:
            continue
        panel, fails = _panel_of(panels, found.target), found.met is False
        name = "Fails here" if fails else "Worst point"
        figure.add_scatter(
            x=[found.at_nm],
            y=panel.shown([found.achieved]),
            yaxis=panel.axis,
            name=name,
            legendgroup=name,
            showlegend=name not in named,
            mode="markers",
            marker={
                "color": RED,
                "size": 11,
                "symbol": "x" if fails else "circle-open",
                "line_width": 0 if fails else 2,
            },
            hovertemplate=f"{name}: {amount(found.target.quantity, found.achieved)}<extra></extra>",
            cliponaxis=False,
            zorder=2,
        )
        named.add(name)


def _add_spread(figure: go.Figure, panels: list[_Panel], spread: Spread) -> None:
    goals, targets = spread.goals, spread.goals.specification.targets
    points, runs = goals.points, dict[object, list[int]]()
    for i, (row, angle) in enumerate(
        zip(points.row.tolist(), points.angle_deg.tolist(), strict=True)
    ):
        runs.setdefault((curve_key(targets[row]) or row, angle), []).append(i)
    for number, own in enumerate(runs.values()):
        own.sort(key=lambda i: points.wavelength_nm[i])
        quantity, x = targets[points.row[own[0]]].quantity, points.wavelength_nm[own]
        y = np.concatenate([spread.low[own], spread.high[own][::-1]])
        panel = _panel_of(panels, targets[points.row[own[0]]])
        figure.add_scatter(
            x=np.concatenate([x, x[::-1]]),
            y=panel.shown(
                density(y) if QUANTITIES[quantity].logarithmic > goals.logarithmic[own[0]] else y
            ),
            yaxis=panel.axis,
            name="90% of simulated runs",
            showlegend=not number,
            mode="lines",
            fill="toself",
            fillcolor=translucent(_colour(quantity), 0.25),
            line={"width": 0 if len(x) > 1 else 8, "color": translucent(_colour(quantity), 0.25)},
            hoverinfo="skip",
        )
