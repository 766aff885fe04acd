"""Designs from files, told apart by their content."""

from dataclasses import replace

from thinfilm_core.formats.designs.builder import Builder, Part
from thinfilm_core.formats.designs.code_v import read_code_v
from thinfilm_core.formats.designs.design import Design
from thinfilm_core.formats.designs.macleod import read_macleod
from thinfilm_core.formats.designs.open_filters import read_open_filters
from thinfilm_core.formats.designs.optilayer import is_optilayer, read_optilayer
from thinfilm_core.formats.designs.table.columns import MATERIAL_HEADING, NoHeaderError
from thinfilm_core.formats.designs.table.layer_table import read_layer_table
from thinfilm_core.formats.designs.tfcalc import read_tfcalc
from thinfilm_core.formats.designs.zemax_coatings import read_zemax
from thinfilm_core.formats.project import is_project, read_project
from thinfilm_core.formats.tables.decoding import decode, is_workbook
from thinfilm_core.formats.tables.foreign import refuse_by_ending, refuse_foreign
from thinfilm_core.formats.tables.reader import in_file, read_table
from thinfilm_core.materials.material import AIR
from thinfilm_core.result import Result


def read_design(data: bytes, file_name: str, builder: Builder) -> Design:
    """A project, another program's design, or a table of layers."""
    if is_project(data) and not is_optilayer(data):
        design = _from_a_project(read_project(data, file_name).result, builder)
    else:
        with in_file(file_name):
            refuse_foreign(data, file_name)
            found = None if is_workbook(data) else _from_a_program(data, file_name, builder)
            design = found or _from_a_table(data, file_name, builder)
    return replace(design, notes=tuple(builder.reading.notes))


def _from_a_project(result: Result, builder: Builder) -> Design:
    stack, plate = result.stack, result.stack.plate
    part = Part(stack.layers, stack.substrate, result.problem.light.medium, one_face=not plate)
    if plate:
        part = replace(
            part,
            thickness_mm=plate.thickness_mm,
            back=plate.back,
            both_faces=plate.both_faces,
            exit_medium=AIR,
        )
    return replace(builder.design(part), problem=result.problem)


def _from_a_program(data: bytes, file_name: str, builder: Builder) -> Design | None:
    """Each reader returns None for a file that is not its program's."""
    text = decode(data)[0]
    if text.startswith("layer,material,"):
        return None  # our own table, whatever its names look like
    if is_project(data):
        return read_optilayer(text, builder)
    return (
        read_macleod(text, builder)
        or read_tfcalc(text, builder)
        or read_code_v(text, file_name, builder)
        or read_zemax(text, file_name, builder)
        or read_open_filters(text, builder)
    )


def _from_a_table(data: bytes, file_name: str, builder: Builder) -> Design:
    try:
        return read_layer_table(read_table(data, builder.reading, MATERIAL_HEADING), builder)
    except NoHeaderError:
        refuse_by_ending(file_name)
        raise
