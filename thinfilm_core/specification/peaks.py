"""The worst points of continuous bands, which can lie between any fixed samples.

`rows` [row] says which rows to look into. The points that are added have no weight, so they change
no mean. See docs/methods.md ("Between the samples").
"""

from collections.abc import Callable

import numpy as np

from thinfilm_core import limits
from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.specification.goals import Bools, Goals, Points
from thinfilm_core.specification.hidden_peaks import SMOOTH_SAG

_POINTS_PER_FRINGE = 8  # so every fringe shows as a local maximum
_POINTS_PER_ZOOM = 17  # so each zoom narrows a peak's bracket eightfold
_MOST_ZOOMS = 8  # from 2 nm to 1e-7 nm
_SETTLED = 1e-7  # of the row's worst error: a tenth of a proof's tolerance
_ROUNDING = 1e-14  # of an error, by the evaluator
# A parabola can rise above the highest of three even points by an eighth of their `sag`, the size
# of their second difference.
_SAG_PER_RISE = 8
_SAFE_RISE = 2  # sags; sixteen times a parabola's


def filled(goals: Goals, rows: Bools, optical_nm: float) -> Points | None:
    """All points, with more between any that a fringe could slip through; None if none are needed.

    1 / T is a sum of waves in 1 / λ, the fastest of which is set by the optical thickness.
    Resonances are narrower than its fringes, and a filter's passband may hold one for each cavity.
    So however narrow a band is, it gets a point for each quarter wave in the stack.
    """
    points = goals.points
    gaps = np.flatnonzero(points.continues() & rows[points.row[1:]])  # the point before each
    start, end = points.wavelength_nm[gaps], points.wavelength_nm[gaps + 1]
    for_fringes = _POINTS_PER_FRINGE * 2 * optical_nm * (1 / start - 1 / end)
    band = np.cumsum(~points.continues())[gaps]  # a number for each row at each angle
    share_of_band = (end - start) / np.bincount(band, end - start)[band]
    wanted = np.maximum(for_fringes, share_of_band * 4 * optical_nm / start)
    extra = (wanted * min(1, limits.SAMPLES / max(wanted.sum(), 1))).astype(int)  # [gap]
    if not extra.any():
        return None
    gap = np.repeat(np.arange(len(gaps)), extra)  # [new point]
    number_in_gap = np.arange(len(gap)) - (extra.cumsum() - extra)[gap] + 1
    between = start[gap] + number_in_gap / (extra[gap] + 1) * (end - start)[gap]
    return points.plus(_weightless(points.take(gaps[gap]), between))


def peaks(
    points: Points, errors: Floats, rows: Bools, errors_at: Callable[[Points], Floats]
) -> Points:
    """Zoom in on each local maximum of the `errors` [point], until it settles or cannot matter.

    Even a low one is followed while it is sharp: it may be the foot of a narrow resonance.
    """
    before, at, after = _local_maxima(points, errors, rows)
    worst = np.zeros(len(rows))  # [row]
    np.maximum.at(worst, points.row, np.abs(errors))
    found = points.take(at)  # like the next five, [peak]
    peak_nm, height = found.wavelength_nm.copy(), errors[at]
    low_nm, high_nm = points.wavelength_nm[before], points.wavelength_nm[after]
    followed, sag = np.arange(len(at)), 2 * height - errors[before] - errors[after]
    for zoom in range(_MOST_ZOOMS):
        own_worst = worst[found.row[followed]]
        done = sag <= _SAG_PER_RISE * _SETTLED * own_worst + _ROUNDING
        if zoom:  # the first brackets are too wide to trust their shape
            done |= _cannot_matter(height[followed], sag, own_worst)
        followed = followed[~done]
        if not len(followed):
            break
        tried_nm = np.linspace(low_nm[followed], high_nm[followed], _POINTS_PER_ZOOM, axis=1)
        tried = _weightless(found.take(followed.repeat(_POINTS_PER_ZOOM)), tried_nm.ravel())
        seen = errors_at(tried).reshape(tried_nm.shape)  # [followed, point of the zoom]
        each, top = np.arange(len(followed)), seen.argmax(axis=1)
        peak_nm[followed], height[followed] = tried_nm[each, top], seen[each, top]
        low_nm[followed] = tried_nm[each, np.maximum(top - 1, 0)]
        high_nm[followed] = tried_nm[each, np.minimum(top + 1, _POINTS_PER_ZOOM - 1)]
        middle = np.clip(top, 1, _POINTS_PER_ZOOM - 2)  # at a band's end, the nearest three
        sag = np.abs(2 * seen[each, middle] - seen[each, middle - 1] - seen[each, middle + 1])
        np.maximum.at(worst, found.row[followed], height[followed])
    return _weightless(found, peak_nm)


def _local_maxima(points: Points, errors: Floats, rows: Bools) -> tuple[Ints, Ints, Ints]:
    """[peak]: the point before it, its own and the one after. An end is its own neighbour."""
    joined, own = points.continues(), np.arange(len(errors))
    before, after = own - np.append(False, joined), own + np.append(joined, False)
    is_highest = (errors >= errors[before]) & (errors >= errors[after])
    is_flat = errors <= np.minimum(errors[before], errors[after])
    at = np.flatnonzero(is_highest & ~is_flat & rows[points.row])
    return before[at], at, after[at]


def _cannot_matter(height: Floats, sag: Floats, worst: Floats) -> Bools:
    """Whether a peak is smooth, and stays under its row's worst error; or if negative, under 0."""
    is_smooth = sag < SMOOTH_SAG * np.abs(height)
    return is_smooth & (height + _SAFE_RISE * sag < np.where(height >= 0, worst, 0))


def _weightless(like: Points, wavelength_nm: Floats) -> Points:
    return like._replace(wavelength_nm=wavelength_nm, weight=np.zeros(len(wavelength_nm)))
