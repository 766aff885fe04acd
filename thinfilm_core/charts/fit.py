"""A fit: measured, designed and fitted curves, what is left, and each layer's change."""

from dataclasses import replace

import numpy as np
import plotly.graph_objects as go

from thinfilm_core.analysis.fitting import Fit
from thinfilm_core.analysis.observations import Observations
from thinfilm_core.charts.spectra import wavelength_title
from thinfilm_core.charts.style import BLUE, GREY, ORANGE, label, material_colours, new_figure
from thinfilm_core.optics.stack import Stack
from thinfilm_core.specification.measurement import Measurement

_DRAWN_POINTS = 800


def fit_chart(measured: Measurement, fitted: Stack, designed: Stack | None) -> go.Figure:
    """Beneath the curves, on the same wavelengths, is the residual."""
    x = measured.wavelength_nm
    fine = np.linspace(x[0], x[-1], _DRAWN_POINTS)
    drawn = Observations(
        [replace(measured, wavelength_nm=fine, values=0 * fine)], fitted.materials, _DRAWN_POINTS
    )
    residual = measured.values - Observations([measured], fitted.materials, len(x)).of(fitted)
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
                x=fine, y=100 * drawn.of(stack), name=name, mode="lines", line=line | {"width": 1.8}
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
