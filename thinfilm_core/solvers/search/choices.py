"""What a layer may be, as arrays, and the steps that keep a design within that."""

from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.compiled import inline, step


class Choices(NamedTuple):
    """Rows are the problem's palette, here called coatings."""

    low: Floats
    high: Floats
    usual: Floats  # the thickest that a random draw makes it
    grid: Floats  # [coating, i]: the thicknesses that a sweep tries
    grid_size: Ints
    allowed: Floats  # [coating, i]: the thickness set
    allowed_size: Ints  # 0 for a continuous range
    scale: Floats  # nanometres per radian of round-trip phase, at a typical wavelength
    material: Ints  # its row in the optical tables
    free: int  # how many coatings, from the first, a free layer may use
    outer: int  # the number of fixed layers at the air side
    inner: int  # and at the substrate
    most_nm: float  # in all
    free_order: bool
    up_to: bool
    any_sets: bool
    any_ranges: bool


@inline
def _place(choices: Choices, coating: int, thickness: float) -> int:
    """The position in the coating's set of the last thickness that is not above this one."""
    low, high = 0, choices.allowed_size[coating]
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (
            (middle, high) if choices.allowed[coating, middle] <= thickness else (low, middle)
        )
    return low


@step
def nearest(choices: Choices, coating: int, thickness: float) -> float:
    wanted = min(max(thickness, choices.low[coating]), choices.high[coating])
    if not choices.allowed_size[coating]:
        return wanted
    at = _place(choices, coating, wanted)
    thinner = choices.allowed[coating, at]
    thicker = choices.allowed[coating, min(at + 1, choices.allowed_size[coating] - 1)]
    return float(thinner if wanted - thinner <= thicker - wanted else thicker)


@step
def next_allowed(choices: Choices, coating: int, thickness: float, way: int | np.int64) -> float:
    """One step up or down the coating's set; unchanged at its end, or in a range."""
    at = _place(choices, coating, thickness) + way
    return choices.allowed[coating, at] if 0 <= at < choices.allowed_size[coating] else thickness


@step
def snap(choices: Choices, coatings: Ints, thickness: Floats) -> None:
    """Move each layer to its nearest allowed thickness."""
    for i in range(len(coatings)):
        thickness[i] = nearest(choices, coatings[i], thickness[i])


@inline
def sum_of(values: Floats) -> float:
    result = 0.0
    for value in values:
        result += value
    return result


@step
def shrink(thickness: Floats, low: Floats, most_nm: float) -> None:
    """Take an excess over the total from what each layer has above its least."""
    excess = sum_of(thickness) - most_nm
    if excess > 0:
        spare = sum_of(thickness) - sum_of(low[: len(thickness)])
        kept = max(1 - excess / (spare + 1e-30) - 1e-12, 0.0)
        for i in range(len(thickness)):
            thickness[i] = low[i] + kept * (thickness[i] - low[i])
