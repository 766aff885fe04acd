"""Designs against what is wanted of them: which curves share a panel, and the worst points."""

import itertools
from collections.abc import Sequence
from functools import cache

import numpy as np
import plotly.graph_objects as go

from thinfilm_core.analysis.tolerances import Spread, Tolerances
from thinfilm_core.charts.panels import LOG_AXIS, Panel, panel_chart, quantity_colour
from thinfilm_core.charts.spectra import Curve, drawn_lights, reflectance_chart
from thinfilm_core.charts.style import RED, translucent
from thinfilm_core.optics.stack import Stack
from thinfilm_core.problem import Problem
from thinfilm_core.result import Result
from thinfilm_core.specification.conditions import Incidence, incidence_of, lights_at, lights_for
from thinfilm_core.specification.light import Light
from thinfilm_core.specification.quantities import QUANTITIES, curve_symbol, density
from thinfilm_core.specification.targets import Target
from thinfilm_core.summary import curve_key, representative
from thinfilm_core.view import View, range_around, view_of
from thinfilm_core.wording import amount

_MOST_MARKS = 12
_MOST_COMPARED = 50  # limits, when looking for two that overlap
Contents = tuple[dict[str, list[Light]], list[Target]]  # of a panel: its `lights` and its `rows`


def goals_chart(
    curves: Sequence[Curve], problem: Problem, *, log: bool = False, height: int = 380
) -> go.Figure:
    """The first curve is the design, unless it has no layers; its worst points are marked."""
    if problem.wanted.is_bands:
        figure = reflectance_chart(curves, problem, height)
        if log:
            figure.update_layout(yaxis={**LOG_AXIS, "range": None, "autorange": True})
        panels = [Panel("y", {"R": []}, list(problem.wanted.targets), log)]  # to place the marks
    else:
        curves = _drawn_in_panels(curves)
        panels = _panels(_contents_for_rows(problem, _needs_a_panel_each(curves)), log)
        range_nm = range_around(problem.light, [curve.stack for curve in curves])
        figure = panel_chart(curves, panels, range_nm, problem.light.bands, height)
    if curves[0].stack.layers and len(problem.goals) > 1:
        _mark_worst_points(figure, panels, problem, curves[0].stack)
    return figure


def view_chart(
    design: Result, view: View, curves: Sequence[Curve], *, log: bool = False, height: int = 380
) -> go.Figure:
    """Any view of a design, which is the first curve. It has the limits that hold in that light."""
    problem, usual = design.problem, view_of(design.problem, [curve.stack for curve in curves])
    if design.has_target and view == usual:
        return goals_chart(curves, problem, log=log, height=height)
    curves = _drawn_in_panels(curves)
    differs_only_in_range = (view.lights, view.quantities) == (usual.lights, usual.quantities)
    if design.has_target and differs_only_in_range:
        contents = _contents_for_rows(problem, _needs_a_panel_each(curves))
    else:
        contents = _contents_for_view(design, view, _needs_a_panel_each(curves))
    return panel_chart(curves, _panels(contents, log), view.range_nm, (), height)


def spread_band_chart(runs: Tolerances, problem: Problem, stack: Stack) -> go.Figure:
    """Where nine in ten of the simulated runs lie."""
    panels, light = _panels(_contents_for_rows(problem, panel_each=False), log=False), problem.light
    curves = [Curve("As designed", stack)]
    figure = panel_chart(curves, panels, range_around(light, [stack]), light.bands, 360)
    if runs.spread:
        _add_spread(figure, panels, runs.spread)
    return figure


def _drawn_in_panels(curves: Sequence[Curve]) -> list[Curve]:
    """Without the bare substrate, unless it comes first: beside several lines it is clutter.

    A design on its own needs no colour, which leaves the colours to its quantities.
    """
    others = [curve for curve in curves[1:] if curve.stack.layers]
    return [curves[0], *others] if others else [curves[0]._replace(colour=None)]


def _needs_a_panel_each(curves: Sequence[Curve]) -> bool:
    """For each quantity: where colours tell designs apart, they cannot also tell R from T."""
    return any(curve.colour for curve in curves)


def _panels(contents: Sequence[Contents], log: bool) -> list[Panel]:
    """Only R, T and A can have a logarithmic axis."""
    return [
        Panel(
            f"y{number}" if number > 1 else "y",
            lights,
            rows,
            log and all(QUANTITIES[symbol].is_fraction for symbol in lights),
        )
        for number, (lights, rows) in enumerate(contents, 1)
    ]


def _quantities_by_panel(quantities: Sequence[str], panel_each: bool) -> list[list[str]]:
    """R, T and A can share a panel. Any other quantity has its own."""
    shared = [] if panel_each else [own for own in quantities if QUANTITIES[own].is_fraction]
    alone = [[symbol] for symbol in quantities if symbol not in shared]
    return [shared, *alone] if shared else alone


