"""A design's expected loss under a coater's errors, with its gradient."""

from collections.abc import Callable
from functools import partial

import numpy as np

from thinfilm_core.analysis.tolerances import CoaterErrors, draw_trials
from thinfilm_core.arrays import Floats
from thinfilm_core.optics.evaluator import Evaluator
from thinfilm_core.problem import Problem
from thinfilm_core.solvers.candidates import Candidate
from thinfilm_core.solvers.search.fast_path.sweeps import loss_and_gradient
from thinfilm_core.solvers.search.merit.layout import lay_out, room_needed, thinned, work_for
from thinfilm_core.solvers.search.merit.norms import PointBlocks
from thinfilm_core.solvers.search.newton import merit_and_gradient
from thinfilm_core.solvers.search.tables import SampleSource, films_of, scratch_for
from thinfilm_core.specification.kinds import is_mean_of_bands

Loss = Callable[[Floats, Floats], float]  # of thicknesses; it writes the gradient to the second

_TRIAL_PAIRS = 256
_SAMPLES_PER_TRIAL = 256
_POWER = 64.0  # of the norm that stands for a worst point
_EDGE = 8.0  # how sharply a trial begins to count as its worst use nears 1
_BY_HOW_FAR = 0.15  # a failure counts the same however bad, but that alone has no slope far out
_AIMS_WEIGHT = 0.02  # beside that, so that the last few per cent of yield do not wreck the merit


class ExpectedLoss:
    """The mean loss over fixed trials. With requirements, that is a smooth count of failures."""

    def __init__(
        self, design: Candidate, problem: Problem, errors: CoaterErrors, random: np.random.Generator
    ) -> None:
        stack = design.stack(problem)
        self._problem, self._films, self._random = problem, stack.films, random
        self._aims: Loss | None = None
        self._linear = is_mean_of_bands(problem.wanted) and problem.plate is None
        loss_for = self._plain(design) if self._linear else self._specified(design)
        self._losses, gains, offsets = [], [], []
        for trial in draw_trials(stack, errors, _TRIAL_PAIRS // (2 - self._linear), random):
            # Each error is paired with its opposite, so that the trials' own mean shifts nothing.
            self._losses += 2 * [loss_for(trial.n_errors)]
            gains += [trial.gain, 2 - trial.gain]
            offsets += [trial.offset_nm, -trial.offset_nm]
        self._gains, self._offsets = np.array(gains), np.array(offsets)

    def __call__(self, aimed: Floats) -> tuple[float, Floats]:
        losses, gradient = self._by_trial(aimed)
        return float(losses.mean()), gradient

    def prefers(self, new: Floats, old: Floats) -> bool:
        """Whether `new` is better by more than twice the standard error of the difference."""
        gains = (self._by_trial(old)[0] - self._by_trial(new)[0]).reshape(-1, 2).mean(axis=1)
        return bool(gains.mean() > 2 * gains.std() / np.sqrt(len(gains)) + 1e-7)

    def _by_trial(self, aimed: Floats) -> tuple[Floats, Floats]:
        made = np.maximum(self._gains * aimed + self._offsets, 0)
        gradients = np.empty_like(made)
        losses = np.array([f(*own) for f, *own in zip(self._losses, made, gradients, strict=True)])
        rates = np.ones(len(losses))
        if self._problem.wanted.has_requirements:  # the kernel gives logarithms
            failed = (1 + np.tanh(_EDGE * losses / 2)) / 2
            rates = _EDGE * failed * (1 - failed) + _BY_HOW_FAR * failed
            losses = failed + _BY_HOW_FAR * np.logaddexp(0, _EDGE * losses) / _EDGE
        elif not self._linear:
            rates = losses = np.exp(losses)
        gradient = (gradients * rates[:, None] * self._gains * (made > 0)).mean(axis=0)
        if self._aims is None:
            return losses, gradient
        merit = self._aims(aimed.copy(), gradients[0])
        return losses + _AIMS_WEIGHT * merit, gradient + _AIMS_WEIGHT * gradients[0]

    def _for_each(self, materials: tuple[object, ...], n_errors: Floats | None) -> Floats | None:
        """A trial's index errors, in the order of these films and then the substrate."""
        if n_errors is None:
            return None
        own = dict[object, float](zip(self._films, n_errors, strict=False))
        return np.array([*(own.get(material, 0.0) for material in materials), 0.0])

    def _plain(self, design: Candidate) -> Callable[[Floats | None], Loss]:
        problem, rows = self._problem, np.array(design.coatings)
        evaluator = Evaluator(problem.materials, problem.goals.rays)
        scratch = scratch_for(problem, 1, _SAMPLES_PER_TRIAL)

        def loss_for(n_errors: Floats | None) -> Loss:
            inside = evaluator.disturbed(self._for_each(problem.materials[:-1], n_errors)).waves
            samples = SampleSource(problem, inside).draw(_SAMPLES_PER_TRIAL, self._random.random())
            return partial(loss_and_gradient, samples, scratch, rows)

        return loss_for

    def _specified(self, design: Candidate) -> Callable[[Floats | None], Loss]:
        problem, films = self._problem, films_of(self._problem)
        rows = np.array([films.index(problem.palette[c].material) for c in design.coatings])
        points = thinned(problem.goals, 40 * sum(design.thicknesses_nm), (128, 1024), 0.5)
        goals, limited = problem.goals.at(points), problem.wanted.has_requirements
        nominal = lay_out(problem, goals).arrays
        work = work_for(problem, room_needed(nominal))

        def loss_on(arrays: PointBlocks) -> Loss:
            return lambda thickness, out: merit_and_gradient(
                arrays, work, rows, thickness, _POWER, out
            )

        def loss_for(n_errors: Floats | None) -> Loss:
            own = self._for_each(films, n_errors)
            arrays = nominal if own is None else lay_out(problem, goals, own).arrays
            return loss_on(arrays._replace(by_merit=not limited))

        if limited and problem.wanted.has_aims:
            self._aims = loss_on(nominal._replace(penalty=1e-9))
        return loss_for
