"""From the bounds on the powers to a cut: a bound on one group's error, less the most it may be.

A cut has a value at each corner. At any design in the box, the group's true error less its limit
is at least the design's mix of those values. So a design whose mix is above zero is ruled out.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.compiled import inline
from thinfilm_core.solvers.exact.boxes.margins import EPSILON, Widths
from thinfilm_core.solvers.exact.boxes.phases import HIGH, LOW, Box
from thinfilm_core.solvers.exact.boxes.powers import POWERS, Powers, take_weighted_sum
from thinfilm_core.solvers.exact.verifying import RMS, WORST
from thinfilm_core.solvers.lanes import (
    DOUBLE_WIDTH,
    Lanes,
    aligned,
    doubles,
    if_positive,
    largest,
    load,
    maximum,
    store,
    total,
)

_DARKEST = 1e-300  # as in quantities.py, whose constants a kernel may not use
_LEAST_SCALE = 1e-6  # stands in for a smaller limit, when an excess is divided by it
_ROUNDINGS_PER_BLOCK, _OTHER_ROUNDINGS = 8, 192  # the most that any term of a cut goes through
_SAFETY = 2  # a cut is lowered by so many times that worst case


class Limits(NamedTuple):
    """What a design must keep to, or else be ruled out."""

    combine: Ints  # [group]: WORST, MEAN or RMS
    most: Floats  # [group]: the threshold, or for a requirement to meet the use allowed
    most_nm: float  # of all layers together


class Errors(NamedTuple):
    """At the present mix, as the powers' estimates give them."""

    p: Floats  # [hinge block]: the sum of powers that the hinge depends on
    error: Floats  # [hinge block]
    combined: Floats  # [group] plain numbers
    worst_block: Ints  # [group]: the hinge block of its worst point; -1 if it has no error


def errors_for(hinge_blocks: int, groups: int) -> Errors:
    p, error = aligned(2, hinge_blocks, dtype=np.float64)
    return Errors(p, error, np.zeros(groups), np.zeros(groups, np.int64))


@inline
def greatest_excess(
    hinges: Any, level: int, limits: Limits, powers: Powers, out: Errors
) -> tuple[float, int]:
    """Fill `out`. Returns the greatest *excess*, (error - limit) / limit, and its group."""
    combined = out.combined
    for group in range(len(combined)):
        combined[group], out.worst_block[group] = 0.0, -1
    for block in range(hinges.first_of_level[level], hinges.first_of_level[level + 1]):
        error, group = _estimate_errors(hinges, block, powers, out), hinges.group[block]
        if limits.combine[group] != WORST:
            weighted = load(hinges.weight, (block,)) * error
            combined[group] += total(weighted * error if limits.combine[group] == RMS else weighted)
        elif largest(error) > combined[group]:
            combined[group], out.worst_block[group] = largest(error), block
    greatest, its_group = -np.inf, 0
    for group in range(len(combined)):
        if limits.combine[group] == RMS:
            combined[group] = np.sqrt(combined[group])
        excess = (combined[group] - limits.most[group]) / max(limits.most[group], _LEAST_SCALE)
        if excess > greatest:
            greatest, its_group = excess, group
    return greatest, its_group


@inline
def _estimate_errors(hinges: Any, block: int, powers: Powers, out: Errors) -> Lanes:
    at = (block,)
    p = load(hinges.base, at)
    for term in range(hinges.first_term[block], hinges.first_term[block + 1]):
        for power in range(POWERS):
            estimate = load(powers.estimate, (hinges.sample_block[term], power))
            p = p + load(hinges.by_power, (term, power)) * estimate
    store(out.p, at, p)
    y = p
    if hinges.is_density[block]:
        for lane in range(DOUBLE_WIDTH):
            out.error[block, lane] = -math.log10(max(out.p[block, lane], _DARKEST))
        y = load(out.error, at)
    error = maximum(load(hinges.slope, at) * (y - load(hinges.centre, at)), 0.0)
    store(out.error, at, error)
    return error


