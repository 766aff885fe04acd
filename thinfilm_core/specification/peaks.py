"""The worst points of continuous bands, which can lie between any fixed samples."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from thinfilm_core import limits
from thinfilm_core.arrays import Floats
from thinfilm_core.specification.goals import Goals, Points

_PER_FRINGE = 8
_PER_ZOOM = 17  # so each zoom narrows a peak's bracket eightfold
_MOST_ZOOMS = 8
_SETTLED = 1e-7  # of the row's worst error


def filled(goals: Goals, rows: NDArray[np.bool_], optical_nm: float) -> Points | None:
    """The points of these rows, with weightless ones between any that a fringe could slip through.

    1 / T is a sum of waves in 1 / λ, the fastest of which is set by the optical thickness. None if
    the points are already close enough.
    """
    points = goals.points
    gaps = np.flatnonzero(points.continues() & rows[points.row[1:]])
    start, end = points.wavelength_nm[gaps], points.wavelength_nm[gaps + 1]
    wanted = _PER_FRINGE * 2 * optical_nm * (1 / start - 1 / end)
    extra = (wanted * min(1, limits.SAMPLES / max(wanted.sum(), 1))).astype(int)
    if not extra.any():
        return None
    gap = np.repeat(np.arange(len(gaps)), extra)
    part = (np.arange(len(gap)) - (extra.cumsum() - extra)[gap] + 1) / (extra[gap] + 1)
    between = start[gap] + part * (end - start)[gap]
    return points.plus(_weightless(points.take(gaps[gap]), between))


def peaks(
    points: Points, errors: Floats, rows: NDArray[np.bool_], errors_at: Callable[[Points], Floats]
) -> Points:
    """Zoom in on each local maximum of these rows' errors, until it settles or cannot matter.

    Even a low one is followed while it is sharp: it may be the foot of a narrow resonance.
    """
    joined = points.continues()
    index = np.arange(len(errors))
    left, right = index - np.append(False, joined), index + np.append(joined, False)
    is_peak = (errors >= errors[left]) & (errors >= errors[right]) & rows[points.row]
    at = np.flatnonzero(is_peak & (errors > np.minimum(errors[left], errors[right])))
    worst = np.zeros(len(rows))
    np.maximum.at(worst, points.row, np.abs(errors))
    found = points.take(at)
    best, height = found.wavelength_nm.copy(), errors[at]
    low, high = points.wavelength_nm[left[at]], points.wavelength_nm[right[at]]
    drop = 2 * height - errors[left[at]] - errors[right[at]]
    live = np.arange(len(at))
    for zoom in range(_MOST_ZOOMS):
        top = worst[found.row[live]]
        smooth = drop < 0.2 * np.abs(height[live])
        lower = zoom > 0 and smooth & (height[live] + 2 * drop < top * (height[live] >= 0))
        live = live[~(lower | (drop <= 8 * _SETTLED * top + 1e-14))]
        if not len(live):
            break
        tried = np.linspace(low[live], high[live], _PER_ZOOM, axis=1)
        seen = errors_at(_weightless(found.take(live.repeat(_PER_ZOOM)), tried.ravel()))
        seen, each = seen.reshape(tried.shape), np.arange(len(live))
        top_at = seen.argmax(axis=1)
        before, after = np.maximum(top_at - 1, 0), np.minimum(top_at + 1, _PER_ZOOM - 1)
        best[live], height[live] = tried[each, top_at], seen[each, top_at]
        low[live], high[live] = tried[each, before], tried[each, after]
        # At a band's end, only the curvature can hide a peak.
        middle = np.clip(top_at, 1, _PER_ZOOM - 2)
        drop = np.abs(2 * seen[each, middle] - seen[each, middle - 1] - seen[each, middle + 1])
        np.maximum.at(worst, found.row[live], height[live])
    return _weightless(found, best)


def _weightless(like: Points, wavelength_nm: Floats) -> Points:
    return like._replace(wavelength_nm=wavelength_nm, weight=np.zeros(len(wavelength_nm)))
