"""The general objective: the loss of any specification, without a coater's errors."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from thinfilm_core.solvers.candidates import Candidate, Scorer
from thinfilm_core.solvers.search.chains import Chains, Population, hop
from thinfilm_core.solvers.search.choices import Layers
from thinfilm_core.solvers.search.merit.layout import Layout
from thinfilm_core.solvers.search.merit.loss import true_loss
from thinfilm_core.solvers.search.merit.loss_arrays import LossArrays
from thinfilm_core.solvers.search.merit.thinning import thinned
from thinfilm_core.solvers.search.newton import Stop
from thinfilm_core.solvers.search.objectives import (
    JUDGING_POINTS_PER_FRINGE,
    OFFSETS,
    THICKNESS_FACTOR,
    WORKING_POINTS_PER_FRINGE,
    NewtonObjective,
    ranked,
    thickness_levels,
)
from thinfilm_core.solvers.search.peak_guard import PeakGuard, dense_points, snapshot
from thinfilm_core.solvers.search.refinement import NewtonDescent, sharpen
from thinfilm_core.specification.goals import Points

_FEWEST_WORKING_POINTS, _MOST_WORKING_POINTS = 30, 2048
_FEWEST_JUDGING_POINTS, _MOST_JUDGING_WORK = 500, 400_000  # the last in layers x points
_FIRST_ROUND_WORK, _ROUND_WORK = 10_000.0, 300_000.0  # for each chain; it doubles every round
_CHECK_EVERY, _CHECKING_POWER, _FOR_A_CHECK = 8, 8.0, Stop(20, 2e-3)  # the first in rounds
_MISLEADING, _FAITHFUL = 1.3, 1.05  # the loss on all points, over that on the working ones
_MOST_DENSER = 8  # levels, which is six times the points
_POINTS_AGAINST_PEAKS = 2000  # further judging points, once a design has hidden one
_SHARPENING_POWERS = 256.0, 2048.0, 16384.0
_TO_THE_END = Stop(60, 2e-6)
_NEAR_WORST = 0.7  # of its row's worst error: such a peak may become the worst


class SpecificationLoss(NewtonObjective):
    """For any specification, and for a free choice of layers."""

    starts_afresh = True

    def __init__(self, scorer: Scorer) -> None:
        super().__init__(scorer)
        layers = self.problem.layers
        optical_nm = layers * float((self.choices.usual_high * self.index).mean())
        most = _MOST_JUDGING_WORK // layers
        totals = min(_FEWEST_JUDGING_POINTS, most), most
        density = JUDGING_POINTS_PER_FRINGE * 2 * optical_nm
        self._judging_points = self.sampled(density, totals, 0.5)
        self.judging = self.arrays_at(self._judging_points)
        self._working_arrays = cache(self._new_working_arrays)
        self._denser = 0  # levels of working points, beyond those that the fringes need
        self._guard, self._is_guarded = PeakGuard(self._judge, self._judging_points), False

    def begin_round(self, number: int, offset: float, chains: Chains) -> None:
        is_power_of_two = not number & (number - 1)
        if not self._is_guarded and (is_power_of_two or number % _CHECK_EVERY == 0):
            self._check_for_hidden_peaks(chains)
        growth = np.sqrt(np.maximum(chains.budgets / chains.current.size, 1))  # in this round
        levels = thickness_levels(self.optical_nm(chains.current) * growth)
        shift = int(OFFSETS * offset)
        self._working = [self._working_arrays(level + self._denser, shift) for level in levels]
        self.make_room(self.judging, *self._working)
        if number % _CHECK_EVERY == _CHECK_EVERY - 1:
            self._check_working_points(chains.current)
        self._effort = min(_ROUND_WORK, _FIRST_ROUND_WORK * 2 ** min(number, 10))

    def advance(self, thread: int, chains: Chains, chain: int, by_merit: bool) -> int:
        descent = self.descent(thread, chain, by_merit)
        watched = (chains.current, chains.best) if self._is_guarded else ()
        before = [snapshot(designs, chain) for designs in watched]
        hops = hop(None, descent, self.choices, chains, chain, self._effort)
        for designs, its_own in zip(watched, before, strict=True):
            self._guard.review(designs, chain, its_own, by_merit)
        return hops

    def hidden_factor(self, design: Candidate, by_merit: bool) -> float:
        """By which to multiply its loss on the judging points: see `peak_guard`."""
        return self._guard.hidden_factor(design, by_merit) if self._is_guarded else 1.0

    def descent(self, thread: int, chain: int, by_merit: bool) -> NewtonDescent:
        working, judging = (ranked(own, by_merit) for own in (self._working[chain], self.judging))
        return NewtonDescent(working, judging, self.workspace(thread), working, np.inf)

    def sampled(self, per_wavenumber: float, totals: tuple[int, int], offset: float) -> Points:
        """The points that stand for all: see `thinned`."""
        return thinned(self.problem.goals, per_wavenumber, totals, offset)

    def arrays_at(self, points: Points) -> LossArrays:
        return Layout(self.problem, self.problem.goals.at(points)).arrays

    def sharpened(self, design: Candidate, by_merit: bool) -> Iterator[Candidate]:
        """On ever sharper norms, with the design's true peaks between the samples as points."""
        judge, wanted, points = self._judge, self.problem.wanted, self._judging_points
        layers = Layers(np.array(design.coatings), np.array(design.thicknesses_nm))
        norms = self.judging.norms._replace(by_merit=by_merit)
        has_worst_point = wanted.has_requirements or wanted.merit == "worst"
        for stage, power in enumerate(_SHARPENING_POWERS[: None if has_worst_point else 1]):
            goals, values = judge.with_peaks(*layers, judge.peaked)
            errors, row = goals.errors(values), goals.points.row
            if stage and by_merit and not goals.losses(errors).acceptable:
                norms = norms._replace(penalty=4 * norms.penalty)  # it was too weak to hold
            is_peak = (goals.points.weight == 0) & judge.peaked[row]
            is_high = errors > _NEAR_WORST * goals.uses(errors)[row]
            points = points.plus(goals.points.take(is_peak & is_high))
            arrays = self.exact_layout(points, layers).arrays._replace(norms=norms)
            is_penalised = by_merit and wanted.has_requirements  # whose own p is higher still
            sharpen(
                arrays,
                self.choices,
                self.workspace(0),
                layers,
                power / (4 if is_penalised else 1),
                _TO_THE_END,
            )
            yield Candidate(design.coatings, tuple(layers.thickness.tolist()))

    def _check_for_hidden_peaks(self, chains: Chains) -> None:
        """If the best design has one, judge on far more points from now on, and guard each hop."""
        judge, leader = self._judge, int(chains.best.loss.argmin())
        can_hide = judge.peaked.any() and chains.best.loss[leader] < np.inf
        by_merit = self.problem.wanted.has_aims
        if not can_hide or self._guard.hidden_factor(chains.best.design(leader), by_merit) == 1:
            return
        more = min(_MOST_JUDGING_WORK // self.problem.layers, _POINTS_AGAINST_PEAKS)
        dense = dense_points(judge.goals.points, judge.peaked, more)
        self._judging_points = self._judging_points.plus(dense)
        self.judging = self.arrays_at(self._judging_points)
        self._guard, self._is_guarded = PeakGuard(judge, self._judging_points), True
        chains.current.loss[:] = chains.best.loss[:] = np.inf  # so each is judged anew

    def _check_working_points(self, designs: Population) -> None:
        """Use more from now on if a descent on them misleads, and fewer again if it does not.

        It does where the targets have corners, or where a design has narrow resonances.
        """
        work, by_merit = self.workspace(0), not self.problem.wanted.has_requirements
        working, judging = (ranked(own, by_merit) for own in (self._working[0], self.judging))
        layers = Layers(*map(np.array, designs.design(0)))
        sharpen(working, self.choices, work, layers, _CHECKING_POWER, _FOR_A_CHECK)
        films = self.choices.film[layers.coatings]
        seen, true = (true_loss(own, work, films, layers.thickness) for own in (working, judging))
        if true > _MISLEADING * seen:
            self._denser = min(self._denser + 1, _MOST_DENSER)
        elif true < _FAITHFUL * seen and len(working.points.kind) < len(judging.points.kind):
            self._denser = max(self._denser - 1, 0)

    def _new_working_arrays(self, level: int, shift: int) -> LossArrays:
        density = WORKING_POINTS_PER_FRINGE * 2 * THICKNESS_FACTOR**level
        fewest = max(2 * self.problem.layers, _FEWEST_WORKING_POINTS)
        most = max(min(_MOST_WORKING_POINTS, len(self._judging_points.row)), fewest)
        points = self.sampled(density, (fewest, most), (shift + 0.5) / OFFSETS)
        return self.arrays_at(points)
