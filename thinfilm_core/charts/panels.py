"""Curves over wavelength in stacked panels, each with the limits that hold for it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from thinfilm_core.arrays import Floats
from thinfilm_core.charts.spectra import Curve, line_style, named_for, plot_grid, wavelength_title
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
from thinfilm_core.specification.assessment import curve_of
from thinfilm_core.specification.conditions import Incidence
from thinfilm_core.specification.light import Band, Light
from thinfilm_core.specification.quantities import LUMINOUS, PHASE, QUANTITIES, RETARDANCE, Quantity
from thinfilm_core.specification.targets import Target
from thinfilm_core.summary import curve_key
from thinfilm_core.wording import FROM_THE_BACK, describe_angles, noun_for

LOG_AXIS = {"type": "log", "dtick": 1, "tickformat": "~g"}  # 100, 10, 1, 0.1, ...
_DARKEST_PERCENT = 1e-8
_TITLE_GAP_PX = 8  # unless it is given one, Plotly makes no room for a title's second line
_FAR = 1e6  # past any axis
_ROOM, _ROOM_FOR_A_DELAY = 0.25, 0.6  # above and below the curves, as shares of their span
_PANEL_HEIGHT = 130  # pixels, for each panel after the first
_FEWEST_JOINED = 6  # rows of one wavelength each are drawn as a line from so many on


class Panel(NamedTuple):
    """One y axis. Its quantities are all fractions, or it has only one."""

    axis: str  # Plotly's name for it: y, y2, ...
    lights: dict[str, list[Light]]  # for each quantity, those that it is drawn in
    rows: list[Target]  # that its curves belong to
    log: bool  # of the axis; a density is logarithmic itself, on a linear axis

    @property
    def kind(self) -> Quantity:
        return QUANTITIES[next(iter(self.lights))]

    @property
    def limits(self) -> list[Target]:
        """The rows that are drawn. Of a colour's, only a luminous R or T is in the axis's unit."""
        return [row for row in self.rows if not row.kind.is_colour or row.kind.form == LUMINOUS]

    @property
    def middle(self) -> float:
        """Phases are drawn within half a turn of this."""
        return self.rows[0].value if self.kind.form == PHASE and self.rows else 0.0

    def near(self, row: Target, values: ArrayLike) -> Floats:
        """A row's values; those of a phase are moved by whole turns, to where it is drawn."""
        turns = round((row.value - self.middle) / 360) if self.kind.form == PHASE else 0
        return np.asarray(values, float) - 360 * turns

    def shown(self, values: ArrayLike) -> Floats:
        """In the axis's unit."""
        if not self.kind.is_fraction:
            return np.asarray(values, float)
        percent = 100 * np.asarray(values, float)
        return np.maximum(percent, _DARKEST_PERCENT) if self.log else percent


def quantity_colour(symbol: str) -> str:
    """By what it is made of: R alone is blue, T alone pink (as is OD), and both, as A, orange."""
    quantity = QUANTITIES[symbol]
    if quantity.is_of_phase:
        return GREEN
    return BLUE if not quantity.by_t else ORANGE if quantity.by_r else PINK


def panel_chart(
    curves: Sequence[Curve],
    panels: Sequence[Panel],
    range_nm: tuple[float, float],
    fit_y_in: Sequence[Band],
    height: int,
) -> go.Figure:
    """The y axes fit the limits, and the curves within `fit_y_in`, or else everywhere."""
    stack = curves[0].stack
    every = (light for panel in panels for own in panel.lights.values() for light in own)
    lights = list({Incidence.of(own): own for own in every}.values())
    x = plot_grid(range_nm, max(len(light.rays) for light in lights))
    inside = np.zeros(len(x), bool)
    for band in fit_y_in:
        inside |= (x >= band.range_nm[0]) & (x <= band.range_nm[1])
    compares_planes = any(panel.kind.form == RETARDANCE for panel in panels)
    figure = new_figure(
        wavelength_title(stack, x, [] if compares_planes else lights),
        "",
        height + _PANEL_HEIGHT * (len(panels) - 1),
    )
    for i, panel in enumerate(panels):
        drawn = _add_curves(figure, panel, curves, lights, x)
        _add_limits(figure, panel)
        gap = 0.05 * (i + 1 < len(panels))
        figure.layout[panel.axis.replace("y", "yaxis")] = {
            "title": {
                "text": _axis_title(panel, stack, x),
                "standoff": _TITLE_GAP_PX if panel.kind.is_of_phase else None,
            },
            "domain": [1 - (i + 1) / len(panels) + gap, 1 - i / len(panels)],
            "range": _axis_range(panel, drawn[:, inside] if inside.any() else drawn),
            "automargin": True,
            "zeroline": False,
            **(LOG_AXIS if panel.log else {"type": "linear", "exponentformat": "power"}),
        }
    return figure.update_layout(
        xaxis={"anchor": panels[-1].axis, "range": range_nm},
        showlegend=True,
        hovermode="x unified",
        uirevision=str((range_nm, [(panel.log, *panel.lights) for panel in panels])),
    )


def _axis_title(panel: Panel, stack: Stack, wavelength_nm: Floats) -> str:
    symbols = list(panel.lights)
    if len(symbols) == 1:
        name = noun_for(symbols[0], stack, wavelength_nm)
    elif all(_legend_name(symbol, stack, wavelength_nm) == symbol for symbol in symbols):
        name = f"{', '.join(symbols[:-1])} and {symbols[-1]}"
    else:
        name = "share of the light"
    planes = {light.polarization for own in panel.lights.values() for light in own}
    if planes in ({"s"}, {"p"}):
        name += f", {planes.pop()}"
    unit = "%" if panel.kind.is_fraction else panel.kind.unit
    # A panel is too low for "Retardance in reflection" on one line.
    name = name.replace(" in ", "<br>in ") if panel.kind.is_of_phase else name
    return f"{name[0].upper()}{name[1:]}" + (f" ({unit})" if unit else "")


