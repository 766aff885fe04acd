"""A proof as independent parts, each advanced a slice at a time on any thread or machine."""

import math
import threading
import time
from copy import deepcopy
from dataclasses import dataclass, replace
from weakref import WeakValueDictionary

import numpy as np

from thinfilm_core.arrays import Ints
from thinfilm_core.optics.waves import conditioned
from thinfilm_core.problem import Problem
from thinfilm_core.solvers.candidates import Candidate, Option, Scorer
from thinfilm_core.solvers.exact.enumeration import Cursor, fill
from thinfilm_core.solvers.exact.inner import InnerTable, tabulate
from thinfilm_core.solvers.exact.matching import Workspace, match, workspace_for
from thinfilm_core.solvers.exact.options import Options
from thinfilm_core.solvers.exact.outer import Batch
from thinfilm_core.solvers.exact.relaxation import Relaxation
from thinfilm_core.solvers.exact.thresholds import ROUNDING, threshold_for
from thinfilm_core.solvers.exact.tree import similarity_order
from thinfilm_core.solvers.exact.verifying import AT_ONCE, Incumbent, checks_for
from thinfilm_core.solvers.lane_check import check_lanes
from thinfilm_core.solvers.lanes import aligned

_SPARE_DESIGNS, _MOST_DESIGNS = (
    7,
    4096,
)  # for designs that look good, until judged between the samples
_MOST_PREFIXES = 10_000
_BATCH_WORK = 50_000_000  # for a batch: layers x samples scored, and pairs x stages sifted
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
    path: tuple[int, ...] | None = None
    batch_size: int = 8
    fraction: float = 0.0  # for showing progress; only `finished` proves anything
    finished: bool = False
    stuck: bool = False  # at too many designs that tie with the threshold


