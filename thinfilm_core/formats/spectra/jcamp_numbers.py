"""The numbers of a JCAMP-DX table, plain or packed.

McDonald and Wilks, Applied Spectroscopy 42, 151 (1988), define five forms, which a line may mix:

AFFN  plain numbers, with spaces or commas between them
PAC   plain numbers, with only their signs between them
SQZ   a letter stands for a number's sign and first digit: `D25` is 425
DIF   the same, for the difference from the value before: `j5` is 15 less
DUP   the same, for how often the value or difference before occurs in all: `S5` is 15 times
"""

import itertools
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from thinfilm_core import limits
from thinfilm_core.errors import InputError, quoted

EXPORT_AGAIN = "Export the file again, as plain pairs of numbers."


def _first_digits(zero_to_nine: str, minus_one_to_minus_nine: str = "") -> dict[str, str]:
    return {letter: str(digit) for digit, letter in enumerate(zero_to_nine)} | {
        letter: str(-digit) for digit, letter in enumerate(minus_one_to_minus_nine, 1)
    }


_SQZ = _first_digits("@ABCDEFGHI", "abcdefghi")
_DIF = _first_digits("%JKLMNOPQR", "jklmnopqr")
_DUP = {letter: str(digit) for digit, letter in enumerate("STUVWXYZs", 1)}
_MISSING = "?"

_DIGITS = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)"
# Each pattern ends in \S, so that a stray character becomes a token and is refused.
_PLAIN_TOKEN = re.compile(rf"[+-]?{_DIGITS}(?:[eE][+-]?[0-9]++)?|\S")
# Among packed numbers E is the digit 5, unless it stands between a decimal fraction and a sign.
_PACKED_TOKEN = re.compile(
    rf"[+-]?[0-9]*+\.[0-9]++[eE][+-][0-9]++|[+-]?{_DIGITS}|[@%A-Za-s]{_DIGITS}?|\S"
)
_SEPARATORS = str.maketrans(",;", "  ")


class Line(NamedTuple):
    """One line of an `(X++(Y..Y))` table."""

    row: int
    x: float
    point: int  # the one that `x` belongs to, from 0


def plain_numbers(row: int, text: str) -> list[float]:
    """NaN stands for a missing value."""
    return [_plain(row, token) for token in _tokens(text, _PLAIN_TOKEN)]


def unpack(rows: list[tuple[int, str]], *, packed: bool) -> tuple[list[float], list[Line]]:
    """The values of an `(X++(Y..Y))` table, and where each of its lines begins."""
    values: list[float] = []
    lines: list[Line] = []
    ended_in_difference = False
    for row, text in rows:
        tokens = _tokens(text, _PACKED_TOKEN if packed else _PLAIN_TOKEN)
        x, first = _plain(row, next(tokens, text)), next(tokens, None)
        if first is None:
            raise InputError(f"Row {row}: {quoted(text, 30)} has no values. {EXPORT_AGAIN}")
        if ended_in_difference and first[0] not in _DIF:
            # The last value is repeated on the new line, as a check.
            _check_repeated(row, _absolute(row, first, packed), values.pop())
        lines.append(Line(row, x, len(values)))
        ended_in_difference = _extend(values, row, itertools.chain([first], tokens), packed)
    return values, lines


def _extend(values: list[float], row: int, tokens: Iterator[str], packed: bool) -> bool:
    """Add a line's values. Returns whether the last of them was given as a difference."""
    difference, may_repeat = None, False
    for token in tokens:
        letter = token[0] if packed else ""
        if letter in _DUP and may_repeat:
            for _ in range(_repeats(row, token, len(values))):
                values.append(values[-1] + (difference or 0.0))
        elif letter in _DIF and values and not math.isnan(values[-1]):
            difference = float(_DIF[letter] + token[1:])
            values.append(values[-1] + difference)
        else:
            difference = None
            values.append(_absolute(row, token, packed))
        check_count(row, len(values))
        may_repeat = letter not in _DUP
    return difference is not None


def check_count(row: int, count: float) -> None:
    if count > limits.TABLE_ROWS:
        raise InputError(
            f"Row {row}: the spectrum has more than {limits.TABLE_ROWS:,} points. "
            "Export it with a larger step."
        )


def _tokens(text: str, pattern: re.Pattern[str]) -> Iterator[str]:
    return (match[0] for match in pattern.finditer(text.translate(_SEPARATORS)))


def _plain(row: int, token: str) -> float:
    try:
        return math.nan if token == _MISSING else float(token)
    except ValueError:
        raise InputError(f"Row {row}: cannot unpack {quoted(token, 30)}. {EXPORT_AGAIN}") from None


def _absolute(row: int, token: str, packed: bool) -> float:
    return _plain(row, _SQZ[token[0]] + token[1:] if packed and token[0] in _SQZ else token)


def _repeats(row: int, token: str, so_far: int) -> int:
    """How many more values a repeat count adds. It is checked before any is made."""
    count = float(_DUP[token[0]] + token[1:])
    check_count(row, so_far + count - 1)
    if not count.is_integer():
        raise InputError(f"Row {row}: the repeat count {count:g} is not whole. {EXPORT_AGAIN}")
    return int(count) - 1


def _check_repeated(row: int, repeated: float, last: float) -> None:
    if not math.isclose(repeated, last, rel_tol=1e-9, abs_tol=1e-9):
        raise InputError(
            f"Row {row} should begin by repeating {last:.10g}, but has {repeated:.10g}, so the "
            f"data are damaged. {EXPORT_AGAIN}"
        )
