"""What a spreadsheet's number format says about per cent.

A bare % shows the cell's value times 100. One that is quoted or escaped is only printed beside it.
"""

import operator
import re
from functools import lru_cache
from typing import NamedTuple

# A format's pieces: quoted text; an escaped character; a colour, locale or condition in brackets;
# a character that only makes room (_) or fills (*); or any single character.
_PIECE = re.compile(r'"[^"]*+"?|\\.|\[[^\]]*+\]?|[_*].|.', re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) ?(-?[0-9]++(?:\.[0-9]++)?)\]")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_NUMERIC_SECTIONS = 3  # for positive values, negative values and zero; a fourth is for text


class _Section(NamedTuple):
    per_cent_factor: int | None  # None if it shows no % sign
    condition: tuple[str, float] | None

    def applies_to(self, value: float) -> bool:
        return self.condition is None or _COMPARISONS[self.condition[0]](value, self.condition[1])


def with_percent_sign(value: float, number_format: str) -> str | None:
    """The cell as a number of per cent, with all of its digits; None if it is not shown as one."""
    if "%" not in number_format:
        return None
    sections = _sections(number_format)
    if any(section.condition for section in sections):
        sections = tuple(section for section in sections if section.applies_to(value))[:1]
    # A zero may be shown as a dash, and is in per cent all the same.
    factor = next((own.per_cent_factor for own in sections if own.per_cent_factor), None)
    return f"{factor * value:.12g}%" if factor else None


@lru_cache(maxsize=64)
def _sections(number_format: str) -> tuple[_Section, ...]:
    sections: list[list[str]] = [[]]
    for piece in _PIECE.findall(number_format):
        if piece == ";":
            sections.append([])
        else:
            sections[-1].append(piece)
    return tuple(map(_section, sections[:_NUMERIC_SECTIONS]))


def _section(pieces: list[str]) -> _Section:
    printed = any("%" in piece and piece.startswith(('"', "\\", "[$")) for piece in pieces)
    condition = next(filter(None, map(_CONDITION.fullmatch, pieces)), None)
    return _Section(
        100 if "%" in pieces else 1 if printed else None,
        (condition[1], float(condition[2])) if condition else None,
    )
