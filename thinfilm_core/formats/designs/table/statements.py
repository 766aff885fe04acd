"""What a table of layers says in words: its media, its light, its units and its direction."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeVar

from thinfilm_core.formats.designs.table.columns import is_size
from thinfilm_core.formats.tables.incidence_words import ANGLE_OF_INCIDENCE
from thinfilm_core.formats.tables.reader import COMMENT_START, Row
from thinfilm_core.formats.tables.text import as_words
from thinfilm_core.specification.terms import POLARIZATIONS

Value = TypeVar("Value")

SUBSTRATE = r"sub(?:strate?|\.)?(?: material)?|基底|基板"
EXIT = r"(?:exit|emergent|emerging|output|outgoing)(?: medium)?|(?:back|rear) ?medium"
MEDIUM = (
    r"(?:inciden(?:t|ce)|inc\.?|entrance|input|front|ambient|surrounding|immersion)? ?medium"
    r"|incident|ambient|superstrate"
)
OTHER_TEXT = "text"  # the key of words that stand before a line's first statement
# Longer keys stand before those that they begin with.
_KEYS = {
    "plate": r"(?:substrate|plate) thickness|thickness of (?:the )?substrate",
    "back face": r"(?:consider |include )?back ?(?:side|face)",
    "substrate": rf"(?:{SUBSTRATE})(?: index)?",
    "exit": EXIT,
    "medium": rf"(?:{MEDIUM})(?: index)?",
    "angle": rf"{ANGLE_OF_INCIDENCE}|angle",
    "polarization": r"polari[sz]ation|pol\.?",
    "reference": r"(?:reference|ref\.?|design|cent(?:er|re|ral)|control) (?:wavelength|λ|wl)"
    r"|λ ?0|lambda ?0|wavelength|reference",
    "unit": r"(?:thickness(?:es)? )?units?",
}
_KEY = "|".join(f"(?P<k{i}>{form})" for i, form in enumerate(_KEYS.values()))
_KEY_AND_UNIT = rf"(?:{_KEY})(?: ?[(\[](?P<unit>[^)\]]{{1,12}})[)\]]| (?P<bare>nm|[uμ]m|mm|deg))?"
_WITH_COLON = re.compile(rf"(?i)(?:^|(?<=[,;.(|\t] )|(?<=[,;(|\t])){_KEY_AND_UNIT}\t? ?[:=]\s*")
_ALONE = re.compile(rf"(?i){_KEY_AND_UNIT}")
# These are keys with no colon: "AOI 45°" and ", s-pol".
_BARE_ANGLE = re.compile(rf"(?i)\b({ANGLE_OF_INCIDENCE}) (?=\d)")
_S_OR_P = f"{POLARIZATIONS['s']}|{POLARIZATIONS['p']}"
_BARE_POLARIZATION = re.compile(
    rf"(?i)(?:^|[,;\t] ?|(?<=[\d°g]) )((?:{_S_OR_P}|un)[- ]?pol(?:ar\w*)?)\.?$"
)
_MEDIA = ("substrate", "exit", "medium")

_SIDES = {
    "substrate": r"(?:substrate?|sub|glass|bottom|inner(?:most)?|inside)",
    "air": r"(?:air|medium|incident|ambient|superstrate|top|outer(?:most)?|outside|light)",
}
_NEAR = r"(?:next to|nearest(?: to)?|closest to|adjacent to|faces|facing|touches|at|on)"
_IS_AT = rf" ?(?:is|=|:|{_NEAR})(?: {_NEAR})? ?(?:the )?"
# FIRST stands for the side that layer 1 is on, and LAST for the other.
_DIRECTIONS = (
    r"\bFIRST(?: side| medium)? ?(?:to|towards?|->|→|>) ?(?:the )?LAST\b",
    r"(?:layer|order|listed|number|count|\bno\b|#).{0,24}"
    r"(?:from|start(?:s|ing)? (?:at|with|on)) (?:the )?FIRST\b",
    rf"(?:layer ?#? ?1|first layer|first row|[(\[] ?1){_IS_AT}FIRST\b",
    rf"last (?:layer|row){_IS_AT}LAST\b",
    r"\bFIRST(?: side)? first\b",
    r"(?:layers?|order)\W{1,3}(?:next to|nearest|closest to|adjacent to) (?:the )?FIRST\b",
)
_FAR_FROM = (
    r"(?:(?:fa|fu)rthest(?: away)? from|(?:far|away|remote) from|opposite(?: to)?) (?:the )?"
)
_OF_THE_LIGHT = r"light|illumin|\blit\b|beam"
_OF_THE_ORDER = r"layer|order|listed|number|count|\brow|first|last"
_DEPOSITION_ORDER = r"deposition (order|sequence)|order of deposition|deposited first|growth order"


class Statement(NamedTuple):
    key: str  # one of _KEYS, or OTHER_TEXT
    value: str  # with the unit that its key carried
    row: Row


def _key(found: re.Match[str]) -> str:
    return next(key for i, key in enumerate(_KEYS) if found[f"k{i}"] is not None)


def _statement(found: re.Match[str], value: str, row: Row) -> Statement:
    unit = found["unit"] or found["bare"] or ""
    return Statement(_key(found), f"{value} {unit}".strip(), row)


def statements_in(row: Row) -> list[Statement]:
    """`Key: value`, perhaps several times; or a key in one cell and its value in the next."""
    cells = [cell[:300].replace("_", " ") for cell in row.cells if cell]
    text = _BARE_ANGLE.sub(r"\1: ", "\t".join(cells).lstrip(f"{COMMENT_START}\t"))
    text = _BARE_POLARIZATION.sub(r"; polarization: \1", text)
    # Where spaces separate the cells, a key of two words is in two of them.
    readings = [(own, list(_WITH_COLON.finditer(own))) for own in (text.replace("\t", " "), text)]
    text, keys = max(readings, key=lambda reading: len(reading[1]))
    if keys:
        ends = [found.start() for found in keys[1:]] + [len(text)]
        stated = [
            _statement(found, _as_written(text[found.end() : end], row), row)
            for found, end in zip(keys, ends, strict=True)
        ]
        before = text[: keys[0].start()].strip(" ,;.(|\t")
        return stated + [Statement(OTHER_TEXT, before, row)] * bool(before)
    found = _ALONE.fullmatch(cells[0].lstrip(COMMENT_START))
    if found and len(cells) > 1 and all(map(_is_amount, cells[2:])):
        return [_statement(found, _as_written(" ".join(cells[1:]), row), row)]
    return []


def _is_amount(cell: str) -> bool:
    return is_size(cell) or cell.lower() in ("nm", "µm", "um", "mm", "deg", "°")


def _as_written(value: str, row: Row) -> str:
    """With the underscores that a material's name may have."""
    value = " ".join(value.split()).strip(" ,;|").removesuffix(".")
    start = row.text.replace("_", " ").find(value)
    return row.text[start : start + len(value)] if start >= 0 else value


