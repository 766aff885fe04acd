"""Wavelengths and angles as people write them: `450-520 nm`, `1.55 µm`, `0 to 30°`, `45±5`."""

import re
import unicodedata

from thinfilm_core import limits
from thinfilm_core.arrays import parse_list, with_colons

ANGLE_STEP_DEG = 1.0  # within a range; it moves a coating's spectrum by 0.5% at the most

_NUMBER = r"(?<![0-9.])(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)"
_NANOMETRES = re.compile(r"(?<=[0-9.]) ?nm\b")
_MICROMETRES = re.compile(r"(?<=[0-9.]) ?(?:[uμ]m|microns?)\b")
_DEGREES = re.compile(r"(?<=[0-9.]) ?(?:°|deg(?:rees?)?\b\.?)")
_AND = re.compile(r"(?<=[0-9.]) ?(?:[;&/]|,? ?and) ?(?=[0-9.])")
_AROUND = re.compile(rf"({_NUMBER})? ?(?:±|\+/?-) ?({_NUMBER})( ?%)?")
_UP_TO = re.compile(r"^(?:<=?|≤|up to) ?")
_RANGE = re.compile(rf" ?({_NUMBER}) ?: ?({_NUMBER})(?::00)? ?")  # a spreadsheet's time ends in :00


def plain_wavelengths(text: str) -> str:
    """In nm, with colons in ranges and commas in lists. What is not understood stays as it is."""
    typed = _folded(text)
    if not _MICROMETRES.search(typed):
        return _plain(_NANOMETRES.sub("", typed))
    if _NANOMETRES.search(typed):  # in `900 nm - 1.1 µm`, each number has its own unit
        own = re.sub(f"({_NUMBER}){_MICROMETRES.pattern}", lambda m: _in_nm(m[1]), typed)
        return _plain(_NANOMETRES.sub("", own))
    if "." not in typed:  # 1,55 µm is one wavelength
        typed = re.sub(r"(?<![0-9,])([0-9]++),([0-9]++)(?!,[0-9])", r"\1.\2", typed)
    return re.sub(_NUMBER, lambda m: _in_nm(m[0]), _plain(_MICROMETRES.sub("", typed)))


def parse_angles(what: str, text: str) -> tuple[float, ...]:
    """A list of angles in degrees. A range with no step gives each degree in it, and both ends."""
    typed = _DEGREES.sub("", _folded(text.replace("º", "°")))
    typed = _UP_TO.sub("0:", re.sub(r"\bnormal( incidence)?", "0", typed))
    return parse_list(what, ",".join(map(_stepped, _plain(typed).split(","))), limits.ANGLES)


def _stepped(item: str) -> str:
    if not (ends := _RANGE.fullmatch(item)):
        return item
    start, end = float(ends[1]), float(ends[2])
    fits = end - start <= (limits.ANGLES - 1) * ANGLE_STEP_DEG
    run = f"{ends[1]}:{ends[2]}:{ANGLE_STEP_DEG if fits else 2 * ANGLE_STEP_DEG:g}"
    on_a_step = fits and ((end - start) / ANGLE_STEP_DEG).is_integer()
    return run if on_a_step else f"{run},{ends[2]}"


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).lower().split())


def _plain(text: str) -> str:
    return _AROUND.sub(_ends, with_colons(_AND.sub(",", text)))


def _ends(around: re.Match[str]) -> str:
    """Light at -5° behaves as at 5°, so a range about 0 begins there."""
    middle, half = float(around[1] or 0), float(around[2])
    half *= middle / 100 if around[3] else 1
    return f"{max(middle - half, 0):.12g}:{middle + half:.12g}"


def _in_nm(micrometres: str) -> str:
    return f"{1000 * float(micrometres):.12g}"
