"""A free choice of layers must do as well as the fixed count that it includes.

For a plain mirror that takes care, because a fixed count has the fast path, and needles gain it
little. So the search for the fixed count runs too, hop for hop as it would alone, and has most of
the time for as long as it is competitive.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from thinfilm_core.problem import Problem
from thinfilm_core.solvers.candidates import Scorer
from thinfilm_core.solvers.quarter_wave import rounded_baseline
from thinfilm_core.solvers.search.cavities.materials import narrow_filter
from thinfilm_core.solvers.search.engine import Search
from thinfilm_core.solvers.search.fast_path.objective import MeanReflectance, has_fast_path
from thinfilm_core.solvers.tracker import Tracker

_COMPETITIVE = 1.25  # times the least loss of all
_ROUNDS_IF_COMPETITIVE = 40  # for each of the free search's, which are about five times as long


def search_for(tracker: Tracker) -> Search:
    """The search for a problem as it is stated, without a coater's errors."""
    if has_fast_count(tracker.problem):
        return _BesideFixedCount(tracker)
    return Search(tracker)


def has_fast_count(problem: Problem) -> bool:
    """Whether its layers are a free choice, and a fixed count of them would have the fast path."""
    materials = [coating.material for coating in problem.coatings]
    can_take_turns = len(set(materials)) == len(materials) > 1
    has_rules = problem.fewest or problem.fixed_layers or problem.max_thickness_nm
    if not (problem.up_to and can_take_turns) or has_rules:
        return False
    return has_fast_path(replace(problem, up_to=False)) and not narrow_filter(problem)


def _likeliest_count(problem: Problem) -> Problem:
    """The most layers or one less, since it matters which coating lies on the substrate."""
    scorer = Scorer(problem)
    counts = {problem.layers, max(problem.layers - 1, 1)}
    fixed = [replace(problem, layers=count, up_to=False, free_order=False) for count in counts]
    return max(fixed, key=lambda own: (scorer.entry(rounded_baseline(own)).score, own.layers))


class _BesideFixedCount(Search):
    def __init__(self, tracker: Tracker) -> None:
        super().__init__(tracker)
        fixed = _likeliest_count(tracker.problem)
        self._fixed = Search(tracker, MeanReflectance(Scorer(fixed)), within=fixed)

    @property
    def stalled(self) -> bool:
        return super().stalled and (self._fixed.stalled or not self._is_fixed_competitive)

    @property
    def _is_fixed_competitive(self) -> bool:
        return self._fixed.least_loss < _COMPETITIVE * (1 - self._tracker.pool[0].score)

    def do_round(self, pool: ThreadPoolExecutor) -> None:
        super().do_round(pool)
        for _ in range(_ROUNDS_IF_COMPETITIVE):
            if not self._fixed.is_over:
                self._fixed.do_round(pool)
            if self._fixed.stalled or not self._is_fixed_competitive:
                break
