"""What a run's errors cost a design: exactly, for simulated runs, and on a linear model."""

import math

import numpy as np

from thinfilm_core.arrays import Floats, Ints, rms
from thinfilm_core.coater import CoaterErrors
from thinfilm_core.monitoring.runs import Runs
from thinfilm_core.monitoring.setup import Setup
from thinfilm_core.optics.waves import stack_rows
from thinfilm_core.solvers.search.merit.thinning import thinned
from thinfilm_core.specification.assessment import Judge
from thinfilm_core.specification.goals import FIRST_MEAN, POINTWISE, Goals

_POINTS_PER_FRINGE, _POINTS = 6, (32, 160)
_NUDGE_NM, _NUDGE_OF_N = 0.005, 5e-5  # for slopes; a delay's rounding allows no less
_PLACES_BESIDE, _LEAST_BESIDE_NM = 2, 0.5
_ALIKE = 0.5  # of slopes beside the design: the share of them that those at the design explain
_LOGISTIC = 1.7  # exp(-1.7 x) is the tail of the logistic curve that is nearest the normal one
_LEAST_MARGIN = 0.1  # a point that fails as designed must still prefer small errors
_POINTS_PER_FAILURE = 3  # neighbours fail together
_RISK_AT_1_NM = 0.1  # with no requirement, 1 nm on each layer counts like so many failed runs
_LOST_WEIGHT = 10  # likewise: losing a tenth of the runs is as bad as e times the merit
_PASS_WIDTH = 0.1  # in log(use): how gradually a simulated run counts as failed
LEAST_RISK = 0.003  # below it a plan gains little, so the simpler one wins


def tail(margin: Floats, variance: Floats) -> Floats:
    """About the chance that an error exceeds a margin.

    It falls more slowly than a normal error's would, as the linear model is not to be trusted far.
    """
    return np.asarray(np.exp(-_LOGISTIC * margin / np.sqrt(variance + 1e-30)))


