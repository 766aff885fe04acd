"""The Inspect page's ways to change a design: the table, a formula, a file."""

from collections.abc import Callable

import streamlit as st

from pages.state.draft import apply_edits, working_design
from pages.state.form_state import field, material_names
from pages.state.session import current
from pages.widgets import imports
from pages.widgets.result_view import layer_frame, reference_nm, table_height
from pages.widgets.text import show_error
from thinfilm_core import limits
from thinfilm_core.errors import InputError
from thinfilm_core.formats.designs.design import as_stated
from thinfilm_core.materials.material import Material
from thinfilm_core.optics.formula import stack_from_formula
from thinfilm_core.optics.stack import Stack
from thinfilm_core.result import Result


def design_in_hand() -> Result:
    """The working design. If there can be none, the page ends with the reason."""
    try:
        return working_design()
    except InputError as error:
        show_error(f"{error} The light and the coatings are set on the Design page.")
        if current().drafts:
            st.button("Undo", icon=":material/undo:", on_click=current().undo)
        st.stop()


def _change(
    design: Result, where: str, make: Callable[[], Stack | tuple[Stack, frozenset[int]] | None]
) -> None:
    """A widget's callback. A change that fails leaves the design as it was."""
    try:
        if (made := make()) is not None:
            stack, locked = (made, frozenset[int]()) if isinstance(made, Stack) else made
            for material in (stack.substrate, *stack.films):
                material.index(design.problem.light.range_nm)
            if stack == design.stack:
                current().locked = locked
                current().revision += 1
            else:
                current().edit(stack, locked)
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
    own = [m.name for m in (*design.stack.films, *design.problem.materials[:-1])]
    return list(dict.fromkeys([*own, *material_names()]))


def table(design: Result) -> None:
    key, names, column = f"layers_{current().revision}", _names(design), st.column_config
    light, locked = design.problem.light, current().locked
    frame = layer_frame(design.stack, light)
    frame["Lock"] = frame.index.isin(locked)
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
                "λ/4",
                format="%.2f",
                width=50,
                disabled=True,
                help=f"Optical thickness, in quarter waves at {reference_nm(light):g} nm.",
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
    usual = reference_nm(design.problem.light)
    st.number_input(
        "Reference wavelength (nm)",
        value=None,
        placeholder=f"{usual:g}",
        step=10.0,
        format="%g",
        **field("reference_nm"),
    )
    for i, letter in enumerate("HLM"):
        if letter != "M" or "M" in text.upper():
            st.session_state.setdefault(f"letter_{letter}", names[i])
            st.selectbox(f"{letter} stands for", names, key=f"letter_{letter}")

    def make() -> Stack:
        state = st.session_state
        symbols = {
            letter: _lookup(design)(state.get(f"letter_{letter}", names[i]))
            for i, letter in enumerate("HLM")
        }
        reference = usual if state["reference_nm"] is None else state["reference_nm"]
        return stack_from_formula(state["formula"], symbols, reference, design.stack.substrate)

    st.button("Use this formula", on_click=_change, args=(design, "formula", make))
    _show_failure("formula")


def upload(design: Result) -> None:
    found = imports.design("A design", "design_file", _lookup(design), design.stack.substrate)
    if found:
        try:
            Result.unsolved(found.stack, as_stated(design.problem, found), "edited")
            current().edit(found.stack, origin=found)
        except InputError as error:  # as for a material with no data in the present light
            st.session_state["error_upload"] = str(error)
        st.rerun()
    _show_failure("upload")
