"""From `Goals` to the arrays that the loss's kernels take, in blocks of sixteen lanes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats, Ints, Singles
from thinfilm_core.optics.evaluator import Evaluator
from thinfilm_core.optics.plate import crossing
from thinfilm_core.optics.waves import Waves
from thinfilm_core.problem import Problem
from thinfilm_core.solvers.lanes import WIDTH, aligned, in_blocks
from thinfilm_core.solvers.search.choices import films_of
from thinfilm_core.solvers.search.merit.evaluation import DELAY, DENSITY, LINEAR, PointBlocks
from thinfilm_core.solvers.search.merit.loss_arrays import LossArrays
from thinfilm_core.solvers.search.merit.norms import Norms
from thinfilm_core.solvers.search.merit.runs import Runs
from thinfilm_core.solvers.search.reflection import (
    Samples,
    for_single_precision,
    samples_of,
)
from thinfilm_core.specification.goals import AIMS, FIRST_MEAN, Goals

_MERIT_POWERS = {"mean": 1.0, "rms": 2.0, "worst": 0.0}
_PENALTY = 10.0  # a use of 1.01 costs as much as a tenth of the merit
_MENDABLE_USE = 0.01  # by `sharpen`, if all thicknesses are free
# A delay is a difference of phases at frequencies this far apart, relatively. It must be wide for
# single precision, and narrow beside the stack's own delay, which grows with its layers.
_DETUNING_TIMES_LAYERS, _WIDEST_DETUNING = 0.11, 0.01
_TIGHT_SLOPE = 1000  # for an allowance on R under 0.1%, which single precision resolves poorly
_NO_RUNS = Runs(
    layer_errors=np.zeros((0, 0, 2)),
    film_errors=np.zeros((0, 0, 2)),
    index_level=np.zeros((0, 0)),
    waves=aligned(0, 0, 2, 0, 2),
    turns=aligned(0, 0, 2),
    fresnel=aligned(0, 0, 0, 2),
    power=0.0,
    width=0.0,
    allowed_odds=0.0,
)


class _Terms(NamedTuple):
    """Of some blocks of points, as [block, term, lane]. See `PointBlocks`."""

    sample: Ints
    reference: Ints
    shares: np.ndarray  # complex: the share of R or of the phase, and the share of T


class Layout:
    """arrays: for the design as it is.
    point [block, lane]: the point of the goals that each lane holds.
    constant [block, lane]: the part of y that the terms leave out.
    """

    def __init__(self, problem: Problem, goals: Goals) -> None:
        self._goals, films = goals, films_of(problem)
        self._evaluator = Evaluator([*films, problem.substrate], goals.rays, problem.plate)
        self._detuning = min(_DETUNING_TIMES_LAYERS / problem.layers, _WIDEST_DETUNING)
        self._thickest_nm = [
            max(c.thicknesses_nm[-1] for c in problem.palette if c.material == film)
            for film in films
        ]
        waves = self._waves(self._evaluator)
        lossless = not (problem.plate or waves.turns_per_nm[:-1].imag.any())
        constant, self._shares = _most_precise_form(goals, lossless)
        self._kind = np.select([goals.phase_order > 0, goals.logarithmic], [DELAY, DENSITY], LINEAR)

        points, is_real = zip(*self._blocks_of_like_points(), strict=True)
        self.point, self._is_real = np.concatenate(points), np.concatenate(is_real)
        self.constant = constant[self.point]
        blocks = self._point_blocks([self._terms(own) for own in points], constant, waves)
        wanted, is_free = goals.specification, all(c.continuous for c in problem.coatings)
        slack = _MENDABLE_USE if is_free else 0.0
        norms = Norms(wanted.has_aims, _MERIT_POWERS[wanted.merit], _PENALTY, slack)
        self.arrays = LossArrays(blocks, self._samples(waves), norms, _NO_RUNS)

    def waves_with(self, n_errors: Floats) -> Singles:
        """`Runs.waves`, with a level for each of these relative errors of the films' n."""
        films, blocks = len(self._thickest_nm), len(self.arrays.points.entering)
        is_film, table = (
            np.append(np.ones(films), 0),
            aligned(len(n_errors), films + 1, 2, blocks, 2),
        )
        for level, error in enumerate(n_errors):
            waves = self._waves(self._evaluator.disturbed(error * is_film))
            waves = for_single_precision(waves.take(self._sample_of_lane), self._thickest_nm)
            table[level] = in_blocks(np.stack([2 * waves.turns_per_nm, waves.admittance], axis=1))
        return table

    def _waves(self, evaluator: Evaluator) -> Waves:
        """For the goals' samples; with delays, then all again at a higher and a lower frequency."""
        if not self._goals.has_delays:
            return evaluator.waves
        sides = (
            evaluator.waves,
            evaluator.detuned(self._detuning),
            evaluator.detuned(-self._detuning),
        )
        return Waves(*map(np.hstack, zip(*sides, strict=True)))

    def _samples(self, waves: Waves) -> Samples:
        return samples_of(waves.take(self._sample_of_lane), self._thickest_nm)

    def _blocks_of_like_points(self) -> Iterator[tuple[Ints, np.ndarray]]:
        """For each set of points with one group, kind and number of terms, by rising group: the
        points [block, lane], and where those are real. The last point pads the last block.
        """
        keys = self._goals.group, self._kind, np.diff(self._goals.first)
        code = np.ravel_multi_index(keys, [key.max() + 1 for key in keys])
        for own in np.unique(code):
            members = np.flatnonzero(code == own)
            lanes = np.arange(len(members) + -len(members) % WIDTH).reshape(-1, WIDTH)
            yield members[np.minimum(lanes, len(members) - 1)], lanes < len(members)

    def _terms(self, points: Ints) -> _Terms:
        """For one such set. `sample` here counts single samples of `_waves`."""
        goals, any_point, point = self._goals, points[0, 0], points[:, None, :]
        count = goals.first[any_point + 1] - goals.first[any_point]
        term = goals.first[point] + np.arange(count)[:, None]
        sample, share = goals.sample[term], goals.share[term]
        if self._kind[any_point] != DELAY:
            return _Terms(sample, sample, share * self._shares[point])
        # Central differences: each term becomes three, at its own frequency and on either side.
        h, is_second = (
            self._detuning * goals.rays.radians_per_fs[sample],
            goals.phase_order[point] == 2,
        )
        above, below = (share * np.where(is_second, 1 / h**2, sign / (2 * h)) for sign in (1, -1))
        return _Terms(
            np.hstack([sample + side * len(goals.rays) for side in range(3)]),
            np.hstack(3 * [sample]),
            np.hstack([-above - below, above, below]) + 0j,
        )

    def _point_blocks(self, terms: list[_Terms], constant: Floats, waves: Waves) -> PointBlocks:
        """Terms on the same sixteen samples share a block of them. Sets `_sample_of_lane`."""
        goals, first_lane = self._goals, self.point[:, 0]
        term_counts = [own.sample.shape[1] for own in terms for _ in own.sample]  # [block]
        sample, reference, shares = (  # [term, lane]
            np.concatenate([array.reshape(-1, WIDTH) for array in arrays])
            for arrays in zip(*terms, strict=True)
        )
        distinct, position = np.unique(np.vstack([sample, reference]), axis=0, return_inverse=True)
        self._sample_of_lane = distinct.ravel()
        sample, reference = position.reshape(2, -1).astype(np.int64)

        is_mean = goals.group >= FIRST_MEAN
        is_averaged = is_mean | ((goals.group == AIMS) & (goals.specification.merit != "worst"))
        keeps_its_sign = (self._kind == LINEAR) & np.isin(goals.centre, (0, 1))
        return PointBlocks(
            entering=in_blocks(waves.admittance[-1, self._sample_of_lane].real),
            back=_back_face(self._evaluator, self._sample_of_lane % len(goals.rays)),
            kind=self._kind[first_lane].astype(np.int64),
            group=goals.group[first_lane].astype(np.int64),
            first=np.cumsum([0, *term_counts], dtype=np.int64),
            sample=sample,
            reference=reference,
            shares=in_blocks(shares.ravel()),
            centre=self._in_lanes(goals.centre - constant),
            slope=self._in_lanes(goals.slope),
            below_zero=self._in_lanes(np.select([goals.two_sided, is_mean], [-1, 1], 0)),
            not_smooth=self._in_lanes(~keeps_its_sign),
            weight=self._in_lanes(np.where(is_averaged, goals.weight, 1.0)),
            transmits=bool(self._shares.imag.any() or self._evaluator.plate),
        )

    def _in_lanes(self, by_point: np.ndarray) -> Singles:
        return in_blocks((by_point[self.point] * self._is_real).ravel().astype(float))


