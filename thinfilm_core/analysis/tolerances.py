"""What a coater's errors do to a design."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from thinfilm_core import limits
from thinfilm_core.analysis.deadline import Deadline, Report
from thinfilm_core.arrays import Floats, Singles
from thinfilm_core.coater import CoaterErrors
from thinfilm_core.errors import InputError, check_kind, checked_count
from thinfilm_core.optics.stack import Stack
from thinfilm_core.optics.waves import stack_rows
from thinfilm_core.specification.assessment import Judge
from thinfilm_core.specification.conditions import main_light
from thinfilm_core.specification.goals import AIMS, Goals
from thinfilm_core.specification.light import Light
from thinfilm_core.specification.spectra import Spectra, evaluate
from thinfilm_core.specification.targets import Specification, Target

_FINER = 4  # times the points that a single stack needs, before its peaks are followed


class Trial(NamedTuple):
    """One coating run. A layer aimed at d comes out as max(gain * d + offset_nm, 0)."""

    n_errors: Floats | None  # relative, for each of the stack's films and then its substrate
    gain: Floats
    offset_nm: Floats

    def made(self, aimed_nm: Floats) -> Floats:
        return np.maximum(self.gain * aimed_nm + self.offset_nm, 0)


class Spread(NamedTuple):
    """At each of a specification's points, 90% of the trials lie between `low` and `high`."""

    goals: Goals
    low: Floats
    high: Floats


@dataclass(frozen=True, eq=False)
class Tolerances:
    """With requirements a trial's score is 1 - its worst use, and with aims alone 1 - its merit."""

    errors: CoaterErrors
    seed: int
    nominal: Spectra
    scores: Floats = field(repr=False)  # of each trial
    low: Floats = field(repr=False)  # at each wavelength, 90% of the trials' R lie between these
    high: Floats = field(repr=False)
    designed_score: float = field(default=0.0, repr=False)  # without errors
    specification: Specification | None = field(default=None, repr=False)
    failure_rates: Floats | None = field(default=None, repr=False)  # of each row; 0 for an aim
    spread: Spread | None = field(default=None, repr=False)

    def yield_at(self, threshold: float) -> float:
        """The share of trials that score at least `threshold`."""
        return float(np.mean(self.scores >= threshold))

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
        samples += len(_Scores(stack, light, specification).judge.goals.rays)
    return limits.TRIAL_WORK // (samples * (len(stack.layers) + 20))


def draw_trials(
    stack: Stack, errors: CoaterErrors, count: int, random: np.random.Generator
) -> Iterator[Trial]:
    materials, rows = stack_rows(stack)
    for _ in range(count):
        per_layer = random.standard_normal((2, len(rows)))
        per_material = random.standard_normal((3, len(materials) - 1))
        change = np.append(np.maximum(errors.index_percent / 100 * per_material[2], -0.9), 0.0)
        percent = (
            errors.random_percent * per_layer[0] + errors.systematic_percent * per_material[0, rows]
        )
        offset = errors.random_nm * per_layer[1] + errors.systematic_nm * per_material[1, rows]
        yield Trial(change if errors.index_percent else None, 1 + percent / 100, offset)


class _Scores:
    """Scores disturbed copies of a stack. Their peaks move, so the whole grid is made finer."""

    def __init__(self, stack: Stack, light: Light, specification: Specification | None) -> None:
        specification = specification or Specification.of(light)
        check_kind("The specification", specification, Specification)
        materials, self._films = stack_rows(stack)
        judge = Judge(Goals(specification, light), materials, stack.plate)
        self.judge = judge.resolving(self._films, _FINER * stack.thicknesses_nm, judge.peaked)

    def __call__(
        self, thickness_nm: Floats, n_errors: Floats | None = None
    ) -> tuple[float, Floats]:
        """The score, and the value [point]."""
        goals, evaluator = self.judge.goals, self.judge.evaluator.disturbed(n_errors)
        values = goals.values(evaluator, self._films, thickness_nm)
        losses = goals.losses(goals.errors(values))
        return losses.score_by(losses.worst_use is None), values


