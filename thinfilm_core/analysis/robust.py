"""Moving a design to where the coater's errors cost least."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from thinfilm_core import limits
from thinfilm_core.analysis.deadline import checked_time_limit
from thinfilm_core.analysis.tolerances import draw_trials
from thinfilm_core.coater import CoaterErrors
from thinfilm_core.errors import InputError, checked_switch
from thinfilm_core.problem import Coating
from thinfilm_core.provenance import MADE_ROBUST, followed_by
from thinfilm_core.result import Progress, Result
from thinfilm_core.settings import Settings
from thinfilm_core.solvers import Cancel, search_over_runs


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
    """Raise the expected score under `errors`, or with requirements the yield.

    It searches from the design and its runners-up, for a few rounds. If the time limit or `cancel`
    cuts those short, a note says so.

    The thicknesses stay in the problem's sets, or with `continuous` anywhere in their range. Its
    trials are never those of `monte_carlo`, so that gives an independent check.
    """
    if not result.has_target:
        raise InputError("The design has no target to be robust for. Solve a problem from it.")
    stack = result.stack
    settings = Settings(time_limit_s=checked_time_limit(time_limit_s), seed=seed)
    problem = result.problem.around(stack)
    if checked_switch("continuous", continuous):
        problem = replace(
            problem,
            coatings=tuple(map(_as_range, problem.coatings)),
            outer=tuple(map(_as_range, problem.outer)),
            inner=tuple(map(_as_range, problem.inner)),
        )
    materials = [layer.material for layer in stack.layers]
    alike = [s for s in result.runners_up if [x.material for x in s.layers] == materials]
    trials = draw_trials(stack, errors, limits.TRIALS, np.random.default_rng([settings.seed, 1]))
    robust = search_over_runs(problem, settings, [stack, *alike], trials, progress, cancel)
    return replace(robust, provenance=followed_by(result, MADE_ROBUST))


def _as_range(coating: Coating) -> Coating:
    low, high = coating.thicknesses_nm[0], coating.thicknesses_nm[-1]
    return Coating(coating.material, (low, high), continuous=True) if low < high else coating
