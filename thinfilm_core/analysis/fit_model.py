"""A coater's errors as the unknowns of a fit, and the descent to their most probable values."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from thinfilm_core.analysis.deadline import Deadline
from thinfilm_core.analysis.instrument import Instrument
from thinfilm_core.analysis.instrument_rays import InstrumentRays
from thinfilm_core.analysis.observations import Observations
from thinfilm_core.arrays import Floats
from thinfilm_core.coater import CoaterErrors
from thinfilm_core.optics.evaluator import Evaluator
from thinfilm_core.optics.stack import Stack
from thinfilm_core.optics.waves import stack_rows

_STEP = 1e-4  # for derivatives, in deviations
AS_DESIGNED, RATES, LAYERS, INDICES, NEVER = range(5)  # explanations; each holds those before it
EXPLANATIONS = (
    "The design itself explains the measurement.",
    "One rate error for each material explains the measurement.",
    "Single layers are off, beyond a rate error for each material.",
    "The indices differ as well as the thicknesses.",
)


class Solution(NamedTuple):
    z: Floats  # [unknown], in deviations; 0 where not free
    residual: Floats  # [point], predicted minus measured
    covariance: Floats  # [unknown, unknown]
    evidence: float  # the log of the probability of the data under this explanation


class Model:
    """What the measurements would be, given z [unknown]: each error in its own deviations.

    The unknowns are, in order: each material's rate, each material's offset, each layer's own
    error, each material's index, and those of the instrument.
    """

    def __init__(
        self, stack: Stack, seen: Observations, errors: CoaterErrors, deadline: Deadline
    ) -> None:
        self.deadline = deadline
        self.stack, self.seen, self.aimed = stack, seen, stack.thicknesses_nm
        self._materials, self._rows = stack_rows(stack)
        films, layers = len(stack.films), len(stack.layers)
        self.indices = slice(2 * films + layers, 3 * films + layers)
        self.instrument = slice(self.indices.stop, None)
        self.index_share = errors.index_percent / 100

        made_of = np.eye(films)[self._rows]  # [layer, film]
        self.to_nm = np.hstack(  # [layer, unknown]: what one deviation adds to a thickness
            [
                made_of * self.aimed[:, None] * errors.systematic_percent / 100,
                made_of * errors.systematic_nm,
                np.diag(np.hypot(errors.random_nm, errors.random_percent / 100 * self.aimed)),
                np.zeros((layers, films + len(seen.unknowns))),
            ]
        )
        has_effect = np.array(self.to_nm.any(axis=0))
        has_effect[self.indices], has_effect[self.instrument] = self.index_share > 0, True
        levels = np.repeat(
            [RATES, LAYERS, INDICES, AS_DESIGNED], [2 * films, layers, films, len(seen.unknowns)]
        )
        self.level = np.where(has_effect, levels, NEVER)  # [unknown]: the first explanation with it
        self.work = 0  # rays x layers, over all spectra computed so far
        self._evaluator = lru_cache(maxsize=4)(self._new_evaluator)

    def thickness_nm(self, z: Floats) -> Floats:
        return np.maximum(self.aimed + self.to_nm @ z, 0)

    def instrument_at(self, z: Floats) -> Instrument:
        return self.seen.unknowns.at(z[self.instrument])

    def choose_rays(self, z: Floats, tolerance: float) -> None:
        """From now on, use as many rays as these errors need."""
        made = self.stack.with_thicknesses(self.thickness_nm(z))
        self.seen.choose_rays(made, self.instrument_at(z), tolerance)

    def residual(self, z: Floats) -> Floats:
        beam = self.seen.through(self.instrument_at(z))
        self.work += len(beam.rays) * len(self._rows)
        change = self.index_share * z[self.indices]
        evaluator = self._evaluator(beam).disturbed(np.append(change, 0) if change.any() else None)
        return beam.shown(evaluator, self._rows, self.thickness_nm(z)) - self.seen.values

    def _new_evaluator(self, beam: InstrumentRays) -> Evaluator:
        return Evaluator(self._materials, beam.rays, self.stack.plate)

    def descend(self, start: Floats, level: int, noise: Floats) -> Solution:
        """To the least χ² of the data and the errors together, with one explanation's unknowns."""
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
            x = self.deadline.least_squares(
                weighted, x, jac=jacobian, method="lm", x_scale=1.0, ftol=1e-6, max_nfev=60
            )
            curvature = (slopes := jacobian(x)).T @ slopes
            covariance[np.ix_(free, free)], volume = (
                np.linalg.inv(curvature),
                np.linalg.slogdet(curvature)[1],
            )
        residual = self.residual(whole(x))
        deviations = np.append(residual / noise, x)
        cost = float(deviations @ deviations)
        return Solution(whole(x), residual, covariance, -(cost + volume) / 2)
