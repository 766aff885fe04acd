"""From a disturbed design to an allowed local optimum, for any objective.

`refine` has four stages: choose the layers; descend with the sets relaxed to ranges, on ever
sharper norms; round to the sets; and descend on all points. Most hops fail, so each stage gives up
once the loss is out of reach of `limit`, the most that the chain would accept. `record` is the
chain's least loss so far.

Over coating runs, a descent costs as much as many without. So most hops are *screened*: they choose
their layers and descend without errors first, and the runs see only those that do well there.
"""

from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.compiled import kernel, part, step
from thinfilm_core.solvers.search.choices import Choices, Layers, nearest, next_allowed, sum_of
from thinfilm_core.solvers.search.layer_choice import Room, choose_layers
from thinfilm_core.solvers.search.merit.evaluation import AIMS, LEAST_LOSS, LOSS
from thinfilm_core.solvers.search.merit.loss import loss_at
from thinfilm_core.solvers.search.merit.loss_arrays import LossArrays, has_runs
from thinfilm_core.solvers.search.newton import Stop, minimise, prepare
from thinfilm_core.solvers.search.random_numbers import between, uniform
from thinfilm_core.solvers.search.structure import tidy
from thinfilm_core.solvers.search.workspace import Workspace

# The norms' p. A low one has fewer local optima; each stage raises it fourfold, to the judging one.
_SOFTEST_POWER, _SOFT_POWER, _ROUNDING_POWER, _JUDGING_POWER = 2.0, 8.0, 16.0, 128.0
_POWER_FACTOR = 4

_AT_EACH_POWER = Stop(40, 2e-3)
_AT_THE_ONLY_POWER = Stop(100, 5e-4)
_BETWEEN_ROUNDINGS = Stop(5, 3e-3)
_ON_ALL_POINTS = Stop(25, 5e-4)
_FOR_A_RECORD = Stop(60, 5e-5)
_ON_FEW_RUNS, _ON_MANY_RUNS = Stop(40, 2e-3), Stop(8, 2e-3)

_SCREENING_CHANCE = 0.85  # the other hops can reach a design that is good only with errors
_MANY_RUNS_MARGIN = 1.15  # times the limit: a descent on them gains less than this
# Each layer adds errors, so over runs a hop does not fill the budget: it adds up to so many.
_MOST_ADDED_LAYERS = 3

_TOO_THIN = 0.5  # of its least thickness: a layer that ends under this is removed
_ROUNDING_STAGES = 3
_ROUND_AT_ONCE_CHANCE = 0.25  # a coarse set's best design may lie far from any optimum of a range
# A rounded design is dropped above these times the limit: as it is, and after steps along its sets.
_ROUNDED_MARGIN, _STEPPED_MARGIN = 3, 1.1
NEW_RECORD = 0.999  # of the last one; a loss above this is the same optimum again


class NewtonDescent(NamedTuple):
    working: LossArrays  # on thinned points
    judging: LossArrays  # on all, or many more; and so for runs
    work: Workspace
    screening: LossArrays  # used only if the others have runs, and itself without any
    screening_limit: float  # the most loss on it with which a hop goes on


@part
def _loss(arrays: LossArrays, work: Workspace, thickness: Floats) -> float:
    """The true loss, which is the same at any power."""
    loss_at(arrays, work, thickness, _SOFTEST_POWER)
    return float(work.evaluation.scalars[LOSS])


@part
def _descend_relaxed(
    arrays: LossArrays, work: Workspace, thickness: Floats, most_nm: float, p: float, limit: float
) -> bool:
    """From the power `p` upward, if a worst point counts. False if it gives up."""
    has_worst_point = arrays.points.group[-1] != AIMS or not arrays.norms.merit_power
    if has_runs(arrays) or not has_worst_point:
        stop = _ON_FEW_RUNS if has_runs(arrays) else _AT_THE_ONLY_POWER
        return minimise(arrays, work, thickness, most_nm, p, stop, limit)
    while p < _JUDGING_POWER:
        if not minimise(arrays, work, thickness, most_nm, p, _AT_EACH_POWER, limit):
            return False
        p *= _POWER_FACTOR
    return True


@part
def _round_to_sets(
    arrays: LossArrays, choices: Choices, work: Workspace, random: Ints, design: Layers, stages: int
) -> None:
    """Hold a random part of the layers at each stage, so that the rest can make up for it."""
    (coatings, thickness), most_nm = design, choices.most_nm
    for stages_left in range(stages, 0, -1):
        for i, c in enumerate(coatings):
            is_loose = choices.allowed_size[c] > 0 and work.plan.low[i] < work.plan.high[i]
            if is_loose and uniform(random) * stages_left < 1:
                gap = (choices.high[c] - choices.low[c]) / (choices.allowed_size[c] - 1)
                rounded = nearest(choices, c, thickness[i] + (uniform(random) - 0.5) * gap / 2)
                if sum_of(thickness) + rounded - thickness[i] > most_nm:
                    rounded = next_allowed(choices, c, rounded, np.int64(-1))
                work.plan.low[i] = work.plan.high[i] = thickness[i] = rounded
        if stages_left > 1 or choices.any_ranges:
            minimise(arrays, work, thickness, most_nm, _ROUNDING_POWER, _BETWEEN_ROUNDINGS, np.inf)


