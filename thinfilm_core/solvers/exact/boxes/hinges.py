"""The points' errors, in a form that needs only lower bounds on powers.

A point's error is its distance from a centre, to one side or to both. Each side is a *hinge*,

    max(slope · (y - centre), 0),   with y = p, or y = -log10 p for a density.

At most one of a point's two hinges is above zero, so they can be summed, squared or maximised as if
they were two points. And R + T + A = 1, so p = base + Σ by_power · power can always be written such
that the hinge rises with every power.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.solvers.exact.boxes.levels import Level
from thinfilm_core.solvers.exact.boxes.powers import ABSORBED, MINUS_T, POWERS, REFLECTED
from thinfilm_core.solvers.lanes import in_blocks
from thinfilm_core.specification.goals import Bools, Goals


class Hinges(NamedTuple):
    """Blocks of hinges, of all levels end to end. A lane that has no hinge has no slope."""

    slope: Floats  # [hinge block]
    centre: Floats  # [hinge block]
    base: Floats  # [hinge block]
    weight: Floats  # [hinge block]: in its group's mean
    by_power: Floats  # [term block, power]: times the term's share of the light
    sample_block: Ints  # [term block]: in `Optics`
    first_term: Ints  # [hinge block + 1]: its term blocks begin here
    group: Ints  # [hinge block]
    is_density: Ints  # [hinge block]
    first_of_level: Ints  # [level + 1]: its hinge blocks begin here


class _Side(NamedTuple):
    """One of the two hinges of each of the goals' points."""

    slope: Floats  # [point]; zero if it has none
    base: Floats  # [point]
    by_power: Floats  # [point, power]


def hinges_of(goals: Goals, levels: Sequence[Level], lossless: bool) -> Hinges:
    sides = [_side(goals, rises_with_p, lossless) for rises_with_p in (True, False)]
    first_block = np.cumsum([0, *(len(level.samples) for level in levels)])
    pieces = [
        _in_blocks(goals, level, side, first)
        for level, first in zip(levels, first_block, strict=False)
        for side in sides
    ]
    joined = {name: np.concatenate([own[name] for own in pieces]) for name in pieces[0]}
    in_lanes = {
        name: in_blocks(joined[name], np.float64)[..., 0, :]
        for name in ("slope", "centre", "base", "weight", "by_power")
    }
    return Hinges(
        **in_lanes,
        sample_block=joined["sample_block"],
        first_term=np.append(0, joined["terms"].cumsum()),
        group=joined["group"].astype(np.int64),
        is_density=joined["is_density"].astype(np.int64),
        first_of_level=np.cumsum([0, *(len(own["slope"]) for own in pieces)])[:: len(sides)].copy(),
    )


def _side(goals: Goals, rises_with_p: bool, lossless: bool) -> _Side:
    sign = 1.0 if rises_with_p else -1.0
    slope = sign * np.where(goals.logarithmic, -1.0, 1.0) * np.abs(goals.slope)
    # [3, point]: sign · p, if all the light is reflected, transmitted or absorbed.
    extremes = sign * (goals.constant + np.array([goals.by_r, goals.by_t, 0 * goals.by_r]))
    if lossless:  # A is zero, so it may count as R does
        extremes[ABSORBED] = extremes[REFLECTED]
    base = extremes.min(axis=0)
    by_power = np.zeros((POWERS, len(goals)))
    by_power[:MINUS_T] = extremes - base
    # What R and A have in common is a multiple of R + A = 1 - T, and -T has a bound of its own.
    by_power[MINUS_T] = common = np.minimum(by_power[REFLECTED], by_power[ABSORBED])
    by_power[[REFLECTED, ABSORBED]] -= common

    exists: Bools = goals.two_sided | (slope * goals.slope > 0)
    exists &= goals.logarithmic | (extremes.max(axis=0) > sign * goals.centre)  # else always zero
    if rises_with_p:  # a tangent of log p is a lower bound only where p is T
        exists &= ~goals.logarithmic | goals.is_power(by_r=0, by_t=1)
    return _Side(slope * exists, sign * (base + common), sign * by_power.T)


def _in_blocks(goals: Goals, level: Level, side: _Side, first_block: int) -> dict[str, np.ndarray]:
    """One level's part of the `Hinges`, for one side. `terms` counts each block's term blocks."""
    bins = level.bins
    point = bins.like[level.bin_blocks]  # [bin block, lane]
    slope = np.where(level.is_padding, 0.0, side.slope[point])
    terms = np.diff(bins.first_term)[level.bin_blocks[:, 0]]
    by_power = side.by_power[point.repeat(terms, axis=0)] * bins.share[level.term_blocks][..., None]
    used = slope.any(axis=1)
    used_terms = used.repeat(terms)
    return {
        "slope": slope[used],
        "centre": goals.centre[point[used]],
        "base": side.base[point[used]],
        "weight": bins.weight[level.bin_blocks[used]],
        "by_power": by_power[used_terms].swapaxes(1, 2),
        "sample_block": first_block + level.sample_block[used_terms],
        "terms": terms[used],
        "group": goals.group[point[used, 0]],
        "is_density": goals.logarithmic[point[used, 0]],
    }
