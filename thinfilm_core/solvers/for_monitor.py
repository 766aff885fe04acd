"""Design for yield where the errors depend on the design: with an optical monitor, or in a rescue.

1. *Starts*, as for quartz. Each gets a hasty plan, and is ranked on runs with that plan.
2. *Rounds.* The best designs descend on their runs, and their plans follow them.
3. *The finish.* The best design gets a thorough plan.

With `iterations`, every stage counts its work. See docs/methods.md ("Design with a plan").
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import count

from thinfilm_core.errors import InputError
from thinfilm_core.monitor import Plan
from thinfilm_core.monitoring.runs import Process
from thinfilm_core.problem import Problem
from thinfilm_core.result import Result
from thinfilm_core.solvers.candidates import Candidate, Entry, Scorer
from thinfilm_core.solvers.for_yield import shortfalls
from thinfilm_core.solvers.planning.planner import (
    FROM_NEARBY,
    HASTY,
    SHARE_OF_PROPOSING,
    THOROUGH,
    choose_plan,
)
from thinfilm_core.solvers.planning.proposals import Effort, GoOn
from thinfilm_core.solvers.search.engine import side_by_side
from thinfilm_core.solvers.search.over_runs import Descent, ExpectedScorer
from thinfilm_core.solvers.search.planned_runs import Planned, PlannedRuns
from thinfilm_core.solvers.stages import CUT_SHORT, Stages
from thinfilm_core.solvers.tracker import Tracker
from thinfilm_core.solvers.yield_starts import find_starts

# In deviations of a quartz run's shift, most of which an optical monitor removes.
_WIDENINGS = 0.15, 0.3, 0.6
_END_OF_ROUNDS = 0.8  # as a share of the time limit
_SHARE_OF_RANKING = 0.15  # the most that ranking the starts may take
_MOST_STARTS = 24
_DESIGNS_PER_ROUND = 2  # and as many starts for each of the `iterations`
_PROMISING_USE = 3  # times the least of any start; one that is worse, and fails, gets no plan

# Work that is ready to run on the thread with this number. It gives None if there is no plan.
Task = Callable[[int], Planned | None]


def search_with_plans(stages: Stages) -> Result:
    problem, settings = stages.problem, stages.settings
    starts = _worth_planning(problem, find_starts(stages, _WIDENINGS))
    first, plan = _first_with_a_plan(problem, starts)
    objective = PlannedRuns(problem, first.design, plan, settings.seed)
    with stages.stage(
        "Planning the monitoring", _END_OF_ROUNDS, ExpectedScorer(objective)
    ) as tracker:
        tracker.offer(first.design, first.found_by)
        search = _Rounds(tracker, objective, must_pass=first.losses.acceptable)
        most = _DESIGNS_PER_ROUND * settings.iterations if settings.iterations else _MOST_STARTS
        with tracker.at_most(_SHARE_OF_RANKING * settings.time_limit_s, unless_counted=True):
            search.rank([own for own in starts[:most] if own is not first])
        rounds = search.run()
    found, winner = tracker.result(), tracker.pool[0]
    with stages.stage("Finishing the plan", 1.0, Scorer(problem), is_shown=False) as finishing:
        finishing.offer(winner.design, winner.found_by)  # for the progress reports
        plan = objective.entered[winner.design].plan
        plan = _plan_for(problem, winner.design, plan, THOROUGH, partial(_has_time, finishing))
    is_cut_short = stages.was_interrupted if settings.iterations else not rounds
    notes = [CUT_SHORT] if is_cut_short else shortfalls(problem, objective, winner)
    status = "cancelled" if finishing.cancelled else found.status
    return stages.reported(replace(found, plan=plan, notes=tuple(notes), status=status))


def _has_time(tracker: Tracker, done: float) -> bool:
    """A thorough plan stops proposing in time to simulate its finalists, unless work is counted."""
    is_late = tracker.seconds > SHARE_OF_PROPOSING * tracker.settings.time_limit_s
    stops_proposing = is_late and done < SHARE_OF_PROPOSING and not tracker.settings.iterations
    return not (tracker.should_stop() or stops_proposing)


def _worth_planning(problem: Problem, starts: Sequence[Entry]) -> list[Entry]:
    """In their order. If any meets the requirements when it is made exactly, only such designs."""
    least_use = min(entry.losses.worst_use or 0 for entry in starts)
    exact = Scorer(problem)
    promising = [
        exact.entry(entry.design, entry.found_by)
        for entry in starts
        if (entry.losses.worst_use or 0) <= max(_PROMISING_USE * least_use, 1)
    ]
    return [entry for entry in promising if entry.losses.acceptable] or promising


def _first_with_a_plan(problem: Problem, starts: Sequence[Entry]) -> tuple[Entry, Plan]:
    """Raises InputError if the monitor could cut none of them."""
    for entry in starts[:-1]:
        try:
            return entry, _plan_for(problem, entry.design, None, HASTY)
        except InputError:
            continue
    return starts[-1], _plan_for(problem, starts[-1].design, None, HASTY)


def _plan_for(
    problem: Problem,
    design: Candidate,
    start: Plan | None,
    effort: Effort,
    go_on: GoOn = lambda _: True,
) -> Plan:
    process = Process.of(problem, design.stack(problem), start)
    return choose_plan(process, problem.goals, effort, go_on)


class _Rounds:
    """Offers designs to the tracker, each with a plan. With `must_pass`, only those that pass."""

    def __init__(self, tracker: Tracker, objective: PlannedRuns, must_pass: bool) -> None:
        self._tracker, self._objective, self._must_pass = tracker, objective, must_pass
        self._problem, self._exact = tracker.problem, Scorer(tracker.problem)

    def rank(self, starts: Sequence[Entry]) -> None:
        tasks = [partial(self._planned, entry.design, None, HASTY) for entry in starts]
        for entry, planned in zip(starts, self._side_by_side(iter(tasks)), strict=False):
            self._offer(planned, entry.found_by)

    def run(self) -> int:
        """Until every design in the pool has had its descent. Returns the number of rounds."""
        tracker, descended = self._tracker, set[Candidate]()
        tracker.phase = "Raising the yield"
        for rounds in count():
            waiting = [entry.design for entry in tracker.pool if entry.design not in descended]
            if not waiting or tracker.should_stop() or rounds == tracker.settings.iterations:
                break
            chosen = waiting[:_DESIGNS_PER_ROUND]
            descended.update(chosen)
            for planned in self._side_by_side(map(self._improvement, chosen)):
                self._offer(planned, "search")
        return rounds

    def _improvement(self, design: Candidate) -> Task:
        descent: Descent = self._objective.descent_from(design)
        plan = self._objective.entered[design].plan

        def improve(thread: int) -> Planned | None:
            moved = descent(thread).rounded(self._problem, self._objective.decimals)
            return self._planned(moved, plan, FROM_NEARBY, thread)

        return improve

    def _planned(
        self, design: Candidate, start: Plan | None, effort: Effort, _thread: int
    ) -> Planned | None:
        halt = self._objective.halt
        try:
            if not halt[0]:
                plan = _plan_for(self._problem, design, start, effort, lambda _: not halt[0])
                return self._objective.simulated(design, plan)
        except InputError:  # such as a metal layer that has grown opaque
            pass
        return None

    def _side_by_side(self, tasks: Iterator[Task]) -> Iterator[Planned | None]:
        return side_by_side(self._tracker, self._objective.halt, tasks)

    def _offer(self, planned: Planned | None, found_by: str) -> None:
        if planned is None or planned.design in self._objective.entered:
            return
        if not self._must_pass or self._exact.entry(planned.design).losses.acceptable:
            self._objective.enter(planned)
            self._tracker.offer(planned.design, found_by)
