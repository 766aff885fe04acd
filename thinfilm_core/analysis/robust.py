"""Moving a design to where the coater's errors cost least."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

from thinfilm_core.analysis.deadline import checked_time_limit
from thinfilm_core.coater import CoaterErrors
from thinfilm_core.errors import InputError, check_kind, checked_switch
from thinfilm_core.problem import Problem, with_ranges
from thinfilm_core.provenance import MADE_ROBUST, followed_by
from thinfilm_core.result import Progress, Result
from thinfilm_core.settings import Settings
from thinfilm_core.solvers import Cancel, solve

_ROUNDS = 6  # a few seconds for thirty layers; `solve` goes on for as long as it is given


def make_robust(
    result: Result,
    errors: CoaterErrors,
    *,
    continuous: bool = False,
    seed: int = 0,
    time_limit_s: float | None = None,
    progress: Callable[[Progress[Result]], None] | None = None,
    cancel: Cancel | None = None,
) -> Result:
    """Design for yield under `errors`, for a few rounds, starting from this design.

    It is returned unchanged unless another does better. If the time limit or `cancel` cuts the
    rounds short, a note says so. Layers come and go only if the design's problem has `up_to`.
    Past the problem's `enough_yield`, its aims decide, or with `fewest` the count.

    The thicknesses stay in the problem's sets, or with `continuous` anywhere in their range. Its
    runs are never those of `monte_carlo`, so that gives an independent check.
    """
    if not result.has_target:
        raise InputError("The design has no target to be robust for. Solve a problem from it.")
    check_kind("The coater", errors, CoaterErrors)
    limit_s = checked_time_limit(time_limit_s)
    settings = Settings(time_limit_s=limit_s, seed=seed, start=result.stack, iterations=_ROUNDS)
    problem = replace(_allowing(result), coater=errors)
    if checked_switch("continuous", continuous):
        problem = with_ranges(problem)

    def as_robust(found: Result) -> Result:
        robust = Result.unsolved(found.stack, problem, "robust")
        return replace(
            robust,
            status=found.status,
            solver=found.solver,
            seconds=found.seconds,
            notes=found.notes,
            plan=found.plan,
            provenance=followed_by(result, MADE_ROBUST),
        )

    def report(state: Progress[Result]) -> None:
        if progress:
            progress(replace(state, best=state.best and as_robust(state.best)))

    return as_robust(
        solve(
            replace(problem, for_yield=True), settings, progress=progress and report, cancel=cancel
        )
    )


def _allowing(result: Result) -> Problem:
    """A problem that the design is a solution of, with a choice of layers if its own had one."""
    problem, stack = result.problem, result.stack
    has_like_neighbours = any(a.material == b.material for a, b in pairwise(stack.layers))
    if has_like_neighbours or not problem.up_to:  # a choice of layers would merge such neighbours
        return problem.around(stack)
    spare = max(problem.layers - len(stack.layers), 0)
    return replace(problem.around(stack, more_layers=spare), up_to=True, fewest=problem.fewest)
