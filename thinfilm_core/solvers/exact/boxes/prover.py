"""The work on a problem's boxes, a slice of one part at a time."""

import math
import time
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from thinfilm_core.problem import Problem, most_total_nm
from thinfilm_core.solvers.candidates import Candidate, Scorer, score_of
from thinfilm_core.solvers.exact.boxes.bounding import Workspace, workspace_for
from thinfilm_core.solvers.exact.boxes.branching import (
    CELL_STEP,
    CELLS_LEFT,
    COUNTS,
    FINISHED,
    FOUND,
    MOST_HALVINGS,
    NEXT_CELL,
    OPEN_BOXES,
    PAUSED,
    STUCK,
    Frontier,
    explore,
)
from thinfilm_core.solvers.exact.boxes.cells import cells_of, varying_layers
from thinfilm_core.solvers.exact.boxes.cuts import Limits
from thinfilm_core.solvers.exact.boxes.phases import LOW
from thinfilm_core.solvers.exact.boxes.tables import Tables, tables_of
from thinfilm_core.solvers.exact.parts import Outcome, Part, Peak, batch_growth, golden_stride
from thinfilm_core.solvers.exact.thresholds import threshold_for
from thinfilm_core.solvers.exact.verifying import GAIN, combination_of_groups
from thinfilm_core.solvers.lane_check import check_lanes
from thinfilm_core.specification.goals import AIMS, Points

# Just looser than the evaluator's. In a range, designs fill the gap between the two. Where a merit
# gains fast on a requirement, a wider gap would hold some that can be neither used nor ruled out.
_ALLOWED_USE = 1 + 1e-11
# The rest are tuned.
_BATCH_S, _LARGEST_BATCH = 0.02, 20_000  # boxes in one call of the kernel
_NEW_PEAKS, _MOST_PEAKS = 12, 120  # from one design; and kept, the latest first
_NEARLY_AT_LIMIT = 0.99  # a peak of this share of its limit is taken too, since it soon counts
_MOST_DEAD_ENDS = 10  # see `_turned_back`
_TABLES_KEPT = 4  # parts have peaks of their own, and so tables


