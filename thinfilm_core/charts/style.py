"""Colours and layout shared by every chart.

The hues are Okabe and Ito's, which colour-blind readers can tell apart, and they read on both a
light and a dark ground. Curves also differ by dash.
"""

import html
import zlib
from collections.abc import Iterable

import plotly.graph_objects as go

from thinfilm_core.materials.library import FILMS, SUBSTRATES
from thinfilm_core.materials.material import Material

BLUE, ORANGE, GREEN, PINK, RED, SKY, GREY = (
    "#1A85C8", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#8A8F98",
)  # fmt: skip
SERIES = (BLUE, ORANGE, GREEN, PINK, RED, SKY)
_MATERIAL_HUES = (RED, SKY, ORANGE, GREEN, PINK, "#7E6BD9", "#B5A800", "#8C564B", "#1A85C8")
_OWN_HUES = ("#44AA99", "#AA4499", "#999933", "#6699CC", "#CC6677", "#117733", "#DDCC77", "#882255")


def material_colours(materials: Iterable[Material]) -> dict[Material, str]:
    """A listed film always has the same colour; any other has, unless two would clash."""
    colours: dict[Material, str] = {}
    for material in materials:
        if material.name in FILMS:
            colours[material] = _MATERIAL_HUES[FILMS.index(material.name)]
        elif material.name in SUBSTRATES:
            colours[material] = GREY
        else:
            first = zlib.crc32(material.name.encode(errors="replace")) % len(_OWN_HUES)
            hues = _OWN_HUES[first:] + _OWN_HUES[:first]
            colours[material] = next((hue for hue in hues if hue not in colours.values()), hues[0])
    return colours


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = (int(colour[i : i + 2], 16) for i in (1, 3, 5))
    return f"rgba({red},{green},{blue},{opacity})"


def label(text: str, most: int = 48) -> str:
    """Users' text for a chart. Plotly would read tags in it as markup."""
    short = text if len(text) <= most else f"{text[: most - 1]}…"
    return html.escape(short, quote=False).replace("%{", "%&#123;").replace("$", "&#36;")


def new_figure(x_title: str, y_title: str, height: int = 400) -> go.Figure:
    layout = go.Layout(
        template="none",
        height=height,
        margin={"l": 10, "r": 10, "t": 10, "b": 10},
        # Placed by the plot's area, it is left over the curves when a redraw shrinks the margin.
        legend={"orientation": "h", "x": 0, "y": 1, "yref": "container", "yanchor": "top"},
        xaxis={"title": x_title, "automargin": True, "zeroline": False},
        yaxis={"title": y_title, "automargin": True, "zeroline": False},
    )
    return go.Figure(layout=layout)
