"""What the search can minimise, and the general objective: the loss of any specification."""

import math
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Protocol

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.solvers.candidates import Candidate, Scorer
from thinfilm_core.solvers.search.chains import Chains, Population, hop
from thinfilm_core.solvers.search.choices import Choices, Layers, choices_of
from thinfilm_core.solvers.search.fast_path.objective import MeanReflectance, has_fast_path
from thinfilm_core.solvers.search.merit.layout import Layout
from thinfilm_core.solvers.search.merit.loss import true_loss
from thinfilm_core.solvers.search.merit.loss_arrays import LossArrays
from thinfilm_core.solvers.search.merit.thinning import thinned
from thinfilm_core.solvers.search.newton import Stop
from thinfilm_core.solvers.search.refinement import NewtonDescent, sharpen
from thinfilm_core.solvers.search.workspace import Size, Workspace, workspace_for
from thinfilm_core.specification.goals import Points

# A stack of optical thickness D has a fringe in every 1 / 2D of wavenumber.
WORKING_POINTS_PER_FRINGE, JUDGING_POINTS_PER_FRINGE = 3.5, 16
_FEWEST_WORKING_POINTS, _MOST_WORKING_POINTS = 30, 2048
_FEWEST_JUDGING_POINTS, _MOST_JUDGING_WORK = 500, 400_000  # the last in layers x points
# Working points are laid out once for each such factor in optical thickness, at a few offsets.
THICKNESS_FACTOR, OFFSETS = 1.25, 3
_FIRST_ROUND_WORK, _ROUND_WORK = 10_000.0, 300_000.0  # for each chain; it doubles every round
_SHARPENING_POWERS = 256.0, 2048.0, 16384.0
_TO_THE_END = Stop(60, 2e-6)
_NEAR_WORST = 0.7  # of its row's worst error: such a peak may become the worst
_SPARE_BLOCKS = 4  # so that a workspace seldom has to be made anew


class Objective(Protocol):
    """A loss to minimise, with its descent. It must rank designs as the tracker's scorer does."""

    choices: Choices
    temperatures: Floats  # one for each chain, rising: see `Chains`
    decimals: int  # of the thicknesses that are offered, in nm
    patience: int  # hops without a gain, after which the search has stalled
    halt: Ints  # [1]: while it is set, a long descent ends at once

    def begin_round(self, number: int, offset: float, chains: Chains) -> None:
        """Choose the round's working points. `offset` is a random number in [0, 1)."""

    def advance(self, thread: int, chains: Chains, chain: int, by_merit: bool) -> int:
        """Do one chain's work for the round, and return its number of hops."""

    def sharpened(self, design: Candidate, by_merit: bool) -> Iterator[Candidate]:
        """More exact versions of a new best design, if there are any."""


def nominal_objective(scorer: Scorer) -> Objective:
    """For the problem as it is stated, without a coater's errors."""
    return MeanReflectance(scorer) if has_fast_path(scorer.problem) else SpecificationLoss(scorer)


def thickness_levels(optical_nm: Iterable[float]) -> list[int]:
    """A level's points are laid out for `THICKNESS_FACTOR` to that power, in optical nm."""
    return [math.ceil(math.log(nm + 10, THICKNESS_FACTOR)) for nm in optical_nm]


def ranked(arrays: LossArrays, by_merit: bool) -> LossArrays:
    """The same arrays, with the aims counting or not."""
    return arrays._replace(norms=arrays.norms._replace(by_merit=by_merit))


class NewtonObjective:
    """What the objectives that descend by Newton's method share. They supply the arrays."""

    temperatures = np.geomspace(0.015, 0.25, 8)
    decimals = 3
    most_runs = 0

    def __init__(self, scorer: Scorer) -> None:
        self.problem = problem = scorer.problem
        turns = scorer.judge.evaluator.waves.turns_per_nm[:-1]
        self.index = (turns.real * problem.goals.rays.wavelength_nm).mean(axis=1)  # [coating]
        nm_per_radian = 1 / (4 * np.pi * (np.abs(turns).mean(axis=1) + 1e-9))
        choices = choices_of(problem, nm_per_radian)
        # A further half wave changes little but the number of fringes.
        usual_high = np.minimum(choices.high, choices.low + 2 * np.pi * nm_per_radian)
        self.choices = choices._replace(usual_high=usual_high)
        self.patience = 30 * min(problem.layers + 2, 40) ** 2
        self._size = Size(0, 0, 0, 0)
        self.halt = np.zeros(1, np.int64)
        self._judge = scorer.judge
        self.workspace = cache(self._new_workspace)

    def optical_nm(self, designs: Population) -> Floats:
        """[chain]"""
        exists = np.arange(designs.coatings.shape[1]) < designs.size[:, None]
        return np.asarray((self.index[designs.coatings] * designs.thickness * exists).sum(axis=1))

    def exact_layout(self, points: Points, layers: Layers) -> Layout:
        """Delays, plates and cones are approximate here. Shift them to be right for this design."""
        problem = self.problem
        layout = Layout(problem, problem.goals.at(points))
        self.make_room(layout.arrays)
        if problem.goals.has_delays or problem.plate or problem.light.converges:
            work, films = self.workspace(0), self.choices.film[layers.coatings]
            true_loss(layout.arrays, work, films, layers.thickness)
            exact = self._judge.at(points).values(*layers)[layout.point]
            own = work.evaluation.value[: len(layout.point)]
            layout.arrays.points.centre[:] += own - (exact - layout.constant)
        return layout

    def make_room(self, *all_arrays: LossArrays) -> None:
        """From now on, each thread's workspace is large enough for these."""
        needed = Size.needed_by(arrays.points for arrays in all_arrays)
        if any(np.greater(needed, self._size)):
            larger = Size(*np.maximum(np.add(needed, _SPARE_BLOCKS), self._size).tolist())
            self._size = larger._replace(groups=needed.groups)
            self.workspace.cache_clear()

    def _new_workspace(self, thread: int) -> Workspace:
        return workspace_for(self.problem, self._size, self.most_runs, self.halt)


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