def _contents_for_rows(problem: Problem, panel_each: bool) -> list[Contents]:
    """Each quantity in its own rows' light. Limits that clash are parted by polarisation too."""
    targets, contents = problem.wanted.targets, []
    clash = _any_clash(targets)
    drawn = list(dict.fromkeys(map(curve_symbol, problem.wanted.quantities)))
    for quantities in _quantities_by_panel(drawn, panel_each or clash):
        by_plane: dict[str | None, list[Target]] = {}
        for row in (row for row in targets if curve_symbol(row.quantity) in quantities):
            is_parted = clash and QUANTITIES[curve_symbol(row.quantity)].is_fraction
            by_plane.setdefault(row.polarization if is_parted else None, []).append(row)
        for rows in by_plane.values():
            lights = {
                symbol: drawn_lights(
                    [row for row in rows if curve_symbol(row.quantity) == symbol], problem.light
                )
                for symbol in quantities
            }
            contents.append((lights, rows))
    return contents


def _contents_for_view(design: Result, view: View, panel_each: bool) -> list[Contents]:
    """Every quantity in every light of the view.

    The user has asked to see those lights together, so limits that clash are left out.
    """
    lights, contents = view.drawn_lights, []
    lit_rows = _rows_lit_by(lights, design.problem) if design.has_target else []
    for quantities in _quantities_by_panel(view.quantities, panel_each):
        rows = [row for row in lit_rows if curve_symbol(row.quantity) in quantities]
        own = {symbol: lights_for(symbol, lights) for symbol in quantities}
        contents.append((own, [] if _any_clash(rows) else rows))
    return contents


def _rows_lit_by(lights: Sequence[Light], problem: Problem) -> list[Target]:
    """The rows that hold for at least one of these lights."""
    shown = set(map(Incidence.of, lights))

    @cache  # thousands of rows may share one incidence
    def is_shown(incidence: Incidence) -> bool:
        own = lights_at([incidence], problem.light)
        return any(Incidence.of(light) in shown for light in own)

    return [row for row in problem.wanted.targets if is_shown(incidence_of(row, problem.light))]


def _any_clash(rows: Sequence[Target]) -> bool:
    """Whether two curves have different limits at one wavelength, whose shading would mix."""
    limits = [
        row
        for row in rows
        if QUANTITIES[row.quantity].is_fraction
        and row.band.continuous
        and not (row.is_aim or row.is_mean or row.kind.is_colour)
    ]
    return any(itertools.starmap(_clash, itertools.combinations(limits[:_MOST_COMPARED], 2)))


def _clash(one: Target, other: Target) -> bool:
    starts, ends = zip(one.band.range_nm, other.band.range_nm, strict=True)
    return (
        max(starts) < min(ends)
        and (one.quantity, one.polarization) != (other.quantity, other.polarization)
        and (one.goal, one.value) != (other.goal, other.value)
    )


def _panel_of(panels: list[Panel], row: Target) -> Panel:
    kind = row.quantity, row.polarization
    return next(
        p for p in panels if any((own.quantity, own.polarization) == kind for own in p.rows)
    )


def _mark_worst_points(
    figure: go.Figure, panels: list[Panel], problem: Problem, stack: Stack
) -> None:
    named = set()
    for found, _ in representative(problem.assess(stack))[:_MOST_MARKS]:
        if found.at_nm is None:
            continue
        panel, fails = _panel_of(panels, found.target), found.met is False
        name = "Fails here" if fails else "Worst point"
        figure.add_scatter(
            x=[found.at_nm],
            y=panel.shown(panel.near(found.target, [found.achieved])),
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


def _add_spread(figure: go.Figure, panels: list[Panel], spread: Spread) -> None:
    """One shaded band for each row and angle. Rows that together make a curve share one."""
    goals, targets = spread.goals, spread.goals.specification.targets
    points = goals.points
    bands: dict[object, list[int]] = {}  # each one's points
    for point, (row, angle) in enumerate(
        zip(points.row.tolist(), points.angle_deg.tolist(), strict=True)
    ):
        if not goals.is_colour[point]:  # which has a chart of its own
            bands.setdefault((curve_key(targets[row]) or row, angle), []).append(point)
    for number, band in enumerate(bands.values()):
        band.sort(key=lambda point: points.wavelength_nm[point])
        target, x = targets[points.row[band[0]]], points.wavelength_nm[band]
        y = np.concatenate([spread.low[band], spread.high[band][::-1]])
        if QUANTITIES[target.quantity].logarithmic and not goals.logarithmic[band[0]]:
            y = density(y)  # a floor on a density is judged by its power
        panel = _panel_of(panels, target)
        colour = translucent(quantity_colour(target.quantity), 0.25)
        figure.add_scatter(
            x=np.concatenate([x, x[::-1]]),
            y=panel.shown(panel.near(target, y)),
            yaxis=panel.axis,
            name="90% of simulated runs",
            showlegend=not number,
            mode="lines",
            fill="toself",
            fillcolor=colour,
            line={"width": 0 if len(x) > 1 else 8, "color": colour},
            hoverinfo="skip",
        )