def column_statement(heading: str, value: str, row: Row) -> Statement | None:
    """A column that holds one value throughout says as much as a line of text."""
    found = _ALONE.fullmatch(heading.replace("_", " "))
    return _statement(found, value, row) if found else None


def is_statement(row: Row) -> bool:
    """Whether a row under the header is text. `substrate,BK7` is a row of the table instead."""
    own = statements_in(row)
    return bool(own) and (own[0].key not in _MEDIA or bool(re.search("[:=]", row.cells[0])))


def sides_stated(texts: Iterable[str]) -> set[str]:
    """The side, `air` or `substrate`, that each text puts layer 1 on."""
    found = set()
    for text in map(_as_nearness, map(as_words, texts)):
        if re.search(_OF_THE_LIGHT, text) and not re.search(_OF_THE_ORDER, text):
            continue  # "lit from the substrate" says nothing of the numbering
        for form in _DIRECTIONS:
            sides = [
                side
                for side, other in (("air", "substrate"), ("substrate", "air"))
                if re.search(
                    form.replace("FIRST", _SIDES[side]).replace("LAST", _SIDES[other]), text
                )
            ]
            if sides:
                found.update(sides)
                break
        else:
            if re.search(_DEPOSITION_ORDER, text):
                found.add("air" if re.search("revers|opposite|not ", text) else "substrate")
    return found


def _as_nearness(text: str) -> str:
    """What is "farthest from the substrate" is "at the air", and the reverse."""
    text = re.sub(rf"{_FAR_FROM}{_SIDES['substrate']}\b", "at the air", text)
    return re.sub(rf"{_FAR_FROM}{_SIDES['air']}\b", "at the substrate", text)


class Remarks:
    """The text around a table. It remembers which rows were used, so the rest can be named."""

    def __init__(self, rows: Sequence[Row], more: Sequence[Statement] = ()) -> None:
        self.rows = rows
        self._statements = [*(own for row in rows for own in statements_in(row)), *more]
        self._used: set[Statement] = set()
        self._used_rows: set[int] = set()

    def find(self, key: str) -> Statement | None:
        """The last statement of that kind, which is the nearest to a table that was chosen."""
        return next((own for own in self._statements[::-1] if own.key == key and own.value), None)

    def understood(self, key: str, meaning: Callable[[str], Value | None]) -> Value | None:
        """What the statement of that kind means. It is used, unless it means nothing."""
        stated = self.find(key)
        if stated is None or (value := meaning(stated.value)) is None:
            return None
        self.use(stated)
        return value

    def use(self, found: Statement) -> None:
        self._used |= {own for own in self._statements if own[:2] == found[:2]}

    def use_row(self, row: Row) -> None:
        """Its `Key: value` statements are still used, or named, one by one."""
        self._used_rows.add(row.number)

    @property
    def unused_statements(self) -> list[Statement]:
        return [
            own
            for own in self._statements
            if own not in self._used
            and not (own.key == OTHER_TEXT and own.row.number in self._used_rows)
        ]

    @property
    def unused_rows(self) -> list[Row]:
        """Those that hold no statement."""
        known = self._used_rows | {own.row.number for own in self._statements}
        return [row for row in self.rows if row.number not in known]
