"""Colours: their swatches, their place in the chromaticity diagram, and their limits."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import cycle
from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go

from thinfilm_core.analysis.colours import Appearance
from thinfilm_core.arrays import Floats
from thinfilm_core.charts.style import BLUE, GREY, PINK, RED, SERIES, label, new_figure, translucent
from thinfilm_core.specification.colour import (
    VISIBLE,
    Colour,
    full_brightness,
    in_daylight,
    observer,
    srgb_code,
)
from thinfilm_core.specification.source import Spectrum
from thinfilm_core.specification.targets import Target
from thinfilm_core.wording import describe_angles

WHAT_A_SWATCH_IS = (
    "Each swatch has the colour at its true brightness on the left, and brightened on the right. "
    "CIE 1931 2° observer."
)
_LABELLED_NM = (480, 500, 540, 580, 620)
_LABEL_GAP = 0.02  # in x and y: keeps a label clear of the pure colours
_WHOLE_DIAGRAM = (-0.05, 0.95), (-0.05, 0.9)
_TICK_STEP = 0.2  # of its x, beside one close view
_RUNS = "Simulated runs"
_LOCUS_DOTS = 400  # so that they merge into a line
_FAR = 1e4  # past any axis
_ROOM = 0.2  # around what a close view holds, as a share of its span
_GAP = 0.11  # between panels, as a share of the width
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross", "star")
_USUAL_HUES = {"R": BLUE, "T": PINK}  # as their spectra have
_BOX_DASHES = ("solid", "dash", "dashdot", "longdash")


class _Plane(NamedTuple):
    """Two of a colour's coordinates."""

    axes: tuple[str, str]  # as they end the quantities' symbols
    place: Callable[[Colour], tuple[float, float]]
    least_span: float  # of a close view: about a difference that is just seen


_XY = _Plane(("x", "y"), lambda colour: colour.xy, 0.005)
_AB = _Plane(("a*", "b*"), lambda colour: colour.lab[1:], 2.0)


def swatch(colour: Colour, source: Spectrum) -> str:
    """An SVG image. A faint reflection is black to a screen, so half of it is brightened."""
    bright = srgb_code(full_brightness(in_daylight(np.array(colour.xyz), source)))
    return (
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 160 40">'
        f'<rect width="160" height="40" rx="8" fill="{colour.srgb}"/>'
        f'<path d="M80 0h72q8 0 8 8v24q0 8 -8 8h-72z" fill="{bright}"/>'
        f'<rect width="160" height="40" rx="8" fill="none" stroke="{GREY}" stroke-width="2"/></svg>'
    )


def colour_chart(appearances: Sequence[Appearance], height: int = 380) -> go.Figure:
    """The whole diagram; and beside it, a close view of each plane that has limits."""
    close = [plane for plane in (_XY, _AB) if any(_rows_in(plane, own) for own in appearances)]
    planes = [_XY, *(close or [_AB])]
    figure = new_figure("", "", height)
    _add_locus(figure)
    width = (1 + _GAP) / len(planes)
    for number, plane in enumerate(planes):
        x_axis, y_axis = (f"{letter}{number + 1 if number else ''}" for letter in "xy")
        on, seen = {"xaxis": x_axis, "yaxis": y_axis}, []
        shares_plane = sum(bool(_rows_in(plane, own)) for own in appearances) > 1
        for own, hue, symbol in zip(appearances, _hues(appearances), _SYMBOLS, strict=False):
            if not (number and close) or _rows_in(plane, own):
                seen += _add_colours(figure, own, plane, hue, symbol, on, is_close=number > 0)
            if number:  # limits are red, unless their hue must say whose they are
                seen += _add_limits(figure, own, plane, hue if shares_plane else RED, on)
        x_range, y_range = _around(seen, plane.least_span) if number else _WHOLE_DIAGRAM
        shared = {"automargin": True, "zeroline": plane is _AB, "zerolinecolor": GREY}
        figure.layout[x_axis.replace("x", "xaxis")] = shared | {
            "title": plane.axes[0],
            "range": x_range,
            "domain": [number * width, min((number + 1) * width - _GAP, 1)],
            "anchor": y_axis,
        }
        figure.layout[y_axis.replace("y", "yaxis")] = shared | {
            "title": plane.axes[1],
            "range": y_range,
            "anchor": x_axis,
        }
    if any(own.in_runs for own in appearances):  # a run's own dot is too faint for the legend
        dot = {"color": GREY, "size": 5}
        figure.add_scatter(
            x=[None], y=[None], name=_RUNS, legendgroup=_RUNS, mode="markers", marker=dot
        )
    return figure.update_layout(showlegend=True, xaxis_dtick=_TICK_STEP * (len(planes) - 1))


def _hues(appearances: Sequence[Appearance]) -> list[str]:
    """The first in reflection and the first in transmission have their usual ones."""
    usual = dict(_USUAL_HUES)
    spare = cycle(hue for hue in SERIES if hue not in (*_USUAL_HUES.values(), RED))
    return [usual.pop(own.power, "") or next(spare) for own in appearances]


