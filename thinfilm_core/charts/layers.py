"""Charts over depth or layer number."""

import numpy as np
import plotly.graph_objects as go

from thinfilm_core.arrays import Floats
from thinfilm_core.charts.scale import Scale
from thinfilm_core.charts.style import BLUE, GREY, label, material_colours, new_figure
from thinfilm_core.optics.field import Field
from thinfilm_core.optics.stack import Stack

_DEPTH = "Depth from the outer surface (nm)"


def stack_chart(stack: Stack) -> go.Figure:
    """The layers to scale. Light comes from the left."""
    figure = new_figure(_DEPTH, "", 170)
    _add_layers(figure, stack, 1.0, 1.0, 0.1 * max(float(stack.thicknesses_nm.sum()), 100))
    return figure.update_yaxes(visible=False, fixedrange=True).update_xaxes(showgrid=False)


def field_chart(stack: Stack, field: Field) -> go.Figure:
    figure = new_figure(_DEPTH, "Field intensity |E|² (incident = 1)")
    top = 1.05 * float(field.intensity.max())
    _add_layers(figure, stack, top, 0.25, float(field.depth_nm[-1] - stack.thicknesses_nm.sum()))
    line = {"color": BLUE, "width": 2.5}
    figure.add_scatter(
        x=field.depth_nm, y=field.intensity, mode="lines", name="|E|²", line=line, showlegend=False
    )
    return figure.update_yaxes(range=[0, top])


def sensitivity_chart(stack: Stack, drops: Floats, scale: Scale, most: int = 10) -> go.Figure:
    """The most sensitive layers, worst first."""
    order = np.argsort(-drops, kind="stable")[:most]
    colours, materials = material_colours(stack.films), [stack.layers[i].material for i in order]
    change = f"{'Rise' if scale.is_loss else 'Fall'} in the {scale.name.lower()}"
    figure = new_figure(change + " (points)" * bool(scale.unit), "", 300)
    figure.add_bar(
        x=(100 if scale.unit else 1) * drops[order],
        y=[f"Layer {i + 1}, {label(m.name, 16)} " for i, m in zip(order, materials, strict=True)],
        orientation="h",
        marker_color=[colours[material] for material in materials],
        hovertemplate="%{x:.2g}<extra></extra>",
    )
    return figure.update_yaxes(autorange="reversed", dtick=1).update_xaxes(exponentformat="none")


def _add_layers(
    figure: go.Figure, stack: Stack, height: float, opacity: float, substrate_nm: float
) -> None:
    thickness = stack.thicknesses_nm
    centres = np.cumsum(thickness) - thickness / 2
    for material, colour in material_colours(stack.films).items():
        own = np.array([layer.material == material for layer in stack.layers])
        figure.add_bar(
            x=centres[own],
            y=np.full(own.sum(), height),
            width=thickness[own],
            name=label(material.name, 24),
            marker={"color": colour, "opacity": opacity, "line_width": 0},
            hovertext=[f"Layer {i + 1}: {thickness[i]:.6g} nm" for i in np.flatnonzero(own)],
            hoverinfo="text",
        )
    figure.add_bar(
        x=[thickness.sum() + substrate_nm / 2],
        y=[height],
        width=[substrate_nm],
        name=f"{label(stack.substrate.name, 24)} (substrate)",
        marker={"color": GREY, "opacity": opacity, "line_width": 0, "pattern_shape": "/"},
        hoverinfo="skip",
    )
    figure.update_layout(barmode="overlay", showlegend=True)
