"""Charts over wavelength."""

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from thinfilm_core.arrays import Floats
from thinfilm_core.charts.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    label,
    new_figure,
    translucent,
)
from thinfilm_core.materials.material import Material
from thinfilm_core.optics.stack import Stack
from thinfilm_core.problem import Problem
from thinfilm_core.specification.conditions import (
    lights_of_rows,
)
from thinfilm_core.specification.kinds import is_antireflection, is_mirror
from thinfilm_core.specification.light import Band, Light
from thinfilm_core.specification.measurement import Measurement
from thinfilm_core.specification.spectra import evaluate
from thinfilm_core.specification.targets import Target
from thinfilm_core.view import range_around
from thinfilm_core.wording import describe_faces, describe_incidence, layer_count, percent

_WAVELENGTH = "Wavelength (nm)"
_FEWEST_POINTS, _USUAL_POINTS, _MOST_POINTS = 50, 600, 3000  # of a curve
_MOST_MARKS = 100
_MOST_SAMPLES = 30_000
_MOST_ANGLES = 4  # drawn for one row, from its first to its last
_FAINTEST = 0.5  # the opacity of the steepest angle's curve


class Curve(NamedTuple):
    """A design on a chart. Without a colour, each of its lines has its quantity's."""

    name: str
    stack: Stack
    colour: str | None = None
    dash: str = "solid"
    width: float = 2.4
    opacity: float = 1.0
    tells_count: bool = True  # of its layers, in a legend that has room


def faint(name: str, stack: Stack) -> Curve:
    """An earlier state of the design, which shows only where it differs."""
    return Curve(name, stack, width=1.2, opacity=0.5)


def uncoated(stack: Stack) -> Curve:
    return Curve("Uncoated", stack.uncoated, GREY, "dash", 2)


def wavelength_title(stack: Stack, wavelength_nm: Floats, lights: Sequence[Light] = ()) -> str:
    """With the conditions of a lone curve, and whether a clear substrate's back face counts."""
    remarks = [f"Light: {describe_incidence(lights[0])}"] if len(lights) == 1 else []
    if faces := describe_faces(stack, wavelength_nm):
        remarks.append(f"For {faces}")
    return _WAVELENGTH + "".join(f"<br><sub>{remark}</sub>" for remark in remarks)


def drawn_lights(rows: Sequence[Target], light: Light) -> list[Light]:
    return lights_of_rows(rows, light, _MOST_ANGLES)


def line_style(curve: Curve, colour: str, light: Light, among: Sequence[Light]) -> dict[str, Any]:
    """In `colour`, unless the curve has its own. Steeper angles are fainter.

    Among several lights, p's line is dashed; and s's is dotted, if there is unpolarised light too.
    Beside light from the front, that from the back has long dashes.
    """
    angles = sorted({own.angles_deg for own in among})
    steepness = angles.index(light.angles_deg) / max(len(angles) - 1, 1)
    planes = {own.polarization for own in among}
    dashes = {"p": "dash", "s": "dot" if "unpolarized" in planes else curve.dash}
    dash = dashes.get(light.polarization, curve.dash) if len(among) > 1 else curve.dash
    if light.side == "back" and any(own.side == "front" for own in among):
        dash = "longdash" if dash == "solid" else "longdashdot"
    return {
        "line": {"color": curve.colour or colour, "dash": dash, "width": curve.width},
        "opacity": curve.opacity * (1 - (1 - _FAINTEST) * steepness),
    }


def named_for(name: str, light: Light, among: Sequence[Light]) -> str:
    """A legend entry. The conditions of a lone curve stand under the axis instead."""
    return f"{name}, {describe_incidence(light)}" if len(among) > 1 else name


def ks_curve(stack: Stack) -> Curve:
    return Curve(f"KŞ-9x{len(stack.layers) // 9}", stack, ORANGE, "solid", 1)


def quarter_wave_curve(stack: Stack) -> Curve:
    return Curve("Quarter-wave", stack, GREEN, "dot", 1.5)


