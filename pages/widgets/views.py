"""The Inspect page's views of a design, and the light that they share."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import streamlit as st

from pages.state import viewing
from pages.state.form_state import field, value
from pages.state.session import Held, current
from pages.widgets import colours, design_chart, overlays
from pages.widgets.text import chart
from thinfilm_core.analysis.appearance import angle_map, electric_field
from thinfilm_core.analysis.colours import Appearance
from thinfilm_core.charts.layers import field_chart
from thinfilm_core.charts.specification import view_chart
from thinfilm_core.charts.spectra import (
    Curve,
    add_measurement,
    angle_chart,
    faint,
    plot_grid,
    uncoated,
)
from thinfilm_core.optics.stack import ends_in_substrate
from thinfilm_core.result import Result
from thinfilm_core.specification.colour import VISIBLE
from thinfilm_core.specification.conditions import Incidence, lights_at
from thinfilm_core.specification.kinds import is_antireflection
from thinfilm_core.specification.light import Light, Side
from thinfilm_core.specification.quantities import curve_symbols
from thinfilm_core.specification.source import daylight
from thinfilm_core.view import View
from thinfilm_core.wording import PLANE_NAMES, describe_incidence

_MAP_WAVELENGTHS = 400
_STEEPEST_DEG = 85.0
_USUAL_STEEPEST_DEG = 45


def controls(design: Result, is_spectrum: bool) -> None:
    """They change what is shown and exported, and never the target."""
    usual = viewing.usual_view(design)
    angles = sorted({own.angles_deg[0] for own in usual.lights})
    with st.container(horizontal=True, vertical_alignment="bottom"):
        for label, key, nm in zip(
            ("From (nm)", "To (nm)"), ("view_from_nm", "view_to_nm"), usual.range_nm, strict=True
        ):
            st.number_input(
                label, value=None, placeholder=f"{nm:g}", format="%g", width=110, **field(key)
            )
        st.text_input(
            "Angles (°)",
            placeholder=", ".join(f"{angle:g}" for angle in angles),
            width=110,
            **field("view_angles"),
        )
        st.pills(
            "Polarisation",
            PLANE_NAMES,
            selection_mode="multi",
            format_func=PLANE_NAMES.__getitem__,
            help="Choose s and p to see both. At normal incidence they are alike.",
            **field("view_planes"),
        )
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        if is_spectrum:
            st.pills(
                "Quantities",
                curve_symbols(),
                selection_mode="multi",
                label_visibility="collapsed",
                **field("view_quantities"),
            )
            design_chart.log_choice()


def spectrum(held: Held, view: View) -> list[Curve]:
    """Returns the other designs that it has drawn."""
    design, stack = held.result, held.result.stack
    place = st.container()
    others = [uncoated(stack), *overlays.saved_designs(view)]
    before = held.original.stack
    if before.layers != stack.layers and overlays.has_data(before, view.range_nm):
        others.insert(1, faint("Before the changes", replace(stack, layers=before.layers)))
    overlays.measurement()
    if (measured := current().measured) and measured.quantity not in view.quantities:
        view = view.with_choices(quantities=(*view.quantities, measured.quantity))
    figure = view_chart(design, view, [Curve("This design", stack), *others], log=value("log_view"))
    if measured:
        add_measurement(figure, measured)
    with place:
        chart(figure, "inspect_spectrum")
        if (count := len(view.lights)) > len(view.drawn_lights):
            st.caption(f"These are too many to draw them all. The Spectra CSV has all {count}.")
    return others


def angles(held: Held, view: View) -> None:
    design, light = held.result, view.main
    drawn = light.at(plot_grid(view.range_nm, len(light.rays), _MAP_WAVELENGTHS))
    degrees = np.arange(0.0, _STEEPEST_DEG + 1 - light.cone_deg)
    values = angle_map(design.stack, drawn, degrees)
    # Grazing light always reflects, and would leave an antireflection coating in one colour.
    used = values[degrees <= max(_USUAL_STEEPEST_DEG, *light.angles_deg)]
    top = float(used.max()) if is_antireflection(design.problem.wanted) else None
    chart(angle_chart(design.stack, drawn.wavelength_nm, degrees, values, top), "inspect_angles")
    plane = (
        "Unpolarised" if light.polarization == "unpolarized" else f"{light.polarization}-polarised"
    )
    st.caption(
        f"{plane} light. Features move to shorter wavelengths as the angle grows."
        + ("" if top is None else f" The colours end at {top:.1%}.")
    )


def electric(held: Held, view: View) -> None:
    stack, light = held.result.stack, view.main.from_side("front")
    middle = viewing.middle_nm(held.result.problem.light)
    typed = st.number_input(
        "Wavelength (nm)",
        value=None,
        placeholder=f"{middle:g}",
        step=10.0,
        format="%g",
        width=200,
        **field("field_nm"),
    )
    wavelength = middle if typed is None else typed
    chart(field_chart(stack, electric_field(stack, light, wavelength)), "inspect_field")
    st.caption(
        f"Light: {describe_incidence(light)}. Absorption and laser damage concentrate where the "
        "field peaks inside a layer."
    )


def colour(held: Held, view: View) -> None:
    stack, light = held.result.stack, view.main

    def lit_from(side: Side) -> list[Light]:
        angles_deg = tuple(own.angles_deg[0] for own in view.lights if own.side == side)
        return lights_at([Incidence(angles_deg, light.polarization, side)], light)

    lights = lit_from(light.side)
    shown = [Appearance.of(stack, "R", daylight(), lit_from(side)) for side in view.sides]
    if not ends_in_substrate(stack, VISIBLE.grid_nm):
        shown.append(Appearance.of(stack, "T", daylight(), lights[:1]))
    bare = Appearance.of(stack.uncoated, "R", daylight(), lights[:1])
    colours.show([*shown, bare._replace(subject="Uncoated")], "inspect_colours")


VIEWS: dict[str, Callable[[Held, View], list[Curve] | None]] = {
    "Spectrum": spectrum,
    "Angles": angles,
    "Field": electric,
    "Colour": colour,
}
