"""The search for a fit's best solution, among the many where fringes have slipped by one.

It descends from the design and from the draws of the errors that are nearest to the measurement.
While the best solution leaves more than noise, it goes on, by turns from further draws and from
hops around that solution. A misfit is thus the model's fault, and seldom the search's.

A solution's z holds each error in its own expected deviations. `level` is the explanation that is
fitted, and `model.level` the first that frees each unknown: see `fit_model`.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from thinfilm_core.analysis.fit_model import RATES, Model, Solution
from thinfilm_core.analysis.observations import FINE, ROUGH
from thinfilm_core.arrays import Floats, rms

_DRAWS = 300
_DRAW_SIZES = np.linspace(0.5, 2, _DRAWS)  # in deviations: a coater may be worse than expected
_FIRST_DESCENTS = 5
_MOST_DESCENTS = 150
_MOST_WORK = 6e8  # rays x layers, over all spectra computed: about ten seconds
_SEARCH_SHARE = 0.8  # of the progress bar; the rest is for refining what was found
# A real part never fits to its noise, so the search also ends once so many descents from separate
# draws have come within this factor of the best rms.
_ENOUGH_REPEATS, _AS_GOOD = 8, 1.05
_HOP_SIZES = 1.0, 2.0, 3.0  # in deviations
_DISTINCT = 0.3  # two solutions differ if any error does by this many deviations
_MOST_RIVALS = 8
_FIRST_TRUST = 3  # what a start leaves is mostly not noise, so the data count this much more
_MOST_ROUNDS, _STALLED = 6, 0.8  # a descent ends when a round leaves this share of the rms
_NOISE_ROUNDS = 4  # the noise is estimated from the fit, and the fit weighted by the noise


def explore(model: Model, level: int) -> tuple[list[Solution], Floats]:
    """The distinct solutions, best first, and the noise [point] that they are weighted by."""
    model.choose_rays(np.zeros(len(model.level)), ROUGH)
    found: list[Solution] = []
    independent: list[Solution] = []  # not from hops, which tend to fall back to where they began
    for start, is_hop in itertools.islice(_starts(model, level, found), _MOST_DESCENTS):
        solution = _descend_without_noise_level(model, start, level)
        independent += [] if is_hop else [solution]
        found.append(solution)
        found.sort(key=_improbability)
        model.deadline.done = _SEARCH_SHARE * min(model.work / _MOST_WORK, 1)
        if _is_enough(model, found, independent) or model.deadline.is_up():
            break
    best, unknowns = found[0], (model.level <= level).sum()
    for _ in range(_NOISE_ROUNDS):
        model.choose_rays(best.z, FINE)
        # An unknown uses up a point only as far as the data have narrowed its variance, from 1.
        determined = unknowns - np.trace(best.covariance)
        noise = model.seen.noise(best.residual, determined)
        best = model.descend(best.z, level, noise)
        if model.deadline.passed:
            return [best], noise
    first, *others = _distinct(found)
    near = [other for other in others if rms(other.residual) < 2 * rms(first.residual)]
    rivals = [model.descend(other.z, level, noise) for other in near[:_MOST_RIVALS]]
    return _distinct(sorted([best, *rivals], key=lambda solution: -solution.evidence)), noise


def _starts(model: Model, level: int, found: list[Solution]) -> Iterator[tuple[Floats, bool]]:
    """Each z to descend from, and whether it is a hop. The caller keeps `found`, best first."""
    random = np.random.default_rng(0)
    moved = (model.level <= level) & model.to_nm.any(axis=0)  # the errors of thickness
    draws = random.standard_normal((_DRAWS, len(moved))) * moved * _DRAW_SIZES[:, None]
    draws[::2] *= model.level <= RATES  # rate errors alone, which move all fringes together
    yield np.zeros(len(moved)), False
    for draw, hop in zip(
        sorted(draws, key=lambda z: rms(model.residual(z))), itertools.cycle(_HOP_SIZES)
    ):
        yield draw, False
        if len(found) >= _FIRST_DESCENTS:
            yield found[0].z + hop * moved * random.standard_normal(len(moved)), True


def _descend_without_noise_level(model: Model, start: Floats, level: int) -> Solution:
    """In rounds, each of which takes what the last one left as its noise.

    In the first, a smooth residual counts as few independent points, so the expected errors keep
    the steps small. After that it is taken as white, or they would hold the descent short of an
    exact solution.
    """
    z, residual = start, model.residual(start)
    noise = model.seen.noise(residual, 0) / _FIRST_TRUST
    for rounds_done in range(_MOST_ROUNDS):
        solution = model.descend(z, level, noise)
        stalled = rounds_done > 0 and rms(solution.residual) > _STALLED * rms(residual)
        if stalled or model.deadline.passed or model.seen.is_noise(solution.residual):
            break
        z, residual = solution.z, solution.residual
        noise = model.seen.noise(residual, 0, white=True)
    return solution


def _improbability(solution: Solution) -> float:
    """Minus the log of its probability, if the noise is whatever it leaves."""
    misfit = len(solution.residual) * np.log(rms(solution.residual) + 1e-6)
    return float(misfit + solution.z @ solution.z / 2)


def _is_enough(model: Model, found: list[Solution], independent: list[Solution]) -> bool:
    if model.work > _MOST_WORK:
        return len(found) >= 2
    repeats = sum(rms(other.residual) < _AS_GOOD * rms(found[0].residual) for other in independent)
    explained = model.seen.is_noise(found[0].residual)
    return len(found) >= _FIRST_DESCENTS and (explained or repeats >= _ENOUGH_REPEATS)


def _differ(one: Solution, other: Solution) -> bool:
    return bool(np.abs(one.z - other.z).max() > _DISTINCT)


def _distinct(solutions: list[Solution]) -> list[Solution]:
    kept: list[Solution] = []
    for solution in solutions:
        if all(_differ(solution, other) for other in kept):
            kept.append(solution)
    return kept
