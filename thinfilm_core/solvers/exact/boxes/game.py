"""The mix whose greatest cut is least: a matrix game between the corners and the cuts.

With each cut scaled to [-1, 1] and shifted up by 2, it is the linear programme

    maximise Σ z,   with z ≥ 0 and cut · z ≤ 1 for every cut,

whose z / Σ z is that mix. A new cut is a new row, so the dual simplex method goes on from the last
solution. The dual values weight the cuts. Only that weighted sum rules a box out, by being above
zero at every corner. So an error in the simplex method can cost time, but nothing else.
"""

from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.compiled import inline
from thinfilm_core.solvers.lanes import (
    DOUBLE_WIDTH,
    aligned,
    doubles,
    if_positive,
    largest,
    load,
    lowest_bit,
    maximum,
    not_positive,
    store,
)

MOST_CUTS = 24  # tuned: for one box, and a multiple of the lanes
_SHIFT = 2.0
_LEAST_PIVOT, _FEASIBLE = 1e-12, -1e-15  # smaller entries, and right sides above this, are rounding
_PIVOTS_PER_CUT = 4  # at most, in one solve; a guard against cycling
_OBJECTIVE = 0  # the tableau's first row; the cuts follow


class Game(NamedTuple):
    """Rows are plain numbers, padded to whole sets of lanes. A column is a corner, then a slack."""

    cuts: Floats  # [cut, corner]
    tableau: Floats  # [1 + cut, column]
    right_side: Floats  # [1 + cut]
    basis: Ints  # [1 + cut]: the column that each row solves for
    scratch: Floats  # [column]


def game_for(corners: int) -> Game:
    def rows(count: int) -> Floats:
        sets = (max(corners, DOUBLE_WIDTH) + MOST_CUTS) // DOUBLE_WIDTH
        return aligned(count, sets, dtype=np.float64).reshape(count, -1)

    size = 1 + MOST_CUTS
    return Game(rows(MOST_CUTS), rows(size), np.zeros(size), np.zeros(size, np.int64), rows(1)[0])


@inline
def add_cut(game: Game, number: int, corners: int) -> bool:
    """Take in `game.cuts[number]`, and solve again. Returns whether every mix is now ruled out."""
    width = max(corners, DOUBLE_WIDTH)
    for column in range(corners, width):  # too few corners for a set of lanes are repeated
        game.cuts[number, column] = game.cuts[number, column - corners]
    columns, rows = width + number + 1, number + 2
    _append_row(game, number, width)
    if number == 0:
        for at in range(0, width, DOUBLE_WIDTH):
            store(game.scratch, (at,), 0.0 - load(game.cuts, (0, at)))
        _pivot(game, rows, columns, 1, _place_of_greatest(game.scratch, width))
    else:
        for row in range(1, rows - 1):
            _eliminate(game, rows - 1, row, columns)
        _restore_feasibility(game, rows, columns)
    return game.right_side[_OBJECTIVE] * _SHIFT < 1 and _is_proof(game, number + 1, width)


@inline
def corner_and_weight(game: Game, cut: int, corners: int) -> tuple[int, float]:
    """The best mix has at most one corner for each cut. The weights are not normalised."""
    column, weight = game.basis[1 + cut], max(game.right_side[1 + cut], 0.0)
    return column % corners, weight if column < max(corners, DOUBLE_WIDTH) else 0.0


@inline
def _append_row(game: Game, number: int, width: int) -> None:
    tableau, row = game.tableau, 1 + number
    size = doubles(0.0)
    for at in range(0, width, DOUBLE_WIDTH):
        cut = load(game.cuts, (number, at))
        size = maximum(maximum(cut, 0.0 - cut), size)
    scale = 1 / largest(size)
    for at in range(0, width, DOUBLE_WIDTH):
        cut = load(game.cuts, (number, at)) * scale
        store(game.cuts, (number, at), cut)
        store(tableau, (row, at), cut + _SHIFT)
        if number == 0:
            store(tableau, (_OBJECTIVE, at), -1.0)
    for at in range(width, width + MOST_CUTS, DOUBLE_WIDTH):
        store(tableau, (row, at), 0.0)
        if number == 0:
            store(tableau, (_OBJECTIVE, at), 0.0)
    if number == 0:
        game.right_side[_OBJECTIVE] = 0.0
    tableau[row, width + number], game.basis[row], game.right_side[row] = 1.0, width + number, 1.0


@inline
def _restore_feasibility(game: Game, rows: int, columns: int) -> None:
    """Steps of the dual simplex method, while any right side is negative."""
    for _ in range(_PIVOTS_PER_CUT * rows):
        leaving = 1
        for row in range(2, rows):
            leaving = row if game.right_side[row] < game.right_side[leaving] else leaving
        if not game.right_side[leaving] < _FEASIBLE:
            return
        for at in range(0, columns, DOUBLE_WIDTH):  # the least cost per entry enters
            entry = 0.0 - load(game.tableau, (leaving, at))
            cost = maximum(load(game.tableau, (_OBJECTIVE, at)), _LEAST_PIVOT**2)
            store(game.scratch, (at,), if_positive(entry - _LEAST_PIVOT, entry / cost))
        entering = _place_of_greatest(game.scratch, columns)
        if not game.scratch[entering] > 0:
            return
        _pivot(game, rows, columns, leaving, entering)


@inline
def _place_of_greatest(values: Floats, count: int) -> int:
    most = doubles(-np.inf)
    for at in range(0, count, DOUBLE_WIDTH):
        most = maximum(load(values, (at,)), most)
    greatest = largest(most)
    for at in range(0, count, DOUBLE_WIDTH):
        found = not_positive(greatest - load(values, (at,)))
        if found:
            return int(at + lowest_bit(found))
    return 0


@inline
def _pivot(game: Game, rows: int, columns: int, row: int, column: int) -> None:
    scale = 1 / game.tableau[row, column]
    for at in range(0, columns, DOUBLE_WIDTH):
        store(game.tableau, (row, at), load(game.tableau, (row, at)) * scale)
    game.right_side[row] *= scale
    game.basis[row] = column
    for other in range(rows):
        if other != row:
            _eliminate(game, other, row, columns)


@inline
def _eliminate(game: Game, row: int, by: int, columns: int) -> None:
    """Remove from one row the column that another solves for."""
    tableau = game.tableau
    factor = tableau[row, game.basis[by]]
    for at in range(0, columns, DOUBLE_WIDTH):
        store(tableau, (row, at), load(tableau, (row, at)) - load(tableau, (by, at)) * factor)
    game.right_side[row] -= game.right_side[by] * factor


@inline
def _is_proof(game: Game, cuts: int, width: int) -> bool:
    """Whether the cuts, weighted by their dual values, add up to above zero at every corner."""
    for at in range(0, width, DOUBLE_WIDTH):
        weighted = doubles(0.0)
        for cut in range(cuts):
            dual = max(game.tableau[_OBJECTIVE, width + cut], 0.0)
            weighted = weighted + load(game.cuts, (cut, at)) * dual
        if not_positive(weighted):
            return False
    return True
