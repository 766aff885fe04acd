"""Array type names, and number lists written as text (`550`, `370:770:10`, `1,2,5:9:2`)."""

import math
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from thinfilm_core.errors import InputError, checked_number, quoted

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.int64]

_RANGE_MARK = re.compile(r"(?<=[0-9])\s*+(?:[-\u2010-\u2015\u2212~…]|\.{2,3}|to|TO)\s*+(?=[0-9.])")


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def checked_array(what: str, values: ArrayLike, low: float, high: float, unit: str = "") -> Floats:
    """Return a read-only, one-dimensional copy whose values all lie from `low` to `high`."""
    try:
        array = np.array(values, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} is {quoted(values)}. Give numbers.") from None
    if array.ndim != 1:
        raise InputError(f"{what} is a nested list. Give one flat list of numbers.")
    outside = ~((array >= low) & (array <= high))
    if outside.any():
        checked_number(what, array[outside][0], low, high, unit)
    array.setflags(write=False)
    return array


def parse_number(what: str, text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not math.isfinite(number) or "_" in text:
        raise InputError(f"{what}: {quoted(text.strip())} is not a finite number. {_remedy(text)}")
    return number


def _remedy(text: str) -> str:
    text = text.strip()[:60]
    if bare := re.fullmatch(r"([\d.]+) ?(nm|°|deg|%)", text):
        return f"Leave the unit out: {bare[1]}."
    return "Correct it."


def with_colons(text: str) -> str:
    """`450-520` and `450 to 520` are `450:520`. None of our lists holds a negative number."""
    return _RANGE_MARK.sub(":", text)


def parse_interval(what: str, text: str) -> tuple[float, float]:
    """Read `FROM:TO`."""
    parts = with_colons(text).split(":")
    if len(parts) != 2:
        raise InputError(f"{what}: cannot read {quoted(text)}. Write FROM:TO, as in 400:700.")
    return parse_number(what, parts[0]), parse_number(what, parts[1])


def parse_list(what: str, text: str, most: int) -> tuple[float, ...]:
    """Read comma-separated numbers and `FROM:TO:STEP` runs; return them sorted, each once."""
    if not text.strip():
        raise InputError(f"{what}: the list is empty. Give a value, or FROM:TO:STEP.")
    values: list[float] = []
    for item in text.split(","):
        parts = [parse_number(what, part) for part in with_colons(item).split(":")]
        if len(parts) == 2:
            start, stop = sorted(parts)
            step = 10 ** int(math.log10(max(min(stop - start, 1e300) / 10, 1)))
            raise InputError(
                f"{what}: {quoted(item.strip())} has no step, which a range in a list needs. "
                f"Write {start:.12g}:{stop:.12g}:{step:g}."
            )
        if len(parts) not in (1, 3):
            raise InputError(
                f"{what}: cannot read {quoted(item.strip())}. "
                "Write single values or FROM:TO:STEP, with commas between them."
            )
        start, stop, step = parts if len(parts) == 3 else (parts[0], parts[0], 1.0)
        if stop < start:
            raise InputError(f"{what}: {quoted(item)} runs backwards. Put the smaller value first.")
        if step <= 0:
            raise InputError(f"{what}: the step of {quoted(item)} must be above zero.")
        steps = (stop - start) / step + 1e-9
        if steps >= most - len(values):
            raise InputError(
                f"{what}: {quoted(text)} has more than {most:,} values. Use a larger step."
            )
        values += [round(start + i * step, 9) for i in range(int(steps) + 1)]
    return tuple(sorted(set(values)))


def format_list(values: Sequence[float]) -> str:
    """Write sorted values so that `parse_list` reads them back, evenly spaced runs as one item."""
    items = []
    first = 0
    while first < len(values):
        last = first + 1
        step = values[last] - values[first] if last < len(values) else 0.0
        while last < len(values) and abs(values[last] - values[last - 1] - step) < 1e-9:
            last += 1
        if last - first >= 3:
            items.append(f"{values[first]:.12g}:{values[last - 1]:.12g}:{round(step, 9):.12g}")
            first = last
        else:
            items.append(f"{values[first]:.12g}")
            first += 1
    return ",".join(items)
