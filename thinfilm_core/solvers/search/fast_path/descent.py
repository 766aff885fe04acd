"""From a disturbed design to an allowed local optimum of a mean of R."""

from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Ints
from thinfilm_core.compiled import part, step
from thinfilm_core.solvers.search.choices import Choices, Layers, next_allowed, snap
from thinfilm_core.solvers.search.fast_path.lbfgs import Memory, lbfgs
from thinfilm_core.solvers.search.fast_path.mean_loss import Amplitudes, MeanLoss, loss_of
from thinfilm_core.solvers.search.fast_path.sweeps import Grid, sweep
from thinfilm_core.solvers.search.newton import Stop
from thinfilm_core.solvers.search.random_numbers import uniform

# Most hops fail, so a descent goes in stages. After each, it gives up if its loss is still more
# than this factor above what the chain would accept.
_ROUGH, _ROUGH_MARGIN = Stop(10, 1e-3), 1.3
_FINE, _FINE_MARGIN = Stop(30, 3e-4), 1.05
_ON_ALL_SAMPLES, _PROMISING = Stop(10, 1e-4), 1.03  # for a loss this near the chain's own
_TO_THE_END = Stop(40, 1e-7)
_OPENING_SWEEP_CHANCE = 0.5  # a sweep can also undo the hop's change
_SWEEPS_AFTER_ROUNDING = 3
_MOST_POLISH_WORK = 1_000_000  # layers² x blocks


class FastDescent(NamedTuple):
    working: MeanLoss  # on some of the samples, drawn anew each round
    judging: MeanLoss  # on all, so that no design gains by hiding a dip between those
    amplitudes: Amplitudes
    grid: Grid
    memory: Memory


@part
def _on_working_samples(
    descent: FastDescent, choices: Choices, random: Ints, design: Layers, limit: float
) -> bool:
    """Relax the sets to ranges, descend, then round and sweep. False if it gives up."""
    mean, _, amplitudes, grid, memory = descent
    if choices.free_order or uniform(random) < _OPENING_SWEEP_CHANCE:
        sweep(mean, choices, amplitudes, grid, design)
    for stop, margin in ((_ROUGH, _ROUGH_MARGIN), (_FINE, _FINE_MARGIN)):
        if lbfgs(mean, choices, amplitudes, memory, design, stop, np.False_) > limit * margin:
            return False
    if not choices.any_sets:
        return True
    snap(choices, design.coatings, design.thickness)
    for _ in range(_SWEEPS_AFTER_ROUNDING):
        if not sweep(mean, choices, amplitudes, grid, design):
            break
    return loss_of(mean, amplitudes, design.coatings, design.thickness) < limit * _FINE_MARGIN


@part
def _polish(descent: FastDescent, choices: Choices, design: Layers, loss: float) -> float:
    """What suits the working samples may be one step of a set off the best for all of them."""
    (_, mean, amplitudes, _, memory), (coatings, thickness) = descent, design
    for i in range(len(coatings)):
        for way in (-1, 1):
            kept, thickness[i] = thickness[i], next_allowed(choices, coatings[i], thickness[i], way)
            if thickness[i] != kept:
                tried = loss_of(mean, amplitudes, coatings, thickness)
                if tried < loss:
                    loss = tried
                    break
                thickness[i] = kept
    if choices.any_ranges:
        return lbfgs(mean, choices, amplitudes, memory, design, _TO_THE_END, np.True_)
    return loss


@step
def descend_fast(
    descent: FastDescent,
    choices: Choices,
    random: Ints,
    design: Layers,
    limit: float,
    record: float,
    before: float,
) -> float:
    """The new loss on all samples, or infinity if it would stay above `limit`.

    `record` is the chain's least loss so far, and `before` its present one.
    """
    _, mean, amplitudes, _, memory = descent
    if not _on_working_samples(descent, choices, random, design, limit):
        return np.inf
    loss = loss_of(mean, amplitudes, design.coatings, design.thickness)
    if choices.any_ranges and loss < before * _PROMISING:
        loss = lbfgs(mean, choices, amplitudes, memory, design, _ON_ALL_SAMPLES, np.True_)
    if loss < record and len(design.coatings) ** 2 * len(mean.base) < _MOST_POLISH_WORK:
        loss = _polish(descent, choices, design, loss)
    return loss
