"""A proof as independent parts, each advanced a slice at a time on any thread or machine."""

import math
import threading
import time
from copy import deepcopy
from dataclasses import dataclass, replace
from weakref import WeakValueDictionary

import numpy as np

from thinfilm_core.arrays import Ints
from thinfilm_core.optics.evaluator import Evaluator
from thinfilm_core.problem import Problem
from thinfilm_core.solvers.exact.enumeration import Cursor, fill
from thinfilm_core.solvers.exact.matching import GROUP, Walk, match
from thinfilm_core.solvers.exact.sifting import Batch, Incumbent, Pairs
from thinfilm_core.solvers.exact.tables import Inner, Options, tabulate
from thinfilm_core.solvers.exact.tree import similarity_order
from thinfilm_core.solvers.lanes import WIDTH, aligned
from thinfilm_core.solvers.tracker import Design, Option

GAIN = 5e-7  # how much better than the best design another must be to count
_MOST_PREFIXES = 10_000
_PAIRS = 128  # sifted at a time, which keeps them in the first-level cache
_ALLOWANCE = 50_000_000  # for a batch: layers x samples scored in full, and pairs x stages sifted
_LARGEST_BATCH = 4096
_BATCH_BYTES = 16_000_000


@dataclass(frozen=True)
class Part:
    """Every `stride`-th of the shuffled outermost layers, with one coating in the middle."""

    table: int
    offset: int
    stride: int
    keep: int = 1  # how many of the best designs are wanted
    shuffled: bool = True  # if not, the first layer's options are finished one after another
    row: int = 0
    digits: tuple[int, ...] | None = None
    batch_size: int = 8
    fraction: float = 0.0  # for showing progress; only `finished` proves anything
    finished: bool = False
    stuck: bool = False  # at too many designs that tie with the threshold


class Prover:
    """A problem's tables. They are the same wherever they are built."""

    def __init__(self, problem: Problem) -> None:
        inside = Evaluator(problem.materials, problem.light.samples).waves
        self._options, self._tables = tabulate(problem, inside)
        self._prefixes = _shuffled_prefixes(self._options, self._tables[0].middle)

    def __call__(self, part: Part, threshold: float, seconds: float) -> tuple[Part, list[Design]]:
        """Work on a part for about `seconds`, and return it with the best designs met.

        No other design in the stretch covered has a loss below `threshold`. If `part.keep` designs
        are returned, the worst one's loss less GAIN takes the threshold's place.
        """
        options, inner = self._options, self._tables[part.table]
        prefixes = self._rows(part)
        digits = options.first[: inner.middle] if part.digits is None else part.digits
        cursor = Cursor(np.array([part.row], np.int64), np.array(digits, np.int64))
        best = Incumbent(
            threshold=np.array([threshold, GAIN]),
            options=np.full((part.keep, len(options.first)), -1, np.int64),
            loss=np.full(part.keep, np.inf),
            allowance=np.zeros(2, np.int64),
        )
        batch, walk, pairs = _working_memory(options, inner)
        size, started, stuck = part.batch_size, time.perf_counter(), False
        while cursor.row[0] < len(prefixes) and not stuck:
            now, before, limit = time.perf_counter(), deepcopy(cursor), best.threshold[0]
            best.allowance[:] = _ALLOWANCE, _ALLOWANCE if size > 1 else 2**62
            count = fill(
                options, inner, prefixes, cursor, limit, batch, min(size, len(batch.terms))
            )
            order = similarity_order(batch.weighted_leak[:count])
            match(options, inner, batch, order, walk, pairs, best)
            # A batch cannot be paused, so its size follows its cost.
            growth = min(8.0, 0.1 / (time.perf_counter() - now + 1e-9))
            if best.allowance.min() < 0:
                cursor, growth = before, 1 / 8
                stuck = size == 1 and best.threshold[0] == limit
            size = int(np.clip(size * growth, 1, _LARGEST_BATCH))
            if time.perf_counter() - started >= seconds:
                break
        row = int(cursor.row[0])
        within, scale = 0.0, 1.0
        for layer in range(prefixes.shape[1], inner.middle):
            scale /= options.end[layer] - options.first[layer]
            within += scale * (cursor.digits[layer] - options.first[layer])
        advanced = replace(
            part,
            row=row,
            digits=tuple(cursor.digits.tolist()),
            batch_size=size,
            fraction=float(row + within) / len(prefixes),
            finished=row == len(prefixes),
            stuck=stuck,
        )
        return advanced, [
            Design(tuple(options.coating[row].tolist()), tuple(options.thickness_nm[row].tolist()))
            for row in best.options[best.loss < np.inf]
        ]

    def parts(self, wanted: int) -> list[Part]:
        stride = min(wanted, len(self._prefixes))
        return [
            Part(t, offset, stride) for t in range(len(self._tables)) for offset in range(stride)
        ]

    def unexplored(self, parts: list[Part]) -> list[set[Option]]:
        """For each layer, the options of the designs that these parts have yet to cover."""
        options = self._options
        rows = np.concatenate([self._rows(part)[part.row :] for part in parts])
        if not len(rows):
            return [set() for _ in options.first]
        numbers = [*map(np.unique, rows.T)]
        for layer in range(len(numbers), len(options.first)):
            numbers.append(np.arange(options.first[layer], options.end[layer]))
        return [
            set(zip(options.coating[n].tolist(), options.thickness_nm[n].tolist(), strict=True))
            for n in numbers
        ]

    def _rows(self, part: Part) -> Ints:
        rows = self._prefixes
        if not part.shuffled and rows.size:
            rows = rows[np.argsort(rows[:, 0], kind="stable")]
        return np.ascontiguousarray(rows[part.offset :: part.stride])