class _Tally:
    """The trials so far, against one specification."""

    def __init__(self, score: _Scores, most_trials: int) -> None:
        self.score, self.goals, self.count = score, score.judge.goals, 0
        self._scores = np.empty(most_trials)
        self._values = np.empty((most_trials, len(self.goals)), np.float32)
        self.failures = np.zeros(len(self.goals.rows.group))  # [row]: in how many trials

    def add(self, thickness_nm: Floats, n_errors: Floats | None) -> None:
        goals = self.goals
        self._scores[self.count], values = self.score(thickness_nm, n_errors)
        self._values[self.count] = values
        if goals.specification.has_requirements:
            self.failures += (goals.uses(goals.errors(values)) > 1) & (goals.rows.group != AIMS)
        self.count += 1

    @property
    def scores(self) -> Floats:
        """[trial]"""
        return self._scores[: self.count]

    @property
    def values(self) -> Singles:
        """[trial, point]"""
        return self._values[: self.count]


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
    """Simulate coating runs, and score each on the light's bands or against a `specification`.

    A seed gives the same errors to all stacks of the same materials. At the time limit it
    returns the trials made so far, so there are fewer `scores`.
    """
    deadline = Deadline("Simulating", time_limit_s, progress, None)
    trials = checked_count("The number of trials", trials, 1, limits.TRIALS)
    random = np.random.default_rng(checked_count("The seed", seed, 0, 2**32 - 1))
    if trials > (most := most_trials(stack, light, specification)):
        raise InputError(
            f"{trials:,} trials of this many layers and samples would take too long. "
            f"Use at most {most:,}, or fewer angles."
        )
    judged = _Tally(_Scores(stack, light, specification), trials)
    wanted = judged.goals.specification
    shown = main_light(wanted, light)
    judged_by_r = wanted == Specification.of(shown)
    reflected = judged if judged_by_r else _Tally(_Scores(stack, shown, None), trials)
    aimed_nm = stack.thicknesses_nm
    for trial in draw_trials(stack, errors, trials, random):
        for tally in {judged, reflected}:
            tally.add(trial.made(aimed_nm), trial.n_errors)
        deadline.done = judged.count / trials
        if deadline.is_up():
            break
    return Tolerances(
        errors,
        seed,
        evaluate(stack, shown),
        judged.scores,
        *_middle_ninety(_mean_over_angles(reflected.values, shown)),
        designed_score=judged.score(aimed_nm)[0],
        specification=specification,
        failure_rates=judged.failures / judged.count if wanted.has_requirements else None,
        spread=Spread(judged.goals, *_middle_ninety(judged.values)),
    )


def _mean_over_angles(values: Singles, light: Light) -> Singles:
    """From [trial, point of the light's bands] to [trial, wavelength]."""
    angles = len(light.angles_deg)
    bands = (values[:, angles * part.start : angles * part.stop] for part in light.band_slices)
    return np.hstack([band.reshape(len(values), angles, -1).mean(axis=1) for band in bands])


def _middle_ninety(curves: np.ndarray) -> tuple[Floats, Floats]:
    low, high = np.quantile(curves, [0.05, 0.95], axis=0, overwrite_input=True).astype(np.float64)
    return low, high


def sensitivity(
    stack: Stack, light: Light, errors: CoaterErrors, *, specification: Specification | None = None
) -> Floats:
    """For each layer, the most that the score falls if that layer alone is off by one deviation.

    A derivative would not do: at an optimum it is zero for every layer.
    """
    aimed = stack.thicknesses_nm
    if 2 * len(aimed) > most_trials(stack, light, specification):
        raise InputError(
            "Ranking this many layers would take too long. Use fewer wavelengths or angles."
        )
    relative = np.hypot(errors.random_percent, errors.systematic_percent) / 100
    deviation = np.hypot(np.hypot(errors.random_nm, errors.systematic_nm), relative * aimed)
    scores = _Scores(stack, light, specification)

    def score(change: Floats) -> float:
        return scores(np.maximum(aimed + change, 0))[0]

    worst = [min(score(change), score(-change)) for change in np.diag(deviation)]
    return np.maximum(score(0 * aimed) - np.array(worst), 0.0)