@inline
def write_cut(
    tables: Any, level: int, limits: Limits, group: int, work: Any, count: int, cut: Floats
) -> None:
    """Fill `cut` [corner] with the group's tangent at the present mix, less its rounding."""
    hinges, errors, powers = tables.hinges, work.errors, work.powers
    first, end = hinges.first_of_level[level], hinges.first_of_level[level + 1]
    if limits.combine[group] == WORST:
        worst = errors.worst_block[group]
        first, end = (worst, worst + 1) if worst >= 0 else (first, first)
    constant = size = doubles(0.0)  # `size` is that of all that is added up
    for block in range(first, end):
        if hinges.group[block] == group:
            share = _shares(hinges, block, limits.combine[group], errors)
            if total(share):
                rest = _weight_the_powers(hinges, block, share, errors, powers)
                constant, size = constant + rest, size + maximum(rest, 0.0 - rest)
    of_powers, size_of_powers = take_weighted_sum(
        work.corners, powers, tables.first_block[level], tables.first_block[level + 1], count
    )
    term_blocks, most = hinges.first_term[end] - hinges.first_term[first], limits.most[group]
    roundings = _SAFETY * (_ROUNDINGS_PER_BLOCK * term_blocks + _OTHER_ROUNDINGS)
    margin = roundings * EPSILON * (total(size + size_of_powers) + abs(most))
    offset = total(constant + of_powers) - most - margin
    for corner in range(count):
        cut[corner] = total(load(powers.sums, (corner,))) + offset


@inline
def write_thickness_cut(
    box: Box, widths: Widths, bit: Ints, most_nm: float, count: int, cut: Floats
) -> None:
    """Likewise for the limit on the total. A layer may be thinner than its mix says."""
    allowed_nm = most_nm * (1 + _SAFETY * (len(bit) + _OTHER_ROUNDINGS) * EPSILON)
    for j in range(len(bit)):
        allowed_nm += widths.half_nm[j] * widths.mix_offset[j]
    for corner in range(count):
        cut[corner] = -allowed_nm
        for j in range(len(bit)):
            cut[corner] += box.ends[j, HIGH if corner & bit[j] else LOW]


@inline
def _shares(hinges: Any, block: int, combine: int, errors: Errors) -> Lanes:
    """Factors for the hinges, such that their sum is never above the group's combined error.

    For an rms that is the inequality of Cauchy and Schwarz. At the present mix the two are equal.
    """
    error, combined = load(errors.error, (block,)), errors.combined[hinges.group[block]]
    if combine == WORST:
        is_worst = 1.0 - if_positive(combined - error, 1.0)
        return is_worst / total(is_worst)
    weight = if_positive(error, load(hinges.weight, (block,)))
    return if_positive(weight, weight * error / combined) if combine == RMS else weight


@inline
def _weight_the_powers(
    hinges: Any, block: int, share: Lanes, errors: Errors, powers: Powers
) -> Lanes:
    """Add these shares of the hinges' tangents in p to the powers' weights. Returns the rest."""
    at = (block,)
    by_p = share * load(hinges.slope, at)
    rest = by_p * (load(hinges.base, at) - load(hinges.centre, at))
    if hinges.is_density[block]:
        # -log p is convex, so its tangent bounds a density that is too high. For one too low, p is
        # T with its tangent bound (see `hinges` and `tables`), and the same line is then valid too.
        p = maximum(load(errors.p, at), _DARKEST)
        by_p = by_p / (p * -math.log(10))
        rest = share * load(errors.error, at) + by_p * (load(hinges.base, at) - p)
    for term in range(hinges.first_term[block], hinges.first_term[block + 1]):
        sample_block = hinges.sample_block[term]
        powers.is_weighted[sample_block] = 1
        for power in range(POWERS):
            own = by_p * load(hinges.by_power, (term, power))
            store(
                powers.weight,
                (sample_block, power),
                load(powers.weight, (sample_block, power)) + own,
            )
    return rest
