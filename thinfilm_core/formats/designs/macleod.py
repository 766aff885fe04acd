"""An Essential Macleod design (.dds), which is XML.

Layer 1 faces the medium. A thickness is physical (type P) or in full waves at the reference
wavelength (type O). The substrate has no back face. The materials' data are not in the file.
"""

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from thinfilm_core.arrays import parse_number
from thinfilm_core.errors import InputError, prefixed, quoted
from thinfilm_core.formats.designs.builder import Builder, Part, check_layer_count, check_numbering
from thinfilm_core.formats.tables.choices import ChoiceError, Reading
from thinfilm_core.formats.tables.reader import parse_decimal
from thinfilm_core.formats.tables.units import NM_PER
from thinfilm_core.optics.formula import quarter_wave_nm
from thinfilm_core.optics.stack import Layer

_ROOT = re.compile(r"<(EssentialMacleod\w{0,40})")
_EXPORT = (
    "In Essential Macleod, show the physical thicknesses and the indices, and copy the design's "
    "table into a text file."
)
_MOST_TAGS = 400_000  # a design with thousands of targets has a tenth of this
_USED = {"Parameters", "Medium", "Substrate", "Layers"}
_USED_PARAMETERS = {"ReferenceWavelength", "ThicknessType", "IncidentAngle", "Unit"}
_USED_IN_LAYER = {"Material", "Thickness", "PackingDensity"}
# They steer refinement, or describe voids, of which a packing density of 1 leaves none.
_HARMLESS_IN_LAYER = re.compile(r"Link|Lock|Void|Min|Max")
_SHORTEST_REFERENCE_NM = 100  # a smaller number, with no unit, is hardly in nm


def read(text: str, file_name: str, builder: Builder) -> Part | None:
    kind = _ROOT.search(text[:2000]) if text.lstrip().startswith("<") else None
    if not kind:
        return None
    if kind[1] != "EssentialMacleodDesign":
        raise InputError(
            f"This Essential Macleod file is an {quoted(kind[1])}, not a design. Choose a design "
            "(.dds)."
        )
    root, reading = _parsed(text), builder.reading
    reading.note(
        "Read as an Essential Macleod design. Its materials are matched by name, not by data."
    )
    elements = _numbered_layers(root)
    reading.rows = [(i, (_text(x, "Material"), _text(x, "Thickness"))) for i, x in elements]
    _name_the_unused(root, reading)
    layers = _layers(root, elements, builder)
    return Part(
        builder.from_the_air(layers, "air"),
        _text(root, "Substrate") or None,
        _text(root, "Medium") or None,
        angle_deg=_number(root, "Parameters/IncidentAngle"),
    )


def _parsed(text: str) -> Element:
    # Entities can be declared only in a DOCTYPE, so without one nothing can expand or be fetched.
    if "<!DOCTYPE" in text:
        raise InputError("The XML has a DOCTYPE, which no design needs. Remove it.")
    if text.count("<") > _MOST_TAGS:
        raise InputError(f"The XML has over {_MOST_TAGS:,} tags. {_EXPORT}")
    check_layer_count(text.count("<Layer "))
    try:
        return ElementTree.fromstring(text.strip())
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"This Essential Macleod design is damaged ({error}). {_EXPORT}") from None


def _text(parent: Element, path: str) -> str:
    return (parent.findtext(path) or "").strip()


def _number(parent: Element, path: str) -> float | None:
    text = _text(parent, path)
    return parse_decimal(path.rpartition("/")[2], text) if text else None


def _numbered_layers(root: Element) -> list[tuple[int, Element]]:
    lists = root.findall("Layers")
    if len(lists) != 1 or any(child.tag != "Layer" for child in lists[0]):
        raise InputError(f"This Essential Macleod design has no plain list of layers. {_EXPORT}")
    check_layer_count(len(lists[0]))
    numbers = [parse_number("LayerNumber", layer.get("LayerNumber", "")) for layer in lists[0]]
    check_numbering(numbers)
    return sorted(zip(map(int, numbers), lists[0], strict=True), key=lambda pair: pair[0])


def _layers(root: Element, elements: list[tuple[int, Element]], builder: Builder) -> list[Layer]:
    kind = _text(root, "Parameters/ThicknessType").upper()
    if kind not in ("O", "P"):
        raise InputError(
            f"The ThicknessType is {quoted(kind)}; only optical (O) and physical (P) can be read. "
            f"{_EXPORT}"
        )
    reference_nm = _reference_nm(root, builder) if kind == "O" else None
    physical_nm = 1.0 if reference_nm else _thickness_unit_nm(root, builder.reading)
    layers = []
    for number, element in elements:
        with prefixed(f"Layer {number}"):
            name, thickness = _text(element, "Material"), _number(element, "Thickness")
            if not name or thickness is None:
                raise InputError(f"Its material or its thickness is missing. {_EXPORT}")
            if (density := _number(element, "PackingDensity")) not in (None, 1):
                raise InputError(f"Its packing density is {density:g}, not 1. {_EXPORT}")
            material = builder.material(name)
            unit_nm = 4 * quarter_wave_nm(material, reference_nm) if reference_nm else physical_nm
            layers.append(Layer(material, round(thickness * unit_nm, 9)))
    return layers


def _unit_nm(root: Element, quantity: str) -> float | None:
    metres = _number(root, f"Parameters/Unit[@Name='{quantity}']/ScaleFactor")
    return None if metres is None else round(metres * NM_PER["m"], 9)


def _reference_nm(root: Element, builder: Builder) -> float:
    stated, unit_nm = _number(root, "Parameters/ReferenceWavelength"), _unit_nm(root, "Wavelength")
    if stated is not None and unit_nm is None and not builder.reading.given("reference"):
        if stated < _SHORTEST_REFERENCE_NM:
            raise ChoiceError(
                f"The reference wavelength, {stated:g}, has no unit and is too small for nm.",
                "reference",
                f"{1000 * stated:g}",
            )
        builder.reading.note("The file states no unit, so its wavelength is taken as nm.")
    return builder.reference_nm(stated and stated * (unit_nm or 1))


def _thickness_unit_nm(root: Element, reading: Reading) -> float:
    """Only files in nm are well attested, so any other unit is a doubt."""
    if chosen := reading.word("unit", ("nm", "µm", "Å")):
        return NM_PER[chosen]
    unit_nm = _unit_nm(root, "Thickness") or _unit_nm(root, "Wavelength")
    if unit_nm is None:
        reading.note("The file states no unit, so the thicknesses are taken as nm.")
    elif unit_nm != 1:
        reading.doubt(
            f"The thicknesses are taken to be in the file's unit of {unit_nm:g} nm. If they are "
            "not, choose their unit.",
            "unit",
            "nm",
        )
    return unit_nm or 1.0


def _name_the_unused(root: Element, reading: Reading) -> None:
    unused = [child.tag for child in root if child.tag not in _USED]
    unused += [x.tag for x in root.findall("Parameters/*") if x.tag not in _USED_PARAMETERS]
    unknown: list[str] = []
    for field in root.findall("Layers/Layer/*"):
        is_off = (field.text or "").strip() in ("", "0", "No") and not len(field)
        if field.tag not in _USED_IN_LAYER:
            (unused if is_off or _HARMLESS_IN_LAYER.match(field.tag) else unknown).append(field.tag)
    reading.ignore("settings", unused, unknown)
