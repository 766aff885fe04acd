"""The search for a fit's best solution, among the many where fringes have slipped by one."""

import numpy as np

from thinfilm_core.analysis.fit_model import Model, Solution
from thinfilm_core.analysis.observations import rms
from thinfilm_core.arrays import Floats

_DRAWS, _STARTS = 300, 5


def explore(model: Model, level: int) -> tuple[list[Solution], Floats]:
    """The distinct solutions, best first, and the noise that the best implies."""
    free, seen = model.level <= level, model.seen
    random = np.random.default_rng(0)
    draws = (
        random.standard_normal((_DRAWS, len(free))) * free * np.linspace(0.5, 2, _DRAWS)[:, None]
    )
    draws[::2] *= model.level <= 1  # rate errors alone, which move all fringes together
    draws[:, model.indices] = 0
    nearest = sorted(draws, key=lambda z: rms(model.residual(z)))
    found = []
    for start in [0 * draws[0], *nearest[: _STARTS - 1 if len(model.aimed) < 30 else 1]]:
        # Each round trusts the data as far as the last one could explain them.
        solution = model.descend(start, level, seen.noise(model.residual(start), 0) / 3)
        found.append(model.descend(solution.z, level, seen.noise(solution.residual, 0)))
    best = min(
        found, key=lambda s: len(s.residual) * np.log(rms(s.residual) + 1e-6) + s.z @ s.z / 2
    )
    for _ in range(4):
        noise = seen.noise(best.residual, free.sum() - np.trace(best.covariance))
        best = model.descend(best.z, level, noise)
    modes = [best]
    for other in found:
        if rms(other.residual) < 2 * rms(best.residual) and np.abs(other.z - best.z).max() > 0.3:
            other = model.descend(other.z, level, noise)
            modes += [other] if all(np.abs(other.z - mode.z).max() > 0.3 for mode in modes) else []
    return sorted(modes, key=lambda mode: -mode.evidence), noise
