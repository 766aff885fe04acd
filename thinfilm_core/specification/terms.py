"""A specification's words, as drawings and catalogues write them: `Ravg`, `Tp`, `at most`, `TE`."""

import re
from functools import lru_cache
from typing import NamedTuple

from thinfilm_core.errors import InputError, quoted
from thinfilm_core.specification.light import Polarization
from thinfilm_core.specification.quantities import QUANTITIES

_SIGNS = str.maketrans({"≥": ">=", "≧": ">=", "⩾": ">=", "≤": "<=", "≦": "<=", "⩽": "<="})
_QUANTITIES = {symbol: quantity.spellings for symbol, quantity in QUANTITIES.items()}
# The names of each polarisation, here and in every file. Each may be followed by "polarised".
POLARIZATIONS: dict[Polarization, str] = {
    "s": "s|te|perpendicular|senkrecht",
    "p": "p|tm|parallel",
    "unpolarized": "u|(?:un|non)(?=-?pol)|rand(?:om(?:ly)?)?",
}
_POLARIZED: dict[str, str] = {
    name: f"(?:{form})(?:pol(?:ari[sz](?:ed|ation))?)?" for name, form in POLARIZATIONS.items()
}
MEAN = "average|avg|ave|av|mean"
# Catalogues write Rabs for a limit that holds at every wavelength, as against Ravg.
_EXTENT = f"{MEAN}|absolute|abs|max|min|peak"
_ANY_POLARIZATION = "|".join(_POLARIZED.values())
_TERM = re.compile(
    rf"(?P<before>{_EXTENT})?(?P<quantity>{'|'.join(_QUANTITIES.values())})"
    rf"(?P<plane>{_ANY_POLARIZATION})?(?P<after>{_EXTENT})?(?P<last>{_ANY_POLARIZATION})?"
)
_GOALS = {
    ">=": r">=?|=>|min(imum)?\.?|atleast|above",
    "<=": r"<=?|=<|max(imum)?\.?|atmost|below",
    "=": "==?",
    "aim": "aim|target",
}
_SIDES = {
    "front": "((front|coating|coated|film)(side|face)?)?",
    "back": "(back|rear|reverse|substrate|glass)(side|face)?",
}


class Terms(NamedTuple):
    """As `Target` takes them. A word that is not known is passed on, for it to refuse."""

    quantity: str
    goal: str
    polarization: str | None


@lru_cache(maxsize=64)  # thousands of rows may share a few
def terms_of(quantity: str, goal: str, polarization: str) -> Terms:
    """The quantity's cell may also hold the polarisation, and say that the mean is meant."""
    plane, relation = _polarization(polarization), _goal(goal)
    term = _TERM.fullmatch(_simplified(quantity))
    if not term or (term["before"] and term["after"]) or (term["plane"] and term["last"]):
        return Terms(quantity, relation, plane)
    symbol = _meaning(term["quantity"], _QUANTITIES)
    own_plane = _meaning(term["plane"] or term["last"] or "", _POLARIZED) or None
    if own_plane and plane and own_plane != plane:
        raise InputError(
            f"The quantity {quoted(quantity)} contradicts the polarisation {quoted(polarization)}. "
            f"Write {symbol}."
        )
    extent = term["before"] or term["after"] or ""
    relation = _over_the_band(extent, relation, quantity, symbol)
    return Terms(symbol, relation, own_plane or plane)


def _simplified(quantity: str) -> str:
    """Letters alone: `<R>` is meanr, `R.a*` and `R.a` are rastar, and `Rp.phase` is rphasep.

    `R.x` is rciex. Without its dot it could be R for light that is polarised along x.
    """
    typed = re.sub(r"^[<⟨](\w+)[>⟩]$", r"mean \1", quantity.lower())
    typed = re.sub(r"^([rt])([sp])\.(.+)", r"\1.\3 \2", typed)
    typed = re.sub(r"\.([xy])\b", r".cie\1", typed)
    return _letters(re.sub(r"(?<=[lab]) ?[*∗]|(?<=\.[lab])\b", "star", typed))


def _over_the_band(extent: str, goal: str, typed: str, symbol: str) -> str:
    """The goal, for the mean, the greatest or the least value in the band."""
    if re.fullmatch(MEAN, extent):
        if goal in ("=", "aim"):
            raise InputError(
                f"A mean, such as {quoted(typed)}, takes a limit and not '{goal}'. Give one row "
                f"with >= and one with <=. If each wavelength is meant, write {symbol}."
            )
        return f"mean{goal}" if goal in (">=", "<=") else goal
    at_every_point = {"max": "<=", "peak": "<=", "min": ">="}.get(extent)
    if (at_every_point and goal != at_every_point) or (extent and goal.startswith("mean")):
        raise InputError(
            f"{quoted(typed)} with {quoted(goal)} cannot be checked: a goal is for every "
            f"wavelength of its row, or for their mean. Give those, and write {symbol}."
        )
    return goal


def _goal(text: str) -> str:
    typed = "".join(text.translate(_SIGNS).lower().split())
    mean = re.match(rf"({MEAN})\.?", typed)
    return "mean" * bool(mean) + _meaning(typed[mean.end() if mean else 0 :], _GOALS)


def _polarization(text: str) -> str | None:
    typed = _letters(text)
    if re.fullmatch("both|s(and)?p|p(and)?s", typed):
        raise InputError(
            f"The polarisation {quoted(text)} could mean each of them, or their mean. For each, "
            "give one row with s and one with p. For the mean, write unpolarized."
        )
    return "unpolarized" if re.fullmatch(MEAN, typed) else _meaning(typed, _POLARIZED) or None


def side_of(text: str) -> str:
    """`front` if it is empty. A word that is not known is passed on, for `Target` to refuse."""
    side = _meaning(_letters(text), _SIDES)
    return side if side in _SIDES else text


def _letters(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.lower())


def _meaning(word: str, forms: dict[str, str]) -> str:
    return next((name for name, form in forms.items() if re.fullmatch(form, word)), word)
