"""The general objective: the loss of any specification, without a coater's errors."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from thinfilm_core.solvers.candidates import Candidate, Scorer
from thinfilm_core.solvers.search.chains import Chains, hop
from thinfilm_core.solvers.search.choices import Layers
from thinfilm_core.solvers.search.fast_path.objective import MeanReflectance, has_fast_path
from thinfilm_core.solvers.search.merit.layout import Layout
from thinfilm_core.solvers.search.merit.loss_arrays import LossArrays
from thinfilm_core.solvers.search.merit.thinning import thinned
from thinfilm_core.solvers.search.newton import Stop
from thinfilm_core.solvers.search.objectives import (
    JUDGING_POINTS_PER_FRINGE,
    OFFSETS,
    THICKNESS_FACTOR,
    WORKING_POINTS_PER_FRINGE,
    NewtonObjective,
    Objective,
    ranked,
    thickness_levels,
)
from thinfilm_core.solvers.search.refinement import NewtonDescent, sharpen
from thinfilm_core.specification.goals import Points

_FEWEST_WORKING_POINTS, _MOST_WORKING_POINTS = 30, 2048
_FEWEST_JUDGING_POINTS, _MOST_JUDGING_WORK = 500, 400_000  # the last in layers x points
_FIRST_ROUND_WORK, _ROUND_WORK = 10_000.0, 300_000.0  # for each chain; it doubles every round
_SHARPENING_POWERS = 256.0, 2048.0, 16384.0
_TO_THE_END = Stop(60, 2e-6)
_NEAR_WORST = 0.7  # of its row's worst error: such a peak may become the worst


def nominal_objective(scorer: Scorer) -> Objective:
    """For the problem as it is stated, without a coater's errors."""
    return MeanReflectance(scorer) if has_fast_path(scorer.problem) else SpecificationLoss(scorer)


class SpecificationLoss(NewtonObjective):
    """For any specification, and for a free choice of layers."""

    def __init__(self, scorer: Scorer) -> None:
        super().__init__(scorer)
        layers = self.problem.layers
        optical_nm = layers * float((self.choices.usual_high * self.index).mean())
        most = _MOST_JUDGING_WORK // layers
        totals = min(_FEWEST_JUDGING_POINTS, most), most
        density = JUDGING_POINTS_PER_FRINGE * 2 * optical_nm
        self._judging_points = thinned(self.problem.goals, density, totals, 0.5)
        self.judging = self._arrays(self._judging_points)
        self._working_arrays = cache(self._new_working_arrays)

    def begin_round(self, number: int, offset: float, chains: Chains) -> None:
        growth = np.sqrt(np.maximum(chains.budgets / chains.current.size, 1))  # in this round
        levels = thickness_levels(self.optical_nm(chains.current) * growth)
        self._working = [self._working_arrays(level, int(OFFSETS * offset)) for level in levels]
        self.make_room(self.judging, *self._working)
        self._effort = min(_ROUND_WORK, _FIRST_ROUND_WORK * 2 ** min(number, 10))

    def advance(self, thread: int, chains: Chains, chain: int, by_merit: bool) -> int:
        working, judging = (ranked(own, by_merit) for own in (self._working[chain], self.judging))
        descent = NewtonDescent(working, judging, self.workspace(thread), working, np.inf)
        return hop(None, descent, self.choices, chains, chain, self._effort)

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

    def _new_working_arrays(self, level: int, shift: int) -> LossArrays:
        density = WORKING_POINTS_PER_FRINGE * 2 * THICKNESS_FACTOR**level
        fewest = max(2 * self.problem.layers, _FEWEST_WORKING_POINTS)
        most = max(min(_MOST_WORKING_POINTS, len(self._judging_points.row)), fewest)
        points = thinned(self.problem.goals, density, (fewest, most), (shift + 0.5) / OFFSETS)
        return self._arrays(points)

    def _arrays(self, points: Points) -> LossArrays:
        return Layout(self.problem, self.problem.goals.at(points)).arrays
