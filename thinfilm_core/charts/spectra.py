"""Charts over wavelength."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from thinfilm_core.analysis.tolerances import Tolerances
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
from thinfilm_core.specification.light import Band, Light
from thinfilm_core.specification.measurement import Measurement
from thinfilm_core.specification.spectra import evaluate
from thinfilm_core.wording import describe_plate, layer_count, percent

_WAVELENGTH = "Wavelength (nm)"
_MOST_POINTS = 3000
_CLEAR_K = 1e-3
_MOST_MARKS = 100
_MOST_SAMPLES = 30_000


class Curve(NamedTuple):
    name: str
    stack: Stack
    colour: str = BLUE
    dash: str = "solid"
    width: float = 2.5


def uncoated(stack: Stack) -> Curve:
    return Curve("Uncoated", stack.uncoated, GREY, "dash", 2)


def wavelength_title(stack: Stack, wavelength_nm: Floats) -> str:
    """For a substrate that light can cross, it says whether the back face counts."""
    if stack.plate:
        return f"{_WAVELENGTH}<br><sub>For {describe_plate(stack.plate)}</sub>"
    clear = stack.substrate.index(wavelength_nm).imag.min() < _CLEAR_K
    return _WAVELENGTH + "<br><sub>For one face; the substrate's back is left out</sub>" * bool(
        clear
    )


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


def reflectance_chart(curves: Sequence[Curve], light: Light, height: int = 380) -> go.Figure:
    """Each legend entry gives the stack's mean over `light`, whose bands are shaded."""
    angles = f", mean of {len(light.angles_deg)} angles" if len(light.angles_deg) > 1 else ""
    figure = _percent_figure(curves[0].stack, light, f"Reflectance (%){angles}", height)
    drawn = plot_light(light, [curve.stack for curve in curves])
    goals = {band.goal for band in light.bands}
    if light.suppresses_only:  # an antireflection coating's curve lies within a few per cent
        figure.update_yaxes(range=None, autorange=True, rangemode="tozero")
    for curve in curves:
        count = layer_count(len(curve.stack.layers))
        size = f", {count}" if curve.stack.layers and count not in curve.name else ""
        spectra = evaluate(curve.stack, light)
        merit = (
            f"mean {percent(spectra.mean_reflectance)}"
            if len(goals) == 1
            else f"score {percent(spectra.score)}"
        )
        name = f"{label(curve.name)}{size}: {merit}"
        line = {"color": curve.colour, "dash": curve.dash, "width": curve.width}
        _add_line(figure, name, drawn.wavelength_nm, evaluate(curve.stack, drawn).reflectance, line)
    figure.data[0].zorder = 1
    _mark_listed_samples(figure, curves[0], light)
    _draw_source(figure, light)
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


def power_chart(stack: Stack, light: Light) -> go.Figure:
    figure = _percent_figure(stack, light, "Share of the light (%)", 400)
    spectra = evaluate(stack, plot_light(light, [stack]))
    for name, values, line in (
        ("Reflected (R)", spectra.reflectance, {"color": BLUE, "width": 2.5}),
        (
            "Through the plate (T)" if stack.plate else "Into the substrate (T)",
            spectra.transmittance,
            {"color": PINK, "dash": "dash"},
        ),
        (
            "Absorbed (A)" if stack.plate else "Absorbed in the layers (A)",
            spectra.absorptance,
            {"color": RED, "dash": "dot"},
        ),
    ):
        _add_line(figure, name, spectra.wavelength_nm, values, line)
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


def tolerance_chart(tolerances: Tolerances, stack: Stack) -> go.Figure:
    nominal = tolerances.nominal
    figure = _percent_figure(stack, nominal.light, "Reflectance (%)", 360)
    figure.update_yaxes(range=None, autorange=True)
    for i, part in enumerate(nominal.light.band_slices):
        x = nominal.wavelength_nm[part]
        shared = {"showlegend": i == 0, "mode": "lines" if len(x) > 1 else "lines+markers"}
        figure.add_scatter(
            x=np.concatenate([x, x[::-1]]),
            y=100 * np.concatenate([tolerances.low[part], tolerances.high[part][::-1]]),
            name="90% of simulated runs",
            fill="toself",
            fillcolor=translucent(BLUE, 0.3),
            line={"width": 0 if len(x) > 1 else 8, "color": translucent(BLUE, 0.3)},
            hoverinfo="skip",
            **shared,
        )
        figure.add_scatter(
            x=x,
            y=100 * nominal.reflectance[part],
            name="As designed",
            line={"color": BLUE},
            **shared,
        )
    return figure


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
        {"color": GREY},
    )
    return figure.update_layout(showlegend=True, yaxis_range=[0, 102])


def _percent_figure(stack: Stack, light: Light, title: str, height: int) -> go.Figure:
    shapes = []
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
        shapes.append(shape if light.reflects_only else shape | {"label": text})
    figure = new_figure(wavelength_title(stack, light.wavelength_nm), title, height)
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


def _add_line(figure: go.Figure, name: str, x: Floats, fraction: Floats, line: object) -> None:
    hover = f"{name.split(':')[0]}: %{{y:.2f}}%<extra></extra>"
    y = (100 * fraction).astype(np.float32)
    figure.add_scatter(x=x.round(2), y=y, name=name, mode="lines", line=line, hovertemplate=hover)
