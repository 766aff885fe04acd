"""The samples that the bounds look at, gathered into bins."""

import math
from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.compiled import inline


class Bins(NamedTuple):
    """The screen's samples, in bins: to reflect, floors, to suppress, and ceilings, in that order.

    A floor or a ceiling is a bin of one sample.
    """

    edges: Ints  # [bin + 1]
    first_floor: int  # the first bin of each kind
    first_suppressed: int
    first_ceiling: int
    share: Floats  # [sample]: of its bin
    weight: Floats  # [bin]: in the sum
    limit_columns: Ints  # the floors' and ceilings' bins, in the order of sifting
    sum_columns: Ints  # then the sum's bins if `phase_binned`, or else its samples
    bin_of: Ints  # [sample]
    phase_binned: bool  # the films hardly absorb, and the sum is all to reflect


def spread_order(density: Floats) -> Ints:
    """An order whose every beginning is spread over all, the dense ones first."""
    count = len(density)
    if not count:
        return np.zeros(0, np.int64)
    golden = np.arange(4 * count) * (math.sqrt(5) - 1) / 2 % 1
    drawn = np.minimum(np.searchsorted(density.cumsum() / density.sum(), golden), count - 1)
    return np.argsort(np.unique(np.append(drawn, np.arange(count)), return_index=True)[1])


STAGE = 4  # columns that are sifted together; their numbers fill one set of lanes


@inline
def sphere_mean(
    bins: Bins, number: int, x: Floats, y: Floats, leak: Floats, trip_deviation: float
) -> tuple[float, float, float]:
    """Of points (x, y, leak) on the unit sphere: the mean x and y, and a padded mean leak."""
    mean_x = mean_y = mean_leak = 0.0
    for j in range(np.uint64(bins.edges[number]), np.uint64(bins.edges[number + 1])):
        share = bins.share[j]
        mean_x, mean_y = mean_x + share * x[j], mean_y + share * y[j]
        mean_leak += share * leak[j]
    deviation = np.sqrt(max(1 - mean_x**2 - mean_y**2 - mean_leak**2, 0.0))
    return mean_x, mean_y, np.sqrt(mean_leak**2 + (deviation + trip_deviation) ** 2)


@inline
def bin_mean(bins: Bins, number: int, values: Floats) -> float:
    mean = 0.0
    for j in range(np.uint64(bins.edges[number]), np.uint64(bins.edges[number + 1])):
        mean += bins.share[j] * values[j]
    return mean
