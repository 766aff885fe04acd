"""The coating runs that the search works on.

They are a scrambled Sobol' sequence, in pairs with opposite errors, so that a few stand for many.
No yield is ever reported from them: `monte_carlo` draws its own, independent ones.
"""

from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.coater import LOWEST_INDEX_ERROR, CoaterErrors
from thinfilm_core.monitoring.runs import Runs
from thinfilm_core.optics.stack import Stack
from thinfilm_core.problem import Problem
from thinfilm_core.solvers.search.choices import films_of
from thinfilm_core.solvers.search.merit.runs import NM, SHARE

# The optics are tabulated at these many deviations of n, and are all but straight between them.
_INDEX_LEVELS = np.linspace(-4, 4, 17)
_OFF_THE_ENDS = 1e-9  # a quantile of 0 or 1 would be an infinite error


class Draws(NamedTuple):
    """The first three arrays of `merit.runs.Runs`."""

    layer_errors: Floats
    film_errors: Floats
    index_level: Floats


def index_errors(errors: CoaterErrors) -> Floats:
    """[level]: the relative error of n at each whole `index_level`."""
    return np.maximum(errors.index_percent / 100 * _levels(errors), LOWEST_INDEX_ERROR)


def _levels(errors: CoaterErrors) -> Floats:
    return _INDEX_LEVELS if errors.index_percent else _INDEX_LEVELS[[0, -1]]


def draw_runs(problem: Problem, count: int, random: np.random.Generator) -> Draws:
    """For any of the problem's designs. `count` is a power of two, and at least 4."""
    from scipy.stats import norm, qmc  # slow to import

    errors, films, layers = problem.coater_errors, len(films_of(problem)), problem.layers
    # The sequence's first dimensions are its most even, so they go to what all layers share.
    sizes = [films, films, films, layers, layers]
    quantiles = qmc.Sobol(sum(sizes), seed=random).random(count // 2)
    normal = norm.ppf(np.clip(quantiles, _OFF_THE_ENDS, 1 - _OFF_THE_ENDS))
    normal = np.stack([normal, -normal], axis=1).reshape(count, -1)  # [run, dimension]
    index, film_share, film_nm, layer_nm, layer_share = np.split(
        normal / normal.std(axis=0), np.cumsum(sizes[:-1]), axis=1
    )
    return Draws(
        np.dstack([errors.random_percent / 100 * layer_share, errors.random_nm * layer_nm]),
        np.dstack([errors.systematic_percent / 100 * film_share, errors.systematic_nm * film_nm]),
        _level_of(index, errors),
    )


def draws_of(problem: Problem, stack: Stack, runs: Runs) -> Draws:
    """Simulated runs of one design, as errors that hold for any thicknesses of the same layers.

    A lost run makes no layers at all, so it fails, and pulls no thickness either way.
    """
    errors, films, count = problem.coater_errors, films_of(problem), len(runs.made_nm)
    layer_errors = np.zeros((count, problem.layers, 2))
    own = layer_errors[:, : len(stack.layers)]
    own[runs.is_finished, :, NM] = runs.made_nm[runs.is_finished] - stack.thicknesses_nm
    own[~runs.is_finished, :, SHARE] = -1.0
    n_errors = np.zeros((count, len(films)))
    n_errors[:, [films.index(film) for film in stack.films]] = runs.n_errors[:, :-1]
    deviations = n_errors / (errors.index_percent / 100 or 1)
    return Draws(layer_errors, np.zeros((count, len(films), 2)), _level_of(deviations, errors))


def _level_of(deviations: Floats, errors: CoaterErrors) -> Floats:
    return np.asarray(np.interp(deviations, _levels(errors), np.arange(len(_levels(errors)))))
