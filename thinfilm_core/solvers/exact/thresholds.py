"""From a design's loss to a threshold, and from a proven threshold to a bound on the score."""

from thinfilm_core.solvers.exact.verifying import GAIN
from thinfilm_core.specification.goals import Losses

ROUNDING = 1e-9  # far above the error of a double-precision loss
JUST_FAILING = 1 + 4 * ROUNDING  # a worst use above that of any design that meets the requirements


_LARGEST_LOSS = 1e30  # stands for the infinite loss of having no design


def threshold_for(loss: float, by_merit: bool) -> float:
    """The threshold below which a design is a real gain on one with this loss.

    Meeting the requirements is a gain on missing them, however narrowly.
    """
    threshold = min(loss, _LARGEST_LOSS) * (1 - GAIN) if loss > 1 else loss - GAIN
    return threshold if by_merit or Losses(None, loss).acceptable else max(threshold, JUST_FAILING)


def score_bound(threshold: float, best_score: float) -> float:
    """The most that any design scores, once all below the threshold have been offered."""
    return max(1 - threshold, best_score) + ROUNDING * max(threshold, 1)
