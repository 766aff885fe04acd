"""A target as a row of text, the same on the page and in a file."""

import re
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from typing import Any

from thinfilm_core.arrays import format_list, parse_number
from thinfilm_core.errors import InputError, checked_choice, quoted
from thinfilm_core.specification.colour import VISIBLE
from thinfilm_core.specification.light import Band
from thinfilm_core.specification.notation import parse_angles
from thinfilm_core.specification.quantities import CHROMATICITY, QUANTITIES
from thinfilm_core.specification.source import Spectrum
from thinfilm_core.specification.targets import Target, source_named
from thinfilm_core.specification.terms import side_of, terms_of

COLUMNS = (
    "quantity", "wavelengths_nm", "goal", "value", "tolerance", "angles_deg", "polarization",
    "weight", "source", "side",
)  # fmt: skip
RARE_COLUMNS = COLUMNS[-2:]  # a table shows them only if a row uses one
_SIGNS = str.maketrans({"\u2212": "-", "²": "2", " ": "", "\u00a0": "", "\u202f": ""})
_GOAL_IN_VALUE = re.compile(r"([<>=≤≥]++) ?(.+)")
_PLUS_MINUS = re.compile(r"±|\+/?-")
_DATE = re.compile(r"(?i)\d{4}-\d\d-\d\d|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec")
_UNITS = {"°": "(°|º|deg(rees?)?)", "fs²": r"fs\^?2"}  # as they are typed, where that differs
_NO_WAVELENGTHS = ("", "-", "–", "—", "n/a")

SourceLookup = Callable[[str], Spectrum]


def cells_of(target: Target) -> dict[str, str]:
    def amount(value: float | None) -> str:
        if value is None:
            return ""
        return f"{100 * value:.12g}%" if target.kind.is_fraction else f"{value:.12g}"

    texts = (
        target.quantity,
        "" if target.kind.is_colour else target.band.text,
        target.goal,
        amount(target.value),
        amount(target.tolerance),
        format_list(target.angles_deg or ()),
        target.polarization or "",
        "" if target.weight == 1 else f"{target.weight:.12g}",
        target.source.text if target.source else "",
        "" if target.side == "front" else target.side,
    )
    return dict(zip(COLUMNS, texts, strict=True))


def columns_for(targets: Iterable[Target]) -> tuple[str, ...]:
    is_used = any(target.source or target.side != "front" for target in targets)
    return COLUMNS if is_used else COLUMNS[: -len(RARE_COLUMNS)]


def target_of(cells: Mapping[str, str | None], find_source: SourceLookup = source_named) -> Target:
    text = _with_value_split({name: (cells.get(name) or "").strip() for name in COLUMNS})
    terms: dict[str, Any] = terms_of(text["quantity"], text["goal"], text["polarization"])._asdict()
    quantity = terms["quantity"]
    if text["quantity"]:
        checked_choice("The quantity", quantity, tuple(QUANTITIES))
        if QUANTITIES[quantity].is_colour and text["wavelengths_nm"].lower() in _NO_WAVELENGTHS:
            text["wavelengths_nm"] = VISIBLE.text
    for name, what in zip(COLUMNS, ("quantity", "wavelength", "goal", "value"), strict=False):
        if not text[name]:
            raise InputError(f"The {what} is missing. Fill it in.")
    terms["side"] = side_of(text["side"])
    if QUANTITIES[quantity].is_fraction:
        text = _with_percent_signs(text)
    return Target(
        **terms,
        band=_band(text["wavelengths_nm"]),
        value=_amount("The value", text["value"], quantity, 100),
        tolerance=_amount("The tolerance", text["tolerance"], quantity)
        if text["tolerance"]
        else None,
        angles_deg=_angles(text["angles_deg"]) if text["angles_deg"] else None,
        weight=_number("The weight", text["weight"]) if text["weight"] else 1.0,
        source=find_source(text["source"]) if text["source"] else None,
    )


