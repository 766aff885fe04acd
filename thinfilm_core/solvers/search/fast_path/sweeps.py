"""A sweep: each layer in turn takes its best thickness on a grid, which can leave a local optimum.

The layers above map a reflection coefficient ρ to r = (a + bρ) / (1 + cρ), and those below reduce
to their own ρ. So a trial costs one pass over the samples, however many layers there are. See
docs/methods.md ("The fast path").
"""

from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats, Ints, Singles
from thinfilm_core.compiled import inline, kernel, step
from thinfilm_core.solvers.lanes import Lanes, aligned, join, load, norm, real, store, total
from thinfilm_core.solvers.search.choices import Choices, Layers
from thinfilm_core.solvers.search.fast_path.mean_loss import Amplitudes, MeanLoss, loss_of
from thinfilm_core.solvers.search.reflection import Samples, round_trip

_FEWEST_TRIALS, _MOST_TRIALS = 8, 32  # thicknesses tried for one layer and coating
_TRIALS_PER_RADIAN = 2  # enough to land in each basin
_RELATIVE_ROUNDING, _ABSOLUTE_ROUNDING = 1e-5, 2e-8  # of a loss; less is not a gain
_UNCHANGED = -1


class Grid(NamedTuple):
    """The thicknesses that a sweep tries, and its working memory."""

    thickness: Floats  # [coating, trial]
    size: Ints  # [coating]
    trip: Singles  # [coating, block, trial], complex: their round-trip factors
    outer_map: Singles  # [3, block], complex: a, b and c
    losses: Singles  # [trial]


def grid_for(choices: Choices, blocks: int) -> Grid:
    coatings = len(choices.low)
    thickness, sizes = np.zeros((coatings, _MOST_TRIALS)), np.zeros(coatings, np.int64)
    for c, (low, high) in enumerate(zip(choices.low, choices.high, strict=True)):
        if allowed := choices.allowed_size[c]:
            picks = np.linspace(0, allowed - 1, min(allowed, _MOST_TRIALS))
            tried = choices.allowed[c, picks.round().astype(int)]
        else:
            wanted = _TRIALS_PER_RADIAN * (high - low) / choices.nm_per_radian[c]
            tried = np.linspace(low, high, int(np.clip(wanted, _FEWEST_TRIALS, _MOST_TRIALS)))
        thickness[c, : len(tried)], sizes[c] = tried, len(tried)
    trip = aligned(coatings, blocks, _MOST_TRIALS, 2)
    return Grid(thickness, sizes, trip, aligned(3, blocks, 2), aligned(_MOST_TRIALS))


@kernel
def tabulate_grid(samples: Samples, grid: Grid) -> None:
    """Fill `grid.trip`, which must be done again for other samples."""
    for coating in range(len(grid.size)):
        for block in range(samples.turns.shape[1]):
            turns = load(samples.turns, (coating, block))
            for trial in range(grid.size[coating]):
                factor = round_trip(turns, grid.thickness[coating, trial], samples.lossy[coating])
                store(grid.trip, (coating, block, trial), factor)


@inline
def _through(outer_map: Singles, block: int, f: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The outer layers' map, extended inward through an interface."""
    a, b = load(outer_map, (0, block)), load(outer_map, (1, block))
    c = load(outer_map, (2, block))
    inverse = 1.0 / (1.0 + c * f)
    return (a + b * f) * inverse, (b + a * f) * inverse, (c + f) * inverse


@inline
def _try_coating(
    mean: MeanLoss, amplitudes: Amplitudes, grid: Grid, layer: int, films: tuple[int, int, int]
) -> float:
    """Fill `grid.losses` for one layer. `films` are the one above it, its own and the one below.

    Returns the loss with the layer's present round trip.
    """
    (above, coating, below), fresnel, losses = films, mean.samples.fresnel, grid.losses
    for trial in range(grid.size[coating]):
        store(losses, (trial,), real(0.0))
    present = real(0.0)
    for block in range(len(mean.base)):
        a, b, c = _through(grid.outer_map, block, load(fresnel, (above, coating, block)))
        f, rho = load(fresnel, (coating, below, block)), load(amplitudes.rho, (layer + 1, block))
        rho = (f + rho) / (1.0 + f * rho)
        b, c = b * rho, c * rho
        base, slope = load(mean.base, (block,)), load(mean.slope, (block,))
        trip = load(amplitudes.trip, (layer, block))
        present = present + (base + slope * norm(a + b * trip) / norm(1.0 + c * trip))
        for trial in range(grid.size[coating]):
            trip = load(grid.trip, (coating, block, trial))
            loss = base + slope * (norm(a + b * trip) / norm(1.0 + c * trip))
            store(losses, (trial,), load(losses, (trial,)) + loss)
    return total(present)


@step
def sweep(
    mean: MeanLoss, choices: Choices, amplitudes: Amplitudes, grid: Grid, design: Layers
) -> int:
    """From the air inward. Returns how many layers changed."""
    (coatings, thickness), outer_map = design, grid.outer_map
    loss_of(mean, amplitudes, coatings, thickness)
    outside, blocks, layers = len(choices.low), len(mean.base), len(coatings)
    for block in range(blocks):
        for row in range(3):
            store(outer_map, (row, block), join(row == 1, 0.0))  # r = ρ
    changed, above = 0, outside
    for i in range(layers):
        below, current = coatings[i + 1] if i + 1 < layers else outside, coatings[i]
        least, best_trial = np.inf, _UNCHANGED
        for turn in range(outside if choices.free_order else 1):
            coating = (current + turn) % outside
            present = _try_coating(mean, amplitudes, grid, i, (above, coating, below))
            if coating == current:
                least = present * (1 - _RELATIVE_ROUNDING) - _ABSOLUTE_ROUNDING
            for trial in range(grid.size[coating]):
                loss = total(load(grid.losses, (trial,)))
                if loss < least:
                    least, best_trial = loss, trial
                    coatings[i], thickness[i] = coating, grid.thickness[coating, trial]
        changed += best_trial != _UNCHANGED
        for block in range(blocks):  # the layer joins the outer ones
            f = load(mean.samples.fresnel, (above, coatings[i], block))
            a, b, c = _through(outer_map, block, f)
            trip = load(amplitudes.trip, (i, block))
            if best_trial != _UNCHANGED:
                trip = load(grid.trip, (coatings[i], block, best_trial))
            store(outer_map, (0, block), a)
            store(outer_map, (1, block), b * trip)
            store(outer_map, (2, block), c * trip)
        above = coatings[i]
    return changed