def _most_precise_form(goals: Goals, lossless: bool) -> tuple[Floats, np.ndarray]:
    """[point]: y's constant, and its shares of R and T as one complex number.

    Without loss R + T = 1, and the smaller is the more precise. So a high T is taken as 1 - R,
    which also costs less, and a high R with a tight allowance as 1 - T.
    """
    is_high = lossless & (goals.centre >= 0.5) & ~goals.logarithmic
    is_tight = np.abs(goals.slope) > _TIGHT_SLOPE
    swapped = is_high & (goals.is_power(by_r=0, by_t=1) | (goals.is_power(1, 0) & is_tight))
    zero = np.where(swapped, 1.0, 0.0)  # so many times 1 - R - T, which is 0, are added
    return goals.constant + zero, (goals.by_r - zero) + 1j * (goals.by_t - zero)


def _back_face(evaluator: Evaluator, samples: Ints) -> Singles:
    """`PointBlocks.back`, for lanes that hold these of the evaluator's samples."""
    if evaluator.plate is None:
        return aligned(0, 2, 2)
    kept, face = crossing(evaluator.waves, evaluator.plate.thickness_mm), evaluator.back_face
    # The real part is what comes back of the light that enters, and the imaginary what passes.
    own = face.reflectance * kept**2 + 1j * face.transmittance * kept
    parts = (0 * own, kept**2 + 1j * kept) if evaluator.plate.both_faces else (own, 0 * own)
    return np.ascontiguousarray(in_blocks(np.array(parts)[:, samples]).swapaxes(0, 1))
