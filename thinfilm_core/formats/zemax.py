"""A Zemax coating file: micrometres, negative k, layers from the outside in."""

import json
import re

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.formats.materials.zemax_file import KEYWORDS
from thinfilm_core.materials.material import AIR, Material
from thinfilm_core.optics.stack import Stack
from thinfilm_core.specification.light import Light
from thinfilm_core.wording import describe_plate

_NAME_LENGTH = 32
_MOST_ROWS = 300
_OPAQUE_K = 1e-3  # a substrate that absorbs more makes a mirror surface
_GAS_INDEX = 0.01  # an index this close to 1 is what Zemax calls air
_KEYWORDS = {*KEYWORDS, "ANGL", "WAVE", "AIR"}
ON_A_MIRROR = "For a mirror surface: the last row is the substrate."
REVERSED = "Listed from the air side. Zemax reverses it on a surface from glass into air."
LIT_FROM = "The light comes from"
ON_A_PLATE = "The design is for"


def zemax_coating(stack: Stack, light: Light, name: str) -> bytes:
    """Names are reduced to what Zemax takes; each original is a JSON string in a comment."""
    is_mirror = stack.substrate.index(light.wavelength_nm).imag.max() > _OPAQUE_K
    rows = [(layer.material, layer.thickness_nm) for layer in stack.layers]
    surface = (
        f"For a glass surface: the substrate, {json.dumps(stack.substrate.name)}, is not listed."
    )
    if is_mirror:
        rows.append((stack.substrate, 1000.0))
        surface = ON_A_MIRROR
    elif _is_air(stack.substrate, light) and not _is_air(light.medium, light):
        rows.reverse()
        surface = REVERSED
    lines = [
        "! Written by thinfilm. Load it as a coating file of its own. To merge it into another,",
        "! put its MATE blocks before that file's first COAT, and its COAT at the end.",
        f"! {surface}",
    ]
    if light.medium != AIR:
        lines.append(f"! {LIT_FROM} {json.dumps(light.medium.name)}.")
    if stack.plate:
        lines.append(f"! {ON_A_PLATE} {describe_plate(stack.plate)}.")
        lines += ["! Put this coating on both of its surfaces."] * stack.plate.both_faces
    names: dict[Material, str] = {}
    for material in dict.fromkeys(material for material, _ in rows):
        names[material] = _identifier(material.name, set(names.values()))
        wavelengths = _rows(material, *light.range_nm)
        lines += [f"! {json.dumps(material.name)}", f"MATE {names[material]}"]
        for wavelength, index in zip(wavelengths, material.index(wavelengths), strict=True):
            lines.append(f"{wavelength / 1000:.12g} {index.real:.10g} {0.0 - index.imag:.10g}")
    lines += [f"! {json.dumps(name)}", f"COAT {_identifier(name, set(names.values()))}"]
    lines += [f"{names[material]} {thickness / 1000:.12g} 1" for material, thickness in rows]
    return "".join(f"{line}\r\n" for line in lines).encode("ascii")


def _is_air(material: Material, light: Light) -> bool:
    return bool(np.abs(material.index(light.wavelength_nm) - 1).max() < _GAS_INDEX)


def _identifier(text: str, taken: set[str]) -> str:
    stem = re.sub(r"[^A-Z0-9]+", "_", text.upper()).strip("_")
    if not stem[:1].isalpha() or stem[:4] in {keyword[:4] for keyword in _KEYWORDS}:
        stem = f"N_{stem}"
    name, count = stem[:_NAME_LENGTH], 1
    while name in taken:
        count += 1
        name = f"{stem[: _NAME_LENGTH - 1 - len(str(count))]}_{count}"
    return name


def _rows(material: Material, from_nm: float, to_nm: float) -> Floats:
    """The table's own rows in and near the band; of too many, those that matter most."""
    low, high = np.clip([0.95 * from_nm, 1.05 * to_nm], *material.range_nm)
    own = material.wavelength_nm
    rows = np.unique([low, *own[(own > low) & (own < high)], high])
    if len(rows) <= _MOST_ROWS:
        return rows
    index, kept = material.index(rows), [0, len(rows) - 1]
    while len(kept) < _MOST_ROWS:
        error = np.abs(np.interp(rows, rows[kept], index[kept]) - index)
        error[kept] = -1
        kept = sorted([*kept, int(error.argmax())])
    return rows[kept]
