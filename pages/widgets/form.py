"""The Design form's widgets."""

import streamlit as st

from pages.state import filling, form_state, kinds
from pages.state.form_state import field, material_names, value
from pages.state.session import current
from pages.widgets import coater_fields, imports, material_picker, tables
from pages.widgets.text import errors_shown, plain
from thinfilm_core import limits
from thinfilm_core.examples import EXAMPLES
from thinfilm_core.formats.designs.builder import IGNORED_ON_THE_BACK
from thinfilm_core.formats.spectra.readers import read_spectrum
from thinfilm_core.materials.library import FILMS, SUBSTRATES
from thinfilm_core.settings import METHODS, MIP_METHODS, POOL_SIZE, SOLVERS, Settings
from thinfilm_core.wording import METHOD_NAMES, PLANE_NAMES, layer_count

_KINDS = {"mirror": "Mirror", "antireflection": "Antireflection", "specification": "Specification"}
_SPECTRA = {
    "visible": "Visible, 380-770 nm",
    "broad": "Broad, 300-3000 nm",
    "range": "Own range",
    "single": "Single wavelength",
    "list": "Listed wavelengths",
}
_SOURCES = {
    "flat": "Flat",
    "sunlight": "Sunlight (AM1.5G)",
    "black body": "Black body",
    "file": "Uploaded spectrum",
}
_MERITS = {"mean": "Mean", "rms": "RMS", "worst": "Worst point"}
_BACKS = {
    "ignored": "Left out",
    "bare": "Bare",
    "same": "The same coating",
    "own": "Another coating",
}
WHEN_TO_USE = {
    "auto": "The usual choice: finds a very good design, then proves it best if time allows.",
    "search": "For large stacks: keeps improving until the time limit, and proves nothing.",
    "exact": "For a proof, up to about 10 layers (7 with ranges): spends all its time on that.",
    "miqcp": "The paper's exact model, for a general solver. Proves six layers in seconds.",
    "misocp": "The paper's relaxation. It gives an upper bound, and seldom a proof.",
    "misocp-exact": "An exact convex model, for a general solver. Proves six layers in seconds.",
    "quarter-wave": "The textbook stack with no optimisation, as a baseline.",
}


def essentials() -> None:
    st.segmented_control(
        "Kind of coating",
        _KINDS,
        format_func=_KINDS.__getitem__,
        required=True,
        label_visibility="collapsed",
        width="stretch",
        on_change=kinds.start_kind,
        **field("kind"),
    )
    st.selectbox(
        "Substrate",
        material_names(*SUBSTRATES),
        help="What the coating is deposited on.",
        **field("substrate"),
    )
    if not form_state.is_specified():
        _spectrum()
    st.number_input(
        "Layers",
        step=1,
        help="More layers do better, and take longer to deposit.",
        **field("layers"),
    )
    st.checkbox(
        "Up to that many",
        help="The solver chooses the number of layers and their order.",
        **field("up_to"),
    )
    if value("up_to") and form_state.has_requirements():
        st.checkbox("The fewest that meet the specification", **field("fewest"))


def the_rest() -> None:
    """All that has a good default."""
    _method()
    _example()
    films = ", ".join(value(f"film_{i}") for i in range(value("coating_count")))
    with st.expander(f"Coatings: {plain(films)}", key="coatings_open"):
        _coatings()
    with st.expander("Light"):
        _light()
        _back_face()
    with st.expander("Coater and yield"):
        coater_fields.in_the_form()
    with st.expander("Advanced"):
        _advanced()
    _ideal_rutile_notice()


