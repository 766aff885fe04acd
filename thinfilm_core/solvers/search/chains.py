"""Basin hopping: mutate, descend on the working samples, accept or reject on all samples."""

from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.compiled import inline, kernel, step
from thinfilm_core.solvers.search.descent import Choices, Scratch, glide, snap, sweep
from thinfilm_core.solvers.search.moves import mutate, uniform
from thinfilm_core.solvers.search.optics import Samples, climb

_MOST_POLISH_WORK = 1_000_000  # layers² x blocks of samples


class Designs(NamedTuple):
    """One design per chain."""

    coatings: Ints  # [chain, layer]
    thickness: Floats  # [chain, layer]
    loss: Floats  # [chain]; infinite until the design has been improved once


@inline
def _keep(into: Designs, chain: int, coatings: Ints, thickness: Floats, loss: float) -> None:
    for i in range(len(coatings)):
        into.coatings[chain, i], into.thickness[chain, i] = coatings[i], thickness[i]
    into.loss[chain] = loss


@step
def _descend(
    working: Samples,
    choices: Choices,
    scratch: Scratch,
    coatings: Ints,
    thickness: Floats,
    limit: float,
    state: Ints,
) -> bool:
    """Reach a nearby allowed optimum; give up as soon as `limit` is out of reach."""
    if choices.free_order or uniform(state) < 0.5:
        sweep(working, choices, scratch, coatings, thickness)
    for steps, tolerance, reach in ((10, 1e-3, 1.3), (30, 3e-4, 1.05)):
        loss = glide(working, choices, scratch, coatings, thickness, steps, tolerance, np.False_)
        if loss > limit * reach:
            return False
    if choices.any_sets:
        snap(choices, coatings, thickness)
        for _ in range(3):
            if not sweep(working, choices, scratch, coatings, thickness):
                break
        return climb(working, coatings, thickness, scratch.rho, scratch.trip) < limit * 1.05
    return True


@kernel
def hop(
    working: Samples,
    judging: Samples,
    choices: Choices,
    scratch: Scratch,
    current: Designs,
    best: Designs,
    mates: Designs,
    states: Ints,
    temperatures: Floats,
    chain: int,
    hops: int,
) -> None:
    """Advance one chain. A temperature is the relative rise in loss that it often accepts."""
    state = states[chain : chain + 1]
    for _ in range(hops):
        coatings, thickness = current.coatings[chain].copy(), current.thickness[chain].copy()
        before = current.loss[chain]
        if before < np.inf:
            mate = int(uniform(state) * len(temperatures))
            mutate(choices, state, coatings, thickness, mates.coatings[mate], mates.thickness[mate])
        limit = (abs(before) + 1e-7) * uniform(state) ** -temperatures[chain]
        if not _descend(working, choices, scratch, coatings, thickness, limit, state):
            continue
        loss = climb(judging, coatings, thickness, scratch.rho, scratch.trip)
        if choices.any_ranges and loss < before * 1.03:
            loss = glide(
                judging, choices, scratch, coatings, thickness, np.int64(10), 1e-4, np.True_
            )
        if loss < best.loss[chain]:
            # What suits the working samples may be one step off the best for all of them.
            if len(coatings) ** 2 * len(judging.base) < _MOST_POLISH_WORK:
                loss = _polish(judging, choices, scratch, coatings, thickness, loss)
            _keep(best, chain, coatings, thickness, loss)
        if loss < limit:
            _keep(current, chain, coatings, thickness, loss)


@step
def _polish(
    samples: Samples,
    choices: Choices,
    scratch: Scratch,
    coatings: Ints,
    thickness: Floats,
    loss: float,
) -> float:
    for i in range(len(coatings)):
        allowed = choices.allowed[coatings[i], : choices.allowed_size[coatings[i]]]
        for j in range(len(allowed) - 1):
            kept = thickness[i]
            if kept == allowed[j] or kept == allowed[j + 1]:
                thickness[i] = allowed[j + 1] if kept == allowed[j] else allowed[j]
                tried = climb(samples, coatings, thickness, scratch.rho, scratch.trip)
                if tried < loss:
                    loss = tried
                else:
                    thickness[i] = kept
    if choices.any_ranges:
        return glide(samples, choices, scratch, coatings, thickness, np.int64(40), 1e-7, np.True_)
    return loss
