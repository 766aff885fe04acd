"""What a slit passes: a triangle, whose full width at half height is the bandwidth."""

from functools import cache

import numpy as np
from numpy.polynomial.legendre import leggauss

from thinfilm_core.arrays import Floats
from thinfilm_core.optics.cone import gauss_rule


@cache
def slit_rule(count: int) -> tuple[Floats, Floats]:
    """Offsets, in bandwidths, and their shares of a triangle that reaches 0 at ±1."""
    nodes, weights = leggauss(count + 1)  # exact on each of the triangle's sides
    side, light = (nodes + 1) / 2, weights * (1 - nodes) / 4
    offsets, shares = gauss_rule(np.append(-side, side), np.append(light, light), count)
    return offsets.round(15), shares / shares.sum()
