"""The material files of OpenFilters, Woollam and TFCalc that are not plain tables."""

import re

import numpy as np

from thinfilm_core.arrays import parse_number
from thinfilm_core.errors import InputError, quoted
from thinfilm_core.formats.materials.assembly import assemble
from thinfilm_core.formats.materials.dispersion import model_material
from thinfilm_core.formats.tables.choices import Reading
from thinfilm_core.formats.tables.series import tidy
from thinfilm_core.materials.material import Material

_WOOLLAM_MODELS = (
    r"cauchy\w*|sellmeier|genosc\w*|lorentz|tauc\S*|ema|alloy|semi\w*|param\w*|biaxial|uniaxial"
    r"|graded|user|drude"
)

Rows = list[tuple[int, float, complex]]  # its number, nm, and the index


def _from_rows(rows: Rows, name: str, source: str, reading: Reading) -> Material:
    if not rows:
        raise InputError("The table has no rows. Export it again.")
    numbers, nm, index = zip(*rows, strict=True)
    n, k = (
        tidy(np.array(nm), part(index), list(numbers), reading.notes) for part in (np.real, np.imag)
    )
    return assemble(name, n, k, source, reading.notes)


def _index(number: int, text: str) -> complex:
    try:
        return complex(text.replace(" ", "")).conjugate()
    except ValueError:
        raise InputError(
            f"Row {number}: cannot read {quoted(text)}. Expected nm, then n-kj."
        ) from None


def read_open_filters(text: str, name: str, source: str, reading: Reading) -> Material | None:
    """Lines of `Key: value`. A table's rows follow `Properties:`, up to `End`."""
    keys = {
        k.lower(): v.strip()
        for k, v in re.findall(r"(?im)^[ \t]*(kind|model|properties)[ \t]*:(.*)", text)
    }
    if not keys.keys() >= {"model", "properties"}:
        return None
    model = keys["model"].lower()
    if keys.get("kind", "regular").lower() != "regular" or model not in (
        "table",
        "constant",
        "cauchy",
        "sellmeier",
    ):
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
    rows: Rows = []
    for number, line in enumerate(lines[first:], first + 1):
        if line.strip().lower() == "end":
            return _from_rows(rows, name, source, reading)
        if words := line.split():
            rows.append(
                (
                    number,
                    parse_number(f"Row {number}", words[0]),
                    _index(number, "".join(words[1:])),
                )
            )
    raise InputError("The table has no 'End' row. The file may be cut short: export it again.")


def read_woollam_model(text: str, name: str, source: str, reading: Reading) -> Material | None:
    """A comment, the model's name, and its numbers."""
    lines = [line.strip() for line in text.split("\n", 4)]
    model = lines[1].lower() if len(lines) > 2 else ""
    if re.search(r"(?m)^\s{0,9}start_\w", text[:5000]) or (
        re.fullmatch(_WOOLLAM_MODELS, model) and model != "cauchy"
    ):
        raise InputError(
            f"This is a Woollam model ({quoted(model or lines[0], 30)}), which cannot be read. "
            "In WVASE or CompleteEASE, save the layer's optical constants as a table."
        )
    if model != "cauchy":
        return None
    reading.note("Read as a Woollam Cauchy model.")
    numbers = [parse_number("Row 3", word.replace(",", ".")) for word in lines[2].split()[:6]]
    return model_material(name, model, numbers, source, reading.notes, reading.range_nm())


def read_tfcalc(text: str, name: str, source: str, reading: Reading) -> Material | None:
    """Records of fields that each end in *. SOPRA's .MAT files are the same."""
    if not re.match(r"(?i)\s{0,9}VERSION\*", text):
        return None
    records = [
        (number, line.strip().upper().split("*")) for number, line in enumerate(text.split("\n"), 1)
    ]
    header = {fields[0]: fields[1] for _, fields in records if len(fields) > 1}
    if header.get("FORMAT") != "1" or "POINTS" not in header:
        raise InputError(
            "This TFCalc file holds a formula or a design, which cannot be read. "
            "In TFCalc, print its n and k as a table."
        )
    rows: Rows = []
    for number, fields in records:
        if fields[0] == "DATA1":
            nm, n, k = (
                parse_number(f"Row {number}", field.replace(",", "."))
                for field in [*fields, "", "", "", ""][2:5]
            )
            rows.append((number, nm, complex(n, k)))
    if str(len(rows)) != header["POINTS"].strip():
        raise InputError(
            f"The file announces {quoted(header['POINTS'])} points, but {len(rows):,} follow. "
            "It may be cut short: export it again."
        )
    reading.note("Read as a TFCalc or SOPRA material, whose unit is always nm.")
    return _from_rows(rows, name, source, reading)
