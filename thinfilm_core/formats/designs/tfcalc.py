"""A TFCalc design (.tfd): one record on each line, with a star after every field.

    ENVIRON*from*to*step*reference*angle*MEDIUM*SUBSTRATE*
    ENVIRON3*thickness in mm*EXIT MEDIUM*illuminant*detector*first surface*
    LAYERS*count*
    LAYER*number*MATERIAL*quarter waves*nm*least*group*...
    GROUP*number*factor*
    VARMAT*number*NAME*n*...

LAYERS2 and LAYER2 are the same for the back face. On both faces, layer 1 touches the substrate.
"""

import re

from thinfilm_core.errors import InputError, prefixed, quoted
from thinfilm_core.formats.designs.builder import Builder, Part, check_layer_count, check_numbering
from thinfilm_core.formats.materials.tfcalc import Records, records_in
from thinfilm_core.formats.tables.choices import Reading, listed
from thinfilm_core.formats.tables.reader import Row
from thinfilm_core.materials.material import Material
from thinfilm_core.optics.stack import Layer

_EXPORT = "In TFCalc, print the layers to a text file."
_USED = re.compile(r"VERSION|ENVIRON3?|LAYERS?2?|GROUPS?|VARMATS?|EOF")
_NO_RECORD = Row(0, ())


def read(text: str, file_name: str, builder: Builder) -> Part | None:
    if not (records := records_in(text)):
        return None
    reading = builder.reading
    if not (records["ENVIRON"] and records["LAYERS"]):
        raise InputError(
            "This TFCalc file is not a design: it has no environment and layers. Choose a design "
            "(.tfd)."
        )
    reading.note("Read as a TFCalc design. Its materials are matched by name, not by data.")
    reading.rows = [*records["LAYER"], *records["LAYER2"]]
    front, behind = records["ENVIRON"][0], next(iter(records["ENVIRON3"]), _NO_RECORD)
    _name_the_unused(records, behind, reading)
    _define_variable_materials(records, builder)
    return Part(
        builder.from_the_air(_layers(records, "", builder), "substrate"),
        substrate=front.cell(7) or None,
        medium=front.cell(6) or None,
        thickness_mm=behind.value(1) if behind.cell(1) else None,
        back=_layers(records, "2", builder)[::-1],
        exit_medium=behind.cell(2) or None,
        angle_deg=front.value(5),
    )


def _layers(records: Records, face: str, builder: Builder) -> list[Layer]:
    """From the substrate outward. `face` ends the keys: nothing for the front, 2 for the back."""
    own = records[f"LAYER{face}"]
    check_layer_count(len(own))
    for declared in records[f"LAYERS{face}"]:
        if declared.value(1) != len(own):
            raise InputError(
                f"Row {declared.number} announces {quoted(declared.cell(1))} layers, and "
                f"{len(own)} are listed. {_EXPORT}"
            )
    check_numbering([record.value(1) for record in own])
    factors = {group.cell(1): group.value(2) for group in records["GROUP"]}
    layers = []
    for record in sorted(own, key=lambda record: record.value(1)):
        thickness_nm, factor = record.value(4), factors.get(record.cell(6), 1.0)
        if factor != 1:
            builder.reading.doubt(
                f"The thicknesses of group {quoted(record.cell(6))} were multiplied by its factor, "
                f"{factor:g}. Compare them with TFCalc's."
            )
        with prefixed(f"Row {record.number}"):
            layers.append(Layer(builder.material(record.cell(2)), thickness_nm * factor))
    return layers


def _define_variable_materials(records: Records, builder: Builder) -> None:
    """Such a material is one index, which TFCalc may optimise."""
    in_use = {record.cell(2) for record in (*records["LAYER"], *records["LAYER2"])}
    variable = [record for record in records["VARMAT"] if record.cell(2) in in_use]
    for record in variable:
        builder.define(record.cell(2), Material.constant(record.value(3)))
    if variable:
        builder.reading.doubt(
            "Variable materials are given their stated index at all wavelengths, with no "
            f"absorption: {listed(record.cell(2) for record in variable)}."
        )


def _name_the_unused(records: Records, behind: Row, reading: Reading) -> None:
    reading.ignore(
        "settings", [key for key in records if records[key] and not _USED.fullmatch(key)]
    )
    weighting = [name for name in behind.cells[3:5] if name not in ("", "WHITE", "IDEAL")]
    if weighting:
        reading.doubt(f"The illuminant and the detector are ignored: {listed(weighting)}.")
    if behind.cell(5) not in ("", "1"):
        reading.doubt(
            f"Row {behind.number}: the choice of the first surface is ignored. The light meets the "
            "front face first."
        )
    if any(record.cell(1) not in ("0", "1") for record in records["ENVIRNS"]):
        reading.doubt("The design has several environments. Only the main one is used.")