def _spectrum() -> None:
    kind = st.selectbox(
        "Spectrum",
        _SPECTRA,
        format_func=_SPECTRA.__getitem__,
        help="The wavelengths over which reflectance is averaged. For a filter, a splitter or "
        "limits of your own, choose Specification above.",
        **field("spectrum"),
    )
    if kind == "range":
        left, right = st.columns(2)
        left.number_input("From (nm)", step=10.0, format="%g", **field("from_nm"))
        right.number_input("To (nm)", step=10.0, format="%g", **field("to_nm"))
    elif kind == "single":
        st.number_input("Wavelength (nm)", step=10.0, format="%g", **field("wavelength_nm"))
    elif kind == "list":
        st.text_input(
            "Wavelengths (nm)",
            help="Values or FROM:TO:STEP runs, with commas between.",
            **field("wavelength_list"),
        )


def _example() -> None:
    def load() -> None:
        if name := st.session_state["example"]:
            filling.load(
                EXAMPLES[name](),
                Settings(method=value("method") if name.startswith("Paper") else "auto"),
            )
            kinds.count_as_untouched()
            # Emptied, so that the same example can be chosen again.
            st.session_state.update(example=None, last_example=name)

    st.selectbox(
        "Start from an example",
        EXAMPLES,
        index=None,
        placeholder=st.session_state.get("last_example", "Choose one"),
        key="example",
        on_change=load,
    )


def _coatings() -> None:
    count = st.number_input("Number of materials", 1, limits.COATINGS, **field("coating_count"))
    has_cap = any(
        side == form_state.SIDES["outer"] and name for side, name, _ in value("fixed_rows")
    )
    first_is_outside = not (value("up_to") or value("free_order") or has_cap)
    for i in range(count):
        st.selectbox(
            f"Material {i + 1}" + " (faces the light)" * (i == 0 and first_is_outside),
            material_names(*FILMS),
            **field(f"film_{i}"),
        )
    if value("up_to"):
        st.caption(
            "The solver chooses the order. To choose what faces the light, add a fixed layer at "
            "the air side."
        )
    else:
        st.toggle(
            "Any order",
            help="Off: the materials take turns. On: any material in any layer.",
            **field("free_order"),
        )
    if st.button(
        "Add a material…",
        icon=":material/add:",
        help="From the catalogue, a constant or your own file. It can also serve as the substrate.",
    ):
        material_picker.dialog()
    tables.fixed_layers()
    st.number_input(
        "Total thickness at most (nm)",
        value=None,
        step=100.0,
        format="%g",
        placeholder="No limit",
        **field("max_thickness_nm"),
    )


def _ideal_rutile_notice() -> None:
    keys = [
        f"film_{i}" for i in range(value("coating_count")) if value(f"film_{i}") == "TiO2-rutile"
    ]
    if keys:
        st.caption(
            "TiO2-rutile is an ideal crystal, as in the paper. A deposited film reflects less."
        )
        st.button(
            "Use TiO2-film instead",
            type="tertiary",
            icon=":material/swap_horiz:",
            on_click=st.session_state.update,
            args=(dict.fromkeys(keys, "TiO2-film"),),
        )


def merit() -> None:
    st.radio(
        "Judge the aims by" if form_state.is_specified() else "Judge by",
        _MERITS,
        format_func=_MERITS.__getitem__,
        horizontal=True,
        help="The mean can hide a deep dip; the worst point cannot. RMS lies between them.",
        **field("merit"),
    )


def _light() -> None:
    if not form_state.is_specified():
        merit()
    st.text_input(
        "Angles of incidence (°)",
        help="0 is normal incidence. Several angles, as in 0,30,45, count equally. "
        "A range, as in 0-30, is taken at each degree.",
        **field("angles"),
    )
    with errors_shown():  # these fields lie far below the message under the button
        form_state.angles()
    st.radio(
        "Polarisation",
        PLANE_NAMES,
        format_func=PLANE_NAMES.__getitem__,
        horizontal=True,
        help="s: the electric field lies along the surface. p: it lies in the plane of incidence.",
        **field("polarization"),
    )
    st.text_input(
        "Cone",
        placeholder="None",
        help="For a converging beam: its half-angle in degrees, or an f-number such as f/4.",
        **field("cone"),
    )
    st.selectbox(
        "Incident medium",
        material_names("air", "BK7", "fused-silica"),
        help="What the light arrives through. It must be transparent.",
        **field("medium"),
    )
    source = st.selectbox(
        "Source",
        _SOURCES,
        format_func=_SOURCES.__getitem__,
        help="Within a band, brighter wavelengths count for more.",
        **field("source"),
    )
    if source == "black body":
        st.number_input("Temperature (K)", step=100.0, format="%g", **field("temperature_k"))
    elif source == "file":
        session = current()
        if found := imports.imported("Wavelength and intensity", "spectrum_file", read_spectrum):
            session.spectrum = found[0]
        elif st.session_state.get("spectrum_file"):
            session.spectrum = None
        if session.spectrum:
            ends = session.spectrum.wavelength_nm[0], session.spectrum.wavelength_nm[-1]
            st.caption(plain(f"{session.spectrum.name}: {ends[0]:g}-{ends[1]:g} nm."))


