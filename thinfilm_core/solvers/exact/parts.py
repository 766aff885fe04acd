"""A proof as independent parts, each advanced a slice at a time on any thread or machine."""

import math
from dataclasses import dataclass

from thinfilm_core.solvers.candidates import Candidate


@dataclass(frozen=True)
class Part:
    """Every `stride`-th of the shuffled prefixes from `offset` on, with one middle coating."""

    table: int
    offset: int
    stride: int
    keep: int = 1  # how many of the best designs are wanted
    shuffled: bool = True  # if not, the first layer's options are finished one after another
    row: int = 0  # these two as in `Cursor`
    path: tuple[int, ...] = ()  # empty until the part has begun
    batch_size: int = 8
    held: int = 0  # designs to hold for the next batch, if that is being tried again
    fraction: float = 0.0  # for showing progress; only `finished` proves anything
    finished: bool = False
    stuck: bool = False  # at too many designs that tie with the threshold


Outcome = tuple[Part, list[Candidate]]  # of a slice: the part after it, and the best designs met


def golden_stride(count: int) -> int:
    """Steps of this size, around so many places, reach each once and spread evenly from the start.

    It is in whole numbers, so that every machine gets the same order.
    """
    golden = count * 618 // 1000 + 1
    return next(stride for stride in range(golden, 2 * count + 1) if math.gcd(stride, count) == 1)
