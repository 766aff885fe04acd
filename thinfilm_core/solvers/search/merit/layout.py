"""From `Goals` to the arrays that the loss's kernels take, in blocks of sixteen lanes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Complexes, Floats, Ints, Singles
from thinfilm_core.optics.evaluator import Evaluator
from thinfilm_core.optics.plate import crossing
from thinfilm_core.optics.waves import Waves, seen_from_inside
from thinfilm_core.problem import Problem
from thinfilm_core.solvers.lanes import WIDTH, aligned, in_blocks
from thinfilm_core.solvers.search.choices import films_of
from thinfilm_core.solvers.search.merit import forms
from thinfilm_core.solvers.search.merit.evaluation import PointBlocks
from thinfilm_core.solvers.search.merit.loss_arrays import LossArrays
from thinfilm_core.solvers.search.merit.norms import Norms
from thinfilm_core.solvers.search.merit.runs import Runs
from thinfilm_core.solvers.search.reflection import (
    Samples,
    for_single_precision,
    samples_of,
)
from thinfilm_core.specification import quantities
from thinfilm_core.specification.goals import AIMS, FIRST_MEAN, Goals

_MERIT_POWERS = {"mean": 1.0, "rms": 2.0, "worst": 0.0}  # 0 for a p that rises in the descent
_PENALTY = 10.0  # a use of 1.01 costs as much as a tenth of the merit
_MENDABLE_EXCESS = 0.01  # `sharpen` mends a use up to 1.01, if all thicknesses are free
# A delay is a difference of phases at frequencies this far apart, relatively. It must be wide for
# single precision, and narrow beside the stack's own delay, which grows with its layers.
_DETUNING_TIMES_LAYERS, _WIDEST_DETUNING = 0.11, 0.01
_TIGHT_SLOPE = 1000  # for an allowance on R under 0.1%, which single precision resolves poorly
_KIND_OF_FORM = {
    quantities.POWER: forms.LINEAR,
    quantities.DELAY: forms.DELAY,
    quantities.PHASE: forms.PHASE,
    quantities.RETARDANCE: forms.RETARDANCE,
    quantities.LUMINOUS: forms.LUMINOUS,
    quantities.CHROMATICITY: forms.CHROMATICITY,
    quantities.LAB: forms.LAB,
}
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
    shares: np.ndarray  # complex


class Layout:
    """The goals of a problem, packed for the kernels. y is a point's value, such as its R.

    arrays: for the design as it is.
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
        # A part with both faces alike looks the same from behind.
        is_symmetric = bool(problem.plate and problem.plate.both_faces)
        self._sample_is_from_back = np.zeros(len(goals.rays), bool)  # [sample of the goals]
        if goals.rays.from_back is not None and not is_symmetric:
            self._sample_is_from_back = goals.rays.from_back
        waves = self._waves(self._evaluator)
        lossless = not (problem.plate or waves.turns_per_nm[:-1].imag.any())
        constant, self._by_r_and_t = _most_precise_form(goals, lossless)
        kind_of_row = np.array([_KIND_OF_FORM[form] for form in goals.rows.form.tolist()])
        self._kind = np.where(goals.logarithmic, forms.DENSITY, kind_of_row[goals.points.row])
        self._of_t = goals.phase_of_t | (goals.is_colour & (goals.by_t > 0))

        points, is_real = zip(*self._blocks_of_like_points(), strict=True)
        self.point, self._is_real = np.concatenate(points), np.concatenate(is_real)
        self.constant = constant[self.point]
        blocks = self._point_blocks([self._terms(own) for own in points], constant, waves)
        wanted, is_free = goals.specification, all(c.continuous for c in problem.coatings)
        slack = _MENDABLE_EXCESS if is_free else 0.0
        norms = Norms(wanted.has_aims, _MERIT_POWERS[wanted.merit], _PENALTY, slack)
        self.arrays = LossArrays(blocks, self._samples(waves), norms, _NO_RUNS)

    def waves_with(self, n_errors: Floats) -> Singles:
        """`Runs.waves`, with a level for each of these relative errors of the films' n."""
        films, blocks = len(self._thickest_nm), len(self.arrays.points.entering)
        is_film = np.append(np.ones(films), 0)
        table = aligned(len(n_errors), films + 1, 2, blocks, 2)
        for level, error in enumerate(n_errors):
            waves = self._waves(self._evaluator.disturbed(error * is_film))
            waves = for_single_precision(waves.take(self._sample_of_lane), self._thickest_nm)
            table[level] = in_blocks(np.stack([2 * waves.turns_per_nm, waves.admittance], axis=1))
        return table

    def _waves(self, evaluator: Evaluator) -> Waves:
        """For the goals' samples; with delays, then all again at a higher and a lower frequency."""
        sides = [evaluator.waves]
        if self._goals.has_delays:
            sides += [evaluator.detuned(self._detuning), evaluator.detuned(-self._detuning)]
        if self._sample_is_from_back.any():
            turned = [seen_from_inside(own, evaluator.front_admittance) for own in sides]
            sides = [  # `where` takes each pair of Waves as [field, material, sample]
                Waves(*np.where(self._sample_is_from_back, *pair))
                for pair in zip(turned, sides, strict=True)
            ]
        return Waves(*map(np.hstack, zip(*sides, strict=True)))

    def _samples(self, waves: Waves) -> Samples:
        return samples_of(waves.take(self._sample_of_lane), self._thickest_nm)

    def _blocks_of_like_points(self) -> Iterator[tuple[Ints, np.ndarray]]:
        """For each set of points with one group, kind, side and number of terms, by rising group:
        the points [block, lane], and where those are real. The last point pads the last block.
        """
        goals = self._goals
        keys = goals.group, self._kind, self._of_t, goals.from_back, np.diff(goals.first)
        code = np.ravel_multi_index(keys, [int(key.max()) + 1 for key in keys])
        for own in np.unique(code):
            members = np.flatnonzero(code == own)
            if goals.is_colour[members[0]]:
                is_first = np.tile(np.arange(WIDTH) == 0, (len(members), 1))
                yield members[:, None].repeat(WIDTH, axis=1), is_first
            else:
                position, is_real = _padded(len(members))
                yield members[position], is_real

    def _terms(self, points: Ints) -> _Terms:
        """For one such set. `sample` here counts single samples of `_waves`."""
        goals, any_point, point = self._goals, points[0, 0], points[:, None, :]
        count, kind = goals.first[any_point + 1] - goals.first[any_point], self._kind[any_point]
        if goals.is_colour[any_point]:
            position, is_real = _padded(count)
            term = goals.first[point] + position
            shares = (goals.share[term] + 1j * goals.second_share[term]) * is_real
            return _Terms(goals.sample[term], goals.sample[term], shares)
        term = goals.first[point] + np.arange(count)[:, None]
        sample, share = goals.sample[term], goals.share[term]
        if kind in (forms.PHASE, forms.RETARDANCE):
            return _Terms(sample, sample, share + 0j)
        if kind != forms.DELAY:
            return _Terms(sample, sample, share * self._by_r_and_t[point])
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
        blocks = np.vstack([sample, reference])
        is_back = self._sample_is_from_back[
            blocks[:, 0] % len(goals.rays)
        ]  # so that those sort last
        distinct, position = _distinct_rows(np.column_stack([is_back, blocks]))
        self._sample_of_lane = distinct[:, 1:].ravel()
        sample_block, reference_block = position.reshape(2, -1).astype(np.int64)

        is_mean = goals.group >= FIRST_MEAN
        is_averaged = is_mean | ((goals.group == AIMS) & (goals.specification.merit != "worst"))
        keeps_its_sign = goals.is_of_powers & ~goals.logarithmic & np.isin(goals.centre, (0, 1))
        needs_t = bool(goals.phase_of_t.any())
        return PointBlocks(
            entering=in_blocks(self._entering(waves)[self._sample_of_lane]),
            back=_back_face(self._evaluator, self._sample_of_lane % len(goals.rays)),
            kind=self._kind[first_lane].astype(np.int64),
            of_t=self._of_t[first_lane].astype(np.int64),
            factor=in_blocks(self._factors()[self.point].ravel()),
            group=goals.group[first_lane].astype(np.int64),
            first=np.cumsum([0, *term_counts], dtype=np.int64),
            sample=sample_block,
            reference=reference_block,
            shares=in_blocks(shares.ravel()),
            centre=self._in_lanes(goals.centre - constant),
            slope=self._in_lanes(goals.slope),
            below_zero=self._in_lanes(np.select([goals.two_sided, is_mean], [-1, 1], 0)),
            not_smooth=self._in_lanes(~keeps_its_sign),
            weight=self._in_lanes(np.where(is_averaged, goals.weight, 1.0)),
            transmits=bool(self._by_r_and_t.imag.any() or self._evaluator.plate or needs_t),
            needs_t=needs_t,
            first_from_back=int((distinct[:, 0] == 0).sum()),
        )

    def _entering(self, waves: Waves) -> Floats:
        """[sample of `_waves`]. T over |t|².

        From the back, it allows for a plate that absorbs. Detuned samples give only phases.
        """
        entering = waves.admittance[-1].real.copy()
        if len(back := np.flatnonzero(self._sample_is_from_back)):
            leaving = np.asarray(self._evaluator.front_admittance).real[back]
            arriving = self._evaluator.waves.admittance[-1, back].real
            entering[back] = leaving / np.where(arriving > 0, arriving, np.inf)
        return entering

    def _factors(self) -> Complexes:
        """[point]: `PointBlocks.factor`. It also turns the phase of H into that of E."""
        goals = self._goals
        radians = goals.phase_of_t * goals.sum_of_terms(self._evaluator.phase_of_e_over_h)
        radians -= np.radians(goals.centre) * (goals.form == quantities.PHASE)
        return np.asarray(goals.scale * np.exp(1j * radians))

    def _in_lanes(self, by_point: np.ndarray) -> Singles:
        return in_blocks((by_point[self.point] * self._is_real).ravel().astype(float))


