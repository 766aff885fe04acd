"""The objective for a design that must survive a coater: its loss over simulated runs.

`merit/run_loss.py` defines that loss. Here are the runs and the points that it is taken on. A hop
descends on a few *working* runs, drawn anew for each round so that no design can learn them. It is
judged on more, which stay the same. The `Finisher` has many more for the best few designs.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats, Singles
from thinfilm_core.problem import Problem
from thinfilm_core.solvers.candidates import Candidate, Entry, Scorer
from thinfilm_core.solvers.lanes import aligned
from thinfilm_core.solvers.search.chains import Chains, hop
from thinfilm_core.solvers.search.choices import Layers
from thinfilm_core.solvers.search.merit.layout import Layout
from thinfilm_core.solvers.search.merit.loss import true_loss
from thinfilm_core.solvers.search.merit.loss_arrays import LossArrays
from thinfilm_core.solvers.search.merit.runs import MERIT, USES, Runs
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
from thinfilm_core.solvers.search.refinement import NewtonDescent, sharpen
from thinfilm_core.solvers.search.run_draws import Draws, draw_runs, index_errors
from thinfilm_core.specification.goals import Goals, Losses, Points


class Fidelity(NamedTuple):
    """How closely a stage looks at a design."""

    runs: tuple[int, int]  # the fewest and the most
    most_work: float  # for one loss, in layers x blocks x runs; a deep stack or a cone gets fewer
    points_per_fringe: float
    points: tuple[int, int]  # the fewest and the most
    width: float  # `Runs.width`, as a share of the spread of the runs' log(use)


_WORKING = Fidelity((16, 16), math.inf, WORKING_POINTS_PER_FRINGE, (32, 512), 0.3)
_JUDGING = Fidelity((32, 256), 300_000, 8, (64, 1024), 0.3)
_FINISHING = Fidelity((256, 4096), 4_000_000, JUDGING_POINTS_PER_FRINGE, (128, 2048), 0.1)

_SPREADS = 0.005, 0.5  # of log(use): narrower is too rough, and wider blurs passing and failing
_POWER_TIMES_WIDTH = 8  # a run's norm then overstates its worst point by a fraction of the width
_POWERS = 64, 4096
_LEAST_FAILURE_RATE = 1e-5  # which stands for a yield of 100%
_SCREENING_GAIN = 0.8  # a design that is good with errors has given up at least this without
_FIRST_ROUND_WORK, _ROUND_WORK = 100_000.0, 1_500_000.0  # for each chain; it doubles every round
_FROM_A_START, _TO_THE_END = Stop(25, 3e-3), Stop(15, 1e-4)

# A descent that is ready to run on the thread with this number, beside others.
Descent = Callable[[int], Candidate]


class _Points(NamedTuple):
    """Points without any runs, and their optics at each level of an error of n."""

    arrays: LossArrays
    waves: Singles


class _OverRuns(NewtonObjective):
    """What the search and its finish share. `like` is a typical good design."""

    decimals = 2

    def __init__(self, problem: Problem, like: Candidate, fidelity: Fidelity, seed: int) -> None:
        super().__init__(Scorer(problem))
        self._random = np.random.default_rng([seed, fidelity.runs[1]])
        points = self._thinned(problem.goals, self.level_of(like), fidelity)
        work = len(points.arrays.points.entering) * (len(like.coatings) + 4)
        affordable = 2 ** int(math.log2(max(fidelity.most_work / work, 1)))
        self.most_runs = int(np.clip(affordable, *fidelity.runs))
        self._judging_runs = draw_runs(problem, self.most_runs, self._random)
        self._allowed_odds = _odds(1 - problem.enough_yield)
        self._width = fidelity.width * _SPREADS[1]
        if problem.wanted.has_requirements:
            self._losses(like, self._with_runs(points, self._judging_runs))
            spread = np.log(self.workspace(0).tally.loss[USES]).std()
            self._width = fidelity.width * float(np.clip(spread, *_SPREADS))

    def level_of(self, design: Candidate) -> int:
        return thickness_levels([self.index[[*design.coatings]] @ design.thicknesses_nm])[0]

    def _thinned(self, goals: Goals, level: int, fidelity: Fidelity, shift: float = 0.5) -> _Points:
        layout = Layout(self.problem, goals.at(_points(goals, level, fidelity, shift)))
        return self._with_waves(layout)

    def _with_waves(self, layout: Layout) -> _Points:
        self.make_room(layout.arrays)
        return _Points(layout.arrays, layout.waves_with(index_errors(self.problem.coater_errors)))

    def _with_runs(self, points: _Points, draws: Draws, odds: float | None = None) -> LossArrays:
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
                layers = _as_arrays(design)
                own, work = ranked(arrays, by_merit), self.workspace(thread)
                sharpen(own, self.choices, work, layers, arrays.runs.power, stop)
                design = Candidate(design.coatings, tuple(layers.thickness.tolist()))
        return design


class ExpectedLoss(_OverRuns):
    """An `Objective`. `screening` are the goals that its hops try without errors first."""

    temperatures = np.geomspace(0.015, 0.2, 6)

    def __init__(self, problem: Problem, like: Candidate, screening: Goals, seed: int) -> None:
        super().__init__(problem, like, _JUDGING, seed)
        self.patience = round(20 * min(problem.layers + 2, 40) ** 1.5)
        goals = problem.goals
        self._judging = cache(lambda level: self._thinned(goals, level, _JUDGING))
        self._working = cache(lambda level, shift: self._thinned(goals, level, _WORKING, shift))
        self._screening = cache(
            lambda level, shift: (
                Layout(problem, screening.at(_points(screening, level, _WORKING, shift))).arrays
            )
        )

    def begin_round(self, number: int, offset: float, chains: Chains) -> None:
        self._effort = min(_ROUND_WORK, _FIRST_ROUND_WORK * 2 ** min(number, 10))
        draws = draw_runs(self.problem, _WORKING.runs[1], self._random)
        shift = (int(OFFSETS * offset) + 0.5) / OFFSETS
        self._arrays = [  # [chain]: working, judging and screening
            (
                self._with_runs(self._working(level, shift), draws),
                self._with_runs(self._judging(level), self._judging_runs),
                self._screening(level, shift),
            )
            for level in thickness_levels(self.optical_nm(chains.current))
        ]
        self.make_room(*(screening for _, _, screening in self._arrays))

    def advance(self, thread: int, chains: Chains, chain: int, by_merit: bool) -> int:
        working, judging, screening = (ranked(own, by_merit) for own in self._arrays[chain])
        work, current, size = self.workspace(thread), chains.current, chains.current.size[chain]
        films = self.choices.film[current.coatings[chain, :size]]
        to_beat = true_loss(screening, work, films, current.thickness[chain, :size])
        descent = NewtonDescent(working, judging, work, screening, _SCREENING_GAIN * to_beat)
        return hop(None, descent, self.choices, chains, chain, self._effort)

    def finished(self, design: Candidate, by_merit: bool) -> Iterator[Candidate]:
        yield from ()  # too slow for every new best; the `Finisher` comes at the end

    def losses(self, design: Candidate) -> Losses:
        return self._losses(design, self._judged_on(design))

    def descent_from(self, design: Candidate) -> Descent:
        """For a start, which is most often a design that was made for no errors."""
        arrays = self._judged_on(design)
        return lambda thread: self._descended(design, arrays, _FROM_A_START, thread)

    def _judged_on(self, design: Candidate) -> LossArrays:
        return self._with_runs(self._judging(self.level_of(design)), self._judging_runs)


class Finisher(_OverRuns):
    """For the best few designs: one set of runs to descend on, and another to rank them by."""

    def __init__(self, problem: Problem, like: Candidate, seed: int) -> None:
        super().__init__(problem, like, _FINISHING, seed)
        self._descending_runs = draw_runs(problem, self.most_runs, self._random)
        # The descent aims a standard error above what the ranking asks, since their runs differ.
        failing = 1 - problem.enough_yield
        error = math.sqrt(failing * (1 - failing) / self.most_runs)
        self._odds_aimed_at = _odds(max(failing - error, failing / 4))

    def losses(self, design: Candidate) -> Losses:
        return self._losses(design, self._with_runs(self._suited_to(design), self._judging_runs))

    def worst_uses(self, design: Candidate) -> Floats:
        """[run]"""
        self.losses(design)
        return self.workspace(0).tally.loss[USES].copy()

    def descent_from(self, design: Candidate) -> Descent:
        points = self._suited_to(design)
        arrays = self._with_runs(points, self._descending_runs, self._odds_aimed_at)
        return lambda thread: self._descended(design, arrays, _TO_THE_END, thread)

    def _suited_to(self, design: Candidate) -> _Points:
        """Finer than the 1 nm grid if its fringes are, and exact for it without errors."""
        layers = _as_arrays(design)
        goals = self._judge.resolving(*layers, self._judge.peaked).goals
        points = _points(goals, self.level_of(design), _FINISHING)
        return self._with_waves(self.exact_layout(points, layers))


class ExpectedScorer(Scorer):
    """Lets a tracker rank designs by their loss over runs. These scores are never shown."""

    refines = False

    def __init__(self, objective: ExpectedLoss | Finisher) -> None:
        super().__init__(objective.problem)
        self._objective = objective

    def entry(self, design: Candidate, found_by: str = "", *, on_grid: bool = False) -> Entry:
        losses = self._objective.losses(design)
        return Entry(losses.score, design, found_by, losses)


def _points(goals: Goals, level: int, fidelity: Fidelity, shift: float = 0.5) -> Points:
    fringes_per_wavenumber = 2 * THICKNESS_FACTOR**level
    return thinned(
        goals, fidelity.points_per_fringe * fringes_per_wavenumber, fidelity.points, shift
    )


def _odds(failure_rate: float) -> float:
    return max(failure_rate, _LEAST_FAILURE_RATE) / (1 - failure_rate)


def _as_arrays(design: Candidate) -> Layers:
    return Layers(np.array(design.coatings), np.array(design.thicknesses_nm))
