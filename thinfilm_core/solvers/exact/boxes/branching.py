"""Halving the boxes that are not ruled out, depth first, cell after cell.

Now and then, the last mix of such a box is tried as a design: a *trial*. On a coarse level, that
tells whether the box needs a finer one. On the whole light, a trial that seems to beat the
threshold is handed back, for the evaluator to score.
"""

from typing import NamedTuple

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.compiled import inline, kernel, part
from thinfilm_core.solvers.exact.boxes.bounding import (
    DECIDE,
    ESTIMATE,
    IMPROVE,
    RULED_OUT,
    Workspace,
    examine,
)
from thinfilm_core.solvers.exact.boxes.cells import Cells
from thinfilm_core.solvers.exact.boxes.cuts import Limits
from thinfilm_core.solvers.exact.boxes.phases import HIGH, LOW, Box
from thinfilm_core.solvers.exact.boxes.tables import Tables

FINISHED, PAUSED, FOUND, STUCK = range(4)  # why `explore` returns
# The entries of `Frontier.counts`. Cells are opened in steps of CELL_STEP, modulo their number.
OPEN_BOXES, NEXT_CELL, CELLS_LEFT, CELL_STEP, HALVINGS, CAREFUL_UNTIL, COUNTS = range(7)
MOST_HALVINGS = 64  # of one layer, to leave room for: by then its ends are neighbouring doubles
_NARROWEST_PHASE = 1e-10  # a box's margins are then only rounding, so halving it cannot help
# Tuned. A level is too coarse if it sees under this share of the excess that the next one does.
_TRIAL_EVERY, _ENOUGH_EXCESS = 3, 0.7
# Tuned. A mix that barely passes is a poor trial, and gains would come in tiny steps. So for this
# many halvings after a find, every box has a trial, at the mix that passes most clearly.
_CAREFUL_HALVINGS = 60
_DEPTH_WEIGHT = 1.0  # tuned: a middle layer's phase counts half as much again as an outer one's


class Frontier(NamedTuple):
    """What a part has yet to cover: a stack of open boxes in one cell, and the cells after it."""

    film: Ints  # [layer], of the open boxes
    interface: Ints  # [layer + 1]
    ends: Floats  # [box, layer, LOW or HIGH]
    level: Ints  # [box]
    counts: Ints
    trial: Floats  # [layer, LOW or HIGH]: the last trial, as a box with equal ends


@kernel
def explore(
    tables: Tables, cells: Cells, limits: Limits, frontier: Frontier, boxes: int, work: Workspace
) -> int:
    """Examine up to so many boxes. A design leaves the frontier only when ruled out, or FOUND."""
    counts, finest = frontier.counts, len(tables.first_block) - 2
    trial = Box(frontier.film, frontier.interface, frontier.trial)
    for _ in range(boxes):
        if not counts[OPEN_BOXES]:
            if not counts[CELLS_LEFT]:
                return FINISHED
            _open_cell(cells, tables.optics.interfaces.number, frontier)
        top = counts[OPEN_BOXES] - 1
        box, level = Box(frontier.film, frontier.interface, frontier.ends[top]), frontier.level[top]
        is_careful = counts[HALVINGS] < counts[CAREFUL_UNTIL]
        purpose = IMPROVE if is_careful else DECIDE
        if examine(tables, level, limits, box, purpose, work) == RULED_OUT:
            counts[OPEN_BOXES] = top
            continue
        widest = _layer_to_halve(work.widths.phase)
        can_halve = _can_halve(cells, box, widest, work.widths.phase[widest])
        prefers_high = work.position[widest] > 0.5
        is_one_design = _place_trial(cells, box, work.position, frontier.trial)
        if is_one_design and level == finest:
            counts[OPEN_BOXES] = top
            return FOUND
        if not can_halve or counts[OPEN_BOXES] == len(frontier.ends):
            if level == finest:
                return STUCK
            frontier.level[top] += 1
            continue
        is_promising = False
        if is_careful or counts[HALVINGS] % _TRIAL_EVERY == 0:
            frontier.level[top], excess = _level_for(tables, level, limits, trial, work)
            if frontier.level[top] > level:
                continue
            is_promising = excess <= 0
        _halve(cells, frontier, widest, prefers_high)
        if is_promising:
            counts[CAREFUL_UNTIL] = counts[HALVINGS] + _CAREFUL_HALVINGS
            return FOUND
    return PAUSED


