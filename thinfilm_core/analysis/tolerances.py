"""What a coater's errors do to a design."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from thinfilm_core import limits
from thinfilm_core.analysis.deadline import Deadline, Report
from thinfilm_core.analysis.layer_record import LayerRecord
from thinfilm_core.analysis.planning import process_of
from thinfilm_core.analysis.trials import TrialJudge
from thinfilm_core.arrays import Floats, Singles
from thinfilm_core.coater import CoaterErrors
from thinfilm_core.errors import InputError, check_kind, checked_count
from thinfilm_core.monitoring.runs import FINISHED, Process, Runs
from thinfilm_core.optics.stack import Stack
from thinfilm_core.result import Result
from thinfilm_core.specification.conditions import main_light
from thinfilm_core.specification.goals import AIMS, Goals
from thinfilm_core.specification.light import Light
from thinfilm_core.specification.spectra import Spectra, evaluate
from thinfilm_core.specification.targets import Specification, Target

USUAL_TRIALS = 2000  # gives a yield to about two points either way
_QUICK_S = 3.0  # for a yield that is given unasked, beside a design
_TRIALS_OF_A_SIZE = 500  # enough to see how the yield goes with the number of layers
NO_PASS_MARK = "The design has no requirement to pass or fail. Give a pass mark."
_DEVIATIONS_FOR_95 = 1.959964
_MOST_KEPT_TRIALS, _MOST_KEPT_VALUES = 20_000, 25_000_000  # for spreads, which need no more


class Yield(NamedTuple):
    """The share of runs that pass, with the interval that holds the true one 95 times in 100."""

    share: float
    low: float
    high: float
    runs: int

    @classmethod
    def of(cls, passed: int, runs: int) -> Self:
        """By Wilson's interval, which also holds when all or none pass."""
        z = _DEVIATIONS_FOR_95
        middle = (passed + z**2 / 2) / (runs + z**2)
        half = z * math.sqrt(passed * (runs - passed) / runs + z**2 / 4) / (runs + z**2)
        low, high = middle - half if passed else 0.0, middle + half if passed < runs else 1.0
        return cls(passed / runs, low, high, runs)


class Spread(NamedTuple):
    """At each of a specification's points, 90% of the trials lie between `low` and `high`."""

    goals: Goals
    low: Floats
    high: Floats
    row_errors: Floats  # [row]: 19 of 20 trials have no greater error, as `Outcome` counts it

    @property
    def reached(self) -> Floats:
        """[row]: those errors in the rows' own units.

        For a limit it is the quantity's value. For `=` and an aim, how far that is from the row's.
        """
        rows = self.goals.rows
        distance = self.row_errors / rows.slope
        return np.where(rows.two_sided, distance, self.goals.in_own_units(rows.centre + distance))


@dataclass(frozen=True, eq=False)
class Tolerances:
    """With requirements a trial's score is 1 - its worst use, and with aims alone 1 - its merit.

    A trial that the monitor loses scores minus infinity, and so fails. It has no spectrum, so the
    spreads and the rows' failure rates leave it out.
    """

    process: Process
    seed: int
    shown_light: Light = field(repr=False)  # that of `nominal`, `low` and `high`
    scores: Floats = field(repr=False)  # of each trial
    designed_score: float = field(repr=False)  # without errors
    specification: Specification | None = field(repr=False)
    failure_rates: Floats | None = field(repr=False)  # of each row; 0 for an aim
    spread: Spread | None = field(repr=False)  # None if every trial is lost
    record: LayerRecord = field(repr=False)

    @property
    def stack(self) -> Stack:
        return self.process.stack

    @property
    def errors(self) -> CoaterErrors:
        return self.process.errors

    @property
    def aborted(self) -> float:
        """The share of the trials that the monitor loses."""
        return self.record.aborted

    @property
    def finished_scores(self) -> Floats:
        return self.scores[self.scores > -np.inf]

    def batches(self) -> Iterator[Runs]:
        """The trials' layers, which are simulated again from the seed."""
        return self.process.batches(len(self.scores), self.seed)

    @cached_property
    def nominal(self) -> Spectra:
        return evaluate(self.stack, self.shown_light)

    @property
    def low(self) -> Floats:
        """At each wavelength, 90% of the trials' R lie between this and `high`."""
        return self._spread_of_r[0]

    @property
    def high(self) -> Floats:
        return self._spread_of_r[1]

    @cached_property
    def _spread_of_r(self) -> tuple[Floats, Floats]:
        """It takes another pass over the trials, so it waits until it is asked for."""
        tally = _Tally(TrialJudge(self.stack, self.shown_light, None), len(self.scores))
        for runs in self.process.batches(tally.kept, self.seed):
            for run in range(len(runs.made_nm)):
                tally.add(runs, run)
        if not len(tally.values):
            raise InputError("Every run is lost, so none has a spectrum. Choose another plan.")
        return _middle_ninety(_mean_over_angles(tally.values, self.shown_light))

    def yield_at(self, threshold: float) -> float:
        """The share of trials that score at least `threshold`."""
        return self.measured_yield(threshold).share

    def measured_yield(self, threshold: float | None = None) -> Yield:
        """The same with its 95% interval; without a `threshold`, for meeting every requirement."""
        if threshold is None and self.failure_rates is None:
            raise InputError(NO_PASS_MARK)
        return Yield.of(int(np.sum(self.scores >= (threshold or 0.0))), len(self.scores))

    @property
    def yield_to_spec(self) -> float | None:
        """The share of trials that meet every requirement; None if there are none."""
        return None if self.failure_rates is None else self.yield_at(0.0)

    @property
    def weakest(self) -> Target | None:
        """The requirement that fails most often, if any ever does."""
        if self.specification is None or self.failure_rates is None or not self.failure_rates.any():
            return None
        return self.specification.targets[int(self.failure_rates.argmax())]


