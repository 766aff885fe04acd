"""Charts over wavelength."""

from collections.abc import Iterable, Sequence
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
    PINK,
    RED,
    label,
    new_figure,
    translucent,
)
from thinfilm_core.errors import InputError
from thinfilm_core.materials.material import Material
from thinfilm_core.optics.stack import Stack
from thinfilm_core.problem import Problem
from thinfilm_core.specification.conditions import (
    curve_lights,
)
from thinfilm_core.specification.kinds import is_antireflection, is_mirror
from thinfilm_core.specification.light import Band, Light
from thinfilm_core.specification.measurement import Measurement
from thinfilm_core.specification.spectra import POWERS, evaluate
from thinfilm_core.specification.targets import Target
from thinfilm_core.wording import describe_faces, describe_incidence, layer_count, percent

_WAVELENGTH = "Wavelength (nm)"
_MOST_POINTS = 3000
_MOST_MARKS = 100
_MOST_SAMPLES = 30_000
_MOST_ANGLES = 4  # drawn for one row, from its first to its last
_FAINTEST = 0.5  # the opacity of the steepest angle's curve


class Curve(NamedTuple):
    name: str
    stack: Stack
    colour: str = BLUE
    dash: str = "solid"
    width: float = 2.5


def uncoated(stack: Stack) -> Curve:
    return Curve("Uncoated", stack.uncoated, GREY, "dash", 2)


def wavelength_title(stack: Stack, wavelength_nm: Floats, lights: Sequence[Light] = ()) -> str:
    """With the conditions of a lone curve, and whether a clear substrate's back face counts."""
    remarks = [f"Light: {describe_incidence(lights[0])}"] if len(lights) == 1 else []
    if faces := describe_faces(stack, wavelength_nm):
        remarks.append(f"For {faces}")
    return _WAVELENGTH + "".join(f"<br><sub>{remark}</sub>" for remark in remarks)


def drawn_lights(rows: Iterable[Target], light: Light) -> list[Light]:
    return curve_lights(rows, light, _MOST_ANGLES)


def line_style(light: Light, among: Sequence[Light], **line: Any) -> dict[str, Any]:
    """Of several curves, p light's is dashed, and those at steeper angles are fainter."""
    angles = sorted({own.angles_deg for own in among})
    steepness = angles.index(light.angles_deg) / max(len(angles) - 1, 1)
    if len(among) > 1 and light.polarization == "p":
        line["dash"] = "dash"
    return {"line": line, "opacity": 1 - (1 - _FAINTEST) * steepness}


def named_for(name: str, light: Light, among: Sequence[Light]) -> str:
    """A legend entry. The conditions of a lone curve stand under the axis instead."""
    return f"{name}, {describe_incidence(light)}" if len(among) > 1 else name


def ks_curve(stack: Stack) -> Curve:
    return Curve(f"KŞ-9x{len(stack.layers) // 9}", stack, ORANGE, "solid", 1)


def quarter_wave_curve(stack: Stack) -> Curve:
    return Curve("Quarter-wave", stack, GREEN, "dot", 1.5)


def plot_light(light: Light, stacks: Sequence[Stack], most: int = _MOST_POINTS) -> Light:
    """The bands and a margin around them, as far as every material has data."""
    start, end = light.range_nm
    margin = 1.25 if end < 1.1 * start else 1.04
    materials = {light.medium, *(m for stack in stacks for m in stack.materials)}
    low = min(start, max(start / margin, *(m.range_nm[0] for m in materials)))
    high = max(end, min(end * margin, *(m.range_nm[1] for m in materials)))
    count = max(
        50,
        min(int(np.clip(2 * (high - low), min(most, 600), most)), _MOST_SAMPLES // len(light.rays)),
    )
    try:
        return light.at(np.geomspace(low, high, count))
    except InputError:  # the incident medium absorbs outside the bands
        return light.at(np.unique(light.wavelength_nm)[:: len(light.wavelength_nm) // count + 1])


def reflectance_chart(curves: Sequence[Curve], problem: Problem, height: int = 380) -> go.Figure:
    """For bands, which are shaded. Each legend entry gives its curve's mean over them."""
    wanted, lights = problem.wanted, drawn_lights(problem.wanted.targets, problem.light)
    figure = _percent_figure(curves[0].stack, problem, lights, "Reflectance (%)", height)
    if is_antireflection(wanted):  # its curve lies within a few per cent
        figure.update_yaxes(range=None, autorange=True, rangemode="tozero")
    for curve, light in product(curves, lights):
        if light is not lights[0] and curve is not curves[0] and not curve.stack.layers:
            continue  # beside a design, one curve of the bare substrate is enough
        count = layer_count(len(curve.stack.layers))
        size = f", {count}" if curve.stack.layers and count not in curve.name else ""
        spectra = evaluate(curve.stack, light)
        if is_mirror(wanted) or is_antireflection(wanted):
            merit = f"mean {percent(spectra.mean_reflectance)}"
        else:
            merit = f"score {percent(spectra.score)}"
        name = f"{named_for(label(curve.name) + size, light, lights)}: {merit}"
        drawn = evaluate(curve.stack, plot_light(light, [own.stack for own in curves]))
        style = line_style(light, lights, color=curve.colour, dash=curve.dash, width=curve.width)
        _add_line(figure, name, drawn.wavelength_nm, drawn.reflectance, style)
    figure.data[0].zorder = 1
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
            marker={"color": curve.colour, "size": 7},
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


def power_chart(stack: Stack, problem: Problem) -> go.Figure:
    """R, T and A, at each of the rows' angles and polarisations."""
    lights = drawn_lights(problem.wanted.targets, problem.light)
    figure = _percent_figure(stack, problem, lights, "Share of the light (%)", 400)
    passed = "Through the plate (T)" if stack.plate else "Into the substrate (T)"
    absorbed = "Absorbed (A)" if stack.plate else "Absorbed in the layers (A)"
    names = ("Reflected (R)", passed, absorbed) if len(lights) == 1 else ("R", "T", "A")
    dashes = ("solid", "dash", "dot") if len(lights) == 1 else 3 * ("solid",)
    for light in lights:
        spectra = evaluate(stack, plot_light(light, [stack]))
        for power, name, colour, dash in zip(POWERS, names, (BLUE, PINK, RED), dashes, strict=True):
            style = line_style(light, lights, color=colour, dash=dash, width=2.2)
            values = getattr(spectra, power)
            _add_line(figure, named_for(name, light, lights), spectra.wavelength_nm, values, style)
    return figure


def add_measurement(figure: go.Figure, measured: Measurement) -> None:
    step = len(measured.values) // _MOST_POINTS + 1
    plane = "" if measured.polarization == "unpolarized" else measured.polarization
    oblique = f"{plane} at {measured.angle_deg:g}°" if measured.angle_deg else ""
    figure.add_scatter(
        x=measured.wavelength_nm[::step],
        y=100 * measured.values[::step],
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
        shapes.append(shape if is_mirror(problem.wanted) else shape | {"label": text})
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
    figure.add_scatter(x=x.round(2), y=y, name=name, mode="lines", hovertemplate=hover, **style)