@part
def _level_for(
    tables: Tables, level: int, limits: Limits, trial: Box, work: Workspace
) -> tuple[int, float]:
    """The first level from this one on that is fine enough for the trial, and its excess there."""
    finest = len(tables.first_block) - 2
    excess = examine(tables, level, limits, trial, ESTIMATE, work)
    while level < finest:
        finer = examine(tables, level + 1, limits, trial, ESTIMATE, work)
        if excess > max(_ENOUGH_EXCESS * finer, 0.0):
            break
        level, excess = level + 1, finer
    return level, excess


@inline
def _layer_to_halve(phase: Floats) -> int:
    """The widest in phase [layer]. Those deep inside count for more, as resonances lie there."""
    chosen, greatest, layers = 0, 0.0, len(phase)
    for j in range(layers):
        weighted = phase[j] * (1 + _DEPTH_WEIGHT * min(j + 0.5, layers - 0.5 - j) / layers)
        if weighted > greatest:
            chosen, greatest = j, weighted
    return chosen


@inline
def _can_halve(cells: Cells, box: Box, layer: int, phase: float) -> bool:
    """A set's interval can always be, if it varies; a range's until that is of no use."""
    film, low, high = box.film[layer], box.ends[layer, LOW], box.ends[layer, HIGH]
    if cells.first_listed[film] < cells.first_listed[film + 1]:
        return bool(low < high)
    return bool(phase >= _NARROWEST_PHASE and low < (low + high) / 2 < high)


@inline
def _open_cell(cells: Cells, interface_number: Ints, frontier: Frontier) -> None:
    counts, outside = frontier.counts, len(interface_number) - 1
    digits, above = counts[NEXT_CELL], outside
    for j in range(len(frontier.film)):
        digits, digit = divmod(digits, cells.end[j] - cells.first[j])
        piece = cells.first[j] + digit
        frontier.film[j] = cells.film[piece]
        frontier.interface[j], above = interface_number[above, cells.film[piece]], cells.film[piece]
        for end in range(2):
            frontier.ends[0, j, end] = cells.ends[piece, end]
    frontier.interface[len(frontier.film)] = interface_number[above, outside]
    frontier.level[0], counts[OPEN_BOXES] = 0, 1
    counts[NEXT_CELL] = (counts[NEXT_CELL] + counts[CELL_STEP]) % cells.total
    counts[CELLS_LEFT] -= 1


@inline
def _place_trial(cells: Cells, box: Box, position: Floats, trial: Floats) -> bool:
    """The allowed design nearest to this position. Returns whether the box holds no other."""
    is_one_design = True
    for j in range(len(position)):
        low, high = box.ends[j, LOW], box.ends[j, HIGH]
        wanted = min(max(low + position[j] * (high - low), low), high)
        below, above = _allowed_around(cells, box.film[j], wanted)
        trial[j, LOW] = trial[j, HIGH] = below if wanted - below <= above - wanted else above
        is_one_design &= low == high
    return is_one_design


@inline
def _halve(cells: Cells, frontier: Frontier, layer: int, high_half_first: bool) -> None:
    """Replace the top box by its halves, of which one is then on top."""
    ends, old = frontier.ends, frontier.counts[OPEN_BOXES] - 1
    new = old + 1
    for j in range(len(frontier.film)):
        ends[new, j, LOW], ends[new, j, HIGH] = ends[old, j, LOW], ends[old, j, HIGH]
    low, high = ends[old, layer, LOW], ends[old, layer, HIGH]
    middle = (low + high) / 2 if (low + high) / 2 < high else low  # it can round up to the end
    low_half, high_half = (old, new) if high_half_first else (new, old)
    ends[low_half, layer, HIGH], ends[high_half, layer, LOW] = _allowed_around(
        cells, frontier.film[layer], middle
    )
    frontier.level[new] = frontier.level[old]
    frontier.counts[OPEN_BOXES] += 1
    frontier.counts[HALVINGS] += 1


@inline
def _allowed_around(cells: Cells, film: int, thickness_nm: float) -> tuple[float, float]:
    """The two neighbours in a set that this thickness lies between. In a range, itself twice."""
    below, above = cells.first_listed[film], cells.first_listed[film + 1] - 1
    if above < below:
        return thickness_nm, thickness_nm
    while above - below > 1:
        middle = (below + above) // 2
        if cells.listed_nm[middle] <= thickness_nm:
            below = middle
        else:
            above = middle
    return cells.listed_nm[below], cells.listed_nm[above]