class BoxProver:
    """Like `GridProver`, for ranges too. It keeps only the best design, whatever `Part.keep` says.

    A worst point may lie between the samples. Where a design passes at those but fails at such a
    *peak*, the part takes the peak as one more sample. Any point of a band is a valid one.
    """

    def __init__(self, problem: Problem, by_merit: bool) -> None:
        self.scorer, self._problem, self._by_merit = Scorer(problem), problem, by_merit
        self._combine = combination_of_groups(problem.goals)
        self._tables = lru_cache(_TABLES_KEPT)(partial(_tables_with, problem, by_merit))
        self._cells = cells_of(problem)
        self._interface_number = self._tables(()).optics.interfaces.number  # whatever the peaks

    def parts(self, wanted: int) -> list[Part]:
        """All designs, cut into so many parts. One without a cell can take another's boxes."""
        return [Part(0, offset, wanted, in_boxes=True) for offset in range(wanted)]

    def __call__(self, part: Part, threshold: float, seconds: float) -> Outcome:
        """Work on a part for about `seconds`, and return it with the best design met, if any.

        No design in the stretch covered has a loss below `threshold`, or else below the
        `threshold_for` the design that is returned.
        """
        check_lanes()  # here, where designs are ruled out, so that a cluster's workers check too
        started, size, peaks = time.perf_counter(), part.batch_size, part.peaks
        frontier, (tables, work) = self._frontier(part), self._tables_and_workspace(peaks)
        found: list[Candidate] = []
        least_loss = math.inf
        while True:
            began = time.perf_counter()
            state = explore(tables, self._cells, self._limits(threshold), frontier, size, work)
            if state == PAUSED:
                growth = batch_growth(time.perf_counter() - began, _BATCH_S)
                size = int(np.clip(size * growth, 1, _LARGEST_BATCH))
            elif state == FOUND:
                films, thicknesses_nm = frontier.film.tolist(), frontier.trial[:, LOW].tolist()
                design = Candidate(tuple(films), tuple(thicknesses_nm))
                loss, new_peaks = self._judged(design, threshold)
                if math.isnan(loss):  # a design that cannot be scored is not ruled out
                    return replace(part, stuck=True), found
                if loss < min(_just_above(threshold), least_loss):
                    found, least_loss = [design], loss
                    threshold = min(threshold, threshold_for(loss, self._by_merit))
                elif new_peaks:
                    peaks = (*new_peaks, *peaks)[:_MOST_PEAKS]
                    tables, work = self._tables_and_workspace(peaks)
            if state in (FINISHED, STUCK) or time.perf_counter() - started >= seconds:
                moved = replace(self._moved(part, frontier), batch_size=size, peaks=peaks)
                moved = replace(moved, dead_ends=0) if found else moved
                return _turned_back(moved) if state == STUCK else moved, found

    def _limits(self, threshold: float) -> Limits:
        is_loss = (np.arange(len(self._combine)) == AIMS) == self._by_merit
        most_nm = most_total_nm(self._problem)
        return Limits(self._combine, np.where(is_loss, threshold, _ALLOWED_USE), most_nm)

    def _tables_and_workspace(self, peaks: tuple[Peak, ...]) -> tuple[Tables, Workspace]:
        tables, problem = self._tables(peaks), self._problem
        groups, varying = len(self._combine), varying_layers(problem)
        return tables, workspace_for(tables, groups, problem.layers, varying)

    def _judged(self, design: Candidate, threshold: float) -> tuple[float, list[Peak]]:
        """Its loss by the evaluator, and its worst peaks that are near their limit."""
        if not design.fits(self._problem):
            return math.inf, []
        judge, films = self.scorer.judge, np.array(design.coatings)
        goals, values = judge.with_peaks(films, np.array(design.thicknesses_nm), judge.peaked)
        errors, points = goals.errors(values), goals.points
        if np.isnan(errors).any():
            return math.nan, []
        loss = 1 - score_of(goals.losses(errors), self._by_merit)

        share_of_limit = errors / np.maximum(self._limits(threshold).most[goals.group], GAIN)
        is_peak = judge.peaked[points.row] & (self._by_merit | (goals.group != AIMS))
        is_peak &= errors >= np.maximum(np.roll(errors, 1), np.roll(errors, -1))
        is_new = is_peak & (points.weight == 0) & (share_of_limit > _NEARLY_AT_LIMIT)
        new = np.flatnonzero(is_new)
        worst = points.take(new[np.argsort(-share_of_limit[new])[:_NEW_PEAKS]])
        columns = worst.row.tolist(), worst.angle_deg.tolist(), worst.wavelength_nm.tolist()
        return loss, [*zip(*columns, strict=True)]

    def _own_cells(self, part: Part) -> int:
        return len(range(part.offset, self._cells.total, part.stride))

    def _frontier(self, part: Part) -> Frontier:
        """A part has every `stride`-th cell, in an order that spreads them over all designs."""
        layers, count = self._problem.layers, self._cells.total
        most_boxes = len(part.boxes) + MOST_HALVINGS * varying_layers(self._problem) + 1
        ends = np.zeros((most_boxes, layers, 2))
        ends[: len(part.boxes)] = np.reshape(part.boxes, (-1, layers, 2))
        film, outside = part.path or (0,) * layers, len(self._problem.palette)
        counts, shuffle = np.zeros(COUNTS, np.int64), golden_stride(count)
        counts[OPEN_BOXES], counts[CELLS_LEFT] = len(part.boxes), self._own_cells(part) - part.row
        counts[NEXT_CELL] = (part.offset + part.row * part.stride) * shuffle % count
        counts[CELL_STEP] = part.stride * shuffle % count
        return Frontier(
            film=np.array(film, np.int64),
            interface=self._interface_number[[outside, *film], [*film, outside]],
            ends=ends,
            level=np.zeros(most_boxes, np.int64),  # each box soon finds its own again
            counts=counts,
            trial=np.zeros((layers, 2)),
        )

    def _moved(self, part: Part, frontier: Frontier) -> Part:
        """The part, with what is left of it. A cell that is open counts as half done."""
        cells, left = self._own_cells(part), int(frontier.counts[CELLS_LEFT])
        boxes = frontier.ends[: frontier.counts[OPEN_BOXES]]
        return replace(
            part,
            row=cells - left,
            path=tuple(frontier.film.tolist()),
            boxes=tuple(tuple(box.ravel().tolist()) for box in boxes),
            fraction=1 - (left + bool(len(boxes)) / 2) / max(cells, 1),
            finished=not (left or len(boxes)),
            stuck=False,
        )


def _turned_back(part: Part) -> Part:
    """From a box that can be neither ruled out nor halved, to the largest that is open.

    Such a box may only lie on the very edge of a requirement, and be ruled out once a better design
    is found elsewhere. If that does not happen, it is a true tie.
    """
    dead_ends = part.dead_ends + 1
    largest_on_top = sorted(part.boxes, key=lambda box: sum(box[1::2]) - sum(box[::2]))
    return replace(
        part, boxes=tuple(largest_on_top), dead_ends=dead_ends, stuck=dead_ends > _MOST_DEAD_ENDS
    )


def _just_above(threshold: float) -> float:
    """A design that all but ties with the threshold is taken too, as no box could rule it out.

    The threshold lies GAIN under the best loss known, so this is still a gain on that.
    """
    return threshold + GAIN / 2 * max(threshold, 1)


def _tables_with(problem: Problem, by_merit: bool, peaks: tuple[Peak, ...]) -> Tables:
    goals = problem.goals
    if peaks:
        row, angle_deg, wavelength_nm = map(np.array, zip(*peaks, strict=True))
        more = Points(row, angle_deg, wavelength_nm, np.zeros(len(peaks)), np.ones_like(row))
        goals = goals.at(goals.points.plus(more))
    return tables_of(problem, goals, by_merit)
