"""The bound that needs no search: every interface reflecting in phase, at every sample.

It is the triangle inequality along the chain of admittances, and holds for any thicknesses. A
hyperbolic distance d is held as its *nearness*, exp(-d). See docs/methods.md ("The bound").
"""

import numpy as np

from thinfilm_core.arrays import Complexes, Floats
from thinfilm_core.optics.waves import Waves
from thinfilm_core.problem import Problem
from thinfilm_core.solvers.exact.relaxation import linear_parts
from thinfilm_core.specification.goals import Losses


def nearness(one: Complexes, other: Complexes) -> Floats:
    """exp(-distance) between two admittances; 0, the safe value, where that is undefined."""
    with np.errstate(all="ignore"):
        half_tanh = np.abs(one - other) / np.abs(one + other.conj())
        return np.fmax((1 - half_tanh) / (1 + half_tanh), 0.0)


def least_nearness(
    problem: Problem, admittance: Complexes, layer: int, known: dict[int, Floats]
) -> Floats:
    """[i, coating, sample]: the least nearness to that coating of what is beneath layer i.

    `known` gives it for each coating of `layer`; the result covers that layer and those above.
    """
    least = np.zeros((layer + 1, len(problem.palette), admittance.shape[1]))
    least[layer, list(known)] = list(known.values())
    for i in range(layer - 1, -1, -1):
        known = {c: _outward(admittance[c], admittance, known) for c in problem.allowed(i)}
        least[i, list(known)] = list(known.values())
    return least


def least_errors(problem: Problem, inside: Waves) -> Losses:
    """No design of the problem has a lower merit, or a lower worst use."""
    goals, admittance = problem.goals, inside.admittance
    known = {len(admittance) - 1: np.ones(admittance.shape[1])}
    for i in range(problem.layers - 1, -1, -1):
        known = {c: _outward(admittance[c], admittance, known) for c in problem.allowed(i)}
    x = _outward(np.ones_like(admittance[0]), admittance, known)
    unreflected = goals.sum_of_terms(4 * x / (1 + x) ** 2)  # sech²(d / 2)
    to_reflect, _ = linear_parts(goals, lossless=not inside.turns_per_nm[:-1].imag.any())
    # From the back, light can be totally reflected with no help from the layers.
    return goals.losses(to_reflect * unreflected * ~goals.from_back)


def _outward(own: Complexes, admittance: Complexes, beneath: dict[int, Floats]) -> Floats:
    """[sample]: the least nearness to `own`, across one more interface from any row beneath."""
    chains = [nearness(own, admittance[row]) * rest for row, rest in beneath.items()]
    return np.asarray(np.min(chains, axis=0))