_provers: WeakValueDictionary[Problem, Prover] = WeakValueDictionary()
_building = threading.Lock()
_kept: list[Prover] = []


def prover_for(problem: Problem) -> Prover:
    """Built once per process, and freed when its last user lets go."""
    with _building:
        return _provers.get(problem) or _provers.setdefault(problem, Prover(problem))


def advance(
    problem: Problem, part: Part, threshold: float, seconds: float, remote: bool
) -> tuple[Part, list[Design]]:
    """One task. On a `remote` worker nothing else holds the tables between tasks, so this does."""
    prover = prover_for(problem)
    if remote:
        _kept[:] = [prover]
    return prover(part, threshold, seconds)


def _shuffled_prefixes(options: Options, middle: int) -> Ints:
    """Shuffled so that parts cost alike, and the share done predicts the time left."""
    sizes = (options.end - options.first)[:middle].tolist()
    while len(sizes) > 1 and math.prod(sizes) > _MOST_PREFIXES:
        sizes.pop()
    count = math.prod(sizes)
    rows = np.indices(sizes, np.int64).reshape(len(sizes), count).T + options.first[: len(sizes)]
    # Whole numbers only, so that every machine of a cluster arrives at the same order.
    stride = next(
        s for s in range(count * 618 // 1000 + 1, 2 * count + 1) if math.gcd(s, count) == 1
    )
    return rows[np.arange(count) * stride % count]


def _working_memory(options: Options, inner: Inner) -> tuple[Batch, Walk, Pairs]:
    samples = len(options.base)
    size = int(np.clip(_BATCH_BYTES // (36 * samples), 1, _LARGEST_BATCH))
    batch = Batch(
        options=np.zeros((size, len(options.first)), np.int64),
        weighted_leak=np.zeros((size, samples), np.float32),
        terms=aligned(size, len(inner.stacks), 2),
    )
    walk = Walk(
        pending=np.zeros((WIDTH * len(inner.level_first) + 1, 3), np.int64),
        waiting=np.zeros(GROUP + 3, np.int64),
        bounds=aligned(GROUP + 3),
        leak=np.zeros((min(GROUP, size), samples), np.float32),
    )
    outer, stack, excess = np.zeros((3, _PAIRS + WIDTH), np.float32)
    left = np.zeros((_PAIRS, 4), np.int64)
    return batch, walk, Pairs(outer, stack, excess, left, aligned(_PAIRS), aligned(_PAIRS, 2))