def _back_face() -> None:
    kind = st.selectbox(
        "Back face",
        _BACKS,
        format_func=_BACKS.__getitem__,
        help="A glass plate also reflects from its back, and an instrument sees both faces.",
        **field("back"),
    )
    if kind != "ignored":
        st.number_input("Substrate thickness (mm)", step=0.5, format="%g", **field("substrate_mm"))
    if kind == "own":
        session = current()
        substrate = session.material(value("substrate"))
        if found := imports.design(
            "The back's design", "back_file", session.material, substrate, IGNORED_ON_THE_BACK
        ):
            session.back_coating = found.stack.layers
        if session.back_coating:
            st.caption(f"{layer_count(len(session.back_coating))}; layer 1 faces the air behind.")


def _method() -> None:
    chosen = st.selectbox(
        "Method", METHODS, format_func=METHOD_NAMES.__getitem__, **field("method")
    )
    st.caption(WHEN_TO_USE[chosen])


def _advanced() -> None:
    for i in range(value("coating_count")):
        st.text_input(
            f"Thicknesses of {plain(value(f'film_{i}'))} (nm)",
            help="A set, as FROM:TO:STEP or single values. "
            "FROM:TO allows any value in between; a proof then reaches fewer layers.",
            **field(f"thicknesses_{i}"),
        )
        with errors_shown():
            form_state.coating(i)
    st.number_input("Time limit (s)", step=10.0, format="%g", **field("time_limit_s"))
    st.number_input(
        "Stop at a score of (%)",
        value=None,
        format="%g",
        placeholder="Never",
        help="Ends the solve at the first design this good. The paper used 99.5.",
        **field("stop_percent"),
    )
    st.number_input(
        "Seed", step=1, help="Another seed sends the search down other paths.", **field("seed")
    )
    st.number_input(
        "Designs to keep",
        1,
        POOL_SIZE,
        help="The best design and its runners-up.",
        **field("pool_size"),
    )
    if value("method") in ("exact", *MIP_METHODS):
        st.toggle(
            "Warm start",
            help="Begin from the design that a quick search finds.",
            **field("warm_start"),
        )
    if value("method") in MIP_METHODS:
        st.toggle(
            "Presolve",
            help="First remove the layer options that our own bound rules out. Off, the solver "
            "gets the model as the paper prints it. It needs the warm start.",
            disabled=not value("warm_start"),
            **field("presolve"),
        )
        names = {"auto": "Gurobi if licensed, else SCIP", "gurobi": "Gurobi", "scip": "SCIP"}
        st.selectbox("Solver", SOLVERS, format_func=names.__getitem__, **field("solver"))
        st.number_input(
            "Wavelengths in the model",
            value=None,
            step=1,
            placeholder="Automatic",
            help="Fewer make the model quicker. The curve and the mean always use the whole band.",
            **field("samples"),
        )
        st.number_input(
            "Gap (%)",
            step=0.1,
            format="%g",
            help="Ends the solve once the design is proven within this of the best. "
            "The paper used 1.",
            **field("gap_percent"),
        )
    with errors_shown():
        form_state.settings()
