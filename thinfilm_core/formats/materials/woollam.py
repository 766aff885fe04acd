"""A Woollam material (.mat) that is a model. One that is a table needs no reader of its own."""

import re

from thinfilm_core.errors import InputError, quoted
from thinfilm_core.formats.materials.dispersion import model_material
from thinfilm_core.formats.tables.choices import Reading
from thinfilm_core.formats.tables.reader import parse_decimal
from thinfilm_core.materials.material import Material

_MODELS = (
    r"cauchy\w*|sellmeier|genosc\w*|lorentz|tauc\S*|ema|alloy|semi\w*|param\w*|biaxial|uniaxial"
    r"|graded|user|drude"
)


def read(text: str, name: str, source: str, reading: Reading) -> Material | None:
    """A comment, the model's name, and its numbers."""
    lines = [line.strip() for line in text.split("\n", 4)]
    model = lines[1].lower() if len(lines) > 2 else ""
    if re.search(r"(?m)^\s{0,9}start_\w", text[:5000]) or (
        re.fullmatch(_MODELS, model) and model != "cauchy"
    ):
        raise InputError(
            f"This is a Woollam model ({quoted(model or lines[0], 30)}), which cannot be read. "
            "In WVASE or CompleteEASE, save the layer's optical constants as a table."
        )
    if model != "cauchy":
        return None
    reading.note("Read as a Woollam Cauchy model.")
    numbers = [parse_decimal("Row 3", word) for word in lines[2].split()[:6]]
    return model_material(name, model, numbers, source, reading.notes, reading.range_nm())
