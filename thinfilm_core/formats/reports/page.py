"""What the documents share: their templates, their date, and charts that need no network."""

from datetime import date
from typing import Any

import jinja2
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from thinfilm_core.analysis.colours import figures_of
from thinfilm_core.charts.colour import WHAT_A_SWATCH_IS, colour_chart, swatch

# The 180 mm that A4 leaves between margins of 15 mm. Plotly does not redraw a chart for the
# printer, so it has that width on screen too.
_WIDTH_PX = 680
_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__, "."), autoescape=True, undefined=jinja2.StrictUndefined
)


def render(template: str, **values: Any) -> bytes:
    """Users' text is escaped. A template draws a figure with `chart(figure) | safe`."""
    page = _TEMPLATES.get_template(template).render(
        today=date.today().isoformat(),
        width_px=_WIDTH_PX,
        plotly=get_plotlyjs(),
        **values,
    )
    return page.encode(errors="replace")


def _chart(figure: go.Figure) -> str:
    figure.update_layout(width=_WIDTH_PX)
    drawn = figure.to_html(
        full_html=False, include_plotlyjs=False, config={"displayModeBar": False}
    )
    return f"<figure>{drawn}</figure>"


_TEMPLATES.globals.update(
    chart=_chart,
    colour_chart=colour_chart,
    figures_of=figures_of,
    swatch=swatch,
    what_a_swatch_is=WHAT_A_SWATCH_IS,
)
