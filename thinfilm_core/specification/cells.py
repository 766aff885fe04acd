"""A target as a row of text, the same on the page and in a file."""

import re
from collections.abc import Mapping
from typing import Any

from thinfilm_core import limits
from thinfilm_core.arrays import format_list, parse_list, parse_number
from thinfilm_core.errors import InputError, quoted
from thinfilm_core.specification.light import Band
from thinfilm_core.specification.targets import FRACTIONS, Target

COLUMNS = (
    "quantity", "wavelengths_nm", "goal", "value", "tolerance", "angles_deg", "polarization",
    "weight",
)  # fmt: skip
_SIGNS = str.maketrans({"≥": ">=", "≤": "<=", "\u2212": "-", "²": "2", " ": "", "\u00a0": ""})
_QUANTITIES = {"reflectance": "R", "transmittance": "T", "absorptance": "A", "opticaldensity": "OD"}
_GOALS = {">": ">=", "<": "<=", "==": "=", "mean>": "mean>=", "mean<": "mean<="}
_UNITS = {"GD": "fs", "GDD": r"fs\^?2"}


def cells_of(target: Target) -> dict[str, str]:
    def amount(value: float | None) -> str:
        if value is None:
            return ""
        return f"{100 * value:.12g}%" if target.quantity in FRACTIONS else f"{value:.12g}"

    texts = (
        target.quantity,
        target.band.text,
        target.goal,
        amount(target.value),
        amount(target.tolerance),
        format_list(target.angles_deg or ()),
        target.polarization or "",
        "" if target.weight == 1 else f"{target.weight:.12g}",
    )
    return dict(zip(COLUMNS, texts, strict=True))


def target_of(cells: Mapping[str, str | None]) -> Target:
    text = {name: (cells.get(name) or "").strip() for name in COLUMNS}
    for name, what in zip(COLUMNS, ("quantity", "wavelength", "goal", "value"), strict=False):
        if not text[name]:
            raise InputError(f"The {what} is missing. Fill it in.")
    quantity, goal, plane = (
        text[name].translate(_SIGNS).lower() for name in ("quantity", "goal", "polarization")
    )
    quantity = _QUANTITIES.get(quantity, text["quantity"].upper())
    plane = "unpolarized" if plane in ("u", "unpolarised") else plane
    wavelengths = re.sub(r"(?<![\d.,])(\d{3,}),(\d\d?)(?![\d.,])", r"\1.\2", text["wavelengths_nm"])
    chosen: dict[str, Any] = {"quantity": quantity, "goal": _GOALS.get(goal, goal)}
    chosen["polarization"] = plane or None
    return Target(
        **chosen,
        band=Band.parse(wavelengths),
        value=_amount("The value", text["value"], quantity, 100),
        tolerance=_amount("The tolerance", text["tolerance"], quantity)
        if text["tolerance"]
        else None,
        angles_deg=_angles(text["angles_deg"]) if text["angles_deg"] else None,
        weight=_number("The weight", text["weight"]) if text["weight"] else 1.0,
    )


def _number(what: str, text: str) -> float:
    if re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", text):
        raise InputError(
            f"{what}: the comma in {quoted(text)} could mark decimals or thousands. "
            "Write it with a decimal point, or with no separator."
        )
    return parse_number(what, text.replace(",", "."))


def _amount(what: str, text: str, quantity: str, most_percent: float = 1e9) -> float:
    bare = text.translate(_SIGNS)
    if quantity not in FRACTIONS:
        return _number(what, re.sub(f"(?i){_UNITS.get(quantity, '')}$", "", bare))
    number = _number(what, bare.removesuffix("%").replace(",", ".") if "%" in bare else bare)
    if number and not bare.endswith("%"):
        meant = f"{number:g}%" + (f" or {100 * number:g}%" if 0 < number <= 1 else "")
        raise InputError(f"{what} {quoted(text)} has no % sign. Write {meant}.")
    if not 0 <= number <= most_percent:
        raise InputError(f"{what} is {number:g}%. Give one from 0% to 100%.")
    return float(f"{number / 100:.14g}")


def _angles(text: str) -> tuple[float, ...]:
    if (pair := re.fullmatch(r"(\d\d?),(\d\d?)", text)) and int(pair[2]) < int(pair[1]):
        raise InputError(
            f"The angles {quoted(text)} could be one or two. "
            f"Write {pair[1]}.{pair[2]}, or {pair[2]},{pair[1]}."
        )
    return parse_list("Angles", text, limits.ANGLES)
