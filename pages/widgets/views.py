"""The Inspect page's views of a design."""

import numpy as np
import streamlit as st

from pages.state import form_state
from pages.state.session import current
from pages.widgets import imports, result_view
from pages.widgets.text import chart, errors_shown, plain
from thinfilm_core.analysis.appearance import angle_map, electric_field, reflected_colour
from thinfilm_core.charts.layers import field_chart
from thinfilm_core.charts.specification import goals_chart, view_chart
from thinfilm_core.charts.spectra import (
    Curve,
    add_measurement,
    angle_chart,
    plot_grid,
    uncoated,
)
from thinfilm_core.charts.style import GREEN, GREY
from thinfilm_core.errors import InputError
from thinfilm_core.formats.spectra.readers import read_measurement
from thinfilm_core.result import Result
from thinfilm_core.specification.kinds import is_antireflection
from thinfilm_core.view import range_around, view_of
from thinfilm_core.wording import describe_incidence


def spectrum(design: Result) -> None:
    stack = design.stack
    curves, solved = [Curve("This design", stack), uncoated(stack)], current().result
    if solved and solved.stack != stack:
        curves.append(Curve("Before editing", solved.stack, GREEN, "dot", 1.5))
    place = st.container()
    result_view.log_choice(design.problem)
    result_view.findings(design)
    figure = goals_chart(curves, design.problem, log=result_view.log_view())
    with st.expander("Overlay a measurement"), errors_shown():
        _measurement()
    if measured := current().measured:
        wanted = design.problem.wanted
        if measured.quantity not in wanted.quantities:
            figure = _power_chart(design)
        add_measurement(figure, measured)
    with place:
        chart(figure, "inspect_reflectance")


def _measurement() -> None:
    """It is kept in the session, since an upload is dropped with its widget."""

    def forget() -> None:
        current().measured = None

    session = current()
    found = imports.imported(
        "R, T or absorbance", "measured_file", read_measurement, on_change=forget
    )
    if found:
        session.measured = found[0]
    elif session.measured:
        st.caption(plain(f"{session.measured.name}: {' '.join(session.measured.notes)}"))
        st.button("Remove the measurement", on_click=forget)


def _power_chart(design: Result) -> object:
    view = view_of(design.problem, [design.stack]).changed(quantities="RTA")
    return view_chart(design, view, [Curve("This design", design.stack)])


def power(design: Result) -> None:
    chart(_power_chart(design), "inspect_power")
    if design.stack.plate is None:
        st.caption("T is what enters the substrate. A metal absorbs all of it; glass passes it on.")


def angles(design: Result) -> None:
    stack, light = design.stack, design.spectra.light
    drawn, degrees = (
        light.at(plot_grid(range_around(light, [stack]), len(light.rays), 400)),
        np.arange(0.0, 86.0 - light.cone_deg),
    )
    values = angle_map(stack, drawn, degrees)
    # Grazing light always reflects, and would leave an antireflection coating in one colour.
    used = values[degrees <= max(45, *light.angles_deg)]
    top = float(used.max()) if is_antireflection(design.problem.wanted) else None
    chart(angle_chart(stack, drawn.wavelength_nm, degrees, values, top), "inspect_angles")
    plane = (
        "Unpolarised" if light.polarization == "unpolarized" else f"{light.polarization}-polarised"
    )
    st.caption(
        f"{plane} light. Features move to shorter wavelengths as the angle grows."
        + ("" if top is None else f" The colours end at {top:.1%}.")
    )


def field(design: Result) -> None:
    stack, light = design.stack, design.spectra.light
    start, end = light.bands[0].range_nm
    middle = float(round((start * end) ** 0.5, 1))
    typed = st.number_input(
        "Wavelength (nm)",
        value=None,
        placeholder=f"{middle:g}",
        step=10.0,
        format="%g",
        width=200,
        **form_state.field("field_nm"),
    )
    wavelength = middle if typed is None else typed
    chart(field_chart(stack, electric_field(stack, light, wavelength)), "inspect_field")
    st.caption(
        f"Light: {describe_incidence(light)}. Absorption and laser damage concentrate where the "
        "field peaks inside a layer."
    )


def colour(design: Result) -> None:
    stack, light = design.stack, design.spectra.light
    try:
        colours = {
            "Coated": reflected_colour(stack, light),
            "Uncoated": reflected_colour(stack.uncoated, light),
        }
    except InputError as error:
        raise InputError(f"Colour needs data over 380-780 nm. {error}") from None
    for column, (name, seen) in zip(st.columns(2), colours.items(), strict=True):
        swatch = (
            '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 300 130"><rect x="1" y="1" '
            f'width="298" height="128" rx="6" fill="{seen.srgb}" stroke="{GREY}"/></svg>'
        )
        column.image(swatch, width="stretch")
        lab = "L\\* {:.1f}, a\\* {:.1f}, b\\* {:.1f}".format(*seen.lab)
        column.markdown(
            f"**{name}**  \n{lab}  \nLuminous reflectance {seen.xyz[1]:.2%}; sRGB {seen.srgb}"
        )
    st.caption(
        f"The reflection of daylight (D65), {describe_incidence(light)}, as the CIE 1931 2° "
        "observer sees it."
    )


VIEWS = {
    "Spectrum": spectrum,
    "R, T and A": power,
    "Angles": angles,
    "Field": field,
    "Colour": colour,
}
