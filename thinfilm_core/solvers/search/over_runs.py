"""What the objectives over coating runs share: the runs, the points, and the loss on those.

`merit/run_loss.py` defines that loss. `expected_loss` searches with it, and `finisher` ends that.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Singles
from thinfilm_core.problem import Problem
from thinfilm_core.solvers.candidates import Candidate, Entry, Scorer
from thinfilm_core.solvers.lanes import aligned
from thinfilm_core.solvers.search.choices import Layers, films_of
from thinfilm_core.solvers.search.merit.layout import Layout
from thinfilm_core.solvers.search.merit.loss import true_loss
from thinfilm_core.solvers.search.merit.loss_arrays import LossArrays
from thinfilm_core.solvers.search.merit.runs import MERIT, USES, Runs
from thinfilm_core.solvers.search.merit.thinning import thinned
from thinfilm_core.solvers.search.newton import Stop
from thinfilm_core.solvers.search.objectives import (
    THICKNESS_FACTOR,
    NewtonObjective,
    ranked,
    thickness_levels,
)
from thinfilm_core.solvers.search.refinement import sharpen
from thinfilm_core.solvers.search.run_draws import Draws, draw_runs, index_errors
from thinfilm_core.specification.goals import Goals, Losses, Points


class Fidelity(NamedTuple):
    """How closely a stage looks at a design."""

    runs: tuple[int, int]  # the fewest and the most
    most_work: float  # for one loss, in layers x blocks x runs; a deep stack or a cone gets fewer
    points_per_fringe: float
    points: tuple[int, int]  # the fewest and the most
    width: float  # `Runs.width`, as a share of the spread of the runs' log(use)


_SPREADS = 0.005, 0.5  # of log(use): narrower is too rough, and wider blurs passing and failing
_POWER_TIMES_WIDTH = 8  # a run's norm then overstates its worst point by a fraction of the width
_POWERS = 64, 4096
_LEAST_FAILURE_RATE = 1e-5  # which stands for a yield of 100%
_MOST_TABLE_BYTES = (
    16_000_000  # of one `Runs.waves`; a cone or many films leave room for fewer points
)

# A descent that is ready to run on the thread with this number, beside others.
Descent = Callable[[int], Candidate]


class Tabulated(NamedTuple):
    """Points without any runs, and their optics at each level of an error of n."""

    arrays: LossArrays
    waves: Singles


class OverRuns(NewtonObjective, ABC):
    """`like` is a typical good design, which sets the number of runs and their `width`."""

    decimals = 2

    def __init__(self, problem: Problem, like: Candidate, fidelity: Fidelity, seed: int) -> None:
        super().__init__(Scorer(problem))
        self._random = np.random.default_rng([seed, fidelity.runs[1]])
        points = self._thinned(problem.goals, self.level_of(like), fidelity)
        work = len(points.arrays.points.entering) * (len(like.coatings) + 4)
        affordable = 2 ** int(math.log2(max(fidelity.most_work / work, 1)))
        self.most_runs = int(np.clip(affordable, *fidelity.runs))
        self._judging_runs = draw_runs(problem, self.most_runs, self._random)
        self._allowed_odds = odds_of(1 - problem.enough_yield)
        self._width = fidelity.width * _SPREADS[1]
        if problem.wanted.has_requirements:
            self._losses(like, self._with_runs(points, self._runs_to_judge(like)))
            spread = np.log(self.workspace(0).tally.loss[USES]).std()
            self._width = fidelity.width * float(np.clip(spread, *_SPREADS))

    @abstractmethod
    def losses(self, design: Candidate) -> Losses:
        """On the judging runs."""

    @abstractmethod
    def descent_from(self, design: Candidate) -> Descent:
        """Made ready on this thread, since its points may need a larger workspace."""

    def _runs_to_judge(self, design: Candidate) -> Draws:
        """With quartz cuts, they are the same for every design."""
        return self._judging_runs

    def level_of(self, design: Candidate) -> int:
        return thickness_levels([self.index[[*design.coatings]] @ design.thicknesses_nm])[0]

    def _points(self, goals: Goals, level: int, fidelity: Fidelity, shift: float = 0.5) -> Points:
        """For stacks of this `level` of thickness. `shift` is `thinned`'s offset."""
        rays_per_line = float(np.mean(np.diff(goals.first) / goals.points.lines))
        samples_per_point = rays_per_line * (3 if goals.has_delays else 1)
        levels = len(index_errors(self.problem.coater_errors))
        bytes_per_sample = levels * (len(films_of(self.problem)) + 1) * 16  # two complex numbers
        affordable = int(_MOST_TABLE_BYTES / (samples_per_point * bytes_per_sample)) + 1
        fewest, most = (min(count, affordable) for count in fidelity.points)
        fringes_per_wavenumber = 2 * THICKNESS_FACTOR**level
        return thinned(
            goals, fidelity.points_per_fringe * fringes_per_wavenumber, (fewest, most), shift
        )

    def _thinned(
        self, goals: Goals, level: int, fidelity: Fidelity, shift: float = 0.5
    ) -> Tabulated:
        layout = Layout(self.problem, goals.at(self._points(goals, level, fidelity, shift)))
        return self._with_waves(layout)

    def _with_waves(self, layout: Layout) -> Tabulated:
        self.make_room(layout.arrays)
        return Tabulated(layout.arrays, layout.waves_with(index_errors(self.problem.coater_errors)))

    def _with_runs(self, points: Tabulated, draws: Draws, odds: float | None = None) -> LossArrays:
        """With tables of their own for the run in hand, so for one thread at a time."""
        samples = points.arrays.samples
        power = 2 ** math.ceil(math.log2(np.clip(_POWER_TIMES_WIDTH / self._width, *_POWERS)))
        runs = Runs(
            *draws,
            waves=points.waves,
            turns=aligned(*samples.turns.shape[:-1]),
            fresnel=aligned(*samples.fresnel.shape[:-1]),
            power=float(power),
            width=self._width,
            allowed_odds=odds or self._allowed_odds,
        )
        return points.arrays._replace(runs=runs)

    def _losses(self, design: Candidate, arrays: LossArrays, thread: int = 0) -> Losses:
        """The runs' mean merit; and as the worst use, what is 1 at the yield that is enough."""
        wanted, work = self.problem.wanted, self.workspace(thread)
        films = self.choices.film[[*design.coatings]]
        true_loss(ranked(arrays, wanted.has_aims), work, films, np.array(design.thicknesses_nm))
        merit, use = work.tally.overall[[MERIT, USES]].tolist()
        return Losses(merit if wanted.has_aims else None, use if wanted.has_requirements else None)

    def _descended(
        self, design: Candidate, arrays: LossArrays, stop: Stop, thread: int
    ) -> Candidate:
        """For the yield while that is not enough, and then for the aims. Its layers stay."""
        for by_merit in (False, True):
            losses = self._losses(design, arrays, thread)
            if losses.by_merit == by_merit:
                layers = as_arrays(design)
                own, work = ranked(arrays, by_merit), self.workspace(thread)
                sharpen(own, self.choices, work, layers, arrays.runs.power, stop)
                design = Candidate(design.coatings, tuple(layers.thickness.tolist()))
        return design


class ExpectedScorer(Scorer):
    """Lets a tracker rank designs by their loss over runs. These scores are never shown."""

    refines = False

    def __init__(self, objective: OverRuns) -> None:
        super().__init__(objective.problem)
        self._losses = lru_cache(maxsize=64)(objective.losses)  # a design is often scored twice

    def entry(self, design: Candidate, found_by: str = "", *, on_grid: bool = False) -> Entry:
        losses = self._losses(design)
        return Entry(losses.score, design, found_by, losses)


def odds_of(failure_rate: float) -> float:
    return max(failure_rate, _LEAST_FAILURE_RATE) / (1 - failure_rate)


def as_arrays(design: Candidate) -> Layers:
    return Layers(np.array(design.coatings), np.array(design.thicknesses_nm))
