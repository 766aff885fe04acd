"""A refractiveindex.info YAML page: tables, or one of its nine dispersion formulas, in µm."""

import html
import re
from dataclasses import replace
from typing import Any

import numpy as np
import yaml

from thinfilm_core.arrays import parse_number
from thinfilm_core.errors import InputError, quoted
from thinfilm_core.formats.materials.assembly import assemble
from thinfilm_core.formats.materials.dispersion import tabulate
from thinfilm_core.formats.materials.formulas import dispersion
from thinfilm_core.formats.tables.choices import Reading
from thinfilm_core.formats.tables.series import Series, tidy
from thinfilm_core.formats.tables.units import to_nm
from thinfilm_core.materials.material import Material

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)  # builds only text, lists and dicts
_DEEPEST = 20


def read(text: str, name: str, source: str, reading: Reading) -> Material | None:
    if not all(re.search(rf"""\b{key}["']?[ \t]*:""", text) for key in ("DATA", "type")):
        return None
    material = read_database_page(text, name, source)
    reading.notes += [
        "Read as a refractiveindex.info page, whose unit is always µm.",
        *material.notes,
    ]
    return replace(material, notes=tuple(reading.notes))


def read_database_page(text: str, name: str, credit: str) -> Material:
    page = _parse(text)
    entries = page.get("DATA") if isinstance(page, dict) else None
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError("DATA must be a list of tables or formulas. Download the page again.")
    found: dict[str, Series] = {}
    notes: list[str] = []
    tabulated = any(entry.get("type") in ("tabulated n", "tabulated nk") for entry in entries)
    for entry in entries:
        if tabulated and str(entry.get("type")).startswith("formula"):
            notes.append("The page gives n as a table and as a formula; the table is used.")
            continue
        for quantity, series in _entry(entry, notes).items():
            if found.setdefault(quantity, series) is not series:
                raise InputError(f"DATA gives {quantity} twice. Keep one entry for it.")
    if "n" not in found:
        raise InputError("The page gives no n. Choose one that does.")
    if "k" in found and 0 < -found["k"].values.min() < found["k"].values.max():
        # Published tables dip below zero where the measurement is noisy.
        k = found["k"]
        notes.append(f"Negative values of k (down to {k.values.min():g}) were set to 0.")
        found["k"] = Series(k.wavelength_nm, np.maximum(k.values, 0.0))
    ends = [(series.wavelength_nm[0], series.wavelength_nm[-1]) for series in found.values()]
    if max(low for low, _ in ends) > min(high for _, high in ends):
        notes.append("Its k lies outside the range of its n, and is left out.")
        del found["k"]
    source = " ".join(filter(None, [_without_markup(page.get("REFERENCES")), credit]))
    if comments := _without_markup(page.get("COMMENTS")):
        notes.insert(0, f"Its page remarks: {comments}")
    return assemble(name, found["n"], found.get("k"), source, notes)


def _parse(text: str) -> Any:
    try:
        depth = 0
        for event in yaml.parse(text, _LOADER):  # the builder recurses, so measure first
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > _DEEPEST:
                raise InputError("The YAML is nested too deeply. Download the page again.")
        return yaml.load(text, _LOADER)
    except (yaml.YAMLError, UnicodeError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f"Row {mark.line + 1}: the" if mark else "The"
        raise InputError(f"{where} YAML is damaged. Download the page again.") from None


def _without_markup(markup: object) -> str:
    if not isinstance(markup, str):
        return ""
    text = " ".join(html.unescape(re.sub(r"<[^<>]*>", "", markup.replace("<br>", " "))).split())
    return text if not text or text.endswith(".") else text + "."


def _numbers(entry: dict[str, Any], key: str) -> list[list[float]]:
    text = entry.get(key)
    if isinstance(text, list) and all(isinstance(item, str) for item in text):
        text = " ".join(text)
    if not isinstance(text, str) or not text.strip():
        raise InputError(f"An entry of DATA lacks its {key}. Download the page again.")
    lines = [line for line in text.splitlines() if line.strip()]
    return [[parse_number(key, word) for word in line.split()] for line in lines]


def _entry(entry: dict[str, Any], notes: list[str]) -> dict[str, Series]:
    kind = entry.get("type")
    kind = " ".join(kind.lower().split()) if isinstance(kind, str) else ""
    if kind in ("tabulated n", "tabulated k", "tabulated nk"):
        quantities = kind.split()[1]
        rows = _numbers(entry, "data")
        for row in rows:
            if len(row) != 1 + len(quantities):
                raise InputError(
                    f"The data row for {row[0]:g} µm has {len(row)} numbers, not "
                    f"{1 + len(quantities)}. Correct it."
                )
        axis, *columns = np.array(rows).T
        wavelength = to_nm(axis, "µm")
        return {
            q: tidy(wavelength, c, None, notes) for q, c in zip(quantities, columns, strict=True)
        }
    if not re.fullmatch("formula [1-9]", kind):
        raise InputError(f"Unknown data type {quoted(kind)}. Use a page of n and k.")
    coefficients = [c for row in _numbers(entry, "coefficients") for c in row]
    ends = _numbers(entry, "range" if "range" in entry else "wavelength_range")[0]
    if len(ends) != 2 or not 1e-9 < ends[0] < ends[1] < 1e9 or len(coefficients) > 99:
        raise InputError("A formula needs a rising wavelength_range and under 100 coefficients.")
    number, count = int(kind[-1]), len(coefficients)
    if number == 4 and count < 9 and count % 4 != 1:
        raise InputError(
            f"{count} coefficients cut a term of formula 4 short: each of its first two takes "
            "four. Download the page again."
        )
    if "data" in entry:
        notes.append(
            "Rows of data with no type of their own follow the formula; they were skipped."
        )
    low, high = to_nm(np.array(ends), "µm").tolist()
    formula, poles = dispersion(number, coefficients)
    return {"n": tabulate(formula, (low, high), poles, notes)}
