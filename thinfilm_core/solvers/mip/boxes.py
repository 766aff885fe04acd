"""Algorithm 1 of Tuncer and Kocuk: a box around every state that the layers can reach."""

from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats

_PADDING = 1e-9  # keeps rounding from pushing a reachable state out of its box


class Box(NamedTuple):
    """Arrays of shape (sample, entry)."""

    low: Floats
    high: Floats


def next_box(box: Box, maps: Floats) -> Box:
    """The least box that holds the image of `box` under each of `maps` [sample, option, out, in].

    The paper maps all 16 corners. An entry is linear in the state, so its extreme over the corners
    is found term by term.
    """
    at_low, at_high = (maps * corner[:, None, None, :] for corner in box)
    low = np.minimum(at_low, at_high).sum(axis=3).min(axis=1)
    high = np.maximum(at_low, at_high).sum(axis=3).max(axis=1)
    return padded(Box(low, high))


def padded(box: Box, margin: float = _PADDING) -> Box:
    return Box(box.low - margin * (1 + np.abs(box.low)), box.high + margin * (1 + np.abs(box.high)))


def box_around(values: Floats) -> Box:
    """Around values [sample, design, ...], and wide enough that no solver takes it for a point."""
    return padded(Box(values.min(axis=1), values.max(axis=1)), 1e-4)
