"""The work on a problem's thickness sets, a slice of one part at a time."""

import math
import time
from dataclasses import replace

import numpy as np

from thinfilm_core.arrays import Ints
from thinfilm_core.optics.waves import conditioned
from thinfilm_core.problem import Problem
from thinfilm_core.solvers.candidates import Candidate, Option, Scorer
from thinfilm_core.solvers.exact.enumeration import Cursor, fill
from thinfilm_core.solvers.exact.inner import InnerTable, tabulate
from thinfilm_core.solvers.exact.matching import Workspace, match, workspace_for
from thinfilm_core.solvers.exact.options import Options
from thinfilm_core.solvers.exact.outer import OFFSET, WEIGHT, Batch
from thinfilm_core.solvers.exact.parts import (
    FASTEST_GROWTH,
    Outcome,
    Part,
    batch_growth,
    golden_stride,
)
from thinfilm_core.solvers.exact.relaxation import Relaxation
from thinfilm_core.solvers.exact.thresholds import ROUNDING, threshold_for
from thinfilm_core.solvers.exact.tree import similarity_order
from thinfilm_core.solvers.exact.verifying import AT_ONCE, Incumbent, checks_for
from thinfilm_core.solvers.lane_check import check_lanes
from thinfilm_core.solvers.lanes import WIDTH, aligned

_DOUBLE_ROUNDING = 2.0**-53
_ENDLESS_WORK = 2**62
# The rest are tuned.
_SPARE_DESIGNS, _MOST_DESIGNS = 7, 4096  # held beside those wanted, as some fail between samples
_MOST_PREFIXES = 10_000
_NEAR_TIE_WORK, _OTHER_WORK = 50_000_000, 200_000_000  # for a batch: layers x samples, or stages
_BATCH_S = 0.1
_LARGEST_BATCH, _BATCH_BYTES = 4096, 16_000_000


