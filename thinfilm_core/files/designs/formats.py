"""Designs from files, told apart by their content: Zemax, OpenFilters, or a table of layers."""

import contextlib
import json
import re

from thinfilm_core import limits
from thinfilm_core.arrays import parse_number
from thinfilm_core.errors import InputError, checked_count, prefixed, quoted
from thinfilm_core.files.designs.builder import Builder
from thinfilm_core.files.designs.layer_table import MATERIAL_HEADING, read_layer_table
from thinfilm_core.files.zemax import ON_A_MIRROR, REVERSED
from thinfilm_core.materials.material import AIR, Material
from thinfilm_core.materials.zemax_file import material_of, sections
from thinfilm_core.optics.formula import quarter_wave_nm
from thinfilm_core.optics.stack import Layer, Stack
from thinfilm_core.tables.decoding import decode, is_workbook
from thinfilm_core.tables.foreign import refuse_foreign
from thinfilm_core.tables.reader import in_file, read_table


def read_design(data: bytes, file_name: str, builder: Builder) -> Stack:
    with in_file(file_name):
        refuse_foreign(data, file_name)
        text = "" if is_workbook(data) else decode(data)[0]
        if text.startswith("layer,material,"):
            text = ""  # our own table, whatever its names look like
        if re.match(r"(?i)\s{0,9}VERSION\*", text):
            raise InputError(
                "This is a TFCalc file, which cannot be read as a design. Print its layers "
                "to a text file."
            )
        found = _zemax(text, file_name, builder) or _open_filters(text, builder)
        return found or read_layer_table(
            read_table(data, builder.reading, MATERIAL_HEADING), builder
        )


def _zemax(text: str, file_name: str, builder: Builder) -> Stack | None:
    """A row is a material, a thickness, and 1 if that is in µm and not in waves."""
    found, reading = sections(text), builder.reading
    if not found:
        return None
    coatings = [section for section in found if section.keyword == "COAT" and section.rows]
    if not coatings and "thinfilm" in text:  # ours, of a bare substrate
        coatings = [section for section in found if section.keyword == "COAT"]
    if not coatings:
        raise InputError(
            "This Zemax file has no COAT with layers; ideal and tabulated coatings have "
            "none. Choose another."
        )
    names = {i: section.name for i, section in enumerate(coatings, 1)}
    coating = coatings[reading.pick("table", names, reason="The file holds several coatings") - 1]
    reading.note(f"Read as the Zemax coating {coating.name[:40]}.")
    reading.rows = [(number, tuple(words)) for number, words in coating.rows]
    checked_count("The number of layers", len(coating.rows), 0, limits.STACK_LAYERS)
    defined = {section.name.upper(): section for section in found if section.keyword == "MATE"}
    known: dict[str, Material] = {}
    layers = []
    for number, (name, *words) in coating.rows:
        with prefixed(f"Row {number}"):
            if name not in known:
                own = None if name in reading.chosen else defined.get(name.upper())
                known[name] = (
                    material_of(own, own.original, f"The file {file_name}.", [])
                    if own
                    else builder.material(name)
                )
            thickness, absolute, loop = (
                parse_number(name, w.replace(",", ".")) for w in [*(words or [""]), "0", "0"][:3]
            )
            if loop or len(words) > 3:
                raise InputError("Loops and tapers cannot be read. Write the layers out in full.")
            unit = 1000 if absolute else 4 * quarter_wave_nm(known[name], builder.reference_nm())
            layers.append(Layer(known[name], round(thickness * unit, 9)))
    substrate: Material | str | None = None
    if ON_A_MIRROR in text and layers:
        substrate = layers.pop().material
    elif REVERSED in text:
        substrate = AIR
    elif named := re.search(r'the substrate, (".{0,2000}"), is not listed', text):
        with contextlib.suppress(ValueError):
            substrate = json.loads(named[1])
    builder.substrate = builder.substrate or builder.material_named("BK7")
    return builder.stack(layers, substrate, from_substrate=REVERSED in text)


def _open_filters(text: str, builder: Builder) -> Stack | None:
    """A project's filters, each with lines of `Key: values`, from the substrate outward."""
    filters = re.split(r"(?m)^Filter:[ \t]*$", text)[1:]
    if not filters:
        return None
    reading = builder.reading
    described = (re.search(r"Description:(.*)", own) for own in filters)
    titles = {i: found[1].strip()[:60] if found else "" for i, found in enumerate(described, 1)}
    chosen = filters[reading.pick("table", titles, reason="The project holds several filters") - 1]
    lines = re.findall(r"(?m)^[ \t]+(\w+):(.*)", re.split(r"(?m)^End", chosen)[0])
    reading.note("Read as an OpenFilters project. Its materials are matched by name, not by data.")
    reading.rows = [
        (i, (key, *value.split())) for i, (key, value) in enumerate(lines, 1) if "Layer" in key
    ]
    layers, substrate = [], None
    for key, value in lines:
        parts = re.fullmatch(r"(.{1,200}?) ([\d.e+-]+)(?: ([\d.e+-]+))?", " ".join(value.split()))
        if key in ("FrontGradedLayer", "FrontLayer", "Substrate") and (
            not parts or "Graded" in key
        ):
            raise InputError(
                f"Cannot read {quoted(key + ':' + value)}. Only uniform layers can be; "
                "convert it to steps."
            )
        if key == "Substrate" and parts:
            substrate = parts[1]
        elif key == "FrontLayer" and parts:
            if parts[3]:
                reading.note(
                    "A mixture's layer is given the index that the file states, at all wavelengths."
                )
            layers.append(
                Layer(builder.material(parts[3] or parts[1]), parse_number("A thickness", parts[2]))
            )
        elif key.startswith("Back") and key.endswith("Layer"):
            reading.note("The coating on its back is left out.")
    return builder.stack(layers, substrate, from_substrate=True)
