"""The Inspect page's ways to change a design: the table, a formula, a file, a further search."""

from collections.abc import Callable, Collection
from dataclasses import replace

import streamlit as st

from pages.state import designs, filling, form_state, jobs, viewing
from pages.state.coater import with_coater
from pages.state.form_state import field, material_names, value
from pages.state.layer_edits import apply_edits
from pages.state.session import Held, current
from pages.widgets import imports, navigation
from pages.widgets.layers_view import layer_frame, quarter_waves_heading, table_height
from pages.widgets.text import errors_shown, show_error
from thinfilm_core import limits
from thinfilm_core.errors import InputError
from thinfilm_core.formats.designs.imported import imported
from thinfilm_core.materials.material import Material
from thinfilm_core.optics.formula import stack_from_formula
from thinfilm_core.optics.stack import Stack
from thinfilm_core.problem import Problem
from thinfilm_core.provenance import changed
from thinfilm_core.result import Result
from thinfilm_core.wording import describe_deposited_layers

Edit = tuple[Stack, frozenset[int]]  # and the positions of its locked layers


def design_in_hand() -> Held:
    """If there can be none, the page ends with the reason, and a way to bring one."""
    try:
        return designs.in_hand()
    except InputError as error:
        show_error(f"{error} Mend the form on the Design page, or upload a design.")
        upload(None)
        st.stop()


def _change(design: Result, where: str, make: Callable[[], Edit]) -> None:
    """A widget's callback. A change that fails leaves the design as it was."""
    try:
        stack, locked = make()
        if stack.layers == design.stack.layers:
            designs.amend(locked=locked)
        else:
            designs.change(changed(design, stack), locked)
    except InputError as error:
        st.session_state[f"error_{where}"] = str(error)
    current().revision += 1


def _show_failure(where: str) -> None:
    if message := st.session_state.pop(f"error_{where}", None):
        show_error(message)


def _lookup(design: Result) -> Callable[[str], Material]:
    known = {
        m.name: m for m in (*design.problem.materials, *design.stack.films, design.stack.substrate)
    }
    return lambda name: known.get(name) or current().material(name)


def _names(design: Result) -> list[str]:
    allowed = design.problem.materials[:-1] if design.has_target else ()
    own = [material.name for material in (*design.stack.films, *allowed)]
    return list(dict.fromkeys([*own, *material_names()]))


def table(held: Held) -> None:
    design, locked = held.result, held.locked
    key, names, column = f"layers_{current().revision}", _names(design), st.column_config
    frame = layer_frame(design)
    deposited = design.problem.deposited
    frame["Lock"] = frame.index.isin(locked) | (frame.index >= len(frame) - deposited)
    # As text, since a number column drops what it cannot read, such as 95,5, without a word.
    frame["Thickness (nm)"] = frame["Thickness (nm)"].map("{:.2f}".format).astype(str)
    st.data_editor(
        frame,
        key=key,
        hide_index=True,
        height=table_height(design.stack),
        num_rows="dynamic",
        column_config={
            "Layer": column.NumberColumn(
                "#", step=1, width=35, help="Type another number to move the layer there."
            ),
            "Material": column.SelectboxColumn(
                options=names, default=names[0], required=True, width=95
            ),
            "Thickness (nm)": column.TextColumn(
                "nm", default="100", required=True, alignment="right", width=65
            ),
            "Quarter waves": column.NumberColumn(
                quarter_waves_heading(design),
                format="%.2f",
                width=105,
                disabled=True,
                help="The optical thickness. Set its wavelength under Enter a formula.",
            ),
            "Lock": column.CheckboxColumn(
                default=False, width=60, help="Improving leaves a locked layer as it is."
            ),
        },
        on_change=_change,
        args=(
            design,
            "table",
            lambda: apply_edits(design.stack, st.session_state[key], _lookup(design), locked),
        ),
    )
    _show_failure("table")
    st.caption(
        "Double-click a cell to change it. The last row adds a layer; tick a row to delete it."
    )
    if deposited:
        st.info(
            f"{describe_deposited_layers(design.stack, deposited)} A deposited layer stays locked. "
            "Change its material or thickness, and this becomes a design for a new run.",
            icon=":material/lock:",
        )


def improve(held: Held) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        more = st.number_input(
            "Layers that it may add",
            0,
            limits.DESIGN_LAYERS,
            help="They go where they help most, within the longest run of layers that has no lock.",
            **field("more_layers"),
        )
        pressed = st.button(
            "Improve this design",
            type="primary",
            disabled=not held.result.has_target,
            help="Search onward from these layers, on the Design page. It needs a target.",
        )
    if pressed:
        with errors_shown():
            solve_from(held.result, held.result.stack, held.locked, more)


def solve_from(design: Result, start: Stack, locked: Collection[int], more_layers: int = 0) -> None:
    """Solve for the design's target from these layers, and go to the Design page."""
    start = replace(start, plate=design.problem.plate)
    problem = with_coater(design).problem.around(start, locked, more_layers)
    solve_on_design_page(problem, start)


def solve_on_design_page(problem: Problem, start: Stack) -> None:
    settings = replace(form_state.settings(), method="auto", start=start)
    jobs.start_solve(problem, settings)
    filling.load(problem, settings)
    st.switch_page(navigation.path("design"))


def formula(design: Result) -> None:
    names, start = _names(design), design.problem.light.range_nm[0]
    films = sorted(design.stack.films, key=lambda film: -film.index(start).real)
    names = list(dict.fromkeys([*(film.name for film in films[:1] + films[-1:]), *names]))
    text = st.text_input(
        "Formula",
        max_chars=limits.FORMULA_LENGTH,
        **field("formula"),
        help="From the air side. A letter is a quarter wave; 0.5H is half of one; ^ repeats.",
    )
    for i, letter in enumerate("HLM"):
        if letter != "M" or "M" in text.upper():
            st.session_state.setdefault(f"letter_{letter}", names[i])
            st.selectbox(f"{letter} stands for", names, key=f"letter_{letter}")

    st.number_input(
        "Reference wavelength (nm)",
        value=None,
        placeholder=f"{viewing.middle_nm(design.problem.light):g}",
        step=10.0,
        format="%g",
        help="For the quarter waves in the formula and in the table.",
        **field("reference_nm"),
    )
    st.checkbox("Merge neighbours of one material", **field("formula_merge"))

    def make() -> Edit:
        symbols = {
            letter: _lookup(design)(st.session_state.get(f"letter_{letter}", names[i]))
            for i, letter in enumerate("HLM")
        }
        at_nm, substrate = viewing.reference_nm(design.problem.light), design.stack.substrate
        merge = value("formula_merge")
        stack = stack_from_formula(value("formula"), symbols, at_nm, substrate, merge=merge)
        return stack, frozenset()

    st.button("Use this formula", on_click=_change, args=(design, "formula", make))
    _show_failure("formula")


def upload(substrate: Material | None) -> None:
    """The upload becomes the current design. `substrate` serves if its file names none."""
    held = current().held
    named = _lookup(held.result) if held else current().material
    if found := imports.design("A design", "design_file", named, substrate, keeps_target=True):
        file_name = st.session_state["design_file"].name[:200]
        try:
            designs.take(imported(found, file_name), name=file_name.rpartition(".")[0] or file_name)
        except InputError as error:  # as for materials that share no wavelength
            st.session_state["error_upload"] = str(error)
        st.rerun()
    _show_failure("upload")
