"""An OpenFilters material (.mat)."""

import re

from thinfilm_core.arrays import parse_number
from thinfilm_core.errors import InputError, quoted
from thinfilm_core.formats.materials.assembly import from_points
from thinfilm_core.formats.materials.dispersion import model_material
from thinfilm_core.formats.tables.choices import Reading
from thinfilm_core.materials.material import Material

_MODELS = ("table", "constant", "cauchy", "sellmeier")


def read(text: str, name: str, source: str, reading: Reading) -> Material | None:
    """Lines of `Key: value`. A table's rows follow `Properties:`, up to `End`."""
    keys = {
        k.lower(): v.strip()
        for k, v in re.findall(r"(?im)^[ \t]*(kind|model|properties)[ \t]*:(.*)", text)
    }
    if not keys.keys() >= {"model", "properties"}:
        return None
    model = keys["model"].lower()
    if keys.get("kind", "regular").lower() != "regular" or model not in _MODELS:
        raise InputError(
            f"An OpenFilters material of kind {quoted(keys.get('kind', ''))} with the model "
            f"{quoted(model)} cannot be read. Export it as a table."
        )
    reading.note(f"Read as an OpenFilters material, of the {model.title()} model.")
    lines = text.split("\n")
    first = next(i for i, line in enumerate(lines, 1) if re.match(r"(?i)[ \t]*properties", line))
    if model == "constant":
        index = _index(first, keys["properties"])
        return Material.constant(complex(index.real, abs(index.imag)), name)
    if model != "table":
        numbers = [parse_number(f"Row {first}", word) for word in keys["properties"].split()]
        return model_material(name, model, numbers, source, reading.notes, reading.range_nm())
    points: list[tuple[int, float, float, float]] = []
    for number, line in enumerate(lines[first:], first + 1):
        if line.strip().lower() == "end":
            return from_points(name, points, source, reading.notes)
        if words := line.split():
            nm, index = parse_number(f"Row {number}", words[0]), _index(number, "".join(words[1:]))
            points.append((number, nm, index.real, index.imag))
    raise InputError("The table has no 'End' row. The file may be cut short: export it again.")


def _index(number: int, text: str) -> complex:
    try:
        return complex(text.replace(" ", "")).conjugate()
    except ValueError:
        raise InputError(
            f"Row {number}: cannot read {quoted(text)}. Expected nm, then n-kj."
        ) from None
