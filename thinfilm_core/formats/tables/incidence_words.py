"""The angle of incidence and the polarisation that a line of text states."""

import math
import re
from typing import NamedTuple

from thinfilm_core.formats.tables.reader import decimal
from thinfilm_core.formats.tables.text import as_words
from thinfilm_core.specification.light import Polarization
from thinfilm_core.specification.terms import MEAN, POLARIZATIONS

_NUMBER = r"(?<![0-9.])[0-9]{1,3}(?:[.,][0-9]++)?(?![0-9])"
_DEGREES = r" ?(?:°|deg(?:rees?|s)?(?![a-z])|grad\b|度)"
_NO_TEMPERATURE = r"(?! ?(?:[cfk]|celsius)\b)"
# The rest of a list or range, as in 0-30° or 45, 60; not the next field, as in 45, 10 scans.
_MORE = (
    rf"(?:(?:{_DEGREES})? ?(?:[-\u2013,;/&: ]|to|and) ?[0-9]{{1,2}}(?:\.[0-9]++)?"
    rf"(?={_DEGREES}{_NO_TEMPERATURE}| ?(?:$|[,;)]|and\b)| [0-9]))*"
)
_VALUES = f"(?P<values>{_NUMBER}{_MORE})"
ANGLE_OF_INCIDENCE = (
    r"angles? ?of ?incid[a-z]+|inciden(?:t|ce)[ -]?angles?|(?<![a-z])a\.?o\.?i(?![a-z])\.?"
    r"|einfallswinkel|angle d.incidence|入射角度?"
)
# In a measurement's file, these mean the same.
_INCIDENCE = rf"{ANGLE_OF_INCIDENCE}|incidence|(?:sample|measur[a-z]+|reflect[a-z]+|tilt) ?angles?"
_ANGLE = r"(?<![a-z])(?:angles?|winkel|theta|θ|tilt)(?![a-z])|角度"
# Between a name and its value: " (deg): ", " = ", " of ".
_LINK_WORD = r"(?:m?rad(?:ians?)?|in|is|was|of|approx\.?)\b"
_LINK = rf"(?P<link>(?:[\s:=,;~≈(\[/)\]-]|{_DEGREES}|{_LINK_WORD}){{0,14}}+)"
_NAMED = re.compile(rf"(?:(?P<sure>{_INCIDENCE})|{_ANGLE}){_LINK}{_VALUES}(?P<rad> ?m?rad)?")
_NO_SAMPLE_NUMBER = r"(?!(?<=[a-z])[0-9]+ [0-9])"  # the 7 of "run7 45°"
_IN_DEGREES = re.compile(
    rf"{_NO_SAMPLE_NUMBER}{_VALUES}(?:{_DEGREES}{_NO_TEMPERATURE}|(?= ?aoi\b))"
)
# The other angles of an instrument or a process, each with its value.
_OTHER = (
    r"detect|polari[sz]er|polari[sz]ation(?= ?angle)|analy[sz]er|azimuth|cone|half|accept|collect"
    r"|observer|view|rotat|wedge|phase|brewster|critical|scatter|emission|exit|deposit|contact"
    r"|diverg|temp|anneal|bake|heat|fov|latitude|longitude|grating|blaze"
)
_OTHER_ANGLE = re.compile(
    rf"(?<![a-z])(?:angle of )?(?:{_OTHER})[a-z]*+[ -]?(?:angles?|at)?"
    rf"{_LINK}{_NUMBER}(?:{_DEGREES})?"
    rf"|{_NUMBER}{_DEGREES} ?(?:observer|cone|wedge|fov)|(?:±|\+/?-) ?{_NUMBER}"
    rf"|\b(?:d[5-7][05]|[ac]) ?/ ?(?:2|10){_DEGREES}"  # a colour's illuminant and observer
)
# In such a line, a number of degrees with no name is the angle of incidence.
_ABOUT_THE_LIGHT = re.compile(
    rf"{_INCIDENCE}|refle|transm|specular|measured|geometry|accessory|pol|(?:\bat|@) ?[0-9]"
    rf"|(?<![a-z])[rt][sp]?\b|^\W*{_NUMBER}{_DEGREES}\W*$|{_DEGREES}\W*[sp]\W*$"
)
_WORD_BEFORE = re.compile(r"(?<![a-z])(?!the |with |pol )[a-z]{3,}[ -]$")  # "slant angle"
_FROM_THE_SURFACE = re.compile(r"grazing|glancing|from (the )?surface")
_NORMAL = re.compile(
    rf"(?<!near.)(?<!off.)(?<!non.)normal incidence|(?:{_INCIDENCE}|{_ANGLE})\W{{1,4}}normal\b"
)
NAMES_AN_ANGLE = re.compile(rf"\W*(?:{_INCIDENCE}|{_ANGLE})(?:\W|{_DEGREES})*")