def _with_value_split(text: dict[str, str]) -> dict[str, str]:
    """A value may bring its goal or its tolerance along, as in `<0.5%` and `50±2%`."""
    goal, value = text["goal"], text["value"]
    tolerance = _PLUS_MINUS.sub("", text["tolerance"], count=1)
    if not goal and (both := _GOAL_IN_VALUE.fullmatch(value)):
        goal, value = both[1], both[2]
    if not tolerance and len(parts := _PLUS_MINUS.split(value)) == 2:
        goal, value, tolerance = goal or "=", parts[0].strip(), parts[1].strip()
        if tolerance.endswith("%") and not value.endswith("%"):
            value += "%"
    return text | {"goal": goal, "value": value, "tolerance": tolerance}


def _with_percent_signs(text: dict[str, str]) -> dict[str, str]:
    """No fraction exceeds 1, so a bare 98 is per cent. A bare tolerance then is too."""

    def number(column: str) -> float:
        """0 for a cell that is anything else."""
        try:
            return _number(column, text[column])
        except InputError:
            return 0.0

    signed = [column for column in ("value", "tolerance") if number(column) > 1]
    if "value" in signed and number("tolerance"):
        signed.append("tolerance")
    return text | {column: f"{text[column]}%" for column in signed}


@lru_cache(maxsize=4)  # rows often repeat the one above
def _band(text: str) -> Band:
    """A comma marks decimals in 632,8 and thousands in 1,064 nm; any other divides a list."""
    text = re.sub(r"(?<![\d.,])(\d{3,}),(\d\d?)(?![\d.,])", r"\1.\2", text)
    if not re.search(r"[uµμ]m|micron", text.lower()):
        text = re.sub(r"(?<![\d.,])([1-9]),(\d{3})(?!\d)", r"\1\2", text)
    return Band.parse(text)


def _number(what: str, text: str) -> float:
    if re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", text):
        raise InputError(
            f"{what}: the comma in {quoted(text)} could mark decimals or thousands. "
            "Write it with a decimal point, or with no separator."
        )
    return parse_number(what, text.replace(",", "."))


def _amount(what: str, text: str, quantity: str, most_percent: float = 1e9) -> float:
    """A value or a tolerance, without its unit. Per cent become a fraction."""
    bare = text.translate(_SIGNS)
    kind, symbol = QUANTITIES[quantity], re.escape(quantity)
    if kind.form == CHROMATICITY and bare.endswith("%"):
        raise InputError(
            f"{what} is {quoted(text)}, but {quantity} is a chromaticity, such as 0.31. For the "
            f"CIE's capital Y, write {quantity[0]}.luminous."
        )
    if not kind.is_fraction:
        unit = _UNITS.get(kind.unit, kind.unit)
        affix = f"{unit}$" if unit else f"^{symbol}|{symbol}$"  # as in 40 fs2, or OD 4
        return _number(what, re.sub(affix, "", bare, flags=re.IGNORECASE))
    number = _number(what, bare.removesuffix("%").replace(",", ".") if "%" in bare else bare)
    if not 0 <= number <= most_percent:
        raise InputError(f"{what} is {number:g}%. Give one from 0% to 100%.")
    if number and not bare.endswith("%"):
        meant = f"{number:g}%" + (f" or {100 * number:g}%" if number < 1 else "")
        raise InputError(f"{what} {quoted(text)} has no % sign. Write {meant}.")
    return float(f"{number / 100:.14g}")  # so 99.4% is the float nearest to 0.994


def _angles(text: str) -> tuple[float, ...]:
    if _DATE.search(text):
        raise InputError(
            f"The angles {quoted(text)} are a date, which a spreadsheet makes of a range such as "
            "5-30. Type it with the word 'to', as in 5 to 30."
        )
    pair = re.search(r"(?<![\d.,])(\d\d?),(\d\d?)(?![\d.,])", text)
    if pair and int(pair[2]) < int(pair[1]):
        before, after = text[: pair.start()][:30], text[pair.end() :][:30]
        raise InputError(
            f"The comma in the angles {quoted(text)} could mark decimals, or divide a list. "
            f"Write {before}{pair[1]}.{pair[2]}{after} or {before}{pair[1]};{pair[2]}{after}."
        )
    return parse_angles("Angles", text)
