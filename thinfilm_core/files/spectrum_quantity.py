"""Which column of a spectrum is meant, and which quantity it holds."""

import re

from thinfilm_core.errors import quoted
from thinfilm_core.specification.targets import FRACTIONS
from thinfilm_core.tables.choices import ChoiceError, Reading
from thinfilm_core.tables.curves import Column, read_column
from thinfilm_core.tables.reader import Table
from thinfilm_core.tables.series import refuse_transformed

# How each quantity is named: by a word anywhere, or by a symbol that stands alone.
_NAMES = {
    "R": (r"r[eé]fle[ckxt]|反射", r"r[spufb]?|refl"),
    "T": (r"transm|透[过過射]", r"t[spu]?|trans"),
    "A": (r"absorptance", r"a ?[(\[]? ?%|(?<=%)a|(?<=% )a"),
    "absorbance": (r"absorb|absorption|optical density|extinktion|吸光度", r"abs|od|a|au"),
    "GDD": (r"dispersion", r"gdd"),
    "GD": (r"group delay", r"gd"),
}
_OTHER_QUANTITIES = r"counts|intens|energy|kubelka|logarithm|epsilon|\bpsi\b|irradian"


def named_quantities(text: str, *, symbols: bool = True) -> list[str]:
    by_word = [q for q, (word, _) in _NAMES.items() if re.search(word, text)]
    by_symbol = [
        q
        for q, (_, symbol) in _NAMES.items()
        if symbols and re.search(rf"(?<![^\s%(\[:_-])({symbol})(?![^\s%()\[\]._,:-])", text)
    ]
    return by_word or by_symbol


def measured_column(
    table: Table, reading: Reading, quantities: tuple[str, ...]
) -> tuple[Column, str]:
    chosen = reading.word("quantity", quantities)

    def rank(heading: str) -> int:
        named = [_known(q, quantities) for q in named_quantities(heading)[:1]]
        if not named or named[0] not in quantities:
            return 0
        return 3 if named[0] == (chosen or "R") else 1 if named[0] == "absorbance" else 2

    column = read_column(
        table, reading, "measurement" if "absorbance" in quantities else "target", rank
    )
    stated = next(filter(None, map(named_quantities, column.statements)), [])[:1]
    mentioned = {
        q
        for text in column.remarks
        for q in named_quantities(text, symbols=False)
        if q in ("R", "T", "absorbance")
    }
    found = stated or list(mentioned if len(mentioned) == 1 else ())
    quantity = chosen or _known(found[0] if found else "R", quantities)
    if chosen == "T" and stated == ["absorbance"] and "absorbance" in quantities:
        quantity, chosen = "absorbance", None  # which is read as T
    if quantity not in quantities or (
        not (chosen or found) and re.search(_OTHER_QUANTITIES, " ".join(column.statements))
    ):
        said = column.heading or next(filter(None, column.statements), "")
        raise ChoiceError(
            f"The values are {quoted(said)}, and not R, T or absorbance.", "quantity", "R"
        )
    if quantity in FRACTIONS:
        refuse_transformed(
            re.sub(r"\(?[x×*] ?100\b\)?", "%", column.heading), quantity_word(quantity)
        )
    how = (
        "as chosen"
        if chosen
        else "as the file states"
        if found
        else "since the file names no quantity"
    )
    reading.note(f"Read as {quantity_word(quantity)}, {how}.")
    return column, quantity


def _known(quantity: str, quantities: tuple[str, ...]) -> str:
    return "OD" if quantity == "absorbance" and "OD" in quantities else quantity


def quantity_word(quantity: str) -> str:
    return {"R": "reflectance", "T": "transmittance", "A": "absorptance"}.get(quantity, quantity)
