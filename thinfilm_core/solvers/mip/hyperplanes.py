"""Planes above the convex D(w) on {w in a box, w11 w22 + w12 w21 = 1}: the paper's Algorithm 2.

A convex function lies below any plane that is above it at the extreme points. At an extreme point
of this set, one of the pairs (w11, w22) and (w12, w21) is at a corner of its box, and the other
on a hyperbola. Entries are ordered w11, w12, w21, w22.
"""

import itertools

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from thinfilm_core.arrays import Floats

_STEEPEST = 1e6


def hyperbola_hull(product: float, low: Floats, high: Floats) -> list[tuple[float, float]]:
    """Points whose convex hull holds {y1 y2 = product} within a two-dimensional box."""
    if abs(product) < 1e-13:
        on_axes = [(low[0], 0.0), (high[0], 0.0), (0.0, low[1]), (0.0, high[1])]
        return [(a, b) for a, b in on_axes if low[0] <= a <= high[0] and low[1] <= b <= high[1]]
    branches = []
    for sign in (1.0, -1.0):
        # Mirrored so that this branch is a·b = |product| with both positive.
        other = sign * np.sign(product)
        a_low, a_high = sorted((sign * low[0], sign * high[0]))
        b_low, b_high = sorted((other * low[1], other * high[1]))
        if b_high > 0:
            first = max(a_low, abs(product) / b_high)
            last = min(a_high, abs(product) / b_low) if b_low > 0 else a_high
            if first <= last:
                branches.append((sign * first, sign * last))
    points = [(end, product / end) for branch in branches for end in branch]
    if len(branches) == 1:
        # The cone case. With two branches each arc bulges into the hull of the four ends; a lone
        # arc bulges out, so add where its middle tangent meets the ends' bounding box.
        first, last = branches[0]
        middle = np.sign(first) * np.sqrt(first * last)
        points.append((first, product / middle * (2 - first / middle)))
        points.append((middle * (2 - middle / last), product / last))
    return points


def extreme_points(low: Floats, high: Floats) -> Floats:
    """Up to 32 points whose convex hull holds every matrix in the box with determinant one."""
    points = []
    for fixed, free in (([0, 3], [1, 2]), ([1, 2], [0, 3])):
        for corner in itertools.product(*zip(low[fixed], high[fixed], strict=True)):
            for pair in hyperbola_hull(1 - corner[0] * corner[1], low[free], high[free]):
                point = np.empty(4)
                point[fixed], point[free] = corner, pair
                points.append(point)
    return np.unique(np.reshape(points, (-1, 4)), axis=0)


def upper_planes(points: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Slopes and intercepts of the upper facets of the lifted points' convex hull.

    These are the planes that the paper finds by trying every five points.
    """
    lifted = np.column_stack([points, values])
    span = np.ptp(lifted, axis=0)
    scale = np.where(span > 1e-6, span, np.inf)
    try:
        normals = ConvexHull((lifted - lifted.mean(axis=0)) / scale).equations[:, :5]
        normals = normals[normals[:, 4] > 1 / _STEEPEST]
        unit_slopes = np.unique(np.round(-normals[:, :4] / normals[:, 4:], 9), axis=0)
        slopes = unit_slopes * span[4] / scale[:4]
    except QhullError:  # too few points, or all in one plane
        slopes = np.zeros((1, 4))
    # Taking the intercepts from the points makes every plane valid, whatever the rounding above.
    return slopes, (values - slopes @ points.T).max(axis=1)
