"""Searching among filters in whole quarter waves: the best of some syntheses, then many moves."""

import math
from collections.abc import Callable

import numpy as np

from thinfilm_core.solvers.search.cavities.materials import Pair
from thinfilm_core.solvers.search.cavities.moves import changed
from thinfilm_core.solvers.search.cavities.passband import Passband
from thinfilm_core.solvers.search.cavities.synthesis import Filter, synthesise

_SYNTHESES, _MOVES = 24, 150
_TEMPERATURE = 0.03  # the relative rise in loss that a move often gets away with
_LEAST_LAYERS_PER_CAVITY, _MOST_CAVITIES = 4, 40
_GO_ON_CHANCE = 0.4  # from the best filter so far, in place of new syntheses
_SIMILAR_ORDER_CHANCE, _SIMILAR_ORDER = 0.7, 2  # within so many cavities of that filter


def good_filter(
    passband: Passband,
    pair: Pair,
    most_layers: int,
    best: Filter | None,
    loss_of: Callable[[Filter], float],
    random: np.random.Generator,
) -> Filter:
    """`best` is the filter that has led to the best design so far."""
    if best and random.random() < _GO_ON_CHANCE:
        return _annealed(best, pair, loss_of, random)
    most = min(max(most_layers // _LEAST_LAYERS_PER_CAVITY, 1), _MOST_CAVITIES)
    orders = np.geomspace(1, most, _SYNTHESES) * random.lognormal(0, 1 / _SYNTHESES)
    if best and random.random() < _SIMILAR_ORDER_CHANCE:
        # All alike, since the order that is best in quarter waves need not be best once released.
        orders[:] = len(best.spacers) + random.integers(-_SIMILAR_ORDER, _SIMILAR_ORDER + 1)
    built = (
        synthesise(passband, pair, order, most_layers, random)
        for order in np.rint(orders).clip(1, most).astype(int).tolist()
    )
    return _annealed(min(built, key=loss_of), pair, loss_of, random)


def _annealed(
    start: Filter, pair: Pair, loss_of: Callable[[Filter], float], random: np.random.Generator
) -> Filter:
    """The best filter on a walk by Metropolis's rule."""
    best = current = start
    least = loss = loss_of(start)
    for _ in range(_MOVES):
        if (new := changed(current, pair, random)) is None:
            continue
        if (tried := loss_of(new)) < loss * math.exp(_TEMPERATURE * random.exponential()):
            current, loss = new, tried
        if loss < least:
            best, least = current, loss
    return best
