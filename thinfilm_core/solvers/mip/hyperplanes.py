"""Planes above the convex D(w) on {w in a box, w11 w22 + w12 w21 = 1}: the paper's Algorithm 2.

A convex function lies below any plane that is above it at the extreme points. At an extreme point
of this set, one of the pairs (w11, w22) and (w12, w21) is at a corner of its box, and the other
on a hyperbola. Entries are ordered w11, w12, w21, w22. See docs/methods.md, "The MIP models".
"""

import itertools

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from thinfilm_core.arrays import Floats

_ZERO_PRODUCT = 1e-13  # below this it is rounding, and the hyperbola is taken as the two axes
_LEAST_SPAN = 1e-6  # a coordinate that varies less is taken as constant, not scaled up
_STEEPEST_SLOPE = 1e6  # in scaled coordinates; a steeper facet is a side of the hull, not its top
_SLOPE_DECIMALS = 9  # Qhull cuts a facet into simplices, whose slopes differ only by rounding


def extreme_points(low: Floats, high: Floats) -> Floats:
    """[point, 4]: up to 32, whose hull holds every w from `low` to `high` with determinant one."""
    points = []
    for fixed, free in (([0, 3], [1, 2]), ([1, 2], [0, 3])):
        for corner in itertools.product(*zip(low[fixed], high[fixed], strict=True)):
            for pair in hyperbola_hull(1 - corner[0] * corner[1], low[free], high[free]):
                point = np.empty(4)
                point[fixed], point[free] = corner, pair
                points.append(point)
    return np.unique(np.reshape(points, (-1, 4)), axis=0)


def hyperbola_hull(product: float, low: Floats, high: Floats) -> list[tuple[float, float]]:
    """Points (a, b) whose convex hull holds {a·b = product} in the box from `low` to `high` [2]."""
    if abs(product) < _ZERO_PRODUCT:
        on_axes = [(low[0], 0.0), (high[0], 0.0), (0.0, low[1]), (0.0, high[1])]
        return [(a, b) for a, b in on_axes if low[0] <= a <= high[0] and low[1] <= b <= high[1]]
    arcs = [arc for sign in (1.0, -1.0) if (arc := _arc(product, low, high, sign))]
    points = [(a, product / a) for arc in arcs for a in arc]
    if len(arcs) == 1:
        # The paper's cone case. Two arcs each bulge into the hull of their four ends. A lone arc
        # bulges out, so add where the tangent at its middle meets the ends' bounding box.
        first, last = arcs[0]
        middle = np.sign(first) * np.sqrt(first * last)
        points.append((first, product / middle * (2 - first / middle)))
        points.append((middle * (2 - middle / last), product / last))
    return points


def _arc(product: float, low: Floats, high: Floats, sign: float) -> tuple[float, float] | None:
    """The first and last a inside the box, on the branch where a has this sign; None if outside."""
    b_sign = sign * np.sign(product)  # mirror the box, so that both a and b are positive
    a_low, a_high = sorted((sign * low[0], sign * high[0]))
    b_low, b_high = sorted((b_sign * low[1], b_sign * high[1]))
    if b_high <= 0:
        return None
    first = max(a_low, abs(product) / b_high)
    last = min(a_high, abs(product) / b_low) if b_low > 0 else a_high
    return (sign * first, sign * last) if first <= last else None


def upper_planes(points: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Slopes [plane, 4] and intercepts [plane] of planes above `values` at `points` [point, 4].

    They are the upper facets of the convex hull of (point, value), and so the planes that the paper
    finds by trying every five points.
    """
    lifted = np.column_stack([points, values])
    span = np.ptp(lifted, axis=0)
    scale = np.where(span > _LEAST_SPAN, span, np.inf)
    try:
        normals = ConvexHull((lifted - lifted.mean(axis=0)) / scale).equations[:, :5]
        upward = normals[normals[:, 4] > 1 / _STEEPEST_SLOPE]
        scaled_slopes = np.unique(np.round(-upward[:, :4] / upward[:, 4:], _SLOPE_DECIMALS), axis=0)
        slopes = scaled_slopes * span[4] / scale[:4]
    except QhullError:  # too few points, or all in one plane
        slopes = np.zeros((1, 4))
    # Taking the intercepts from the points makes every plane valid, whatever the rounding above.
    return slopes, (values - slopes @ points.T).max(axis=1)