def plot_grid(range_nm: tuple[float, float], rays: int, most: int = _MOST_POINTS) -> Floats:
    """Two points for each nm if that many can be afforded, and closest where fringes are."""
    start, end = range_nm
    wanted = int(np.clip(2 * (end - start), min(most, _USUAL_POINTS), most))
    count = max(_FEWEST_POINTS, min(wanted, _MOST_SAMPLES // rays))
    return np.unique(np.clip(np.geomspace(start, end, count).round(4), start, end))


def reflectance_chart(curves: Sequence[Curve], problem: Problem, height: int = 380) -> go.Figure:
    """For bands, which are shaded. Each legend entry gives its curve's mean over them."""
    wanted, lights = problem.wanted, drawn_lights(problem.wanted.targets, problem.light)
    figure = _percent_figure(curves[0].stack, problem, lights, "Reflectance (%)", height)
    if is_antireflection(wanted):  # its curve lies within a few per cent
        figure.update_yaxes(range=None, autorange=True, rangemode="tozero")
    range_nm = range_around(problem.light, [curve.stack for curve in curves])
    for curve, light in product(curves, lights):
        if light is not lights[0] and curve is not curves[0] and not curve.stack.layers:
            continue  # beside a design, one curve of the bare substrate is enough
        count = layer_count(len(curve.stack.layers))
        tells = curve.tells_count and curve.stack.layers and count not in curve.name
        size = f", {count}" if tells else ""
        spectra = evaluate(curve.stack, light)
        if is_mirror(wanted) or is_antireflection(wanted):
            merit = f"mean {percent(spectra.mean_reflectance)}"
        else:
            merit = f"score {percent(spectra.score)}"
        name = f"{named_for(label(curve.name) + size, light, lights)}: {merit}"
        drawn = evaluate(curve.stack, light.at(plot_grid(range_nm, len(light.rays))))
        style = line_style(curve, BLUE, light, lights) | {"zorder": int(curve is curves[0])}
        _add_line(figure, name, drawn.wavelength_nm, drawn.reflectance, style)
    _mark_listed_samples(figure, curves[0], lights[0])
    _draw_source(figure, problem.light)
    return figure


def _mark_listed_samples(figure: go.Figure, curve: Curve, light: Light) -> None:
    listed = [w for band in light.bands if not band.continuous for w in band.wavelengths_nm]
    if 1 < len(listed) <= _MOST_MARKS:
        spectra = evaluate(curve.stack, light.at(np.array(listed)))
        figure.add_scatter(
            x=spectra.wavelength_nm,
            y=100 * spectra.reflectance,
            name="Wavelengths that count",
            mode="markers",
            marker={"color": curve.colour or BLUE, "size": 7},
            hoverinfo="skip",
        )


def _draw_source(figure: go.Figure, light: Light) -> None:
    parts = [p for p, band in zip(light.band_slices, light.bands, strict=True) if band.continuous]
    for part in parts if light.spectrum else ():
        step = (part.stop - part.start) // _MOST_POINTS + 1
        figure.add_scatter(
            x=light.wavelength_nm[part][::step],
            y=(light.weights[part] / light.weights[part].max())[::step].astype(np.float32),
            name="Source (relative)",
            showlegend=part is parts[0],
            yaxis="y2",
            mode="none",
            fill="tozeroy",
            fillcolor=translucent(GREY, 0.2),
            hoverinfo="skip",
        )
        figure.update_layout(yaxis2={"overlaying": "y", "visible": False, "range": [0, 3]})


def add_measurement(figure: go.Figure, measured: Measurement) -> None:
    """In the panel that holds its quantity."""
    axes = (trace.yaxis for trace in figure.data if trace.meta == measured.quantity)
    step = len(measured.values) // _MOST_POINTS + 1
    plane = "" if measured.polarization == "unpolarized" else measured.polarization
    oblique = f"{plane} at {measured.angle_deg:g}°" if measured.angle_deg else ""
    figure.add_scatter(
        x=measured.wavelength_nm[::step],
        y=100 * measured.values[::step],
        yaxis=next(axes, "y"),
        name=f"Measured {measured.quantity}{oblique}: {label(measured.name, 32)}",
        mode="markers",
        marker={"color": ORANGE, "size": 5},
    )


def values_chart(wavelength_nm: ArrayLike, values: ArrayLike, title: str) -> go.Figure:
    x, y = np.asarray(wavelength_nm), np.asarray(values)
    step, mode = len(x) // _MOST_POINTS + 1, "lines" if len(x) > 30 else "lines+markers"
    figure = new_figure(_WAVELENGTH, title, 220)
    return figure.add_scatter(x=x[::step], y=y[::step], mode=mode, line={"color": BLUE})


def angle_chart(
    stack: Stack,
    wavelength_nm: Floats,
    angles_deg: Floats,
    reflectance: Floats,
    top: float | None = None,
) -> go.Figure:
    return new_figure(wavelength_title(stack, wavelength_nm), "Angle of incidence (°)").add_heatmap(
        x=wavelength_nm,
        y=angles_deg,
        z=(100 * reflectance).astype(np.float32),
        zmin=None if top is None else 0,
        zmax=None if top is None else 100 * top,
        colorscale="Viridis",
        colorbar={"title": "R (%)", "thickness": 14},
        hovertemplate="%{x:.0f} nm, %{y:.0f}°: %{z:.2f}%<extra></extra>",
    )


def index_chart(material: Material, wavelength_nm: Floats) -> go.Figure:
    figure, index = new_figure(_WAVELENGTH, "Index n", 320), material.index(wavelength_nm)
    mode = "lines" if len(wavelength_nm) > 1 else "markers"
    figure.add_scatter(
        x=wavelength_nm, y=index.real, name="Index n", mode=mode, line={"color": BLUE}
    )
    figure.add_scatter(
        x=wavelength_nm,
        y=index.imag,
        name="Absorption k",
        mode=mode,
        yaxis="y2",
        line={"color": RED, "dash": "dash"},
    )
    # A film's k is thousands of times smaller than its n.
    own_axis = {"title": "Absorption k", "overlaying": "y", "side": "right", "showgrid": False}
    own_axis |= {
        "range": [0, 1.05 * index.imag.max() or 1],
        "tickformat": ".2~g",
        "tickmode": "auto",
    }
    middle = float(index.real.mean())  # or a constant n would fill the axis with its rounding
    figure.update_layout(yaxis_autorangeoptions_include=[middle - 0.01, middle + 0.01])
    return figure.update_layout(hovermode="x unified", yaxis2=own_axis | {"automargin": True})


def bare_chart(material: Material, wavelength_nm: Floats) -> go.Figure:
    figure = new_figure(_WAVELENGTH, "Reflectance (%)", 320)
    spectra = evaluate(Stack(material), Light((Band(tuple(wavelength_nm)),)))
    _add_line(
        figure,
        "One bare face in air, normal incidence",
        spectra.wavelength_nm,
        spectra.reflectance,
        {"line": {"color": GREY}},
    )
    return figure.update_layout(showlegend=True, yaxis_range=[0, 102])


def _percent_figure(
    stack: Stack, problem: Problem, lights: Sequence[Light], title: str, height: int
) -> go.Figure:
    light, shapes = problem.light, []
    for band in light.bands:
        colour = BLUE if band.goal == "reflect" else RED
        start, end = band.range_nm
        edge = {"width": 0 if end > start else 2, "color": translucent(colour, 0.5)}
        shape = {
            "type": "rect",
            "x0": start,
            "x1": end,
            "y0": 0,
            "y1": 1,
            "yref": "paper",
            "line": edge,
        }
        text = {"text": band.goal, "textposition": "middle center", "font": {"color": GREY}}
        shape |= {"fillcolor": translucent(colour, 0.1), "layer": "below"}
        has_one_goal = is_mirror(problem.wanted) or is_antireflection(problem.wanted)
        shapes.append(shape if has_one_goal else shape | {"label": text})
    figure = new_figure(wavelength_title(stack, light.wavelength_nm, lights), title, height)
    start, end = light.range_nm
    if end > 6 * start:
        # Fringes crowd together at the short end of a wide band.
        ticks = [digit * 10**power for power in range(8) for digit in (1, 1.5, 2, 3, 5, 7)]
        figure.update_xaxes(type="log", tickvals=ticks, tickformat="d", hoverformat=".0f")
    # `uirevision` keeps the user's zoom while a solve redraws the chart.
    return figure.update_layout(
        shapes=shapes,
        yaxis_range=[0, 102],
        hovermode="x unified",
        showlegend=True,
        uirevision=str(light.range_nm),
    )


def _add_line(
    figure: go.Figure, name: str, x: Floats, fraction: Floats, style: dict[str, Any]
) -> None:
    hover = f"{name.split(':')[0]}: %{{y:.2f}}%<extra></extra>"
    y = (100 * fraction).astype(np.float32)
    figure.add_scatter(x=x, y=y, name=name, mode="lines", hovertemplate=hover, **style)