class GridProver:
    """A problem's tables. They are the same wherever they are built.

    If `by_merit`, the loss is the merit, and designs that miss a requirement are excluded.
    Otherwise it is the worst use.
    """

    def __init__(self, problem: Problem, by_merit: bool) -> None:
        self.scorer, self._by_merit = Scorer(problem), by_merit
        waves = self.scorer.judge.evaluator.waves
        inside = conditioned(waves, problem.thickest_nm, _DOUBLE_ROUNDING)
        self._checks = checks_for(problem, inside, by_merit)
        self._relaxation = relaxation = Relaxation(problem, by_merit, inside.turns_per_nm)
        on_all_samples = self._checks.options
        self._options = on_all_samples._replace(
            round_trip=on_all_samples.round_trip.take(relaxation.samples, axis=-1),
            fresnel=on_all_samples.fresnel.take(relaxation.samples, axis=-1),
        )
        admittance = inside.admittance.take(relaxation.samples, axis=-1)
        self._tables = tabulate(problem, self._options, admittance, relaxation.bins)
        self._prefixes = _shuffled_prefixes(self._options, self._tables[0].middle.position)

    def __call__(self, part: Part, threshold: float, seconds: float) -> Outcome:
        """Work on a part for about `seconds`, and return it with the best designs met.

        No other design in the stretch covered has a loss below `threshold`. If `part.keep` designs
        are returned, the `threshold_for` the worst of them takes its place.
        """
        check_lanes()  # here, where designs are ruled out, so that a cluster's workers check too
        inner, cursor = self._tables[part.table], self._cursor(part)
        batch, work = _empty_batch(self._options, inner), workspace_for(inner)
        held = part.held or part.keep + (_SPARE_DESIGNS if self.scorer.refines else 0)
        held_for_retry = part.held
        losses: dict[Candidate, float] = {}
        size, started, stuck = part.batch_size, time.perf_counter(), False
        while cursor.row[0] < len(cursor.prefixes) and not stuck:
            began, best = time.perf_counter(), self._incumbent(threshold, held, size)
            shortened = batch._replace(query=batch.query[:size])
            ahead = self._run_batch(inner, cursor, shortened, work, best)
            growth = batch_growth(time.perf_counter() - began, _BATCH_S)
            earlier, threshold = threshold, self._rescore(best, losses, part.keep, threshold)
            if best.work_left.min() < 0:  # designs were skipped, so try again with fewer
                growth, stuck = 1 / FASTEST_GROWTH, size == 1 and threshold == earlier
            elif best.threshold[0] < threshold - ROUNDING / 2 * max(threshold, 1):
                # The kernel lowered its threshold on designs that are worse between the samples,
                # so it may have ruled out better ones. Try again, holding more.
                growth, held, held_for_retry = 1 / 2, 4 * held, 4 * held
                stuck = held > _MOST_DESIGNS
            else:
                cursor, held_for_retry = ahead, 0
            size = int(np.clip(size * growth, 1, _LARGEST_BATCH))
            if time.perf_counter() - started >= seconds:
                break
        best_first = sorted(losses, key=losses.__getitem__)[: part.keep]
        found = [design for design in best_first if losses[design] < math.inf]
        moved = self._moved(part, cursor)
        return replace(moved, batch_size=size, held=held_for_retry, stuck=stuck), found

    def parts(self, wanted: int) -> list[Part]:
        """All designs, cut into about so many parts for each table."""
        tables, stride = range(len(self._tables)), min(wanted, len(self._prefixes))
        return [Part(table, offset, stride) for table in tables for offset in range(stride)]

    def unexplored(self, parts: list[Part]) -> list[set[Option]]:
        """For each layer, the options of the designs that these parts have yet to cover."""
        options = self._options
        rows = np.concatenate([self._cursor(part).prefixes[part.row :] for part in parts])
        if not len(rows):
            return [set() for _ in options.first]
        numbers = [*map(np.unique, rows.T)]
        for layer in range(len(numbers), len(options.first)):
            numbers.append(np.arange(options.first[layer], options.end[layer]))
        listed = list(zip(options.coating.tolist(), options.thickness_nm.tolist(), strict=True))
        return [{listed[number] for number in own} for own in numbers]

    def _cursor(self, part: Part) -> Cursor:
        prefixes, middle = self._prefixes, self._tables[part.table].middle.position
        if not part.shuffled and prefixes.size:
            prefixes = prefixes[np.argsort(prefixes[:, 0], kind="stable")]
        own = np.ascontiguousarray(prefixes[part.offset :: part.stride])
        path = part.path or self._options.first[:middle]
        return Cursor(own, np.array([part.row], np.int64), np.array(path, np.int64))

    def _moved(self, part: Part, cursor: Cursor) -> Part:
        """The part, at the cursor's place."""
        options, (count, fixed) = self._options, cursor.prefixes.shape
        row, path = int(cursor.row[0]), tuple(cursor.path.tolist())
        of_row, scale = 0.0, 1.0
        for layer in range(fixed, len(path)):
            scale /= options.end[layer] - options.first[layer]
            of_row += scale * (path[layer] - options.first[layer])
        fraction = float(row + of_row) / count
        return replace(part, row=row, path=path, fraction=fraction, finished=row == count)

    def _incumbent(self, threshold: float, held: int, batch_size: int) -> Incumbent:
        """A batch of one cannot shrink, so only near ties may cut it short."""
        other_work = _OTHER_WORK if batch_size > 1 else _ENDLESS_WORK
        return Incumbent(
            threshold=np.array([threshold], np.float64),
            max_sum=self._relaxation.max_sum,
            options=np.zeros((held, len(self._options.first)), np.int64),
            loss=np.full(held, np.inf),
            work_left=np.array([_NEAR_TIE_WORK, other_work], np.int64),
            live=np.zeros(AT_ONCE, np.int64),
            values=np.zeros(AT_ONCE),
            totals=np.zeros((len(self._checks.combine), AT_ONCE)),
        )

    def _run_batch(
        self, inner: InnerTable, at: Cursor, batch: Batch, work: Workspace, best: Incumbent
    ) -> Cursor:
        """Fill the batch from this cursor on, match it, and return a cursor that is past it."""
        ahead = Cursor(at.prefixes, at.row.copy(), at.path.copy())
        batch.limits[:] = self._relaxation.limits(best.threshold[0])
        count = fill(self._options, inner, ahead, batch, work.pending, best)
        # With no bin to reflect, it is the offsets that tell outer stacks apart.
        order = similarity_order(batch.query[:count, WEIGHT if inner.bins.first_floor else OFFSET])
        match(self._checks, inner, batch, order, work, best)
        return ahead

    def _rescore(
        self, best: Incumbent, losses: dict[Candidate, float], keep: int, threshold: float
    ) -> float:
        """Add the batch's finds to `losses`, as the evaluator scores them; return the threshold."""
        coating, thickness_nm = self._options.coating, self._options.thickness_nm
        for row in np.argsort(best.loss).tolist():
            if not best.loss[row] < threshold:
                break
            own = best.options[row]
            design = Candidate(tuple(coating[own].tolist()), tuple(thickness_nm[own].tolist()))
            if design not in losses:
                losses[design] = 1 - self.scorer.score(design, self._by_merit)
            if len(losses) >= keep:
                last_kept = sorted(losses.values())[keep - 1]
                threshold = min(threshold, threshold_for(last_kept, self._by_merit))
        return threshold


def _shuffled_prefixes(options: Options, middle: int) -> Ints:
    """[row, layer]: shuffled so that parts cost alike, and the share done predicts the rest."""
    sizes = (options.end - options.first)[:middle].tolist()
    while len(sizes) > 1 and math.prod(sizes) > _MOST_PREFIXES:
        sizes.pop()
    count = math.prod(sizes)
    rows = np.indices(sizes, np.int64).reshape(len(sizes), count).T + options.first[: len(sizes)]
    return rows[np.arange(count) * golden_stride(count) % count]


def _empty_batch(options: Options, inner: InnerTable) -> Batch:
    samples, features = options.round_trip.shape[1], inner.tree.minima.shape[1]
    stack_bytes = 2 * 4 * (features + WIDTH * len(inner.columns))  # two rows of singles
    size = int(np.clip(_BATCH_BYTES // (stack_bytes + 1), 1, _LARGEST_BATCH))
    return Batch(
        options=np.zeros((size, len(options.first)), np.int64),
        query=np.zeros((size, 2, features), np.float32),
        columns=aligned(size, len(inner.columns), 2),
        limits=np.zeros(samples),
        scratch=tuple(np.zeros((4, samples))),
    )