class Prover:
    """A problem's tables. They are the same wherever they are built.

    If `by_merit`, the loss is the merit of a design that meets the requirements, else its use.
    """

    def __init__(self, problem: Problem, by_merit: bool) -> None:
        self.scorer, self._by_merit = Scorer(problem), by_merit
        inside = conditioned(self.scorer.judge.evaluator.waves, problem.thickest_nm, 2.0**-53)
        self._checks = checks_for(problem, inside, by_merit)
        self._relaxation = relaxation = Relaxation(problem, by_merit, inside.turns_per_nm)
        whole = self._checks.options
        self._options = whole._replace(
            round_trip=whole.round_trip.take(relaxation.samples, axis=-1),
            fresnel=whole.fresnel.take(relaxation.samples, axis=-1),
        )
        admittance = inside.admittance.take(relaxation.samples, axis=-1)
        self._tables = tabulate(problem, self._options, admittance, relaxation.bins)
        self._prefixes = _shuffled_prefixes(self._options, self._tables[0].middle.position)

    def __call__(
        self, part: Part, threshold: float, seconds: float
    ) -> tuple[Part, list[Candidate]]:
        """Work on a part for about `seconds`, and return it with the best designs met.

        No other design in the stretch covered has a loss below `threshold`. If `part.keep` designs
        are returned, what is `threshold_for` the worst of them takes the threshold's place.
        """
        check_lanes()  # here, where designs are ruled out, so that a cluster's workers check too
        options, inner, prefixes = self._options, self._tables[part.table], self._rows(part)
        middle = inner.middle.position
        path = options.first[:middle] if part.path is None else part.path
        cursor = Cursor(np.array([part.row], np.int64), np.array(path, np.int64))
        batch, work = _working_memory(options, inner)
        rows = part.keep + _SPARE_DESIGNS * self.scorer.refines
        losses: dict[Candidate, float] = {}
        size, started, stuck = part.batch_size, time.perf_counter(), False
        while cursor.row[0] < len(prefixes) and not stuck:
            now, before, best = (
                time.perf_counter(),
                deepcopy(cursor),
                self._incumbent(threshold, rows),
            )
            best.work_left[:] = _BATCH_WORK, 4 * _BATCH_WORK if size > 1 else 2**62
            batch.limits[:] = self._relaxation.limits(threshold)
            most = self._relaxation.max_sum[0] + self._relaxation.max_sum[1] * threshold
            count = fill(
                options, inner, prefixes, cursor, most, batch, min(size, len(batch.columns))
            )
            order = similarity_order(batch.query[:count, int(not inner.bins.first_floor)])
            match(self._checks, inner, batch, order, work, best)
            # A batch cannot be paused, so its size follows its cost.
            growth = min(8.0, 0.1 / (time.perf_counter() - now + 1e-9))
            earlier, threshold = threshold, self._judged(best, losses, part.keep, threshold)
            if best.work_left.min() < 0:
                cursor, growth = before, 1 / 8
                stuck = size == 1 and threshold == earlier
            elif best.threshold[0] < threshold - ROUNDING / 2 * max(threshold, 1):
                # Designs that fail between the samples have hidden others, so look again.
                cursor, growth, rows = before, 1 / 2, 4 * rows
                stuck = rows > _MOST_DESIGNS
            size = int(np.clip(size * growth, 1, _LARGEST_BATCH))
            if time.perf_counter() - started >= seconds and rows < 8 * part.keep + 32:
                break
        row = int(cursor.row[0])
        within, scale = 0.0, 1.0
        for layer in range(prefixes.shape[1], middle):
            scale /= options.end[layer] - options.first[layer]
            within += scale * (cursor.path[layer] - options.first[layer])
        advanced = replace(
            part,
            row=row,
            path=tuple(cursor.path.tolist()),
            batch_size=size,
            fraction=float(row + within) / len(prefixes),
            finished=row == len(prefixes),
            stuck=stuck,
        )
        best_first = sorted(losses, key=losses.__getitem__)[: part.keep]
        return advanced, [design for design in best_first if losses[design] < math.inf]

    def _incumbent(self, threshold: float, rows: int) -> Incumbent:
        return Incumbent(
            threshold=np.array([threshold], np.float64),
            max_sum=self._relaxation.max_sum,
            options=np.zeros((rows, len(self._options.first)), np.int64),
            loss=np.full(rows, np.inf),
            work_left=np.zeros(2, np.int64),
            live=np.zeros(AT_ONCE, np.int64),
            values=np.zeros(AT_ONCE),
            totals=np.zeros((len(self._checks.combine), AT_ONCE)),
        )

    def _judged(
        self, best: Incumbent, losses: dict[Candidate, float], keep: int, threshold: float
    ) -> float:
        """Add the batch's finds to `losses`, as the evaluator scores them; return the threshold."""
        for row in np.argsort(best.loss).tolist():
            if not best.loss[row] < threshold:
                break
            chosen = best.options[row]
            design = Candidate(*(tuple(column[chosen].tolist()) for column in self._options[:2]))
            if design not in losses:
                losses[design] = 1 - self.scorer.score(design, self._by_merit)
            if len(losses) >= keep:
                threshold = min(
                    threshold, threshold_for(sorted(losses.values())[keep - 1], self._by_merit)
                )
        return threshold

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


_provers: WeakValueDictionary[tuple[Problem, bool], Prover] = WeakValueDictionary()
_building = threading.Lock()
_kept: list[Prover] = []


def prover_for(problem: Problem, by_merit: bool) -> Prover:
    """Built once per process, and freed when its last user lets go."""
    with _building:
        key = problem, by_merit
        return _provers.get(key) or _provers.setdefault(key, Prover(*key))


def advance(
    problem: Problem, by_merit: bool, part: Part, threshold: float, seconds: float, remote: bool
) -> tuple[Part, list[Candidate]]:
    """One task. On a `remote` worker nothing else holds the tables between tasks, so this does."""
    prover = prover_for(problem, by_merit)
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


def _working_memory(options: Options, inner: InnerTable) -> tuple[Batch, Workspace]:
    samples, features, stages = (
        options.round_trip.shape[1],
        inner.tree.minima.shape[1],
        len(inner.columns),
    )
    size = int(np.clip(_BATCH_BYTES // (8 * features + 128 * stages + 1), 1, _LARGEST_BATCH))
    batch = Batch(
        options=np.zeros((size, len(options.first)), np.int64),
        query=np.zeros((size, 2, features), np.float32),
        columns=aligned(size, stages, 2),
        limits=np.zeros(samples),
        scratch=np.zeros((4, samples)),
    )
    return batch, workspace_for(inner)
