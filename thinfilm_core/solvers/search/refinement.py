"""From a disturbed design to an allowed local optimum, for any specification."""

from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.compiled import inline, kernel, step
from thinfilm_core.solvers.search.choices import Choices, nearest, next_allowed, sum_of
from thinfilm_core.solvers.search.merit.norms import LEAST_LOSS, LOSS, PointBlocks, measure
from thinfilm_core.solvers.search.moves import uniform
from thinfilm_core.solvers.search.newton import Workspace, minimise, prepare
from thinfilm_core.solvers.search.structure import Layers, add_needles, grow, tidy

_JUDGING_POWER = 128.0
_ROUNDING_STAGES = 3


class Newton(NamedTuple):
    """What a chain needs to descend by Newton's method."""

    working: PointBlocks  # thinned points
    judging: PointBlocks  # all of them
    work: Workspace


@inline
def _is_sharp(arrays: PointBlocks) -> bool:
    """Whether a worst point counts, so that the norm's power matters."""
    return bool(arrays.group[-1] > 0 or not arrays.merit_power)


@step
def _synthesise(
    newton: Newton,
    choices: Choices,
    state: Ints,
    design: Layers,
    count: int,
    budget: int,
    power: float,
) -> int:
    """Let layers shrink to nothing, and fill the room with needles, or grow where none helps."""
    arrays, work = newton.working, newton.work
    most, idle = 0, 0
    while True:
        count = tidy(choices, design, count, budget, 0.0)
        prepare(choices, work, design.coatings[:count])
        for i in range(choices.outer, count - choices.inner):
            work.low[i] = 0.0
        minimise(
            arrays, work, design.thickness[:count], choices.most_nm, power, (12.0, 4e-3), np.inf
        )
        count = tidy(choices, design, count, budget, 0.1)
        most, idle = (count, 0) if count > most else (most, idle + 1)
        if count >= budget or idle > 1:
            return tidy(choices, design, count, budget, 0.5)
        before = count
        for _ in range(1 + (budget - count) // 8):
            count = add_needles(arrays, choices, work, state, design, count, budget)
        if count == before and count + 2 > budget:
            return tidy(choices, design, count, budget, 0.5)
        if count == before or (idle and count + 2 <= budget):
            count = grow(choices, state, design, count)


@step
def _round(
    newton: Newton, choices: Choices, state: Ints, coatings: Ints, thickness: Floats, stages: int
) -> None:
    """Put the layers on their sets a few at a time, so that the rest can make up for it."""
    work = newton.work
    for stage in range(stages, 0, -1):
        for i, c in enumerate(coatings):
            if (
                choices.allowed_size[c]
                and work.low[i] < work.high[i]
                and uniform(state) * stage < 1
            ):
                gap = (choices.high[c] - choices.low[c]) / (choices.allowed_size[c] - 1)
                wanted = nearest(choices, c, thickness[i] + (uniform(state) - 0.5) * gap / 2)
                if sum_of(thickness) + wanted - thickness[i] > choices.most_nm:
                    wanted = next_allowed(choices, c, wanted, np.int64(-1))
                work.low[i] = work.high[i] = thickness[i] = wanted
        if stage > 1 or choices.any_ranges:
            minimise(newton.working, work, thickness, choices.most_nm, 16.0, (5.0, 3e-3), np.inf)


@step
def _step_along_sets(
    arrays: PointBlocks, choices: Choices, work: Workspace, coatings: Ints, thickness: Floats
) -> float:
    """Move single layers by one step while that lowers the true loss."""
    rows, scalars = work.rows[: len(coatings)], work.evaluation.scalars
    measure(arrays, work.evaluation, rows, thickness, 2.0)
    loss, improved = scalars[LOSS], True
    while improved:
        improved = False
        for i, c in enumerate(coatings):
            for way in (-1, 1):
                kept, thickness[i] = thickness[i], next_allowed(choices, c, thickness[i], way)
                if thickness[i] != kept and sum_of(thickness) <= choices.most_nm:
                    measure(arrays, work.evaluation, rows, thickness, 2.0)
                    if scalars[LOSS] < loss:
                        loss, improved = scalars[LOSS], True
                        work.low[i] = work.high[i] = thickness[i]
                        break
                thickness[i] = kept
    return float(loss)


@step
def refine(
    newton: Newton,
    choices: Choices,
    state: Ints,
    design: Layers,
    count: int,
    budget: int,
    marks: tuple[float, float],
) -> tuple[int, float]:
    """The new count and loss. `marks` are the loss to give up above, and the chain's record."""
    (working, judging, work), (limit, record) = newton, marks
    sharp, scalars, most_nm = _is_sharp(working), work.evaluation.scalars, choices.most_nm
    power = 2.0 if uniform(state) < 0.5 else 8.0
    if choices.up_to:
        count = _synthesise(newton, choices, state, design, count, budget, power)
    coatings, thickness = design.coatings[:count], design.thickness[:count]
    prepare(choices, work, coatings)
    for i in range(count):
        thickness[i] = min(max(thickness[i], work.low[i]), work.high[i])
    # The best design of a coarse set may lie far from any optimum of the range around it.
    direct = choices.any_sets and not choices.up_to and uniform(state) < 0.25
    while power < _JUDGING_POWER and not direct:
        effort = (40.0, 2e-3) if sharp else (100.0, 5e-4)
        if not minimise(working, work, thickness, most_nm, power, effort, limit):
            return count, np.inf
        power *= 4 if sharp else _JUDGING_POWER
    loss = np.inf
    if choices.any_sets:
        _round(newton, choices, state, coatings, thickness, 1 if direct else _ROUNDING_STAGES)
        measure(working, work.evaluation, work.rows[:count], thickness, 2.0)
        if (
            scalars[LEAST_LOSS] > 3 * limit
            or _step_along_sets(working, choices, work, coatings, thickness) > 1.1 * limit
        ):
            return count, np.inf
        measure(judging, work.evaluation, work.rows[:count], thickness, 2.0)
        loss = scalars[LOSS]
        if loss < 1.1 * record:
            loss = _step_along_sets(judging, choices, work, coatings, thickness)
    if choices.any_ranges:
        if not minimise(judging, work, thickness, most_nm, _JUDGING_POWER, (25.0, 5e-4), limit):
            return count, np.inf
        if scalars[LEAST_LOSS] < 0.999 * record:
            minimise(judging, work, thickness, most_nm, 4 * _JUDGING_POWER, (60.0, 5e-5), np.inf)
        loss = scalars[LOSS]
    return count, loss if sum_of(thickness) <= most_nm else np.inf


@kernel
def sharpen(
    arrays: PointBlocks, choices: Choices, work: Workspace, design: Layers, power: float
) -> None:
    """Descend to the end at this power, moving only the layers that have a range."""
    prepare(choices, work, design.coatings)
    for i, c in enumerate(design.coatings):
        if choices.allowed_size[c]:
            work.low[i] = work.high[i] = design.thickness[i]
    minimise(arrays, work, design.thickness, choices.most_nm, power, (60.0, 2e-6), np.inf)
