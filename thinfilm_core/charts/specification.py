"""Designs against what is wanted of them: which curves share a panel, and the worst points."""

import itertools
from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from thinfilm_core.analysis.tolerances import Spread, Tolerances
from thinfilm_core.charts.panels import LOG_AXIS, Panel, panel_chart, quantity_colour
from thinfilm_core.charts.spectra import Curve, drawn_lights, reflectance_chart
from thinfilm_core.charts.style import RED, translucent
from thinfilm_core.errors import InputError
from thinfilm_core.optics.stack import Stack
from thinfilm_core.problem import Problem
from thinfilm_core.result import Result
from thinfilm_core.specification.conditions import curve_lights
from thinfilm_core.specification.light import Light
from thinfilm_core.specification.quantities import QUANTITIES, density
from thinfilm_core.specification.targets import Target
from thinfilm_core.summary import curve_key, representative
from thinfilm_core.view import View, range_around, view_of
from thinfilm_core.wording import amount

_MOST_MARKS = 12
_MOST_LIGHTS = 12  # of a view; no eye can follow more
_MOST_COMPARED = 50  # limits, when looking for two that overlap
Contents = tuple[dict[str, list[Light]], list[Target]]  # of a panel: its `lights` and its `rows`


def goals_chart(
    curves: Sequence[Curve], problem: Problem, *, log: bool = False, height: int = 380
) -> go.Figure:
    """The first curve is the design, unless it has no layers; its worst points are marked."""
    if problem.wanted.is_bands:
        figure = reflectance_chart(curves, problem, height)
        panels = _numbered([({"R": []}, list(problem.wanted.targets))], log)
        if log:
            figure.update_layout(yaxis={**LOG_AXIS, "range": None, "autorange": True})
    else:
        curves = _for_panels(curves)
        panels = _numbered(_of_the_rows(problem, _by_colour(curves)), log)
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
    curves = _for_panels(curves)
    if design.has_target and (view.lights, view.quantities) == (usual.lights, usual.quantities):
        contents = _of_the_rows(problem, _by_colour(curves))
    else:
        contents = _of_the_view(design, view, _by_colour(curves))
    return panel_chart(curves, _numbered(contents, log), view.range_nm, (), height)


def spread_band_chart(runs: Tolerances, problem: Problem, stack: Stack) -> go.Figure:
    """Where nine in ten of the simulated runs lie."""
    assert runs.spread is not None
    panels, light = _numbered(_of_the_rows(problem, apart=False), log=False), problem.light
    curves = [Curve("As designed", stack)]
    figure = panel_chart(curves, panels, range_around(light, [stack]), light.bands, 360)
    _add_spread(figure, panels, runs.spread)
    return figure


def _for_panels(curves: Sequence[Curve]) -> list[Curve]:
    """Without the bare substrate, unless it comes first: beside several lines it is clutter.

    A design on its own needs no colour, which leaves the colours to its quantities.
    """
    others = [curve for curve in curves[1:] if curve.stack.layers]
    return [curves[0], *others] if others else [curves[0]._replace(colour=None)]


def _by_colour(curves: Sequence[Curve]) -> bool:
    """Whether colours tell designs apart. They cannot then tell R from T, so panels must."""
    return any(curve.colour for curve in curves)


def _numbered(contents: Sequence[Contents], log: bool) -> list[Panel]:
    panels = (Panel(f"y{i + 1}" if i else "y", *own, log) for i, own in enumerate(contents))
    return [panel._replace(log=log and panel.kind.is_fraction) for panel in panels]


def _grouped(quantities: Sequence[str], apart: bool) -> list[list[str]]:
    """R, T and A share a panel, unless they are to be `apart`. Any other has its own."""
    fractions = [own for own in quantities if QUANTITIES[own].is_fraction]
    others = [[own] for own in quantities if own not in fractions]
    return ([[own] for own in fractions] if apart else [fractions] * bool(fractions)) + others


def _of_the_rows(problem: Problem, apart: bool) -> list[Contents]:
    """Each quantity in its own rows' light. Limits that clash are parted by polarisation too."""
    targets, contents = problem.wanted.targets, []
    clash = _any_clash(targets)
    for quantities in _grouped(problem.wanted.quantities, apart or clash):
        by_plane: dict[str | None, list[Target]] = {}
        for row in (row for row in targets if row.quantity in quantities):
            is_parted = clash and QUANTITIES[row.quantity].is_fraction
            by_plane.setdefault(row.polarization if is_parted else None, []).append(row)
        for rows in by_plane.values():
            lights = {
                own: drawn_lights((row for row in rows if row.quantity == own), problem.light)
                for own in quantities
            }
            contents.append((lights, rows))
    return contents


def _of_the_view(design: Result, view: View, apart: bool) -> list[Contents]:
    """Every quantity in every light of the view."""
    if len(view.lights) > _MOST_LIGHTS:
        raise InputError(
            f"These angles and polarisations make {len(view.lights)} curves, and a chart has room "
            f"for {_MOST_LIGHTS}. List fewer angles, or see them all in the map over angle."
        )
    problem, shown = design.problem, {(own.angles_deg, own.polarization) for own in view.lights}
    alike = {(row.angles_deg, row.polarization): row for row in problem.wanted.targets}
    holds = {
        stated: any(
            (own.angles_deg, own.polarization) in shown
            for own in curve_lights([row], problem.light)
        )
        for stated, row in alike.items()
    }
    contents = []
    for quantities in _grouped(view.quantities, apart):
        rows = [
            row
            for row in (problem.wanted.targets if design.has_target else ())
            if row.quantity in quantities and holds[row.angles_deg, row.polarization]
        ]
        lights = {own: list(view.lights) for own in quantities}
        contents.append((lights, [] if _any_clash(rows) else rows))
    return contents


def _any_clash(rows: Sequence[Target]) -> bool:
    """Whether, in one panel, one curve's forbidden side would cover another's limit."""
    limits = [
        row
        for row in rows
        if QUANTITIES[row.quantity].is_fraction
        and row.band.continuous
        and not (row.is_aim or row.is_mean)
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


def _add_spread(figure: go.Figure, panels: list[Panel], spread: Spread) -> None:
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
            fillcolor=translucent(quantity_colour(quantity), 0.25),
            line={
                "width": 0 if len(x) > 1 else 8,
                "color": translucent(quantity_colour(quantity), 0.25),
            },
            hoverinfo="skip",
        )
