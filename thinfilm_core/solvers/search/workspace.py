"""One thread's working memory for Newton's descent."""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from thinfilm_core.arrays import Floats, Ints, Singles
from thinfilm_core.problem import Problem
from thinfilm_core.solvers.lanes import WIDTH, aligned
from thinfilm_core.solvers.search.merit.evaluation import SCALARS, Evaluation, PointBlocks
from thinfilm_core.solvers.search.merit.quadratic import Quadratic
from thinfilm_core.solvers.search.merit.runs import RunTally
from thinfilm_core.solvers.search.structure import MOST_OVERFILL, room_for


class Needles(NamedTuple):
    """The trial needles, by the layer that each lies in or above."""

    position: Ints  # in the design that holds them all
    depth: Floats  # as a share of that layer's thickness
    coating: Ints
    host_films: Ints  # of the design without them
    row_of_layer: Ints  # the position of each of its layers in the design that holds them all
    # These two are by position in the design that holds them all.
    host: Ints  # the layer that it is a piece of
    share: Floats  # of that layer's thickness; 0 for a needle


class Step(NamedTuple):
    """A step of Newton's method, and its limits. Arrays are [layer] unless stated."""

    nm_per_radian: Floats
    low: Floats
    high: Floats
    free: Singles  # 0 where a layer is held at a bound
    factor: Singles  # [layer, layer]: Cholesky's upper triangle
    solution: Floats  # of the last linear system
    move: Floats  # in radians


class Workspace(NamedTuple):
    """Arrays are [layer] unless stated."""

    evaluation: Evaluation
    model: Quadratic
    plan: Step
    films: Ints  # of the design in hand
    trial: Floats  # thicknesses to try
    needles: Needles
    slopes: Floats  # the gradient per nm
    tally: RunTally
    halt: Ints  # [1], shared by all threads: while it is set, every descent ends at once


class Size(NamedTuple):
    """What a workspace must have room for."""

    samples: int
    blocks: int
    terms: int
    groups: int

    @classmethod
    def needed_by(cls, layouts: Iterable[PointBlocks]) -> Self:
        sizes = [(len(p.entering), len(p.kind), len(p.sample), p.group[-1] + 1) for p in layouts]
        return cls(*np.max(sizes, axis=0).tolist())


def workspace_for(problem: Problem, size: Size, runs: int, halt: Ints) -> Workspace:
    longest = room_for(problem.layers) if problem.up_to else problem.layers
    layers = problem.layers + MOST_OVERFILL * problem.up_to
    rows = layers + 1  # the Hessian is multiplied two rows at a time
    side = rows + -rows % WIDTH
    columns = (4 * size.samples + size.blocks) | 1  # if odd, rows do not crowd the same cache sets

    def square() -> Singles:
        return aligned(side, side // WIDTH).reshape(side, side)

    def by_layer(kind: type = float) -> np.ndarray:
        return np.zeros(longest + 1, kind)

    return Workspace(
        evaluation=Evaluation(
            rho=aligned(longest + 1, size.samples, 2),
            trip=aligned(longest, size.samples, 2),
            r=aligned(size.samples, 2),
            t=aligned(size.samples, 2),
            front_t=aligned(size.samples),
            powers=aligned(size.samples, 2),
            value=aligned(size.blocks),
            by_sums=aligned(size.blocks, 2),
            error=aligned(size.blocks),
            by_value=aligned(size.blocks),
            curvature=aligned(size.blocks),
            mean_use=np.zeros(size.groups),
            mean_part=np.zeros(size.groups),
            scalars=np.zeros(SCALARS),
        ),
        model=Quadratic(
            gradient=np.zeros(side, np.float32),
            hessian=square(),
            by_group=np.zeros((size.groups, longest + 1)),
            mean_weight=np.zeros(size.groups),
            active=np.zeros(size.blocks, np.int64),
            counts=np.zeros(2, np.int64),
            column=np.zeros(size.samples, np.int64),
            by_sample=aligned(size.samples, 4),
            term_factors=aligned(size.terms, 2, 2),
            at_centre=aligned(size.blocks, 2),
            left=aligned(longest + 1, columns),
            right=aligned(longest + 1, columns),
        ),
        plan=Step(
            nm_per_radian=by_layer(),
            low=by_layer(),
            high=by_layer(),
            free=np.zeros(side, np.float32),
            factor=square(),
            solution=by_layer(),
            move=by_layer(),
        ),
        films=by_layer(np.int64),
        trial=by_layer(),
        needles=Needles(
            position=by_layer(np.int64),
            depth=by_layer(),
            coating=by_layer(np.int64),
            host_films=by_layer(np.int64),
            row_of_layer=by_layer(np.int64),
            host=by_layer(np.int64),
            share=by_layer(),
        ),
        slopes=by_layer(),
        tally=RunTally(
            loss=np.zeros((2, runs)),
            slope=np.zeros((2, runs)),
            curvature=np.zeros((2, runs)),
            joint_curvature=np.zeros(1),
            overall=np.zeros(2),
            made_nm=by_layer(),
            nm_per_step=by_layer(),
            run_gradient=by_layer(),
            gradient=np.zeros((2, rows)),
            hessian=square(),
        ),
        halt=halt,
    )
