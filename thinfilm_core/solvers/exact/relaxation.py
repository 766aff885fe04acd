"""What a specification implies for R at single samples, which is all that the bounds look at.

Two things are implied. One weighted *sum* of R and 1 - R has a maximum, and at some samples R has
a *limit*: a floor or a ceiling. Both only relax the specification, so what they let through must
still be verified. See docs/methods.md ("Specifications", under "exact").
"""

import numpy as np

from thinfilm_core.arrays import Complexes, Floats, Ints
from thinfilm_core.problem import Problem
from thinfilm_core.solvers.exact.bins import make_bins, spread_order
from thinfilm_core.specification.goals import AIMS, FIRST_MEAN, POINTWISE, Goals

ALLOWED_USE = 1 + 1e-9  # looser than the evaluator's, so that rounding rules nothing out
_MOST_LIMITS = 32  # tuned: of floors, and of ceilings
_BAND_GAP = 3  # tuned: a step of this many usual ones lies between two bands
_TINY_THRESHOLD = 1e-9  # at which every sample that can have a limit has one
_LEAST_SHARE = 1e-100  # a luminous row's source may be dark at a sample
_RELATIVE_PAD, _ABSOLUTE_PAD = 1e-9, 1e-14  # loosen a limit by more than its rounding


class Relaxation:
    """For the merit among designs that meet the requirements if `by_merit`, else the worst use.

    samples: those of the goals that it uses. The bounds' [sample] axis runs over these.
    max_sum: the sum's maximum, as a constant and a multiple of the threshold.
    """

    def __init__(self, problem: Problem, by_merit: bool, turns_per_nm: Complexes) -> None:
        self._goals = goals = problem.goals
        self._by_merit, self._lossless = by_merit, not turns_per_nm[:-1].imag.any()
        self._point = goals.point_of_term
        self._by_worst_aim = by_merit and goals.specification.merit == "worst"
        weights, self.max_sum = self._sum()
        floors, ceilings = (self._few_of(most < 1) for most in self._all_limits(_TINY_THRESHOLD))
        self.samples, self.bins = make_bins(problem, turns_per_nm, weights, floors, ceilings)

    def limits(self, threshold: float) -> Floats:
        """[sample]: the most that 1 - R can be at a floor, or R at a ceiling."""
        if not len(self.bins.limit_columns):
            return np.ones(len(self.samples))
        at_floor, at_ceiling = self._all_limits(threshold)[:, self.samples]
        return np.where(self.bins.bin_of < self.bins.first_suppressed, at_floor, at_ceiling)

    def _sum(self) -> tuple[Floats, tuple[float, float]]:
        """The weights [2, goals' sample] on 1 - R and on R, and `max_sum`.

        It is the first group whose mean error is bounded. An rms is at least the mean.
        """
        goals, count = self._goals, len(self._goals.rays)
        slopes = linear_parts(goals, self._lossless)
        usable = np.unique(goals.group[sum(slopes) * goals.weight > 0]).tolist()
        by_mean_aim = self._by_merit and not self._by_worst_aim
        group = next((g for g in usable if g >= FIRST_MEAN or (g == AIMS and by_mean_aim)), None)
        if group is None:
            return np.zeros((2, count)), (1.0, 0.0)
        weight = goals.weight * (goals.group == group)
        by_term = [(slope * weight)[self._point] * goals.share for slope in slopes]
        weights = np.array([np.bincount(goals.sample, own, count) for own in by_term], float)
        both = weights.min(axis=0)  # w (1 - R) + w R is a constant
        if self._by_merit and group != AIMS:  # a requirement to meet, whatever the threshold
            return weights - both, (ALLOWED_USE - float(both.sum()), 0.0)
        return weights - both, (-float(both.sum()), 1.0)

    def _all_limits(self, threshold: float) -> Floats:
        """[2, goals' sample]: the most that 1 - R, and R, can be."""
        goals, (low, high) = self._goals, self._power_range(threshold)
        is_r = goals.is_power(by_r=1, by_t=0)
        is_rest = goals.is_power(by_r=0, by_t=1) & self._lossless  # T = 1 - R
        most_unreflected = np.select([is_r, is_rest], [1 - low, high], np.inf)
        most_reflected = np.select([is_r, _is_unreflected(goals)], [high, 1 - low], np.inf)
        holds = (goals.group == POINTWISE) | ((goals.group == AIMS) & self._by_worst_aim)
        limits = np.ones((2, len(goals.rays)))
        for by_sample, most in zip(limits, (most_unreflected, most_reflected), strict=True):
            padded = np.where(holds, most * (1 + _RELATIVE_PAD) + _ABSOLUTE_PAD, np.inf)
            # No term of a point is negative, so each alone must keep to the point's limit.
            alone = padded[self._point] / np.maximum(goals.share, _LEAST_SHARE)
            np.minimum.at(by_sample, goals.sample, np.maximum(alone, 0))
        return limits

    def _power_range(self, threshold: float) -> Floats:
        """[2, point]: the least and the greatest power at which the point's error is allowed."""
        goals = self._goals
        must_be_met = self._by_merit & (goals.group == POINTWISE)
        width = np.where(must_be_met, ALLOWED_USE, max(threshold, 0)) / np.abs(goals.slope)
        low = np.where(goals.two_sided | (goals.slope < 0), goals.centre - width, -np.inf)
        high = np.where(goals.two_sided | (goals.slope > 0), goals.centre + width, np.inf)
        with np.errstate(over="ignore"):
            return np.where(goals.logarithmic, [10.0**-high, 10.0**-low], [low, high])

    def _few_of(self, chosen: np.ndarray) -> Ints:
        """A few of these samples; first the ends of their bands, where a design fails soonest."""
        own, rays = np.flatnonzero(chosen), self._goals.rays
        if len(own) <= 2:
            return own
        steps = np.diff(rays.wavelength_nm[own])
        gaps = np.flatnonzero((steps < 0) | (steps > _BAND_GAP * np.median(np.abs(steps))))
        ends = np.unique([0, len(own) - 1, *gaps, *(gaps + 1)])[: _MOST_LIMITS // 2]
        order = dict.fromkeys([*ends, *spread_order(rays.wavelength_nm[own] ** -2.0)])
        return own[[*order][:_MOST_LIMITS]]


def linear_parts(goals: Goals, lossless: bool) -> tuple[Floats, Floats]:
    """[point]: a and b such that its error is at least a (1 - R) + b R."""
    slope = np.where(goals.logarithmic, 0.0, np.abs(goals.slope))
    is_r, is_t = goals.is_power(by_r=1, by_t=0), goals.is_power(by_r=0, by_t=1)
    wants_all, wants_none = goals.centre == 1, goals.centre == 0
    to_reflect = (is_r & wants_all) | (is_t & wants_none & lossless)
    to_suppress = (is_r & wants_none) | (_is_unreflected(goals) & wants_all)
    return np.where(to_reflect, slope, 0.0), np.where(to_suppress, slope, 0.0)


def _is_unreflected(goals: Goals) -> np.ndarray:
    """[point]: whether its power is at most 1 - R, as T and A are.

    It is linear in R and T, so the corners decide: all absorbed, reflected, or transmitted.
    """
    constant = goals.constant
    at_corners = (constant <= 1) & (constant + goals.by_r <= 0) & (constant + goals.by_t <= 1)
    return np.asarray(at_corners & goals.is_of_powers)
