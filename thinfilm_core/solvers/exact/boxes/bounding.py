"""Ruling out one box, by Kelley's method of cutting planes.

We start at the box's middle. The limit that the present mix breaks most gives a cut, and the mix
then moves towards the one that does best against all cuts so far. That ends when no mix is left, so
that the box is ruled out, or when the present one breaks nothing.
"""

from typing import Any, NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.compiled import inline, step
from thinfilm_core.solvers.exact.boxes.corners import (
    B_REAL,
    FEATURES,
    INVERSE_ALONG,
    INVERSE_INCOMING,
    ROOT_ABSORBED,
    Corners,
    corners_for,
    fill_absorbed,
    fill_incoming,
    fill_inverse_along,
    fill_inverse_incoming,
    fill_outgoing,
)
from thinfilm_core.solvers.exact.boxes.cuts import (
    Errors,
    Limits,
    errors_for,
    greatest_excess,
    write_cut,
    write_thickness_cut,
)
from thinfilm_core.solvers.exact.boxes.game import (
    MOST_CUTS,
    Game,
    add_cut,
    corner_and_weight,
    game_for,
)
from thinfilm_core.solvers.exact.boxes.margins import (
    Widths,
    absorbed_margin,
    fill_widths,
    margins_of,
    widths_for,
)
from thinfilm_core.solvers.exact.boxes.phases import LOW, Box, Phases, phases_for, update_phases
from thinfilm_core.solvers.exact.boxes.powers import Powers, estimate_powers, powers_for
from thinfilm_core.solvers.exact.boxes.states import (
    States,
    follow_to_cut,
    number_corners,
    states_for,
)
from thinfilm_core.solvers.exact.boxes.tables import Tables
from thinfilm_core.solvers.lanes import load, store

RULED_OUT = np.inf
# When `examine` stops: at once, with the box's middle; at the first mix that passes; or only after
# all its cuts, at the mix that passes most clearly. For plain integers it would be compiled thrice.
ESTIMATE, DECIDE, IMPROVE = np.arange(3)
_UNKNOWN = 1.0  # the excess of a box that is too wide to examine: any that is not RULED_OUT
_STEP = 0.5  # tuned: of the way to the best mix; whole steps zigzag
_ROUNDINGS_OF_ABSORBED = 6  # |a|² and |b|² are each off by under 3 · gain · their amplitude's error


class Workspace(NamedTuple):
    """One thread's memory, for boxes of one problem's tables."""

    widths: Widths
    phases: Phases
    states: States
    corners: Corners
    powers: Powers
    errors: Errors
    game: Game
    position: Floats  # [layer]: of the present mix, from 0 at the low end to 1 at the high


def workspace_for(tables: Tables, groups: int, layers: int, varying: int) -> Workspace:
    """For boxes in which at most `varying` of the layers do."""
    levels, blocks, corners = len(tables.first_block) - 1, tables.first_block[-1], 2**varying
    return Workspace(
        widths_for(layers),
        phases_for(levels, blocks, layers),
        states_for(layers, varying),
        corners_for(blocks, corners),
        powers_for(blocks, corners),
        errors_for(len(tables.hinges.slope), groups),
        game_for(corners),
        position=np.zeros(layers),
    )


@step
def examine(
    tables: Tables, level: int, limits: Limits, box: Box, purpose: Any, work: Workspace
) -> float:
    """RULED_OUT, or else the last mix's greatest excess over a limit, as a share of that limit.

    The `purpose` is ESTIMATE, DECIDE or IMPROVE. That mix is left in `work.position`.
    """
    for j in range(len(box.film)):
        work.position[j] = 0.5
    if not fill_widths(tables.optics.films, box, work.widths):
        return _UNKNOWN
    count = _fill_corners(tables, level, box, work)
    first, end = tables.first_block[level], tables.first_block[level + 1]
    cuts = 0
    while True:
        for block in range(first, end):
            estimate_powers(work.corners, tables.optics.passed, block, work.powers)
        excess, group = greatest_excess(tables.hinges, level, limits, work.powers, work.errors)
        excess_thickness = _total_nm(box, work) / limits.most_nm - 1
        passes = not max(excess, excess_thickness) > 0
        if purpose == ESTIMATE or (purpose == DECIDE and passes) or cuts == MOST_CUTS:
            return float(excess_thickness if excess_thickness > max(excess, 0.0) else excess)
        cut = work.game.cuts[cuts]
        if excess_thickness > excess:
            write_thickness_cut(box, work.widths, work.states.bit, limits.most_nm, count, cut)
        else:
            write_cut(tables, level, limits, group, work, count, cut)
        if add_cut(work.game, cuts, count):
            return RULED_OUT
        cuts += 1
        _move_mix(tables, level, cuts, count, work)


@inline
def _fill_corners(tables: Any, level: int, box: Box, work: Workspace) -> int:
    """Returns how many there are."""
    optics, states, corners = tables.optics, work.states, work.corners
    first, end = tables.first_block[level], tables.first_block[level + 1]
    update_phases(optics.films, box, level, first, end, work.phases)
    cut, count = number_corners(box, states.bit)
    for block in range(first, end):
        inner, rows = follow_to_cut(optics.interfaces, work.phases.factors, box, block, cut, states)
        margins, passed = margins_of(optics, box, work.widths, block), load(optics.passed, (block,))
        fill_incoming(states, inner, rows, margins, block, corners)
        if tables.has_feature[level, B_REAL]:
            fill_outgoing(states, inner, rows, margins, block, corners)
        if tables.has_feature[level, INVERSE_INCOMING]:
            fill_inverse_incoming(passed, count, block, corners)
        if tables.has_feature[level, ROOT_ABSORBED]:
            rounding = _ROUNDINGS_OF_ABSORBED * margins.rounding * margins.gain
            margin = absorbed_margin(optics, box, work.widths, block) + rounding
            fill_absorbed(passed + margin, count, block, corners)
        if tables.has_feature[level, INVERSE_ALONG]:
            fill_inverse_along(states, inner, rows, margins, passed, block, corners)
    return count


@inline
def _total_nm(box: Box, work: Workspace) -> float:
    """Of the present mix."""
    total_nm = 0.0
    for j in range(len(box.film)):
        total_nm += box.ends[j, LOW] + 2 * work.widths.half_nm[j] * work.position[j]
    return total_nm


@inline
def _move_mix(tables: Any, level: int, cuts: int, count: int, work: Workspace) -> None:
    """Take a step towards the game's best mix, in `work.corners.mix` and in `work.position`."""
    corners, position = work.corners, work.position
    total_weight, kept = 0.0, 1 - _STEP
    for cut in range(cuts):
        total_weight += corner_and_weight(work.game, cut, count)[1]
    for cut in range(cuts):
        corner, weight = corner_and_weight(work.game, cut, count)
        if not weight > 0:
            continue
        share = _STEP * weight / total_weight
        for feature in range(FEATURES):
            if tables.has_feature[level, feature]:
                for block in range(tables.first_block[level], tables.first_block[level + 1]):
                    old = load(corners.mix, (block, feature)) * kept
                    added = load(corners.features, (block, feature, corner)) * share
                    store(corners.mix, (block, feature), old + added)
        for j in range(len(position)):
            position[j] = position[j] * kept + (share if corner & work.states.bit[j] else 0.0)
        kept = 1.0  # the old mix is scaled down once, with the first corner
