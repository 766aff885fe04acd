"""Designs from files, told apart by their content."""

from dataclasses import replace

from thinfilm_core.formats.designs import (
    code_v,
    macleod,
    open_filters,
    optilayer,
    tfcalc,
    zemax_coatings,
)
from thinfilm_core.formats.designs.builder import Builder, Part
from thinfilm_core.formats.designs.design import Design
from thinfilm_core.formats.designs.table.columns import MATERIAL_HEADING, NoHeaderError
from thinfilm_core.formats.designs.table.layer_table import read_layer_table
from thinfilm_core.formats.project import is_project, read_project
from thinfilm_core.formats.tables.foreign import refuse_by_ending
from thinfilm_core.formats.tables.reader import in_file, read_table, text_of
from thinfilm_core.materials.material import AIR
from thinfilm_core.result import Result

# Each returns None for a file that is not its program's. The first wins.
FORMATS = (
    optilayer.read,
    macleod.read,
    tfcalc.read,
    code_v.read,
    zemax_coatings.read,
    open_filters.read,
)


def read_design(data: bytes, file_name: str, builder: Builder) -> Design:
    """A project, another program's design, or a table of layers."""
    problem = result = None
    if is_project(data) and not optilayer.is_optilayer(data):
        result = read_project(data, file_name).result
        design = builder.design(_project_part(result))
        problem = result.problem if result.has_target else None
    else:
        with in_file(file_name):
            design = builder.design(_part(data, file_name, builder))
    return replace(design, problem=problem, notes=tuple(builder.reading.notes), project=result)


def _project_part(result: Result) -> Part:
    stack, medium, plate = result.stack, result.problem.light.medium, result.stack.plate
    if plate is None:
        return Part(stack.layers, stack.substrate, medium, one_face=True)
    return Part(
        stack.layers, stack.substrate, medium, plate.thickness_mm, plate.back, plate.both_faces, AIR
    )


def _part(data: bytes, file_name: str, builder: Builder) -> Part:
    text = text_of(data, file_name)
    if not text.startswith("layer,material,"):  # our own table, whatever its names look like
        for read in FORMATS:
            if part := read(text, file_name, builder):
                return part
    try:
        return read_layer_table(read_table(data, builder.reading, MATERIAL_HEADING), builder)
    except NoHeaderError:
        refuse_by_ending(file_name)
        raise
