"""The angle of incidence and the polarisation that a line of text states."""

import math
import re
from typing import NamedTuple

from thinfilm_core.formats.tables.text import as_words

_NUMBER = r"(?<![0-9.])[0-9]{1,3}(?:[.,][0-9]++)?(?![0-9])"
_DEGREES = r" ?(?:°|deg(?:rees?|s)?(?![a-z])|grad\b|度)"
_NO_TEMPERATURE = r"(?! ?(?:[cfk]|celsius)\b)"
# The rest of a list or range, as in 0-30° or 45, 60; not the next field, as in 45, 10 scans.
_MORE = (
    rf"(?:(?:{_DEGREES})? ?(?:[-\u2013,;/&: ]|to|and) ?[0-9]{{1,2}}(?:\.[0-9]++)?"
    rf"(?={_DEGREES}{_NO_TEMPERATURE}| ?(?:$|[,;)]|and\b)| [0-9]))*"
)
_VALUES = f"(?P<values>{_NUMBER}{_MORE})"
_INCIDENCE = (
    r"angles? ?of ?incid[a-z]+|inciden(?:t|ce)[ -]?angles?|(?<![a-z])a\.?o\.?i(?![a-z])\.?"
    r"|einfallswinkel|angle d.incidence|入射角度?|incidence"
    r"|(?:sample|measur[a-z]+|reflect[a-z]+|tilt) ?angles?"
)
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

_PLANES = {
    "s": r"s|te|perpendicular|senkrecht",
    "p": r"p|tm|parallel",
    "unpolarized": r"u|un-?pol[a-z]*|non-?pol[a-z]*|random(?:ly)?|none|off|out|average|avg|mixed",
}
_PLANE = f"(?:{'|'.join(_PLANES.values())})"
_POLARIZATION = r"(?<![a-z])pol(?:ari[sz][a-z]+)?(?![a-z])\.?|偏[振光]"
_BOTH = r"(?<![a-z])(?:s ?(?:[,/&+]|and) ?p|p ?(?:[,/&+]|and) ?s)(?![a-z])"
_SERIAL_OR_PART = re.compile(r"(?<![a-z])[sp] ?[/.-] ?no?(?![a-z])")  # S/N and P/N
_LONE_PLANE = r"(?<![a-z'])(s|p|te|tm)(?![a-z0-9]|-[a-z])"
# In turn: "Polarization: s", "s-pol", "unpolarised", "45° s", "Rs at", "Light: TE", "AOI 45 s".
_STATED_PLANE = re.compile(
    rf"(?:{_POLARIZATION}) ?(?:state|mode|type)?\W{{0,4}}({_PLANE})(?![a-z])"
    rf"|(?<![a-z'])(s|p|te|tm|random(?:ly)?)[- ]?(?:pol(?:ar[a-z]+)?(?![a-z])(?! ?[:=])|偏)"
    rf"|(?<![a-z])((?:un|non)-?pol[a-z]*)|{_DEGREES}[ ,;(]{{0,2}}{_LONE_PLANE}"
    r"|(?<![a-z])[rt]([sp])(?= ?(?:at\b|@|\(%|$))|(?:light|wave)\W{1,3}(te|tm)\b"
    rf"|(?:aoi|angle)\W{{0,3}}{_NUMBER}[ ,;]{{1,2}}{_LONE_PLANE}"
)
# In turn: "Rs", "Reflectance (s)", "45s".
_PLANE_IN_HEADING = re.compile(
    rf"(?<![a-z])[rt]([sp])(?![a-z])|(?:(?<![a-z])[rt]|refl[a-z]*|trans[a-z]*|[0-9%)] |^)"
    rf"[ ,(\[-]{{0,2}}{_LONE_PLANE}|(?<=[0-9]{{2}})([sp])$"
)
NAMES_A_POLARIZATION = re.compile(rf"\W*(?:{_POLARIZATION})\W*")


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


def _degrees(match: re.Match[str]) -> list[float]:
    parts = match.groupdict()
    values = [float(text.replace(",", ".")) for text in re.findall(_NUMBER, parts["values"])]
    unit = re.search(r"\b(m?)rad", f"{parts.get('rad')} {parts.get('link')}")
    if not unit:
        return values
    return [round(math.degrees(value) / (1000 if unit[1] else 1), 3) for value in values]


def polarizations_in(text: str, *, heading: bool = False) -> list[str]:
    """In a column's `heading`, `Rs` and `T (p)` count too."""
    line = _SERIAL_OR_PART.sub(";", as_words(text))
    if re.search(_BOTH, line) and (heading or mentions_polarization(line) or "°" in line):
        return ["unpolarized"] if re.search(r"average|avg|mean|/ ?2", line) else ["s", "p"]
    found = [*_STATED_PLANE.finditer(line)] or [*_PLANE_IN_HEADING.finditer(line)] * heading
    return [plane_named(next(filter(None, match.groups()))) or "" for match in found]


def plane_named(word: str) -> str | None:
    """s, p or unpolarized, from any of their names."""
    name = re.sub(r"(?<=[a-z])(?<!un)(?<!non)[- ]?pol[a-z.]*$", "", as_words(word))
    return next((plane for plane, form in _PLANES.items() if re.fullmatch(form, name)), None)


def mentions_polarization(text: str) -> bool:
    return bool(re.search(_POLARIZATION, as_words(text)))


def mentions_incidence(text: str) -> bool:
    return bool(re.search(rf"{_INCIDENCE}|^\W*(?:{_ANGLE})", as_words(text)))
