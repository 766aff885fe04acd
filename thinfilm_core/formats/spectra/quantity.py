"""Which column of a spectrum is meant, and which quantity it holds."""

import re

import numpy as np

from thinfilm_core.errors import InputError, quoted
from thinfilm_core.formats.spectra.curves import MOST_PERCENT, Column, read_column
from thinfilm_core.formats.tables.choices import ChoiceError, Reading
from thinfilm_core.formats.tables.foreign import ELLIPSOMETRY, ellipsometry_error
from thinfilm_core.formats.tables.reader import Table
from thinfilm_core.formats.tables.remarks import Label
from thinfilm_core.formats.tables.series import refuse_transformed
from thinfilm_core.formats.tables.text import folded
from thinfilm_core.specification.quantities import QUANTITIES

DIVIDE_BY_REFERENCE = (
    "Divide them by a reference's, after taking the dark spectrum from both; or export R or T."
)
# How each quantity is named: by a word anywhere, or by a symbol that stands alone.
_NAMES = {
    "R": (r"r[eé]fle[ckxt]|反射", r"r[spufb]?|refl"),
    "T": (r"transm|透[过過射]", r"t[spu]?|trans"),
    "A": (r"absorptance", r"a ?[(\[]? ?%|(?<=%)a|(?<=% )a"),
    "absorbance": (
        r"absorb|absorption|optical density|extinktion|吸光度",
        r"abs|od|(?<![a-z0-9][ _-])(?:a(?!\.u)|au)",  # but not Sample A, or a.u.
    ),
    "GDD": (r"dispersion", r"gdd"),
    "GD": (r"group delay", r"gd"),
}
# These are not R, T or absorbance even beside such a word, as in "reflected power (mW)".
_OTHER_QUANTITIES = re.compile(
    r"counts|\bcps\b|kubelka|f\(r\)|log ?\(? ?1 ?/|coefficient|absorptivity|cross.section|phase"
    r"|derivative|\bmol\b|single.beam|[(\[] ?(?:[munμ]?[wv]|[munμ]a|adu|k|ohms?|m?deg|rad|°"
    r"|1/cm|cm\^?[-\u2212]1|w/[^)\]]*) ?[)\]]"
)
# These are not, unless the same label names one, as in "reflected intensity (%)".
_OTHER_UNLESS_NAMED = re.compile(
    r"intens|energy|logarithm|epsilon|radian|power|signal(?!.*%)|voltage|current|escence|raman|emiss"
    r"|\ba\.u\b|arbitrary|\barb\b|\bdark\b|\bscope\b|\braw\b(?!.?data)|refractive|responsiv"
    r"|efficiency|haze|dichroism|^\W*[nk]\W*$"
)
_ONLY_A_SCALE = re.compile(r"\W*(per ?cent\w*|fraction\w*|ratio|none|unitless|dimensionless|1)?\W*")
_DARKEST_ABSORBANCE = 12  # the best instruments reach about 10


def named_quantities(text: str, *, symbols: bool = True) -> list[str]:
    by_word = [q for q, (word, _) in _NAMES.items() if re.search(word, text)]
    by_symbol = [
        q
        for q, (_, symbol) in _NAMES.items()
        if symbols and re.search(rf"(?<![^\s%(\[:_-])({symbol})(?![^\s%()\[\]._,:@-])", text)
    ]
    return by_word or by_symbol


def measured_column(
    table: Table, reading: Reading, quantities: tuple[str, ...]
) -> tuple[Column, str]:
    chosen = reading.word("quantity", quantities)

    def rank(heading: str) -> int:
        named = _stated_quantity(Label(heading), quantities)
        if named not in quantities:
            return -1 if named and not chosen else 0
        return 3 if named == (chosen or "R") else 1 if named == "absorbance" else 2

    what = "measurement" if "absorbance" in quantities else "target"
    column = read_column(table, reading, what, rank, by_incidence=True)
    stated, said = _what_the_file_states(column, quantities)
    if stated == "ellipsometry":
        raise ellipsometry_error("R or T")
    if chosen == "T" and stated == "absorbance":
        chosen = None  # it is read as T
    quantity = chosen or stated or "R"
    if quantity not in quantities:
        raise _other_quantity_error(column, said)
    if quantity in QUANTITIES and QUANTITIES[quantity].is_fraction:
        refuse_transformed(
            re.sub(r"\(?[x×*] ?100\b\)?", "%", column.heading), quantity_word(quantity)
        )
    if quantity == "absorbance" and (middle := _middle(column)) > _DARKEST_ABSORBANCE:
        raise _not_absorbance_error(middle)
    if chosen and stated not in (None, chosen):
        reading.doubt(f"Read as {quantity_word(chosen)}, as chosen, but the file says {said}.")
    else:
        how = "as the file states" if stated else "since the file names no quantity"
        reading.note(f"Read as {quantity_word(quantity)}, {'as chosen' if chosen else how}.")
    return column, quantity


def _stated_quantity(label: Label, quantities: tuple[str, ...]) -> str | None:
    """One of `_NAMES`, "ellipsometry", "other", or None if it says nothing of the quantity."""
    text = folded(label.text)
    if ELLIPSOMETRY.search(text):
        return "ellipsometry"
    if _OTHER_QUANTITIES.search(text):
        return "other"
    if named := named_quantities(text):
        return _known(named[0], quantities)
    is_unknown_unit = label.is_unit and not _ONLY_A_SCALE.fullmatch(text)
    return "other" if is_unknown_unit or _OTHER_UNLESS_NAMED.search(text) else None


def _what_the_file_states(column: Column, quantities: tuple[str, ...]) -> tuple[str | None, str]:
    """The quantity, and the words that say so. A title counts only if nothing surer does."""
    for label in column.labels:
        if stated := _stated_quantity(label, quantities):
            return stated, quoted(label.text)
    mentioned = {
        q: quoted(text)
        for text in column.remarks
        for q in named_quantities(folded(text), symbols=False)
        if q in ("R", "T", "absorbance")
    }
    if len(mentioned) != 1:
        return None, ""
    quantity, said = mentioned.popitem()
    return _known(quantity, quantities), said


def _middle(column: Column) -> float:
    return float(np.median(np.nan_to_num(column.values)))


def _other_quantity_error(column: Column, said: str) -> InputError:
    """The quantity is offered as a choice only if the values could be R."""
    reason = f"The values are {said}, and not R, T or absorbance."
    finite = np.nan_to_num(column.values)
    if np.quantile(finite, 0.9, method="lower") > MOST_PERCENT:
        raw = re.search(r"count|cps|intens|signal|raw|scope|dark|adu|beam", folded(said))
        remedy = f"They look like raw counts. {DIVIDE_BY_REFERENCE}" if raw else ""
        return InputError(f"{reason} {remedy or 'Export one of those.'}")
    if np.quantile(finite, 0.3) < 0:
        return InputError(f"{reason} Export one of those.")
    return ChoiceError(f"{reason} Export one of those, unless the label is wrong.", "quantity", "R")


def _not_absorbance_error(middle: float) -> InputError:
    reason = f"The absorbance is about {middle:g}, which no instrument can measure."
    if middle > MOST_PERCENT:
        return InputError(f"{reason} Export R, T or plain absorbance.")
    return ChoiceError(reason, "quantity", "R")


def _known(quantity: str, quantities: tuple[str, ...]) -> str:
    return "OD" if quantity == "absorbance" and "OD" in quantities else quantity


def quantity_word(quantity: str) -> str:
    return {"R": "reflectance", "T": "transmittance", "A": "absorptance"}.get(quantity, quantity)
