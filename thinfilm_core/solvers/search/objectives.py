"""What the search can minimise, and what the objectives of Newton's method share."""

import math
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Protocol

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.solvers.candidates import Candidate, Scorer
from thinfilm_core.solvers.search.chains import Chains, Population
from thinfilm_core.solvers.search.choices import Choices, Layers, choices_of
from thinfilm_core.solvers.search.merit.layout import Layout
from thinfilm_core.solvers.search.merit.loss import true_loss
from thinfilm_core.solvers.search.merit.loss_arrays import LossArrays
from thinfilm_core.solvers.search.workspace import Size, Workspace, workspace_for
from thinfilm_core.specification.assessment import Judge
from thinfilm_core.specification.goals import Points
from thinfilm_core.specification.quantities import PHASE

# A stack of optical thickness D has a fringe in every 1 / 2D of wavenumber.
WORKING_POINTS_PER_FRINGE, JUDGING_POINTS_PER_FRINGE = 3.5, 16
# Working points are laid out once for each such factor in optical thickness, at a few offsets.
THICKNESS_FACTOR, OFFSETS = 1.25, 3
_SPARE_BLOCKS = 4  # so that a workspace seldom has to be made anew


class Objective(Protocol):
    """A loss to minimise, with its descent. It must rank designs as the tracker's scorer does."""

    choices: Choices
    temperatures: Floats  # one for each chain, rising: see `Chains`
    decimals: int  # of the thicknesses that are offered, in nm
    patience: int  # hops without a gain, after which the search has stalled
    starts_afresh: bool  # whether a free choice of layers is worth `fresh_starts`
    halt: Ints  # [1]: while it is set, a long descent ends at once

    def begin_round(self, number: int, offset: float, chains: Chains) -> None:
        """Choose the round's working points. `offset` is a random number in [0, 1)."""

    def advance(self, thread: int, chains: Chains, chain: int, by_merit: bool) -> int:
        """Do one chain's work for the round, and return its number of hops."""

    def sharpened(self, design: Candidate, by_merit: bool) -> Iterator[Candidate]:
        """More exact versions of a new best design, if there are any."""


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
    starts_afresh = False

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
        """Delays, colours, plates and cones are approximate. Shift them to suit this design."""
        problem, goals = self.problem, self.problem.goals.at(points)
        layout = Layout(problem, goals)
        self.make_room(layout.arrays)
        if goals.has_delays or goals.has_colours or problem.plate or problem.light.converges:
            work, films = self.workspace(0), self.choices.film[layers.coatings]
            true_loss(layout.arrays, work, films, layers.thickness)
            whole = goals.at(points.with_whole_colours()) if goals.has_colours else goals
            exact = Judge(whole, problem.materials, problem.plate).values(*layers)[layout.point]
            own = work.evaluation.value[: len(layout.point)]
            may_wrap = goals.form[layout.point] == PHASE  # and is exact as it is
            layout.arrays.points.centre[:] += np.where(may_wrap, 0, own - exact + layout.constant)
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