@step
def _step_along_sets(
    arrays: LossArrays, choices: Choices, work: Workspace, design: Layers
) -> float:
    """Move single layers by one step of their set while that lowers the true loss; return that."""
    coatings, thickness = design
    loss, improved = _loss(arrays, work, thickness), True
    while improved and not work.halt[0]:
        improved = False
        for i, c in enumerate(coatings):
            for way in (-1, 1):
                kept, thickness[i] = thickness[i], next_allowed(choices, c, thickness[i], way)
                if thickness[i] != kept and sum_of(thickness) <= choices.most_nm:
                    tried = _loss(arrays, work, thickness)
                    if tried < loss:
                        loss, improved = tried, True
                        work.plan.low[i] = work.plan.high[i] = thickness[i]
                        break
                thickness[i] = kept
    return loss


@part
def _loss_when_rounded(
    descent: NewtonDescent, choices: Choices, design: Layers, limit: float, record: float
) -> float:
    """On all points, after steps along the sets; infinite if it gives up."""
    working, judging, work = descent.working, descent.judging, descent.work
    _loss(working, work, design.thickness)
    if work.evaluation.scalars[LEAST_LOSS] > _ROUNDED_MARGIN * limit:
        return np.inf
    if _step_along_sets(working, choices, work, design) > _STEPPED_MARGIN * limit:
        return np.inf
    loss = _loss(judging, work, design.thickness)
    if loss < _STEPPED_MARGIN * record:
        loss = _step_along_sets(judging, choices, work, design)
    return loss


@part
def _loss_when_judged(
    judging: LossArrays,
    work: Workspace,
    thickness: Floats,
    most_nm: float,
    limit: float,
    record: float,
) -> float:
    """After a descent on all points or runs; infinite if it gives up."""
    scalars, power = work.evaluation.scalars, _JUDGING_POWER
    if has_runs(judging):
        _loss(judging, work, thickness)
        if scalars[LEAST_LOSS] > _MANY_RUNS_MARGIN * limit:
            return np.inf
    stop = _ON_MANY_RUNS if has_runs(judging) else _ON_ALL_POINTS
    if not minimise(judging, work, thickness, most_nm, power, stop, limit):
        return np.inf
    if scalars[LEAST_LOSS] < NEW_RECORD * record and not has_runs(judging):
        minimise(judging, work, thickness, most_nm, _POWER_FACTOR * power, _FOR_A_RECORD, np.inf)
    return float(scalars[LOSS])


@step
def refine(
    descent: NewtonDescent,
    choices: Choices,
    random: Ints,
    design: Layers,
    count: int,
    room: Room,
    limit: float,
    record: float,
) -> tuple[int, float]:
    """The new count, and the true loss: infinite if it gives up."""
    (working, judging, work, screening, screening_limit), most_nm = descent, choices.most_nm
    power = _SOFTEST_POWER if uniform(random) < 0.5 else _SOFT_POWER
    is_screened, budget = False, room.budget
    if has_runs(working):
        is_new_start = limit == np.inf  # which first descends as it is
        is_screened = not is_new_start and uniform(random) < _SCREENING_CHANCE
        budget = min(budget, count + between(random, 0, 0 if is_new_start else _MOST_ADDED_LAYERS))
    if choices.up_to:
        arrays = screening if is_screened else working
        count, goes_on = choose_layers(
            arrays, choices, work, random, design, count, Room(budget, room.swing), power, limit
        )
        if not goes_on:
            return count, np.inf
        count = tidy(choices, design, count, budget, _TOO_THIN)
    design = Layers(design.coatings[:count], design.thickness[:count])
    thickness, loss = design.thickness, np.inf
    prepare(choices, work, design.coatings)
    for i in range(count):
        thickness[i] = min(max(thickness[i], work.plan.low[i]), work.plan.high[i])

    if is_screened and not _descend_relaxed(
        screening, work, thickness, most_nm, power, screening_limit
    ):
        return count, np.inf
    at_once = choices.any_sets and not choices.up_to and uniform(random) < _ROUND_AT_ONCE_CHANCE
    if not (at_once or _descend_relaxed(working, work, thickness, most_nm, power, limit)):
        return count, np.inf

    if choices.any_sets:
        _round_to_sets(working, choices, work, random, design, 1 if at_once else _ROUNDING_STAGES)
        loss = _loss_when_rounded(descent, choices, design, limit, record)
        if loss == np.inf:
            return count, np.inf

    if choices.any_ranges:
        loss = _loss_when_judged(judging, work, thickness, most_nm, limit, record)
    return count, loss if sum_of(thickness) <= most_nm else np.inf


@kernel
def sharpen(
    arrays: LossArrays, choices: Choices, work: Workspace, design: Layers, power: float, stop: Stop
) -> None:
    """Descend at this power, moving only the layers that have a range."""
    prepare(choices, work, design.coatings)
    for i, c in enumerate(design.coatings):
        if choices.allowed_size[c]:
            work.plan.low[i] = work.plan.high[i] = design.thickness[i]
    minimise(arrays, work, design.thickness, choices.most_nm, power, stop, np.inf)
