"""The errors that a user can mend, and the checks that most values go through."""

import math
import numbers
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

import numpy as np

Item = TypeVar("Item")

OUT_OF_MEMORY = "The solver ran out of memory. Use fewer layers or samples, or another method."


class InputError(ValueError):
    """Bad input. The message names the value and the remedy, and is fit to show as it is."""


class NoDesignError(RuntimeError):
    """A solve ended before it had any design. The message says why."""


@contextmanager
def prefixed(place: str) -> Iterator[None]:
    """Say where any InputError raised inside arose."""
    try:
        yield
    except InputError as error:
        error.args = (f"{place}: {error}",)
        raise


def quoted(value: object, most: int = 60) -> str:
    """Quote a user's text for a message, cut short and without control characters."""
    text = "".join(c if c.isprintable() else "?" for c in str(value)[: most + 1])
    return f"'{text[:most]}…'" if len(text) > most else f"'{text}'"


def checked_number(what: str, value: object, low: float, high: float, unit: str = "") -> float:
    """Return `value` as a float, if it is a real number from `low` to `high`."""
    number = math.nan
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        try:
            number = float(value)
        except OverflowError:
            number = math.inf
    if not low <= number <= high:
        shown = f"{number:.10g}" if isinstance(value, numbers.Real) else quoted(value)
        raise InputError(
            f"{what} is {shown}. Give a number from {low:,.10g} to {high:,.10g} {unit}".rstrip()
            + "."
        )
    return number


def checked_count(what: str, value: object, low: int, high: int) -> int:
    """Return `value` as an int, if it is a whole number from `low` to `high`."""
    number = checked_number(what, value, low, high)
    if not number.is_integer():
        raise InputError(f"{what} is {number:g}. Give a whole number from {low:,} to {high:,}.")
    return int(number)


def checked_choice(what: str, value: object, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{what} is {quoted(value)}. Choose one of: {', '.join(choices)}.")


def checked_switch(what: str, value: object) -> bool:
    """Return `value` as a bool. Any text would count as true, so only 0, 1 and None also pass."""
    if value is None or (isinstance(value, numbers.Integral | np.bool_) and value in (0, 1)):
        return bool(value)
    raise InputError(f"{what} is {quoted(value)}. Give True or False, and name any later argument.")


def check_kind(what: str, value: object, kind: type) -> None:
    if not isinstance(value, kind):
        raise InputError(
            f"{what} is {quoted(value)}, of type {type(value).__name__}. Give a {kind.__name__}."
        )


def checked_items(what: str, values: Iterable[Item], kind: type[Item]) -> tuple[Item, ...]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"{what} are {quoted(values)}. Give a list of {kind.__name__} values.")
    items = tuple(values)
    for item in items:
        check_kind(f"One of {what.lower()}", item, kind)
    return items