def _distinct_rows(table: Ints) -> tuple[Ints, Ints]:
    """As np.unique by rows gives them, with each row's position among them; but far quicker."""
    order = np.lexsort(table.T[::-1])
    is_new = np.append(True, np.diff(table[order], axis=0).any(axis=1))
    return table[order[is_new]], (is_new.cumsum() - 1)[order.argsort()]


def _padded(count: int) -> tuple[Ints, np.ndarray]:
    """[block, lane]: positions up to `count`, the last repeated; and where they are not repeats."""
    lanes = np.arange(count + -count % WIDTH).reshape(-1, WIDTH)
    return np.minimum(lanes, count - 1), lanes < count


def _most_precise_form(goals: Goals, lossless: bool) -> tuple[Floats, np.ndarray]:
    """[point]: y's constant, and its shares of R and T as one complex number.

    Without loss R + T = 1, and the smaller is the more precise. So a high T is taken as 1 - R,
    which also costs less, and a high R with a tight allowance as 1 - T. A phase is taken
    from the row's value, which is then its constant.
    """
    is_high = lossless & (goals.centre >= 0.5) & ~goals.logarithmic & ~goals.is_colour
    is_tight = np.abs(goals.slope) > _TIGHT_SLOPE
    swapped = is_high & (goals.is_power(by_r=0, by_t=1) | (goals.is_power(1, 0) & is_tight))
    added = np.where(swapped, 1.0, 0.0)  # times 1 - R - T, which is 0
    constant = np.where(goals.form == quantities.PHASE, goals.centre, goals.constant + added)
    return constant, (goals.by_r - added) + 1j * (goals.by_t - added)


def _back_face(evaluator: Evaluator, samples: Ints) -> Singles:
    """`PointBlocks.back`, for lanes that hold these of the evaluator's samples.

    The rows are a back face of its own, the crossings to one like the front, and its R from
    behind. The first two pack what is reflected as the real part, and transmitted as the imaginary.
    """
    if evaluator.plate is None:
        return aligned(0, 3, 2)
    kept, face = crossing(evaluator.waves, evaluator.plate.thickness_mm), evaluator.back_face
    is_lit_from_back = evaluator.rays.from_back is not None
    own = face.reflectance * kept**2 + 1j * face.transmittance * kept
    parts = (0 * own, kept**2 + 1j * kept) if evaluator.plate.both_faces else (own, 0 * own)
    table = np.array(
        [*parts, evaluator.back_face_from_behind.reflectance if is_lit_from_back else 0 * own]
    )
    return np.ascontiguousarray(in_blocks(table[:, samples]).swapaxes(0, 1))
