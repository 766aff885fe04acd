"""A coater's errors as the unknowns of a fit, and the descent to their most probable values."""

from typing import NamedTuple

import numpy as np

from thinfilm_core.analysis.observations import Observations
from thinfilm_core.analysis.tolerances import CoaterErrors
from thinfilm_core.arrays import Floats
from thinfilm_core.optics.evaluator import Evaluator
from thinfilm_core.optics.stack import Stack
from thinfilm_core.optics.waves import stack_rows

_STEP = 1e-4  # for derivatives, in deviations
AS_DESIGNED, RATES, LAYERS, INDICES = range(4)  # explanations; each holds those before it
EXPLANATIONS = (
    "The design itself explains the measurement.",
    "One rate error for each material explains the measurement.",
    "Single layers are off, beyond a rate error for each material.",
    "The indices differ as well as the thicknesses.",
)


class Solution(NamedTuple):
    z: Floats  # the errors, in deviations; 0 where not free
    residual: Floats
    cost: float  # χ² of the data and of the errors
    covariance: Floats
    evidence: float  # the log of the probability of the data under this explanation


class Model:
    """The unknowns are each material's rate and offset, each layer's error, and each index."""

    def __init__(self, stack: Stack, seen: Observations, errors: CoaterErrors) -> None:
        materials, self.rows = stack_rows(stack)
        self.seen, self.aimed = seen, stack.thicknesses_nm
        self._evaluator = Evaluator(materials, seen.goals.rays, stack.plate)
        count = len(stack.films)
        own = np.eye(count)[self.rows]
        alone = np.hypot(errors.random_nm, errors.random_percent / 100 * self.aimed)
        rate = own * self.aimed[:, None] * errors.systematic_percent / 100
        self.to_nm = np.hstack([rate, own * errors.systematic_nm, np.diag(alone), 0 * own])
        self.index_share = errors.index_percent / 100
        kinds = np.repeat([RATES, LAYERS, INDICES], [2 * count, len(alone), count])
        possible = np.append(self.to_nm[:, :-count].any(axis=0), count * [self.index_share > 0])
        # For each unknown, the first explanation that uses it.
        self.level = np.where(possible, kinds, len(EXPLANATIONS))
        self.indices = slice(-count, None)
        self.work = 0  # rays x layers, over all spectra computed so far

    def residual(self, z: Floats) -> Floats:
        self.work += len(self._evaluator.rays) * len(self.rows)
        change = self.index_share * z[self.indices]
        evaluator = self._evaluator.disturbed(np.append(change, 0) if change.any() else None)
        return (
            self.seen.predicted(evaluator, self.rows, self.aimed + self.to_nm @ z)
            - self.seen.values
        )

    def descend(self, start: Floats, level: int, noise: Floats) -> Solution:
        from scipy.optimize import least_squares  # slow to import

        free = self.level <= level

        def whole(x: Floats) -> Floats:
            z = np.zeros(len(free))
            z[free] = x
            return z

        def weighted(x: Floats) -> Floats:
            return np.append(self.residual(whole(x)) / noise, x)

        def jacobian(x: Floats) -> Floats:
            here = weighted(x)
            return np.transpose(
                [(weighted(x + step) - here) / _STEP for step in _STEP * np.eye(len(x))]
            )

        x, covariance, volume = start[free], np.zeros((len(free), len(free))), 0.0
        if free.any():
            x = least_squares(
                weighted, x, jacobian, method="lm", x_scale=1.0, ftol=1e-6, max_nfev=60
            ).x
            curvature = (slopes := jacobian(x)).T @ slopes
            covariance[np.ix_(free, free)], volume = (
                np.linalg.inv(curvature),
                np.linalg.slogdet(curvature)[1],
            )
        cost = float(weighted(x) @ weighted(x))
        return Solution(whole(x), self.residual(whole(x)), cost, covariance, -(cost + volume) / 2)
