"""The monitor's expected signal, with the cuts marked."""

import numpy as np
import plotly.graph_objects as go

from thinfilm_core.analysis.run_sheet import RunSheet, SheetStep
from thinfilm_core.arrays import Floats
from thinfilm_core.charts.style import GREY, label, material_colours, new_figure, translucent
from thinfilm_core.monitor import starts_a_chip

_SYMBOLS = {"level": "circle", "turning": "triangle-up", "swing": "diamond", "broadband": "square"}
_MOST_LABELLED = 24  # steps, whose wavelengths have room under the axis
_AT_A_POINT = "after %{customdata:.1f} nm: %{y:.2f}%<extra></extra>"
Signal = tuple[Floats, Floats]  # thicknesses in nm, and levels


def signal_charts(sheet: RunSheet, most_steps: int, height: int = 300) -> list[go.Figure]:
    """Of equal numbers of steps, at most so many each. None if every cut is by quartz."""
    if not sheet.plan.is_optical:
        return []
    signals, count = sheet.signals(), len(sheet.steps)
    parts = np.array_split(np.arange(count), -(-count // most_steps))
    return [_chart(sheet, {i: signals[i] for i in part.tolist()}, height) for part in parts]


def _chart(sheet: RunSheet, signals: dict[int, Signal | None], height: int) -> go.Figure:
    """Every step is equally wide, and lies around its number."""
    setup = sheet.process.setup
    steps, is_labelled = [sheet.steps[i] for i in signals], len(signals) <= _MOST_LABELLED
    x_title = "Step" + ", and its wavelength (nm)" * is_labelled
    figure = new_figure(x_title, f"{'R' if setup.reflects else 'T'} of the chip (%)", height)
    colours = {m.name: colour for m, colour in material_colours(sheet.result.stack.films).items()}
    drawn = [(step, own) for step, own in zip(steps, signals.values(), strict=True) if own]
    for material, colour in colours.items():
        _add_curves(figure, [pair for pair in drawn if pair[0].material == material], colour)
    _add_cuts(figure, drawn)
    _add_quartz_and_chips(figure, sheet, [*signals])
    if is_labelled:
        labels = [
            f"{s.step}<br>{s.wavelength_nm:.0f}" if s.wavelength_nm else s.step for s in steps
        ]
        figure.update_xaxes(tickvals=[s.step for s in steps], ticktext=labels, tickangle=0)
    figure.update_xaxes(range=[steps[0].step - 0.6, steps[-1].step + 0.6], showgrid=False)
    return figure.update_layout(showlegend=True, hovermode="closest")


def _add_curves(figure: go.Figure, drawn: list[tuple[SheetStep, Signal]], colour: str) -> None:
    """Of one material."""
    is_named = False
    for step, (thickness_nm, level) in drawn:
        figure.add_scatter(
            x=step.step + np.linspace(-0.5, 0.5, len(level)),
            y=100 * level,
            customdata=thickness_nm,
            mode="lines",
            line={"color": colour, "width": 2},
            name=label(step.material, 24),
            legendgroup=step.material,
            showlegend=not is_named,
            hovertemplate=f"Step {step.step}, {_AT_A_POINT}",
        )
        is_named = True


def _add_cuts(figure: go.Figure, drawn: list[tuple[SheetStep, Signal]]) -> None:
    for cut, symbol in _SYMBOLS.items():
        own = [(step, level[-1]) for step, (_, level) in drawn if step.cut == cut]
        if not own:
            continue
        figure.add_scatter(
            x=[step.step + 0.5 for step, _ in own],
            y=[100 * level for _, level in own],
            mode="markers",
            marker={"symbol": symbol, "size": 8, "color": GREY},
            name="Broadband (mean)" if cut == "broadband" else cut.capitalize(),
            hovertext=[
                f"Step {step.step}: {cut} cut"
                + (f" at {step.wavelength_nm:g} nm" if step.wavelength_nm else "")
                for step, _ in own
            ],
            hoverinfo="text",
        )


def _add_quartz_and_chips(figure: go.Figure, sheet: RunSheet, positions: list[int]) -> None:
    named: set[str] = set()
    is_fresh = starts_a_chip(sheet.plan)

    def in_legend(name: str) -> dict[str, object]:
        is_first = name not in named
        named.add(name)
        return {"name": name, "legendgroup": name, "showlegend": is_first, "yref": "paper"}

    for i in positions:
        step, span = sheet.steps[i], {"y0": 0, "y1": 1, "layer": "below"}
        if step.cut == "quartz":
            shade = {"fillcolor": translucent(GREY, 0.15), "line_width": 0}
            ends = {"x0": step.step - 0.5, "x1": step.step + 0.5}
            figure.add_shape(type="rect", **ends, **span, **shade, **in_legend("Quartz"))
        if is_fresh[i]:
            line = {"color": GREY, "dash": "dash", "width": 1.5}
            ends = dict.fromkeys(("x0", "x1"), step.step - 0.5)
            figure.add_shape(type="line", **ends, **span, line=line, **in_legend("Fresh chip"))