class Risk:
    """`goals` are what the design is for. Without any, it is to keep its thicknesses.

    by_step [point, step], by_n [point, film]: how each point of the linear model follows a step's
        error in nm, and one deviation of a film's n.
    """

    def __init__(self, setup: Setup, errors: CoaterErrors, goals: Goals | None) -> None:
        stack, steps = setup.stack, len(setup.layers)
        self._aimed_nm, self._judge = stack.thicknesses_nm, None
        self._margin: Floats | None = None  # [point], for requirements
        self.by_step, self.by_n = np.eye(steps), np.zeros((steps, len(stack.films)))
        weight = np.ones(steps)
        if goals is not None:
            materials, self._films = stack_rows(stack)
            index = np.array([m.index(goals.rays.wavelength_nm).real.max() for m in stack.films])
            fringes_per_wavenumber = 2 * float(index[self._films] @ self._aimed_nm)
            few = goals.at(
                thinned(goals, _POINTS_PER_FRINGE * fringes_per_wavenumber, _POINTS, 0.5)
            )
            self._judge = Judge(few, materials, stack.plate)
            point, slopes = self._linear_points(steps, errors)
            self.by_step, self.by_n = slopes[:, :steps], slopes[:, steps:]
            if goals.specification.has_requirements:
                designed = self._amplitudes(self._aimed_nm, None)[point]
                self._margin = np.maximum(1 - np.abs(designed), _LEAST_MARGIN)
            else:
                weight = few.weight[point]
        if self._margin is None:
            at_1_nm = float(weight @ (self.by_step**2).sum(axis=1)) + 1e-30
            self._weight = weight * _RISK_AT_1_NM / at_1_nm

    def linear(self, variance: Floats) -> Floats:
        """From [..., point] to [...]: about the share of runs that fail."""
        if self._margin is None:
            return np.asarray(variance @ self._weight)
        return np.asarray(tail(self._margin, variance).sum(axis=-1) / _POINTS_PER_FAILURE)

    def exact(self, runs: Runs) -> float:
        """The logarithm of the odds of failure; with no requirement, of the mean merit."""
        done, judge = runs.is_finished, self._judge
        made_nm, lost = runs.made_nm[done], 1 - done.mean()
        if not done.any():
            return math.inf
        if judge is None:
            return math.log(rms(made_nm - self._aimed_nm) + 1e-9) + _LOST_WEIGHT * float(lost)
        losses = [
            judge.disturbed(n_errors).on_grid(self._films, own)
            for own, n_errors in zip(made_nm, runs.n_errors[done], strict=True)
        ]
        if self._margin is None:
            merit = float(np.mean([own.merit or 0.0 for own in losses]))
            return math.log(merit + 1e-9) + _LOST_WEIGHT * float(lost)
        # As in the search for yield, a run passes in part, so that even failures can be ranked.
        log_use = np.log([(own.worst_use or 0.0) + 1e-9 for own in losses])
        passed = float(((1 + np.logaddexp(0, log_use / _PASS_WIDTH)) ** -2).sum()) / len(done)
        return math.log((1 - passed + LEAST_RISK) / passed)

    def _amplitudes(self, made_nm: Floats, n_errors: Floats | None) -> Floats:
        """[point]: the errors, in a form that is nearly linear in the thicknesses.

        A limit's error is a power, so its root is taken. A mean is one point. The aims are left
        out if there is a requirement.
        """
        assert self._judge is not None
        judge, goals = self._judge.disturbed(n_errors), self._judge.goals
        values = goals.values_on_rays(judge.evaluator, self._films, made_nm)
        signed = goals.slope * (values - goals.centre)
        if not goals.specification.has_requirements:
            return np.asarray(signed)
        is_power = ~goals.two_sided & goals.is_of_powers
        at_points = np.where(is_power, np.sqrt(np.abs(signed)), signed)
        means = goals.means(signed)[goals.rows.group >= FIRST_MEAN]
        return np.append(at_points[goals.group == POINTWISE], np.sqrt(np.abs(means)))

    def _linear_points(self, steps: int, errors: CoaterErrors) -> tuple[Ints, Floats]:
        """Which of the `_amplitudes` each point of the model is, and its slopes as in `_slopes`.

        At a design's optimum an amplitude can have no slope, and yet grow with any error. So slopes
        are also taken beside the design, and count as further points where they are much unlike.
        """
        aimed_nm, random = self._aimed_nm, np.random.default_rng(0)
        typical_nm = np.hypot(errors.random_nm, errors.random_percent / 100 * aimed_nm)
        typical_nm = np.maximum(typical_nm, _LEAST_BESIDE_NM) * (np.arange(len(aimed_nm)) < steps)
        designed = self._slopes(aimed_nm, steps, errors)
        points, slopes = [np.arange(len(designed))], [designed]
        for normal in random.standard_normal((_PLACES_BESIDE, len(aimed_nm))):
            beside = self._slopes(np.abs(aimed_nm + typical_nm * normal), steps, errors)
            squares, along = (beside**2).sum(axis=1), np.abs((beside * designed).sum(axis=1))
            points.append(np.flatnonzero(along < _ALIKE * squares))
            slopes.append(beside[points[-1]])
        return np.concatenate(points), np.vstack(slopes)

    def _slopes(self, at_nm: Floats, steps: int, errors: CoaterErrors) -> Floats:
        """[amplitude, each step and then each film]: per nm, and per deviation of n."""
        films, layers = self._films, np.arange(len(at_nm))
        here, slopes = self._amplitudes(at_nm, None), []
        for layer in range(steps)[::-1]:
            nudged = self._amplitudes(at_nm + _NUDGE_NM * (layers == layer), None)
            slopes.append((nudged - here) / _NUDGE_NM)
        for film in range(films.max() + 1):
            n_errors = _NUDGE_OF_N * (np.arange(films.max() + 2) == film)
            # A layer that is deposited keeps its optical thickness.
            nudged = self._amplitudes(at_nm / (1 + n_errors[films] * (layers >= steps)), n_errors)
            slopes.append((nudged - here) / _NUDGE_OF_N * errors.index_percent / 100)
        return np.transpose(slopes)
