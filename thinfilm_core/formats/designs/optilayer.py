"""An OptiLayer design (.dsg) of the kind that is JSON.

Layer 1 touches the substrate. Each layer has a letter for its material, that material's index at
the control wavelength, and its quarter waves there, at a match angle in a match medium. The
substrate and the media are in other files.
"""

import json
import math
import re
from typing import Any

from thinfilm_core import limits
from thinfilm_core.errors import InputError, checked_number, prefixed
from thinfilm_core.formats.designs.builder import Builder, Part, check_layer_count, choice_for
from thinfilm_core.formats.project import is_project
from thinfilm_core.formats.tables.choices import ChoiceError, Reading, listed
from thinfilm_core.materials.material import Material
from thinfilm_core.optics.stack import Layer

_CONTROL_WAVELENGTH = re.compile(rb'"controlW" {0,9}:')
_EXPORT = "In OptiLayer, copy the design's table, with physical thicknesses, into a text file."
_USED = {"controlW", "matchAngle", "matchMedium", "layers"}
_USED_IN_LAYER = {"abbr", "qwot_thickness", "zn_re", "zn_im"}
_HARMLESS_IN_LAYER = {"status"}  # whether refinement may change the layer


def is_optilayer(data: bytes) -> bool:
    """Like our own projects, it is JSON."""
    return is_project(data) and bool(_CONTROL_WAVELENGTH.search(data))


def read(text: str, file_name: str, builder: Builder) -> Part | None:
    if not is_optilayer(text.encode()):
        return None
    document, reading = _parsed(text), builder.reading
    reading.note("Read as an OptiLayer design, which names neither its substrate nor its medium.")
    _name_the_unused(document, reading)
    control_nm = checked_number("controlW", document.get("controlW"), 1, 1e7, "nm")
    angle_deg = checked_number("matchAngle", document.get("matchAngle") or 0, 0, 90, "degrees")
    medium_n = checked_number("matchMedium", document.get("matchMedium") or 1, 0, limits.INDEX)
    if angle_deg or medium_n != 1:
        _doubt_the_light(angle_deg, medium_n, reading)
    snell = medium_n * math.sin(math.radians(angle_deg))  # n sin θ, the same in every layer
    layers = []
    for number, entry in enumerate(document["layers"], 1):
        with prefixed(f"Layer {number}"):
            layers.append(_layer(entry, control_nm, snell, builder))
    _doubt_the_constants(document["layers"], control_nm, reading)
    if not (builder.substrate or reading.given("substrate")):
        raise ChoiceError("An OptiLayer design does not name its substrate.", "substrate", "BK7")
    return Part(builder.from_the_air(layers, "substrate"))


def _parsed(text: str) -> dict[str, Any]:
    check_layer_count(text.count('"qwot_thickness"'))
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        document = None
    entries = document.get("layers") if isinstance(document, dict) else None
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError(f"This OptiLayer design is damaged, or has no layers. {_EXPORT}")
    check_layer_count(len(entries))
    return dict(document)


def _letter(entry: dict[str, Any]) -> str:
    return str(entry.get("abbr") or "layer")[:40].encode(errors="replace").decode()


def _layer(entry: dict[str, Any], control_nm: float, snell: float, builder: Builder) -> Layer:
    if entry.get("rugate_parametrization"):
        raise InputError(
            "A rugate cannot be read. In OptiLayer, divide it into uniform layers first."
        )
    if entry.get("zn_re") is None:
        material = builder.material(_letter(entry))
        n = float(material.index(control_nm).real)
    else:
        n = checked_number("zn_re", entry["zn_re"], 0, limits.INDEX)
        k = checked_number("zn_im", entry.get("zn_im") or 0, -limits.INDEX, limits.INDEX)
        material = builder.chosen_material(_letter(entry)) or Material.constant(complex(n, abs(k)))
    n_cos_squared = n**2 - snell**2
    if n_cos_squared <= 0:
        raise InputError(f"Its quarter waves give no thickness at the match angle. {_EXPORT}")
    quarter_waves = checked_number("qwot_thickness", entry.get("qwot_thickness"), 0, 1e9)
    return Layer(material, quarter_waves * control_nm / (4 * math.sqrt(n_cos_squared)))


def _doubt_the_light(angle_deg: float, medium_n: float, reading: Reading) -> None:
    text = (
        f"The thicknesses are matched to {angle_deg:g}° in a medium of n = {medium_n:g}. The file "
        "does not say whether that is the light's angle and medium too, so they are not set."
    )
    if medium_n != 1 and "medium" not in reading.chosen:
        reading.doubt(text, "medium", f"{medium_n:g}")
    elif angle_deg:
        reading.doubt(text)


def _doubt_the_constants(
    entries: list[dict[str, Any]], control_nm: float, reading: Reading
) -> None:
    letters = dict.fromkeys(_letter(entry) for entry in entries if entry.get("zn_re") is not None)
    offered = list(letters)[: limits.COATINGS]
    if constants := [letter for letter in offered if not reading.given(choice_for(letter))]:
        reading.doubt(
            f"The index at {control_nm:g} nm is used at all wavelengths for {listed(constants)}. "
            "For its dispersion, say which material a letter is.",
            choice_for(constants[0]),
            "Ta2O5",
        )


def _name_the_unused(document: dict[str, Any], reading: Reading) -> None:
    unused, unknown = [key for key in document if key not in _USED], list[str]()
    for entry in document["layers"]:
        for key, value in entry.items():
            if key not in _USED_IN_LAYER:
                (unknown if value and key not in _HARMLESS_IN_LAYER else unused).append(key)
    reading.ignore("settings", unused, unknown)
