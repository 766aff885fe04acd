"""The boxes that a proof starts from, and whether a problem is small enough for boxes at all.

Each coating's thicknesses are cut into *pieces*. A *cell* is a box of one piece for each layer, and
is known by a number whose digits are those choices. Between them, the cells hold every design.
"""

import math
from typing import NamedTuple

import numpy as np

from thinfilm_core import limits
from thinfilm_core.arrays import Complexes, Floats, Ints
from thinfilm_core.palette import Coating
from thinfilm_core.problem import Problem
from thinfilm_core.solvers.exact.boxes.corners import FEATURES
from thinfilm_core.solvers.exact.boxes.optics import neighbours
from thinfilm_core.solvers.exact.boxes.phases import MOST_EXPONENT
from thinfilm_core.solvers.exact.boxes.tables import waves_of

MOST_VARYING = 12  # a box's corners double with each; a proof of so many would seldom end anyway
_MOST_CELLS = 2**62  # twice a cell's number must fit a kernel's integers
# The rest are tuned.
_CELL_PHASE = 0.55  # |φ| of a piece; few wider boxes are ever ruled out
_MOST_PIECES = 32  # of one coating
_SAMPLES_PER_TERM = 2  # over all levels, at most about
_ROWS_PER_LAYER, _ROWS_PER_TABLE, _OTHER_ROWS = 12, 6, 60  # arrays of [sample] in a proof


class Cells(NamedTuple):
    film: Ints  # [piece]: its coating, in the problem's palette
    ends: Floats  # [piece, LOW or HIGH]
    first: Ints  # [layer]: its pieces run from here...
    end: Ints  # [layer]: ...up to here
    total: int  # how many cells there are
    listed_nm: Floats  # the thickness sets of all coatings, end to end; a range has none
    first_listed: Ints  # [film + 1]


def cells_of(problem: Problem) -> Cells:
    fastest = fastest_kappa(problem)
    pieces = [_pieces(*own) for own in zip(problem.palette, fastest.tolist(), strict=True)]
    starts = np.cumsum([0, *map(len, pieces)], dtype=np.int64)
    allowed = [*map(problem.allowed, range(problem.layers))]
    first, end = starts[[own[0] for own in allowed]], starts[[own[-1] + 1 for own in allowed]]
    listed = [() if c.continuous else c.thicknesses_nm for c in problem.palette]
    return Cells(
        film=np.repeat(np.arange(len(pieces), dtype=np.int64), np.diff(starts)),
        ends=np.concatenate(pieces),
        first=first,
        end=end,
        total=math.prod((end - first).tolist()),
        listed_nm=np.concatenate(listed, dtype=np.float64),
        first_listed=np.cumsum([0, *map(len, listed)], dtype=np.int64),
    )


def _pieces(coating: Coating, fastest: float) -> Floats:
    """[piece, LOW or HIGH]. A set's pieces end on its own thicknesses."""
    allowed_nm = np.array(coating.thicknesses_nm)
    wanted = math.ceil(fastest * np.ptp(allowed_nm) / 2 / _CELL_PHASE)
    edges = np.linspace(allowed_nm[0], allowed_nm[-1], min(max(wanted, 1), _MOST_PIECES) + 1)
    if coating.continuous:
        return np.column_stack([edges[:-1], edges[1:]])
    groups = np.split(allowed_nm, np.searchsorted(allowed_nm, edges[1:-1]))
    return np.array([(own[0], own[-1]) for own in groups if len(own)])


def fastest_kappa(problem: Problem) -> Floats:
    """[film]: its greatest |κ|."""
    return np.asarray(np.abs(_kappa(problem)).max(axis=1))


def _kappa(problem: Problem) -> Complexes:
    """[film, sample]"""
    return 2 * np.pi * waves_of(problem, problem.goals).turns_per_nm[:-1]


def varying_layers(problem: Problem) -> int:
    """How many can have more than one thickness of a coating."""
    has_choice = [len(coating.thicknesses_nm) > 1 for coating in problem.palette]
    return sum(any(has_choice[c] for c in problem.allowed(i)) for i in range(problem.layers))


def obstacle_to_boxes(problem: Problem) -> str | None:
    """Why a problem with a fixed count is beyond them, to follow "There is no proof: "."""
    varying = varying_layers(problem)
    if varying > MOST_VARYING:
        return (
            f"with a range of thicknesses, at most {MOST_VARYING} layers may vary, "
            f"and here {varying} do."
        )
    rows = FEATURES * 2**varying + _ROWS_PER_LAYER * problem.layers + _OTHER_ROWS
    rows += _ROWS_PER_TABLE * (len(problem.palette) + len(neighbours(problem)))
    samples = _SAMPLES_PER_TERM * len(problem.goals.sample)
    if 8 * rows * samples > limits.PROOF_TABLE_BYTES / 2:  # each of two threads has its own
        return "it would need too much memory. Use fewer wavelengths, angles or layers."
    decay = _kappa(problem).imag.max(axis=1) * problem.thickest_nm
    if sum(decay[[*problem.allowed(i)]].max() for i in range(problem.layers)) > MOST_EXPONENT:
        return "the thickest layers would be too opaque for its arithmetic. Allow thinner ones."
    if cells_of(problem).total > _MOST_CELLS:
        return "there are far too many designs. Use fewer coatings or layers."
    return None
