"""Which of a coater's errors costs a design most, and how small it would have to be."""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from functools import cache

import numpy as np

from thinfilm_core.analysis.deadline import Deadline, Report, checked_time_limit
from thinfilm_core.analysis.tolerances import NO_PASS_MARK, checked_trials
from thinfilm_core.analysis.trials import TrialJudge, draw_trials
from thinfilm_core.arrays import Floats
from thinfilm_core.coater import CoaterErrors
from thinfilm_core.errors import InputError, checked_number
from thinfilm_core.result import Result

GOOD_YIELD = 0.9
BUDGET_TRIALS = 1000  # gives a size to about 5%
_SIMULATIONS = 10  # about so many are needed, which share the time limit
_FACTOR_TOLERANCE = 0.04  # relative; finer than the runs' own scatter


@dataclass(frozen=True)
class ErrorBudget:
    """All from the same runs, with their errors scaled. Sources are named as in `CoaterErrors`.

    At most one of the last two is given, and neither if the yield is 90% already, or if the design
    fails even without errors.
    """

    errors: CoaterErrors
    runs: int
    yield_with_all: float
    yield_without: Mapping[str, float]  # for each source that is not zero
    costliest: str | None  # the source without which the yield is highest; None if no run fails
    size_needed: float | None  # of that source, for 90% yield with the others as they are
    factor_needed: float | None  # on all the errors, if that source alone cannot give 90%


def error_budget(
    result: Result,
    errors: CoaterErrors | None = None,
    *,
    pass_mark: float | None = None,
    trials: int = BUDGET_TRIALS,
    seed: int = 0,
    time_limit_s: float | None = None,
    progress: Report | None = None,
) -> ErrorBudget:
    """`errors` default to the design's own coater. With aims alone, give the score that passes.

    It uses fewer `trials` where the time limit needs that.
    """
    problem, stack = result.problem, result.stack
    errors = errors or problem.coater_errors
    if pass_mark is None and not problem.wanted.has_requirements:
        raise InputError(NO_PASS_MARK)
    mark = checked_number("The pass mark, as a score,", pass_mark or 0.0, -1e12, 1)
    trials = checked_trials(stack, problem.light, problem.wanted, errors, trials, seed)
    judge, aimed_nm = TrialJudge(stack, problem.light, problem.wanted), stack.thicknesses_nm
    limit_s = checked_time_limit(time_limit_s)
    whole = Deadline("Ranking the errors", limit_s, progress, None)
    first = Deadline("", max(limit_s / _SIMULATIONS, min(limit_s, 0.01)), None, None)

    @cache
    def scores(own: CoaterErrors) -> Floats:
        """[run]. The first simulation sets the number of runs for all."""
        nonlocal trials
        if own == CoaterErrors():
            return np.full(trials, judge(aimed_nm).score)
        found = []
        for trial in draw_trials(stack, own, trials, int(seed)):
            found.append(judge(trial.made(aimed_nm), trial.n_errors).score)
            whole.done += 1 / (_SIMULATIONS * trials)
            whole.is_up()  # for its progress; a half-made comparison would say nothing
            if own == errors and first.is_up():
                break
        trials = len(found)
        return np.array(found)

    def passing(own: CoaterErrors) -> float:
        return float(np.mean(scores(own) >= mark))

    def margin(own: CoaterErrors) -> float:
        """Positive at a good yield. Unlike the yield, it changes smoothly with the errors."""
        return float(np.quantile(scores(own), 1 - GOOD_YIELD)) - mark

    sizes = {name: size for name, size in asdict(errors).items() if size}

    def scaled(factor: float, *names: str) -> CoaterErrors:
        return replace(errors, **{name: factor * sizes[name] for name in names})

    with_all = passing(errors)
    without = {name: passing(scaled(0, name)) for name in sizes}
    costliest = max(sizes, key=lambda name: (without[name], margin(scaled(0, name))), default=None)
    if with_all == 1:
        costliest = None
    size = factor = None
    if costliest and margin(errors) < 0:
        if margin(scaled(0, costliest)) > 0:
            size = _rounded_down(sizes[costliest] * _root(lambda x: margin(scaled(x, costliest))))
        elif margin(scaled(0, *sizes)) > 0:
            factor = _rounded_down(_root(lambda x: margin(scaled(x, *sizes))))
    return ErrorBudget(errors, trials, with_all, without, costliest, size, factor)


def _root(margin: Callable[[float], float]) -> float:
    """The factor between 0 and 1 at which the margin is used up."""
    from scipy.optimize import brentq  # slow to import

    return float(brentq(margin, 0, 1, xtol=1e-9, rtol=_FACTOR_TOLERANCE))


def _rounded_down(size: float) -> float:
    """To two figures."""
    unit = 10.0 ** (math.floor(math.log10(max(size, 1e-12))) - 1)
    return float(f"{math.floor(size / unit) * unit:.2g}")
