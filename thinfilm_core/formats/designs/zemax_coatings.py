"""A coating of a Zemax coating file, listed from the outside in.

The file does not name the substrate. On a mirror surface, Zemax takes the last row for it. Our own
files say in comments what the rows cannot.
"""

import contextlib
import json
import re
from dataclasses import replace

from thinfilm_core.arrays import parse_number
from thinfilm_core.errors import InputError, prefixed, quoted
from thinfilm_core.formats.designs.builder import Builder, Named, Part, check_layer_count
from thinfilm_core.formats.designs.design import is_metal
from thinfilm_core.formats.materials.zemax_file import Section, material_of, sections
from thinfilm_core.formats.tables.reader import parse_decimal
from thinfilm_core.formats.tables.units import NM_PER
from thinfilm_core.formats.zemax import LIT_FROM, ON_A_MIRROR, ON_A_PLATE, REVERSED
from thinfilm_core.materials.material import AIR
from thinfilm_core.optics.formula import quarter_wave_nm
from thinfilm_core.optics.stack import Layer

_OUR_SUBSTRATE = re.compile(r'the substrate, (".{0,2000}"), is not listed')
_OUR_MEDIUM = re.compile(rf'{LIT_FROM} (".{{0,2000}}")\.')
_OUR_PLATE = re.compile(rf"! {ON_A_PLATE} the whole (\S{{1,20}}) mm plate, (.{{1,40}})\.")
_TOKEN_THICKNESS_NM = 1.0  # no film of metal is this thin, so such a row only names the mirror


def read(text: str, file_name: str, builder: Builder) -> Part | None:
    found = sections(text)
    if not found:
        return None
    coating = _chosen_coating(found, "thinfilm" in text, builder)
    check_layer_count(len(coating.rows))
    _define_materials(found, coating, file_name, builder)
    layers = []
    for number, words in coating.rows:
        with prefixed(f"Row {number}"):
            layers.append(_layer(words, builder))
    medium = _named_in_comment(_OUR_MEDIUM, text)
    substrate: Named | None
    if ON_A_MIRROR in text and layers:
        substrate = layers.pop().material
    elif REVERSED in text:
        substrate = AIR
        if not (medium or "medium" in (*builder.reading.chosen, *builder.ignored)):
            builder.reading.doubt(
                "The coating is lit from a glass that the file does not name. Choose the medium.",
                "medium",
                "BK7",
            )
    else:
        substrate = _named_in_comment(_OUR_SUBSTRATE, text) or _guessed_substrate(
            layers, coating, builder
        )
    ordered = builder.from_the_air(layers, "substrate" if REVERSED in text else "air")
    return _on_our_plate(Part(ordered, substrate, medium), text, builder)


def _on_our_plate(part: Part, text: str, builder: Builder) -> Part:
    found = _OUR_PLATE.search(text)
    if not found:
        return part
    thickness_mm, behind = found.groups()
    if "layer" in behind:
        builder.reading.doubt(
            f"The design is for a plate with {behind}, and a Zemax coating holds only the front. "
            "The back is taken as bare; the design's CSV or project file has both faces."
        )
    return replace(
        part,
        thickness_mm=parse_number("The plate's thickness", thickness_mm),
        both_faces="both" in behind,
        exit_medium=AIR,
    )


def _chosen_coating(found: list[Section], is_ours: bool, builder: Builder) -> Section:
    reading = builder.reading
    every = [section for section in found if section.keyword == "COAT"]
    # Only our own files have a COAT with no rows, for a bare substrate.
    coatings = [section for section in every if section.rows] or (every if is_ours else [])
    if not coatings:
        raise InputError(
            "This Zemax file has no COAT with layers; ideal and tabulated coatings have "
            "none. Choose another."
        )
    names = (section.name for section in coatings)
    coating = reading.pick_table(coatings, names, "The file holds several coatings")
    reading.note(f"Read as the Zemax coating {coating.name[:40]}.")
    if any(section.keyword not in ("COAT", "MATE") for section in found):
        reading.note("The file's tapers and its ideal and tabulated coatings are ignored.")
    reading.rows = [(number, tuple(words)) for number, words in coating.rows]
    return coating


def _define_materials(
    found: list[Section], coating: Section, file_name: str, builder: Builder
) -> None:
    defined = {section.name.upper(): section for section in found if section.keyword == "MATE"}
    for name in dict.fromkeys(words[0] for _, words in coating.rows):
        if (own := defined.get(name.upper())) and not builder.chosen_material(name):
            builder.define(name, material_of(own, own.original, f"The file {file_name}.", []))


def _layer(words: list[str], builder: Builder) -> Layer:
    """A material, a thickness, 1 if that is in µm and not in waves, a loop, and a taper."""
    name, *values = words
    material = builder.material(name)
    thickness, in_um, loop = (
        parse_decimal(name, word) for word in [*(values or [""]), "0", "0"][:3]
    )
    if loop or values[3:] not in ([], ["0"]):
        raise InputError("Loops and tapers cannot be read. Write the layers out in full.")
    unit_nm = NM_PER["µm"] if in_um else 4 * quarter_wave_nm(material, builder.reference_nm())
    return Layer(material, round(thickness * unit_nm, 9))


def _named_in_comment(pattern: re.Pattern[str], text: str) -> str | None:
    if found := pattern.search(text):
        with contextlib.suppress(ValueError):
            return str(json.loads(found[1]))
    return None


def _guessed_substrate(layers: list[Layer], coating: Section, builder: Builder) -> Named | None:
    """Takes the last of the `layers` away if it only stands for a mirror's metal."""
    reading = builder.reading
    last_name = coating.rows[-1][1][0] if layers else ""
    ends_in_metal = bool(layers) and is_metal(layers[-1].material)
    if chosen := reading.given("substrate"):
        if ends_in_metal and builder.are_alike(chosen, last_name):
            layers.pop()
        return None
    if ends_in_metal and layers[-1].thickness_nm < _TOKEN_THICKNESS_NM:
        reading.doubt(
            f"The last row, {layers[-1].thickness_nm:g} nm of the metal {quoted(last_name)}, is "
            "taken as a mirror's substrate. If it is a layer, choose the substrate under it.",
            "substrate",
            "BK7",
        )
        return layers.pop().material
    if ends_in_metal:
        reading.doubt(
            f"The last row, the metal {quoted(last_name)}, is taken as a layer. On a mirror "
            "surface Zemax makes it the substrate; for that, choose it as the substrate.",
            "substrate",
            last_name,
        )
    if builder.substrate:
        return None
    reading.doubt(
        "The file names no substrate, so BK7 is used. If it is another, choose that.",
        "substrate",
        "fused-silica",
    )
    return "BK7"
