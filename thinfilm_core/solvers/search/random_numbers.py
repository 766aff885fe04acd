"""Random numbers for kernels. Each chain owns its `random` state [1], which no thread shares."""

import numpy as np

from thinfilm_core.arrays import Ints
from thinfilm_core.compiled import inline


@inline
def uniform(random: Ints) -> float:
    """In (0, 1), by SplitMix64."""
    random[0] += np.int64(-7046029254386353131)
    z = np.uint64(random[0])
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (float(z >> np.uint64(12)) + 0.5) / 2.0**52


@inline
def between(random: Ints, low: int, high: int) -> int:
    """Both ends included."""
    return low + int(uniform(random) * (high - low + 1))


@inline
def bell(random: Ints) -> float:
    """Roughly a standard normal."""
    return 2 * (uniform(random) + uniform(random) + uniform(random)) - 3
