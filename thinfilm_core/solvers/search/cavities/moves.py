"""Random changes to a filter that keep it in whole quarter waves, and every cavity in tune."""

import numpy as np

from thinfilm_core.solvers.search.cavities.materials import Pair
from thinfilm_core.solvers.search.cavities.synthesis import HALF_WAVE, Filter

# The moves, which are equally likely.
(
    _ADD_HALF_WAVE,  # to a layer, which narrows the nearest cavity
    _REMOVE_HALF_WAVE,
    _CARRY_HALF_WAVE,  # to another layer, which is a finer change of that cavity's width
    _DEEPEN,  # a cavity: more mirror and less spacer, for about the same width
    _MAKE_SHALLOWER,
) = range(5)
_MEAN_DISTANCE = 3.0  # layers from the spacer, of those that a move changes
_MIRRORED_CHANCE = 0.6  # the prototype is symmetric, so two cavities often need the same change


def changed(design: Filter, pair: Pair, random: np.random.Generator) -> Filter | None:
    """None if the move that was drawn cannot be made."""
    spacers, layers = design.spacers.tolist(), design.quarter_waves.tolist()
    move, cavity = int(random.integers(_MAKE_SHALLOWER + 1)), int(random.integers(len(spacers)))
    near, other = np.rint(random.laplace(0, _MEAN_DISTANCE, 2)).astype(int).tolist()
    sides = {spacers[cavity]: 1}
    if random.random() < _MIRRORED_CHANCE:
        sides[spacers[-1 - cavity]] = -1
    for spacer, side in sorted(sides.items(), reverse=True):  # so that positions above stay valid
        if not _change(layers, pair, move, spacer, (spacer + side * near, spacer + side * other)):
            return None
    new = Filter(design.first, np.array(layers))
    fits = (new.quarter_waves >= 1) & (new.quarter_waves <= np.take(pair.thickest, new.materials))
    return new if fits.all() and len(new.spacers) == len(spacers) else None


def _change(layers: list[int], pair: Pair, move: int, spacer: int, at: tuple[int, int]) -> bool:
    """In place, on the `layers`' quarter waves. A half wave comes at[0], and goes at[1]."""
    if not all(0 <= layer < len(layers) for layer in (*at, spacer - 1, spacer + 1)):
        return False
    if move in (_ADD_HALF_WAVE, _CARRY_HALF_WAVE):
        layers[at[0]] += HALF_WAVE
    if move in (_REMOVE_HALF_WAVE, _CARRY_HALF_WAVE):
        layers[at[1]] -= HALF_WAVE
    if move == _DEEPEN:
        layers[spacer : spacer + 1] = [1, _even((layers[spacer] - 2) / pair.contrast), 1]
    if move == _MAKE_SHALLOWER:
        above, own, below = layers[spacer - 1 : spacer + 2]
        layers[spacer - 1 : spacer + 2] = [_even(above + pair.contrast * own + below)]
    return True


def _even(quarter_waves: float) -> int:
    return HALF_WAVE * max(round(quarter_waves / HALF_WAVE), 1)
