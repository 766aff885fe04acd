"""The design being worked on: the last result, with the user's edits."""

from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from pages.state import form_state
from pages.state.session import current
from thinfilm_core.errors import InputError, checked_count
from thinfilm_core.formats.designs.design import as_stated
from thinfilm_core.formats.tables.reader import Numbers, Row
from thinfilm_core.materials.material import Material
from thinfilm_core.optics.stack import Layer, Stack
from thinfilm_core.result import Result
from thinfilm_core.solvers import rounded_baseline


def working_design() -> Result:
    """Before any solve, a quarter-wave stack for the Design form."""
    session = current()
    session.unsaved = None
    problem = session.result.problem if session.result else form_state.problem()
    if form_state.value("use_form_light"):
        problem = replace(
            problem,
            light=form_state.light(),
            specification=form_state.specification(),
            fewest=False,
            plate=form_state.plate(),
        )
    elif session.origin:
        problem = as_stated(problem, session.origin)
    stack = session.result.stack if session.result else rounded_baseline(problem).stack(problem)
    stack = replace(session.drafts[-1] if session.drafts else stack, plate=problem.plate)
    if session.result and (stack, problem) == (session.result.stack, session.result.problem):
        return session.result
    with suppress(InputError):  # a bare or very long stack can be shown, though not solved for
        problem = problem.around(stack)
    design = Result.unsolved(stack, problem, "edited")
    session.unsaved = design if session.drafts and stack != session.saved_draft else None
    return design


def describe(design: Result) -> str:
    session = current()
    if not (session.drafts or session.result):
        return "Nothing is solved yet, so this is a quarter-wave stack"
    what = "Your edited design" if session.drafts else "The last result"
    own_light = session.result and design.problem.light == session.result.problem.light
    if form_state.value("use_form_light") and not own_light:
        what += ", in the light now set on the Design page"
    return what + (" (not saved yet)" if session.unsaved else "")


def apply_edits(
    stack: Stack,
    edits: Mapping[str, Any],
    material_named: Callable[[str], Material],
    locked: Collection[int] = (),
) -> tuple[Stack, frozenset[int]]:
    """Apply what `st.data_editor` reports. A changed layer number moves the layer there.

    Returns the stack, and the positions of its locked layers.
    """
    films = {material.name: material for material in stack.films}
    rows: list[dict[str, Any]] = [
        {"Material": layer.material.name, "Thickness (nm)": layer.thickness_nm, "Lock": i in locked}
        | edits["edited_rows"].get(i, {})
        for i, layer in enumerate(stack.layers)
        if i not in edits["deleted_rows"]
    ]
    rows += edits["added_rows"]
    layers, moved = [], []
    for number, row in enumerate(rows, start=1):
        name, thickness = row.get("Material"), row.get("Thickness (nm)")
        if not name or thickness in (None, ""):
            raise InputError(
                "A layer needs a material and a thickness. "
                "To remove one, select its row and delete it."
            )
        if isinstance(thickness, str):
            typed = Row(number, (thickness.strip().removesuffix("nm").strip(),))
            thickness = Numbers([typed], [0], large=True)(typed, 0)
        layer = Layer(films.get(name) or material_named(name), thickness), bool(row.get("Lock"))
        if row.get("Layer") is None:
            layers.append(layer)
        else:
            moved.append((checked_count("The layer number", row["Layer"], 1, len(rows)), layer))
    for position, layer in sorted(moved, key=lambda entry: entry[0]):
        layers.insert(position - 1, layer)
    locks = frozenset(i for i, (_, lock) in enumerate(layers) if lock)
    return replace(stack, layers=tuple(layer for layer, _ in layers)), locks
