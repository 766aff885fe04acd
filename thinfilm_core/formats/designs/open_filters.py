"""An OpenFilters project (.ofp).

Each filter is lines of `Key: values` between `Filter:` and `End`. Both faces' layers are listed
from the substrate outward, and all thicknesses are in nm.
"""

import re
from typing import NamedTuple

from thinfilm_core.arrays import parse_number
from thinfilm_core.errors import InputError, prefixed, quoted
from thinfilm_core.formats.designs.builder import Builder, Part, check_layer_count
from thinfilm_core.formats.tables.choices import Reading
from thinfilm_core.formats.tables.reader import numbered_lines
from thinfilm_core.formats.tables.units import NM_PER
from thinfilm_core.optics.stack import Layer

_FILTER = re.compile(r"(?m)^[ \t]{0,40}Filter:[ \t]*$")
# With no value on its own line, each of these has lines below it, up to an `End`.
_BLOCK = re.compile(r"Comment|Wavelengths|Formula|(Front|Back)(StackFormula|GradedLayer)")
_NAME_AND_NUMBERS = re.compile(r"(.{1,200}?) ([\d.e+-]{1,40})(?: ([\d.e+-]{1,40}))?")
_USED = re.compile(r"Description|Substrate|(Front|Back)(Medium|Layer)|ConsiderBackside")
# Settings for plots, colour, monitoring and refinement, and the formula that the layers came from.
_HARMLESS = re.compile(
    r"(Center)?Wavelength\w*|StepSpacing|MinimumThickness|Illuminant|Observer|EllipsometerType"
    r"|DeltaMin|\w*Monitoring\w*|NeedleMaterials|FourierParameters|\w+StackFormula|Refine\w+"
    r"|PreserveOT|Add\w+|LayerDescription|DontConsiderSubstrate|BackGradedLayer"
)


class _Line(NamedTuple):
    number: int
    key: str
    value: str


def read(text: str, file_name: str, builder: Builder) -> Part | None:
    if not _FILTER.search(text):
        return None
    filters = [lines for lines in _filters(text) if any(map(_describes_a_part, lines))]
    if not filters:
        return None
    reading = builder.reading
    titles = (_value(own, "Description")[:60] for own in filters)
    lines = reading.pick_table(filters, titles, "The project holds several filters")
    reading.note("Read as an OpenFilters project. Its materials are matched by name, not by data.")
    reading.rows = [(x.number, (x.key, *x.value.split())) for x in lines if _USED.fullmatch(x.key)]
    _name_the_unused(lines, "Target:" in text, reading)

    front = builder.from_the_air(_layers(lines, "Front", builder), "substrate")
    substrate, thickness_mm = _substrate(lines)
    medium = _value(lines, "FrontMedium") or None
    if not _back_face_counts(lines, thickness_mm, reading):
        says_so = _value(lines, "ConsiderBackside") == "0"
        return Part(front, substrate, medium, one_face=says_so)
    back = _layers(lines, "Back", builder)[::-1]
    behind = _value(lines, "BackMedium") or "air"
    return Part(front, substrate, medium, thickness_mm, back, exit_medium=behind)


def _filters(text: str) -> list[list[_Line]]:
    """Each filter's own lines, without those inside its blocks."""
    filters: list[list[_Line]] = []
    in_filter, open_blocks = False, 0
    for number, line in numbered_lines(text):
        key, _, value = (part.strip() for part in line[:500].partition(":"))
        if key == "End" and open_blocks:
            open_blocks -= 1
        elif key == "End":
            in_filter = False
        elif key == "Filter" and not open_blocks:
            filters.append([])
            in_filter = True
        elif key:
            if in_filter and not open_blocks:
                filters[-1].append(_Line(number, key, " ".join(value.split())))
            open_blocks += bool(not value and _BLOCK.fullmatch(key))
    return filters


def _describes_a_part(line: _Line) -> bool:
    return line.key == "Substrate" or line.key.endswith("Layer")


def _value(lines: list[_Line], key: str) -> str:
    return next((line.value for line in lines if line.key == key), "")


def _parts(line: _Line) -> re.Match[str]:
    if found := _NAME_AND_NUMBERS.fullmatch(line.value):
        return found
    raise InputError(
        f"Row {line.number}: cannot read {quoted(line.value)}. Give a material and a thickness."
    )


def _substrate(lines: list[_Line]) -> tuple[str | None, float | None]:
    """Its name, and its thickness in mm."""
    for line in lines:
        if line.key == "Substrate":
            parts = _parts(line)
            return parts[1], parse_number("The substrate's thickness", parts[2]) / NM_PER["mm"]
    return None, None


def _layers(lines: list[_Line], face: str, builder: Builder) -> list[Layer]:
    own = [line for line in lines if line.key in (f"{face}Layer", f"{face}GradedLayer")]
    check_layer_count(len(own))
    layers = []
    for line in own:
        if "Graded" in line.key:
            raise InputError(
                f"Row {line.number}: a graded layer cannot be read. In OpenFilters, convert it to "
                "steps."
            )
        name, thickness, mixture_index = _parts(line).groups()
        if mixture_index:
            builder.reading.note(
                "A mixture's layer is given the index that the file states, at all wavelengths."
            )
        with prefixed(f"Row {line.number}"):
            material = builder.material(mixture_index or name)
            layers.append(Layer(material, parse_number("A thickness", thickness)))
    return layers


def _back_face_counts(lines: list[_Line], thickness_mm: float | None, reading: Reading) -> bool:
    stated = _value(lines, "ConsiderBackside")
    if stated not in ("", "0", "1"):
        raise InputError(f"ConsiderBackside is {quoted(stated)}. Give 0 or 1.")
    if stated == "1" or "plate" in reading.chosen:
        return True
    left_out = "so the substrate's thickness, the back medium and any back layers are ignored"
    if stated:
        reading.note(f"The project does not count the back face, {left_out}.")
    else:
        reading.doubt(
            f"The project does not say whether the back face counts, {left_out}. To count it, "
            "choose the plate's thickness in mm.",
            "plate",
            f"{thickness_mm or 1:g}",
        )
    return False


def _name_the_unused(lines: list[_Line], has_targets: bool, reading: Reading) -> None:
    unused = [line.key for line in lines if not _USED.fullmatch(line.key)]
    harmless = ["Target"] * has_targets + [key for key in unused if _HARMLESS.fullmatch(key)]
    reading.ignore("settings", harmless, [key for key in unused if not _HARMLESS.fullmatch(key)])
    if _value(lines, "DontConsiderSubstrate") not in ("", "0"):
        reading.doubt(
            "'DontConsiderSubstrate' is ignored: the substrate and the medium count here, so the "
            "spectrum will differ from that in OpenFilters."
        )
