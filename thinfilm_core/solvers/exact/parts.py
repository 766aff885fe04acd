"""A proof as independent parts, each advanced a slice at a time on any thread or machine."""

import math
from dataclasses import dataclass, replace

from thinfilm_core.solvers.candidates import Candidate

Peak = tuple[int, float, float]  # a row, an angle and a wavelength
FASTEST_GROWTH = 8.0  # tuned: of a batch, from one to the next


@dataclass(frozen=True)
class Part:
    """Every `stride`-th of the shuffled rows from `offset` on.

    On a grid, a row is a prefix of the outer stack, and the `table` gives the middle coating.
    `in_boxes`, a row is a cell.
    """

    table: int
    offset: int
    stride: int
    in_boxes: bool = False
    row: int = 0  # on a grid, these two are as in `Cursor`...
    path: tuple[int, ...] = ()  # ...and else how many cells it has opened, and the boxes' coatings
    batch_size: int = 8
    fraction: float = 0.0  # for showing progress; only `finished` proves anything
    finished: bool = False
    stuck: bool = False  # at too many designs that tie with the threshold
    # Only on a grid:
    keep: int = 1  # how many of the best designs are wanted
    shuffled: bool = True  # if not, the first layer's options are finished one after another
    held: int = 0  # designs to hold for the next batch, if that is being tried again
    # Only in boxes:
    boxes: tuple[tuple[float, ...], ...] = ()  # those still open; each has two ends for every layer
    peaks: tuple[Peak, ...] = ()  # samples of its own
    dead_ends: int = 0  # boxes met that were too small to halve, since it last found a design

    @property
    def can_share(self) -> bool:
        return len(self.boxes) > 1 and not self.stuck

    def shared_with(self, idle: "Part") -> tuple["Part", "Part"]:
        """This part and a finished one, once that has taken over every other open box."""
        taken = replace(idle, path=self.path, boxes=self.boxes[::2], peaks=self.peaks)
        return replace(self, boxes=self.boxes[1::2]), replace(taken, finished=False)


Outcome = tuple[Part, list[Candidate]]  # of a slice: the part after it, and the best designs met


def batch_growth(took_s: float, wanted_s: float) -> float:
    """How many times as large the next batch should be. A batch cannot be paused."""
    return min(FASTEST_GROWTH, wanted_s / (took_s + 1e-9))


def golden_stride(count: int) -> int:
    """Steps of this size, around so many places, reach each once and spread evenly from the start.

    It is in whole numbers, so that every machine gets the same order.
    """
    golden = count * 618 // 1000 + 1
    return next(stride for stride in range(golden, 2 * count + 1) if math.gcd(stride, count) == 1)
