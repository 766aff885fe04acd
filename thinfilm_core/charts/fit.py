"""A fit: measured, designed and fitted curves, what is left, and each layer's change."""

from dataclasses import replace

import numpy as np
import plotly.graph_objects as go

from thinfilm_core.analysis.fitting import Fit
from thinfilm_core.analysis.observations import Observations
from thinfilm_core.arrays import Floats
from thinfilm_core.charts.spectra import wavelength_title
from thinfilm_core.charts.style import BLUE, GREY, ORANGE, label, material_colours, new_figure
from thinfilm_core.optics.stack import Stack

_DRAWN_POINTS = 800


def fit_charts(fit: Fit, deposited: int | None, is_film: bool) -> list[go.Figure]:
    """One for each measurement, of the layers that are down. A film had no design to draw."""
    fitted, designed = (
        replace(stack, layers=stack.layers[-(deposited or 0) :])
        for stack in (fit.stack, fit.design)
    )
    return [
        _fit_chart(fit, number, fitted, None if is_film else designed)
        for number in range(len(fit.measurements))
    ]


def _fit_chart(fit: Fit, number: int, fitted: Stack, designed: Stack | None) -> go.Figure:
    """One of the fit's measurements, with the stacks as its instrument would show them.

    Beneath the curves, on the same wavelengths, is the residual.
    """
    measured, scales = fit.measurements[number], fit.instrument.intensity_scales
    instrument = replace(fit.instrument, intensity_scales=scales[number : number + 1])

    def shown(stack: Stack, wavelength_nm: Floats) -> Floats:
        points = replace(measured, wavelength_nm=wavelength_nm, values=0 * wavelength_nm)
        seen = Observations([points], fitted.materials, len(wavelength_nm), fit.medium)
        return seen.of(stack, instrument)

    x = measured.wavelength_nm
    fine = np.linspace(x[0], x[-1], _DRAWN_POINTS)
    residual = measured.values - shown(fitted, x)
    figure = new_figure(wavelength_title(fitted, x), f"{measured.quantity} (%)", 440)
    dots = {"mode": "markers", "marker": {"color": ORANGE, "size": 5}}
    figure.add_scatter(
        x=x, y=100 * measured.values, name=f"Measured: {label(measured.name, 30)}", **dots
    )
    for name, stack, line in (
        ("Designed", designed, {"color": GREY, "dash": "dash"}),
        ("Fitted", fitted, {"color": BLUE}),
    ):
        if stack is not None:
            figure.add_scatter(
                x=fine,
                y=100 * shown(stack, fine),
                name=name,
                mode="lines",
                line=line | {"width": 1.8},
            )
    figure.add_scatter(x=x, y=100 * residual, yaxis="y2", name="Residual", showlegend=False, **dots)
    lower = {
        "domain": [0, 0.24],
        "title": "Residual",
        "automargin": True,
        "zerolinecolor": GREY,
    }
    return figure.update_layout(
        yaxis_domain=[0.3, 1], yaxis2=lower, xaxis_anchor="y2", hovermode="x unified"
    )


def change_chart(fit: Fit) -> go.Figure:
    """Each layer's change, with a bar of one standard deviation."""
    figure, changes = (
        new_figure("Layer", "Change (nm)", 280),
        fit.stack.thicknesses_nm - fit.design.thicknesses_nm,
    )
    for material, colour in material_colours(fit.design.films).items():
        own = np.flatnonzero(
            [layer.material == material for layer in fit.design.layers] & (fit.sigma_nm > 0)
        )
        figure.add_scatter(
            x=own + 1,
            y=changes[own],
            error_y={"array": fit.sigma_nm[own], "color": colour, "thickness": 1.5},
            name=label(material.name, 24),
            mode="markers",
            marker={"color": colour, "size": 9},
            hovertemplate="Layer %{x}: %{y:+.2f} nm<extra></extra>",
        )
    figure.update_xaxes(dtick=1 if len(changes) < 25 else None)
    return figure.update_yaxes(zeroline=True, zerolinecolor=GREY).update_layout(showlegend=True)
