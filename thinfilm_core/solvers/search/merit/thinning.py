"""A few of a specification's points that stand for all, so that a descent costs less."""

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.solvers.lanes import WIDTH
from thinfilm_core.specification.colour import VISIBLE
from thinfilm_core.specification.goals import Goals, Points

_EDGE_POINTS = 5  # for each curve, beyond what its fringes need
_SPARE_LINES = 24  # of a colour, likewise: they follow the eye's response and the materials
_WORTH_THINNING = 1.2  # times the points wanted


def thinned(goals: Goals, per_wavenumber: float, totals: tuple[int, int], offset: float) -> Points:
    """About `per_wavenumber` points for each unit of 1 / λ in nm, since fringes are even in that.

    `totals` are the fewest and the most in all. `offset`, in [0, 1), shifts the points between a
    band's ends. Each point that is kept takes the weights of those nearest to it.
    Every colour is kept, and is taken at as many wavelengths as that density gives.
    """
    colours = goals.points.take(goals.is_colour)
    wanted = per_wavenumber * np.ptp(1 / VISIBLE.grid_nm) + _SPARE_LINES
    lines = min(WIDTH * round(wanted / WIDTH), VISIBLE.size)
    colours = colours._replace(lines=np.full_like(colours.lines, lines))
    if goals.is_colour.all():
        return colours
    others = _thinned_curves(goals, per_wavenumber, totals, offset)
    return others.plus(colours) if goals.has_colours else others


def _thinned_curves(
    goals: Goals, per_wavenumber: float, totals: tuple[int, int], offset: float
) -> Points:
    points, curves = goals.points, _curves(goals)
    spans = np.array([np.ptp(1 / points.wavelength_nm[curve]) for curve in curves])
    counts = np.minimum(per_wavenumber * spans + _EDGE_POINTS, [*map(len, curves)])
    counts *= np.clip(counts.sum(), *totals) / counts.sum()
    chosen, weights = [], []
    for curve, count in zip(curves, np.maximum(counts, 2).astype(int), strict=True):
        kept = _spread(points.wavelength_nm[curve], count, offset)
        first_nearest = np.append(0, (kept[1:] + kept[:-1]) // 2 + 1)
        chosen.append(curve[kept])
        weight = np.add.reduceat(goals.weight[curve], first_nearest)
        weights.append(weight / goals.rows.aim_share[points.row[curve[kept]]])
    return points.take(np.concatenate(chosen))._replace(weight=np.concatenate(weights))


def _curves(goals: Goals) -> list[Ints]:
    """The points of each row at each angle, by rising wavelength. A colour has no curve.

    Rows of one wavelength that ask alike, as those of a measured curve do, make one curve together.
    """
    points = goals.points
    starts_an_angle = np.append(True, ~points.continues())
    has_one_wavelength = np.bincount(points.row) == np.bincount(points.row[starts_an_angle])
    row = np.where(has_one_wavelength[points.row], -1, points.row)
    quantity = goals.by_r, goals.by_t, goals.logarithmic, goals.form, goals.phase_order
    others = goals.phase_of_t, goals.group, goals.beam_kind
    keys = np.array([points.angle_deg, row, *quantity, *others])
    order = np.lexsort((points.wavelength_nm, *keys))
    order = order[~goals.is_colour[order]]
    return np.split(order, np.flatnonzero(np.diff(keys[:, order], axis=1).any(axis=0)) + 1)


def _spread(wavelength_nm: Floats, count: int, offset: float) -> Ints:
    """Positions of about `count` of these. They crowd towards the ends, where errors peak."""
    positions = np.arange(len(wavelength_nm))
    if len(wavelength_nm) <= _WORTH_THINNING * count:
        return positions
    even = np.clip((np.arange(-1, count) + offset) / (count - 1), 0, 1)
    chebyshev = (1 - np.cos(np.pi * even)) / 2
    rising = -1 / wavelength_nm
    wanted = rising[0] + np.ptp(rising) * (even + chebyshev) / 2
    return np.unique(np.interp(wanted, rising, positions).round().astype(int))
