"""Boxes around the states that the layers can reach: docs/methods.md, "The MIP models"."""

from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats

ROUNDING_MARGIN = 1e-9  # keeps rounding from pushing a reachable state out of its box
_SOLVER_MARGIN = 1e-4  # well above a solver's tolerance, so that it takes no box for a point


class Box(NamedTuple):
    """Arrays of shape [sample, entry]."""

    low: Floats
    high: Floats

    def intersection(self, other: "Box") -> "Box":
        return Box(np.maximum(self.low, other.low), np.minimum(self.high, other.high))

    def padded(self, margin: float = ROUNDING_MARGIN) -> "Box":
        """Wider by `margin`, which is absolute for small entries and relative for large ones."""
        low, high = self
        return Box(low - margin * (1 + abs(low)), high + margin * (1 + abs(high)))


def next_box(box: Box, maps: Floats) -> Box:
    """The least box that holds the image of `box` under each of `maps` [sample, option, out, in].

    This is a step of the paper's Algorithm 1, which maps all 16 corners. An entry is linear in the
    state, so its extreme over the corners is found term by term.
    """
    at_low, at_high = (maps * corner[:, None, None, :] for corner in box)
    low = np.minimum(at_low, at_high).sum(axis=3).min(axis=1)
    high = np.maximum(at_low, at_high).sum(axis=3).max(axis=1)
    return Box(low, high).padded()


def box_around(values: Floats) -> Box:
    """The box [sample, ...] around the values [sample, design, ...] of a few designs."""
    return Box(values.min(axis=1), values.max(axis=1)).padded(_SOLVER_MARGIN)
