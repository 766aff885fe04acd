"""What the table of layers reports, as a stack."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

from thinfilm_core.errors import InputError, checked_count
from thinfilm_core.formats.tables.reader import Numbers, Row
from thinfilm_core.materials.material import Material
from thinfilm_core.optics.stack import Layer, Stack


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