def _legend_name(quantity: str, stack: Stack, wavelength_nm: Floats) -> str:
    """Its symbol, or words where that would mislead."""
    noun = noun_for(quantity, stack, wavelength_nm)
    return quantity if noun == QUANTITIES[quantity].noun else noun.capitalize()


def _add_curves(
    figure: go.Figure, panel: Panel, curves: Sequence[Curve], among: Sequence[Light], x: Floats
) -> Floats:
    """A line for each curve, quantity and light. Returns their values [line, wavelength].

    The first curve lies on top, and each of its lines is in the legend. Any other is there once.
    `among` are the lights of all panels.
    """
    drawn, is_named = [], len(curves) > 1 or not curves[0].stack.layers
    for curve in curves:
        is_first = curve is curves[0]
        for quantity, lights in panel.lights.items():
            # Only where one quantity has both sides must the line tell them apart.
            alike = [own for own in among if any(own.side == other.side for other in lights)]
            for light in lights:
                drawn.append(
                    panel.shown(curve_of(curve.stack, quantity, light.at(x), panel.middle))
                )
                what = named_for(_legend_name(quantity, curve.stack, x), light, among)
                if panel.kind.form == RETARDANCE:  # which is of s and p, not of unpolarised light
                    what = f"{quantity} at {describe_angles(light.angles_deg)}"
                    what += f" {FROM_THE_BACK}" * (light.side == "back")
                whole_name = f"{label(curve.name)}: {what}" if is_named else what
                name = whole_name if is_first else label(curve.name)
                figure.add_scatter(
                    x=x,
                    y=_broken_at_wraps(drawn[-1], panel).astype(np.float32),
                    yaxis=panel.axis,
                    name=name,
                    meta=quantity,
                    legendgroup=name,
                    showlegend=name not in {trace.name for trace in figure.data},
                    mode="lines",
                    hovertemplate=f"{whole_name}: %{{y:.4g}}<extra></extra>",
                    zorder=int(is_first),
                    **line_style(curve, quantity_colour(quantity), light, alike),
                )
    return np.array(drawn)


def _broken_at_wraps(values: Floats, panel: Panel) -> Floats:
    """A phase leaves one edge and comes back at the other, with no line between."""
    wraps = (np.abs(np.diff(values, prepend=values[0])) > 180) & (panel.kind.form == PHASE)
    return np.where(wraps, np.nan, values)


def _add_limits(figure: go.Figure, panel: Panel) -> None:
    """A limit is a line with its forbidden side shaded; a mean's is dashed, and an aim dotted."""
    # The corners of each limit line. Rows of one wavelength that make a curve share a line.
    corners: dict[object, list[tuple[float, Target]]] = {}
    for i, row in enumerate(panel.limits):
        ends = row.band.range_nm if row.band.continuous else row.band.wavelengths_nm
        corners.setdefault(curve_key(row) or i, []).extend((nm, row) for nm in ends)
    named = {trace.name for trace in figure.data}
    for points in corners.values():
        x, own = zip(*sorted(points, key=lambda point: point[0]), strict=True)
        first, joined = own[0], own[0].band.continuous or len(own) >= _FEWEST_JOINED
        value, tolerance = np.array([(row.value, row.tolerance or 0) for row in own]).T
        value, is_mean = panel.near(first, value), first.is_mean or first.kind.is_colour
        sides = {">=": (-1,), "<=": (1,), "=": (-1, 1)}.get(first.goal, (0,))
        name = "Aim" if first.is_aim else "Limit on the mean" if is_mean else "Limit"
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
                    "dash": "dot" if first.is_aim else "dash" if is_mean else "solid",
                },
                marker={"color": colour, "size": 10, "symbol": symbol},
                showlegend=name not in named,
                **shared,
            )
            named.add(name)
            if side and joined and not is_mean:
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


def _axis_range(panel: Panel, seen: Floats) -> tuple[float, float]:
    """Around the limits and the values `seen`. A delay's spikes are left out."""
    kind = panel.kind
    asked = panel.shown(
        [
            panel.near(row, row.value) + side * (row.tolerance or 0)
            for row in panel.limits
            for side in (-1, 1)
        ]
    )
    if panel.log:  # in decades, from one below the low curves to just over 100%
        lowest = min(np.quantile(seen, 0.1), asked[asked > _DARKEST_PERCENT].min(initial=10))
        return float(np.log10(lowest)) - 1, 2.1
    ends = np.quantile(seen, [0.05, 0.95] if kind.is_delay else [0, 1])
    low, high = asked.min(initial=ends[0]), asked.max(initial=ends[1])
    if kind.logarithmic:  # blocking three decades deeper than was asked is of no interest
        return 0, (min(high, asked.max() + 3) if panel.rows else high) + 0.5
    margin = max(high - low, 1e-3) * (_ROOM_FOR_A_DELAY if kind.is_delay else _ROOM)
    if kind.is_fraction:  # past 0 and 100%, only so far that a line there is not clipped
        return max(low - margin, -0.02 * high), min(high + margin, 100 + 0.08 * margin)
    return low - margin, high + margin
