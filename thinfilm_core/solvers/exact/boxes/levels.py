"""The goals' points at several *levels*, from coarse to the whole light.

Most boxes are far from good, and a coarse level rules them out cheaply. There, a mean is taken over
*bins* of neighbouring points, and a worst point is sought among a few of them. Either way the loss
is understated, so every level gives a valid bound by itself.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.solvers.exact.verifying import WORST, combination_of_groups
from thinfilm_core.solvers.lanes import DOUBLE_WIDTH
from thinfilm_core.specification.goals import AIMS, Bools, Goals
from thinfilm_core.specification.sampling import edges

# All tuned.
_FEWEST_BINS = 16  # across all wavelengths; each further level has twice as many
_MOST_OF_WHOLE = 0.6  # a coarse level with more of the samples than this saves too little


class Bins(NamedTuple):
    """Each stands for some neighbouring points of one row and angle, or for a single point.

    Like a point, it has a *term* for each ray. A term's *members* are that ray's samples at those
    points. Terms come bin after bin, and members term after term.
    """

    like: Ints  # [bin]: its first point, which says what its error is
    weight: Floats  # [bin]: in its group's mean
    first_term: Ints  # [bin + 1]
    share: Floats  # [term]: of its bin's light
    first_member: Ints  # [term + 1]
    member: Ints  # [member]: among the goals' samples
    member_share: Floats  # [member]: of its term


class Level(NamedTuple):
    """Bins, packed into *blocks* that fill a set of lanes. So are their terms, ray by ray."""

    bins: Bins
    bin_blocks: Ints  # [bin block, lane]: a bin
    is_padding: Bools  # [bin block, lane]: whether that only fills the block up
    term_blocks: Ints  # [term block, lane]: a term; the blocks come in the order of their bins
    sample_block: Ints  # [term block]: term blocks with the very same members share one
    samples: Ints  # [sample block, lane]: a term whose members it has

    @property
    def is_binned(self) -> bool:
        return len(self.bins.member) > len(self.bins.share)


def levels_of(goals: Goals, by_merit: bool) -> Iterator[Level]:
    """Coarsest first; the last has every point that counts. Unless `by_merit`, aims do not."""
    by_worst = combination_of_groups(goals)[goals.group] == WORST
    points = np.flatnonzero((by_merit | (goals.group != AIMS)) & (by_worst | (goals.weight > 0)))
    whole = _in_blocks(goals, _bins(goals, points, np.arange(len(points))))
    count = _FEWEST_BINS
    while count < len(points):
        level = _in_blocks(goals, _bins(goals, *_thinned(goals, points, by_worst[points], count)))
        if len(level.samples) > _MOST_OF_WHOLE * len(whole.samples):
            break
        yield level
        count *= 2
    yield whole


def _thinned(goals: Goals, points: Ints, by_worst: Bools, count: int) -> tuple[Ints, Ints]:
    """The `points` [i] that are kept with about `count` bins across the light, and their bins.

    A *run* is the points of one row and angle. Each is divided evenly in 1 / λ, as fringes are.
    Where the worst point counts, one is kept at each division, the run's two ends among them.
    """
    own = goals.points.take(points)
    starts_run = np.append(True, ~own.continues())
    starts, run, wavenumber = (
        np.flatnonzero(starts_run),
        starts_run.cumsum() - 1,
        1 / own.wavelength_nm,
    )
    highest = np.maximum.reduceat(wavenumber, starts)[run]
    span = highest - np.minimum.reduceat(wavenumber, starts)[run]
    along = (highest - wavenumber) / np.where(span > 0, span, 1)  # from 0 to 1 in each run
    in_run = np.maximum(np.rint(count * span / (np.ptp(wavenumber) or 1)), 1)
    division = np.where(
        by_worst, along * np.maximum(in_run - 1, 1), np.minimum(along * in_run, in_run - 1)
    )
    starts_bin = starts_run | (np.diff(np.floor(division), prepend=0) != 0)
    kept = starts_bin | ~by_worst
    # A density's error is not convex in the power, so a mean power gives no bound on its mean.
    starts_bin |= goals.logarithmic[points]
    return points[kept], starts_bin[kept].cumsum() - 1


def _bins(goals: Goals, points: Ints, bin_of: Ints) -> Bins:
    """`bin_of` [i] is the bin of `points` [i], and rises from 0 in steps of 0 or 1."""
    size, weight = np.bincount(bin_of), np.bincount(bin_of, goals.weight[points])
    first_point = edges(size)[:-1]  # [bin]: in `points`
    like = points[first_point]
    rays = np.diff(goals.first)[like]
    bin_of_term, ray = _numbered(rays)
    term, place = _numbered(size[bin_of_term])  # [member]
    own_bin = bin_of_term[term]
    point = points[first_point[own_bin] + place]
    member_share = np.ones(len(term))  # a lone point may have no weight
    np.divide(goals.weight[point], weight[own_bin], out=member_share, where=size[own_bin] > 1)
    return Bins(
        like=like,
        weight=weight.astype(np.float64),
        first_term=edges(rays),
        share=goals.share[goals.first[like[bin_of_term]] + ray],
        first_member=edges(size[bin_of_term]),
        member=goals.sample[goals.first[point] + ray[term]],
        member_share=member_share,
    )


def _in_blocks(goals: Goals, bins: Bins) -> Level:
    """The bins of a block have one group and one number of rays, and all or none are densities."""
    rays = np.diff(bins.first_term)
    kinds = np.column_stack([goals.group[bins.like], rays, goals.logarithmic[bins.like]])
    kind = np.unique(kinds, axis=0, return_inverse=True)[1].ravel()
    blocks, is_padding = [], []
    for own in (np.flatnonzero(kind == number) for number in range(kind.max() + 1)):
        places = np.arange(len(own) + -len(own) % DOUBLE_WIDTH).reshape(-1, DOUBLE_WIDTH)
        blocks.append(own[np.minimum(places, len(own) - 1)])
        is_padding.append(places >= len(own))
    bin_blocks = np.concatenate(blocks)
    block, ray = _numbered(rays[bin_blocks[:, 0]])
    terms = bins.first_term[bin_blocks[block]] + ray[:, None]
    # Rows often look at the same samples, as an aim and a requirement on one band do.
    is_lone = np.diff(bins.first_member)[terms] == 1
    names = np.where(is_lone, bins.member[bins.first_member[terms]], -1 - terms)
    _, distinct, sample_block = np.unique(names, axis=0, return_index=True, return_inverse=True)
    return Level(
        bins, bin_blocks, np.concatenate(is_padding), terms, sample_block.ravel(), terms[distinct]
    )


def _numbered(sizes: Ints) -> tuple[Ints, Ints]:
    """For each item of groups with these sizes: its group, and its place in that."""
    group = np.repeat(np.arange(len(sizes)), sizes)
    return group, np.arange(len(group)) - edges(sizes)[group]
