"""Which of a coater's errors costs a design most, and how small it would have to be."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from thinfilm_core.analysis.deadline import Deadline, Report, checked_time_limit
from thinfilm_core.analysis.planning import process_of
from thinfilm_core.analysis.tolerances import NO_PASS_MARK, checked_trials
from thinfilm_core.analysis.trials import TrialJudge
from thinfilm_core.arrays import Floats
from thinfilm_core.coater import CoaterErrors
from thinfilm_core.errors import InputError, checked_number
from thinfilm_core.monitoring.runs import Process
from thinfilm_core.result import Result

GOOD_YIELD = 0.9
BUDGET_TRIALS = 1000  # gives a size to about 5%
_SIMULATIONS = 10  # about so many are needed, which share the time limit
_LOST_MARGIN = 1.0  # a lost run counts as one that misses the pass mark by this much
_FACTOR_TOLERANCE = 0.04  # relative; finer than the runs' own scatter


@dataclass(frozen=True)
class ErrorBudget:
    """All from the same runs, with their errors scaled. The plan stays as it is.

    Sources are named as in `CoaterErrors` and `Monitor`.

    At most one of the two `needed` is given, and neither if the yield is 90% already, or if a run
    fails even without errors.
    """

    errors: CoaterErrors
    sizes: Mapping[str, float]  # of each source that acts on some layer
    runs: int
    yield_with_all: float
    yield_without: Mapping[str, float]  # for each of those
    costliest: str | None  # the source without which the yield is highest; None if no run fails
    size_needed: float | None  # of that source, for 90% yield with the others as they are
    factor_needed: float | None  # on all the errors, if that source alone cannot give 90%
    passes_as_designed: bool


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
    if pass_mark is None and not problem.wanted.has_requirements:
        raise InputError(NO_PASS_MARK)
    mark = checked_number("The pass mark, as a score,", pass_mark or 0.0, -1e12, 1)
    trials = checked_trials(stack, problem.light, problem.wanted, trials, seed)
    process = process_of(result, errors)
    judge = TrialJudge(stack, problem.light, problem.wanted)
    limit_s = checked_time_limit(time_limit_s)
    whole = Deadline("Ranking the errors", limit_s, progress, None)
    first = Deadline("", max(limit_s / _SIMULATIONS, min(limit_s, 0.01)), None, None)

    @cache
    def scores(own: Process) -> Floats:
        """[run]. The first simulation sets the number of runs for all."""
        nonlocal trials
        if not own.sizes:  # so all runs are alike
            return np.full(trials, next(_scores(own, judge, 1, seed)))
        found = []
        for score in _scores(own, judge, trials, int(seed)):
            found.append(score)
            whole.done += 1 / (_SIMULATIONS * trials)
            whole.is_up()  # for its progress; a half-made comparison would say nothing
            if own is process and first.is_up():
                break
        trials = len(found)
        return np.array(found)

    def passing(own: Process) -> float:
        return float(np.mean(scores(own) >= mark))

    def margin(own: Process) -> float:
        """Positive at a good yield. Unlike the yield, it changes smoothly with the errors."""
        bounded = np.where(scores(own) > -np.inf, scores(own), mark - _LOST_MARGIN)
        return float(np.quantile(bounded, 1 - GOOD_YIELD)) - mark

    sizes = process.sizes

    def scaled(factor: float, *names: str) -> Process:
        return process.with_sizes({name: factor * sizes[name] for name in names})

    with_all = passing(process)
    without = {name: passing(scaled(0, name)) for name in sizes}
    costliest = max(sizes, key=lambda name: (without[name], margin(scaled(0, name))), default=None)
    if with_all == 1:
        costliest = None
    size = factor = None
    if costliest and margin(process) < 0:
        if margin(scaled(0, costliest)) > 0:
            size = _rounded_down(sizes[costliest] * _root(lambda x: margin(scaled(x, costliest))))
        elif margin(scaled(0, *sizes)) > 0:
            factor = _rounded_down(_root(lambda x: margin(scaled(x, *sizes))))
    passes = judge(stack.thicknesses_nm).score >= mark
    return ErrorBudget(
        process.errors, sizes, trials, with_all, without, costliest, size, factor, passes
    )


def _scores(process: Process, judge: TrialJudge, trials: int, seed: int) -> Iterator[float]:
    for runs in process.batches(trials, seed):
        for made_nm, n_errors, is_finished in zip(
            runs.made_nm, runs.n_errors, runs.is_finished, strict=True
        ):
            yield judge(made_nm, n_errors).score if is_finished else -math.inf


def _root(margin: Callable[[float], float]) -> float:
    """The factor between 0 and 1 at which the margin is used up."""
    from scipy.optimize import brentq  # slow to import

    return float(brentq(margin, 0, 1, xtol=1e-9, rtol=_FACTOR_TOLERANCE))


def _rounded_down(size: float) -> float:
    """To two figures."""
    unit = 10.0 ** (math.floor(math.log10(max(size, 1e-12))) - 1)
    return float(f"{math.floor(size / unit) * unit:.2g}")