@cache
def _locus() -> tuple[Floats, list[str]]:
    """[2, dot]: x and y at even steps round the pure colours and the purples; and their hues."""
    pure = observer() / observer().sum(axis=0)
    closed = np.column_stack([pure, pure[:, 0]])
    along = np.append(0, np.hypot(*np.diff(closed[:2])).cumsum())
    steps = np.linspace(0, along[-1], _LOCUS_DOTS)
    dots = np.array([np.interp(steps, along, own) for own in closed])
    return dots[:2].round(4), [srgb_code(full_brightness(xyz)) for xyz in dots.T]


def _add_locus(figure: go.Figure) -> None:
    (x, y), hues = _locus()
    quiet = {"hoverinfo": "skip", "showlegend": False}
    figure.add_scatter(x=x, y=y, mode="markers", marker={"color": hues, "size": 4}, **quiet)
    pure = observer()[:, np.searchsorted(VISIBLE.grid_nm, _LABELLED_NM)]
    x, y, _ = pure / pure.sum(axis=0) + _LABEL_GAP
    figure.add_scatter(
        x=x,
        y=y,
        mode="text",
        text=[f"{nm} nm" for nm in _LABELLED_NM],
        textposition="middle right",
        textfont={"color": GREY, "size": 11},
        **quiet,
    )


def _add_colours(
    figure: go.Figure,
    seen: Appearance,
    plane: _Plane,
    hue: str,
    symbol: str,
    on: dict[str, str],
    is_close: bool,
) -> list[tuple[float, float]]:
    """The runs as a cloud, and the design at each angle. Returns the places that it has drawn."""
    name, cloud = label(seen.name), [*map(plane.place, seen.in_runs)]
    if cloud:
        x, y = np.array(cloud, np.float32).T
        figure.add_scatter(
            x=x,
            y=y,
            legendgroup=_RUNS,
            showlegend=False,
            mode="markers",
            marker={"color": hue, "size": 3, "opacity": 0.25},
            hoverinfo="skip",
            **on,
        )
    places = [*map(plane.place, seen.colours)]
    x, y = np.array(places).T
    angles = [angle for angle, _, _ in seen.described()]
    is_labelled = is_close and len(angles) > 1  # at the two ends, since the rest lie between
    figure.add_scatter(
        x=x,
        y=y,
        name=name,
        legendgroup=name,
        showlegend=not is_close,
        mode="lines+markers+text" if is_labelled else "lines+markers",
        text=[angle if angle in (angles[0], angles[-1]) else "" for angle in angles],
        textposition="top right",
        customdata=angles,
        line={"color": hue, "width": 1.5},
        marker={"color": hue, "size": 10, "symbol": symbol, "line": {"color": "white", "width": 2}},
        hovertemplate=f"{name}, %{{customdata}}: %{{x:.4g}}, %{{y:.4g}}<extra></extra>",
        zorder=1,
        **on,
    )
    return cloud + places


def _rows_in(plane: _Plane, seen: Appearance) -> list[Target]:
    return [row for row in seen.rows if row.quantity.partition(".")[2] in plane.axes]


def _add_limits(
    figure: go.Figure, seen: Appearance, plane: _Plane, hue: str, on: dict[str, str]
) -> list[tuple[float, float]]:
    """A box for the limits at each set of angles, and a dotted one for the aims.

    Returns their corners, with NaN where a side is open.
    """
    boxes: dict[tuple[tuple[float, ...], bool], Floats] = {}  # each is [axis, low or high]
    for row in (row for row in _rows_in(plane, seen) if not row.is_mean):
        angles_deg = row.angles_deg or seen.usual_angles_deg
        box = boxes.setdefault((angles_deg, row.is_aim), np.array(2 * [[-_FAR, _FAR]]))
        ends = box[plane.axes.index(row.quantity.partition(".")[2])]
        reach = row.tolerance if row.goal == "=" and row.tolerance else 0.0
        if row.goal != "<=":
            ends[0] = max(ends[0], row.value - reach)
        if row.goal != ">=":
            ends[1] = min(ends[1], row.value + reach)
    corners: list[tuple[float, float]] = []
    differ_by_angle = len({angles_deg for angles_deg, _ in boxes}) > 1
    for ((angles_deg, is_aim), box), dash in zip(boxes.items(), cycle(_BOX_DASHES)):
        name = "Aim" if is_aim else "Allowed"
        name += f" at {describe_angles(angles_deg)}" * differ_by_angle
        figure.add_scatter(
            x=box[0, [0, 1, 1, 0, 0]],
            y=box[1, [0, 0, 1, 1, 0]],
            name=name,
            legendgroup=name,
            showlegend=name not in {trace.name for trace in figure.data},
            mode="lines+markers" if is_aim else "lines",
            marker={"symbol": "x", "size": 9},
            line={"color": hue, "width": 1.5, "dash": "dot" if is_aim else dash},
            fill="none" if is_aim else "toself",
            fillcolor=translucent(GREY, 0.08),
            hoverinfo="skip",
            **on,
        )
        corners += map(tuple, np.where(np.abs(box) < _FAR, box, np.nan).T)
    return corners


def _around(places: Sequence[tuple[float, float]], least_span: float) -> list[tuple[float, float]]:
    """The ranges of both axes, with one span, so that a distance means the same along each."""
    low, high = np.nanmin(places, axis=0), np.nanmax(places, axis=0)
    half = max((high - low).max(), least_span) * (0.5 + _ROOM)
    return [(middle - half, middle + half) for middle in ((low + high) / 2).tolist()]