def default_pass_mark(score: float) -> float:
    """A round figure that allows a tenth more loss than the design has."""
    mark = math.floor((score - 0.1 * (1 - score)) * 1e4) / 1e4
    return max(mark, 0.0) if score >= 0 else mark


def most_trials(stack: Stack, light: Light, specification: Specification | None = None) -> int:
    samples = len(light.sample_weights)
    if specification not in (None, Specification.of(light)):
        samples += len(TrialJudge(stack, light, specification).goals.rays)
    return limits.TRIAL_WORK // (samples * (len(stack.layers) + 20))


def usual_trials(result: Result) -> int:
    return min(USUAL_TRIALS, most_trials(result.stack, result.problem.light, result.problem.wanted))


def checked_trials(
    stack: Stack,
    light: Light,
    specification: Specification | None,
    trials: int,
    seed: int,
) -> int:
    checked_count("The seed", seed, 0, 2**32 - 1)
    trials = checked_count("The number of trials", trials, 1, limits.TRIALS)
    if trials > (most := most_trials(stack, light, specification)):
        raise InputError(
            f"{trials:,} trials of this many layers and samples would take too long. "
            f"Use at most {most:,}, or fewer angles."
        )
    return trials


class _Tally:
    """The trials so far, against one specification. Only the first ones' values are kept."""

    def __init__(self, judge: TrialJudge, trials: int) -> None:
        self.judge, self.goals = judge, judge.goals
        self.count = self._finished = 0
        rows, points = len(self.goals.rows.group), len(self.goals)
        self.kept = min(trials, _MOST_KEPT_TRIALS, _MOST_KEPT_VALUES // (points + rows))
        self._scores = np.empty(trials)
        self._values = np.empty((self.kept, points), np.float32)
        self._row_errors = np.empty((self.kept, rows), np.float32)
        self.failures = np.zeros(rows)  # in how many trials

    def add(self, runs: Runs, run: int) -> None:
        score = -math.inf
        if runs.lost_at[run] == FINISHED:
            score, values, row_errors = self.judge(runs.made_nm[run], runs.n_errors[run])
            if self._finished < self.kept:
                self._values[self._finished], self._row_errors[self._finished] = values, row_errors
            self.failures += (row_errors > 1) & (self.goals.rows.group != AIMS)
            self._finished += 1
        self._scores[self.count] = score
        self.count += 1

    @property
    def scores(self) -> Floats:
        """[trial]"""
        return self._scores[: self.count]

    @property
    def values(self) -> Singles:
        """[finished trial, point]"""
        return self._values[: self._finished]

    def spread(self) -> Spread | None:
        """Call it last: it reorders the values."""
        if not self._finished:
            return None
        in_most = np.quantile(
            self._row_errors[: self._finished], 0.95, axis=0, method="inverted_cdf"
        )
        return Spread(self.goals, *_middle_ninety(self.values), in_most.astype(np.float64))


def simulate(
    result: Result,
    errors: CoaterErrors | None = None,
    *,
    trials: int | None = None,
    seed: int = 0,
    time_limit_s: float | None = None,
    progress: Report | None = None,
) -> Tolerances:
    """`monte_carlo` of a design against its own target; without `errors`, on its own coater.

    The runs follow the design's monitoring plan. If its problem has an optical monitor and it has
    no plan, one is chosen first, outside the time limit. The runs are independent, and no search
    works on them. Without `trials` there are 2,000, or as many as the limits allow.
    """
    check_kind("The result", result, Result)
    if not result.has_target:
        raise InputError("The design has no target to pass or fail. Give it a specification.")
    light, wanted = result.problem.light, result.problem.wanted
    trials = usual_trials(result) if trials is None else trials
    trials = checked_trials(result.stack, light, wanted, trials, seed)
    process = process_of(result, errors)
    deadline = Deadline("Simulating", time_limit_s, progress, None)
    return _simulated(process, light, wanted, trials, int(seed), deadline)


def quick_yield(
    result: Result,
    errors: CoaterErrors | None = None,
    most_runs: int = USUAL_TRIALS,
    time_limit_s: float = _QUICK_S,
) -> Yield | None:
    """None without requirements. A slow design gets fewer runs, and so a wider interval."""
    if not result.has_target or result.meets_spec is None:
        return None
    trials = min(most_runs, usual_trials(result))
    return simulate(result, errors, trials=trials, time_limit_s=time_limit_s).measured_yield()


def yields_of_sizes(result: Result, errors: CoaterErrors | None = None) -> list[Yield | None]:
    """Quickly, for each of the `smaller` designs; None for one that fails even as designed.

    With an optical monitor all are None, since each would need a plan of its own.
    """
    sizes = result.by_size[:-1] if result.smaller else ()
    each_s = _QUICK_S / max(sum(bool(own.meets_spec) for own in sizes), 1)
    return [
        quick_yield(own, errors, _TRIALS_OF_A_SIZE, each_s)
        if own.meets_spec and not own.problem.is_monitored
        else None
        for own in sizes
    ]


def monte_carlo(
    stack: Stack,
    light: Light,
    errors: CoaterErrors,
    *,
    trials: int = 1000,
    seed: int = 0,
    specification: Specification | None = None,
    time_limit_s: float | None = None,
    progress: Report | None = None,
) -> Tolerances:
    """Simulate runs cut by quartz, and score each on the light's bands or a `specification`.

    A seed gives the same errors to all stacks of the same materials. At the time limit it
    returns the trials made so far, so there are fewer `scores`.
    """
    deadline = Deadline("Simulating", time_limit_s, progress, None)
    check_kind("The coater", errors, CoaterErrors)
    trials = checked_trials(stack, light, specification, trials, seed)
    return _simulated(Process(stack, errors), light, specification, trials, int(seed), deadline)


def _simulated(
    process: Process,
    light: Light,
    specification: Specification | None,
    trials: int,
    seed: int,
    deadline: Deadline,
) -> Tolerances:
    aimed_nm = process.stack.thicknesses_nm
    tally = _Tally(TrialJudge(process.stack, light, specification), trials)
    record = LayerRecord(aimed_nm)
    for runs in process.batches(trials, seed):
        for run in range(len(runs.made_nm)):
            tally.add(runs, run)
            deadline.done = tally.count / trials
            if deadline.is_up():
                break
        record.add(runs.take(slice(tally.count - record.runs)))
        if deadline.passed:
            break
    wanted = tally.goals.specification
    return Tolerances(
        process=process,
        seed=seed,
        shown_light=main_light(wanted, light),
        scores=tally.scores,
        designed_score=tally.judge(aimed_nm).score,
        specification=specification,
        failure_rates=tally.failures / tally.count if wanted.has_requirements else None,
        spread=tally.spread(),
        record=record,
    )


def _mean_over_angles(values: Singles, light: Light) -> Singles:
    """From [trial, point of the light's bands] to [trial, wavelength]."""
    angles = len(light.angles_deg)
    bands = (values[:, angles * part.start : angles * part.stop] for part in light.band_slices)
    return np.hstack([band.reshape(len(values), angles, -1).mean(axis=1) for band in bands])


def _middle_ninety(curves: np.ndarray) -> tuple[Floats, Floats]:
    low, high = np.quantile(curves, [0.05, 0.95], axis=0, overwrite_input=True).astype(np.float64)
    return low, high