_NO_POLARIZER = f"none|off|out|mixed|{MEAN}"  # as a setting, each means unpolarised
_ANY_NAME = "|".join([*POLARIZATIONS.values(), _NO_POLARIZER])
POLARIZATION = r"(?<![a-z])pol(?:ari[sz][a-z]+)?(?![a-z])\.?|偏[振光]"
_BOTH = r"(?<![a-z])(?:s ?(?:[,/&+]|and) ?p|p ?(?:[,/&+]|and) ?s)(?![a-z])"
_SERIAL_OR_PART = re.compile(r"(?<![a-z])[sp] ?[/.-] ?no?(?![a-z])")  # S/N and P/N
_LONE_LETTER = r"(?<![a-z'])(s|p|te|tm)(?![a-z0-9]|-[a-z])"
# In turn: "Polarization: s", "s-pol", "unpolarised", "45° s", "Rs at", "Light: TE", "AOI 45 s".
_STATED_POLARIZATION = re.compile(
    rf"(?:{POLARIZATION}) ?(?:state|mode|type)?\W{{0,4}}"
    rf"((?:{_ANY_NAME})(?:-?pol[a-z]*)?)(?![a-z])"
    rf"|(?<![a-z'])(s|p|te|tm|random(?:ly)?)[- ]?(?:pol(?:ar[a-z]+)?(?![a-z])(?! ?[:=])|偏)"
    rf"|(?<![a-z])((?:un|non)-?pol[a-z]*)|{_DEGREES}[ ,;(]{{0,2}}{_LONE_LETTER}"
    r"|(?<![a-z])[rt]([sp])(?= ?(?:at\b|@|\(%|$))|(?:light|wave)\W{1,3}(te|tm)\b"
    rf"|(?:aoi|angle)\W{{0,3}}{_NUMBER}[ ,;]{{1,2}}{_LONE_LETTER}"
)
# In turn: "Rs", "Reflectance (s)", "45s".
_POLARIZATION_IN_HEADING = re.compile(
    rf"(?<![a-z])[rt]([sp])(?![a-z])|(?:(?<![a-z])[rt]|refl[a-z]*|trans[a-z]*|[0-9%)] |^)"
    rf"[ ,(\[-]{{0,2}}{_LONE_LETTER}|(?<=[0-9]{{2}})([sp])$"
)
NAMES_A_POLARIZATION = re.compile(rf"\W*(?:{POLARIZATION})\W*")


class Angles(NamedTuple):
    degrees: list[float]  # more than one for a list or a range
    sure: bool  # that they are angles of incidence, from the normal


def angles_in(text: str, *, heading: bool = False) -> Angles:
    """In a column's `heading`, a number of degrees needs no word to say what it is."""
    line = _OTHER_ANGLE.sub(";", as_words(text))
    if _FROM_THE_SURFACE.search(line):  # "grazing incidence, 80°" is from the normal all the same
        stated = angles_in(_FROM_THE_SURFACE.sub("", line), heading=heading).degrees
        return Angles([max(angle, 90 - angle) for angle in stated], False)
    named = list(_NAMED.finditer(line))
    named = [own for own in named if own["sure"]] or named
    if named and (named[0]["sure"] or not _WORD_BEFORE.search(line[: named[0].start()])):
        return Angles([angle for own in named for angle in _degrees(own)], True)
    if found := [*_IN_DEGREES.finditer(line)] or named:
        sure = not named and (heading or bool(_ABOUT_THE_LIGHT.search(line)))
        return Angles([angle for own in found for angle in _degrees(own)], sure)
    return Angles([0.0] if _NORMAL.search(line) else [], True)


def angle_named(value: str) -> float | None:
    """From a value such as `45°` or `normal`, with nothing else beside it."""
    found = re.fullmatch(rf"({_NUMBER})(?:{_DEGREES}\.?)*|normal.*", as_words(value))
    return decimal(found[1] or "0") if found else None


def _degrees(match: re.Match[str]) -> list[float]:
    parts = match.groupdict()
    values = [decimal(text) for text in re.findall(_NUMBER, parts["values"])]
    unit = re.search(r"\b(m?)rad", f"{parts.get('rad')} {parts.get('link')}")
    if not unit:
        return values
    return [round(math.degrees(value) / (1000 if unit[1] else 1), 3) for value in values]


def polarizations_in(text: str, *, heading: bool = False) -> list[Polarization]:
    """In a column's `heading`, `Rs` and `T (p)` count too."""
    line = _SERIAL_OR_PART.sub(";", as_words(text))
    if re.search(_BOTH, line) and (heading or mentions_polarization(line) or "°" in line):
        return ["unpolarized"] if re.search(r"average|avg|mean|/ ?2", line) else ["s", "p"]
    found = [*_STATED_POLARIZATION.finditer(line)] or [
        *_POLARIZATION_IN_HEADING.finditer(line)
    ] * heading
    named = (polarization_named(next(filter(None, match.groups()))) for match in found)
    return list(filter(None, named))


def polarization_named(value: str) -> Polarization | None:
    """From a value such as `TE` or `s-pol.`, with nothing else beside it."""
    for name, form in POLARIZATIONS.items():
        if re.fullmatch(rf"(?:{form})(?:[- ]?pol[\w.]*)?", as_words(value)):
            return name
    return "unpolarized" if re.fullmatch(_NO_POLARIZER, as_words(value)) else None


def mentions_polarization(text: str) -> bool:
    return bool(re.search(POLARIZATION, as_words(text)))


def mentions_incidence(text: str) -> bool:
    return bool(re.search(rf"{_INCIDENCE}|^\W*(?:{_ANGLE})", as_words(text)))
