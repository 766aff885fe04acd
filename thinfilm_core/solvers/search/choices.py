"""What a layer may be, as arrays, and the steps that keep a design within that."""

from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.compiled import inline, step
from thinfilm_core.materials.material import Material
from thinfilm_core.palette import is_opaque
from thinfilm_core.problem import Problem
from thinfilm_core.solvers.search.preferences import preferences


class Choices(NamedTuple):
    """Arrays are [coating], over the problem's palette: the free coatings, then the fixed ones."""

    low: Floats
    high: Floats
    usual_high: Floats  # the thickest that a random draw usually makes it
    allowed: Floats  # [coating, i]: the thickness set
    allowed_size: Ints  # 0 for a continuous range
    nm_per_radian: Floats  # at a typical wavelength
    film: Ints  # its material, among `films_of`
    is_metal: Ints  # 1 if it absorbs as strongly as one
    preference: Floats  # [free coating]: its weight, when a new layer's coating is drawn
    free: int  # how many coatings, from the first, a free layer may use
    outer: int  # the number of fixed layers at the air side
    inner: int  # and at the substrate
    most_nm: float  # in all
    free_order: bool  # whether a move may change a layer's coating
    up_to: bool  # whether layers may come and go
    any_sets: bool
    any_ranges: bool


class Layers(NamedTuple):
    """A design in arrays that may have room for more layers than it has."""

    coatings: Ints
    thickness: Floats


def films_of(problem: Problem) -> tuple[Material, ...]:
    """The palette's materials, each once."""
    return tuple(dict.fromkeys(problem.materials[:-1]))


def _is_metal(material: Material, problem: Problem) -> bool:
    return is_opaque(material.index(np.array(problem.light.range_nm)))


def choices_of(problem: Problem, nm_per_radian: Floats) -> Choices:
    palette, films = problem.palette, films_of(problem)
    sizes = np.array([0 if c.continuous else len(c.thicknesses_nm) for c in palette], np.int64)
    allowed = np.zeros((len(palette), max(sizes.max(), 1)))
    for row, coating, size in zip(allowed, palette, sizes, strict=True):
        row[:size] = coating.thicknesses_nm[:size]
    any_sets = bool((sizes > 1).any())
    return Choices(
        low=np.array([coating.thicknesses_nm[0] for coating in palette]),
        high=np.array(problem.thickest_nm),
        usual_high=np.array(problem.thickest_nm),
        allowed=allowed,
        allowed_size=sizes,
        nm_per_radian=nm_per_radian,
        film=np.array([films.index(coating.material) for coating in palette]),
        is_metal=np.array([_is_metal(coating.material, problem) for coating in palette], np.int64),
        preference=preferences(problem),
        free=len(problem.coatings),
        outer=len(problem.outer),
        inner=len(problem.inner),
        most_nm=problem.max_thickness_nm or np.inf,
        # Two coatings whose neighbours must differ can only alternate.
        free_order=len(problem.coatings) > 2 if problem.up_to else problem.free_order,
        up_to=problem.up_to,
        any_sets=any_sets,
        any_ranges=problem.continuous or not any_sets,
    )


@inline
def _position(choices: Choices, coating: int, thickness: float) -> int:
    """In the coating's set, of the last thickness that is not above this one."""
    low, high = 0, choices.allowed_size[coating]
    while high - low > 1:
        middle = (low + high) // 2
        if choices.allowed[coating, middle] <= thickness:
            low = middle
        else:
            high = middle
    return low


@step
def nearest(choices: Choices, coating: int, thickness: float) -> float:
    wanted = min(max(thickness, choices.low[coating]), choices.high[coating])
    if not choices.allowed_size[coating]:
        return wanted
    at = _position(choices, coating, wanted)
    thinner = choices.allowed[coating, at]
    thicker = choices.allowed[coating, min(at + 1, choices.allowed_size[coating] - 1)]
    return float(thinner if wanted - thinner <= thicker - wanted else thicker)


@step
def next_allowed(choices: Choices, coating: int, thickness: float, way: int | np.int64) -> float:
    """One step up (+1) or down (-1) the coating's set; unchanged at its end, or in a range."""
    at = _position(choices, coating, thickness) + way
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
    """Take an excess over the total from what each layer has above its `low` [layer]."""
    excess = sum_of(thickness) - most_nm
    if excess > 0:
        spare = sum_of(thickness) - sum_of(low[: len(thickness)])
        kept = max(1 - excess / (spare + 1e-30) - 1e-12, 0.0)  # a little more, against rounding
        for i in range(len(thickness)):
            thickness[i] = low[i] + kept * (thickness[i] - low[i])
