"""Local improvement of a mean of R: sweeps over a grid of thicknesses, and L-BFGS.

This merit is linear in R, which makes a sweep cheap. Every other merit descends by `newton`.
"""

from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats, Ints, Singles
from thinfilm_core.compiled import inline, kernel, step
from thinfilm_core.solvers.lanes import Lanes, join, load, norm, real, store, total
from thinfilm_core.solvers.search.choices import Choices, next_allowed, snap
from thinfilm_core.solvers.search.moves import uniform
from thinfilm_core.solvers.search.reflection import Samples, reflect, round_trip, thickness_gradient

MEMORY = 8  # steps that the quasi-Newton method remembers


class Scratch(NamedTuple):
    """One thread's working memory."""

    rho: Singles  # [layer + 1, block], complex
    trip: Singles  # [layer, block], complex
    outer: Singles  # [3, block], complex: the layers above map ρ to (a + bρ) / (1 + cρ)
    adjoint: Singles  # [block], complex
    grid_trip: Singles  # [coating, block, i], complex: round-trip factors of the grid
    sums: Singles  # [i]
    vectors: Floats  # [5, layer]
    steps: Floats  # [2, MEMORY, layer]: past moves, and the changes of gradient over them
    products: Floats  # [2, MEMORY]


@kernel
def tabulate_grid(samples: Samples, choices: Choices, scratch: Scratch) -> None:
    for coating in range(len(choices.low)):
        for block in range(len(samples.base)):
            turns = load(samples.turns, (coating, block))
            for i in range(choices.grid_size[coating]):
                factor = round_trip(turns, choices.grid[coating, i], samples.lossy[coating])
                store(scratch.grid_trip, (coating, block, i), factor)


@inline
def _through(outer: Singles, block: int, f: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The outer layers' map, extended inward through an interface."""
    a, b, c = load(outer, (0, block)), load(outer, (1, block)), load(outer, (2, block))
    inverse = 1.0 / (1.0 + c * f)
    return (a + b * f) * inverse, (b + a * f) * inverse, (c + f) * inverse


@step
def sweep(
    samples: Samples, choices: Choices, scratch: Scratch, coatings: Ints, thickness: Floats
) -> int:
    """Give each layer in turn its best value on the grid; return how many changed.

    With the layers above and below reduced to four numbers per sample, a trial costs one pass over
    the samples, however many layers there are.
    """
    reflect(samples, coatings, thickness, scratch.rho, scratch.trip)
    outside, blocks, layers = len(choices.low), len(samples.base), len(coatings)
    outer, sums, grid_trip = scratch.outer, scratch.sums, scratch.grid_trip
    for block in range(blocks):
        for row in range(3):
            store(outer, (row, block), join(row == 1, 0.0))
    changed, above = 0, outside
    for i in range(layers):
        below = coatings[i + 1] if i + 1 < layers else outside
        current = coatings[i]
        best, best_coating, best_choice = np.inf, current, -1
        for turn in range(outside if choices.free_order else 1):
            coating = (current + turn) % outside
            count = choices.grid_size[coating]
            for choice in range(count):
                store(sums, (choice,), real(0.0))
            unchanged = real(0.0)
            for block in range(blocks):
                a, b, c = _through(outer, block, load(samples.fresnel, (above, coating, block)))
                f = load(samples.fresnel, (coating, below, block))
                inner = load(scratch.rho, (i + 1, block))
                inner = (f + inner) / (1.0 + f * inner)
                b, c = b * inner, c * inner
                base, slope = load(samples.base, (block,)), load(samples.slope, (block,))
                e = load(scratch.trip, (i, block))
                unchanged = unchanged + (base + slope * norm(a + b * e) / norm(1.0 + c * e))
                for choice in range(count):
                    e = load(grid_trip, (coating, block, choice))
                    loss = base + slope * (norm(a + b * e) / norm(1.0 + c * e))
                    store(sums, (choice,), load(sums, (choice,)) + loss)
            if turn == 0:
                best = total(unchanged) * (1 - 1e-5) - 2e-8  # rounding must not pass for a gain
            for choice in range(count):
                loss = total(load(sums, (choice,)))
                if loss < best:
                    best, best_coating, best_choice = loss, coating, choice
        if best_choice >= 0:
            coatings[i], thickness[i] = best_coating, choices.grid[best_coating, best_choice]
            changed += 1
        for block in range(blocks):
            a, b, c = _through(outer, block, load(samples.fresnel, (above, best_coating, block)))
            e = load(scratch.trip, (i, block))
            if best_choice >= 0:
                e = load(grid_trip, (best_coating, block, best_choice))
            store(outer, (0, block), a)
            store(outer, (1, block), b * e)
            store(outer, (2, block), c * e)
        above = best_coating
    return changed


@inline
def _dot(a: Floats, b: Floats) -> float:
    result = 0.0
    for i in range(len(a)):
        result += a[i] * b[i]
    return result


@step
def _newton_direction(scratch: Scratch, taken: int, direction: Floats) -> None:
    """Multiply `direction` by the L-BFGS inverse Hessian (the two-loop recursion)."""
    moves, changes = scratch.steps[0], scratch.steps[1]
    curvature, alpha = scratch.products[0], scratch.products[1]
    oldest = max(taken - MEMORY, 0)
    for age in range(taken - 1, oldest - 1, -1):
        k = age % MEMORY
        alpha[k] = _dot(moves[k], direction) / curvature[k]
        for i in range(len(direction)):
            direction[i] -= alpha[k] * changes[k, i]
    k = (taken - 1) % MEMORY
    factor = curvature[k] / _dot(changes[k], changes[k])
    for i in range(len(direction)):
        direction[i] *= factor
    for age in range(oldest, taken):
        k = age % MEMORY
        beta = _dot(changes[k], direction) / curvature[k]
        for i in range(len(direction)):
            direction[i] += (alpha[k] - beta) * moves[k, i]


@step
def lbfgs(
    samples: Samples,
    choices: Choices,
    scratch: Scratch,
    coatings: Ints,
    thickness: Floats,
    most_steps: int | np.int64,
    tolerance: float,
    ranges_only: np.bool_,
) -> float:
    """Projected L-BFGS on the thicknesses, measured in radians of phase; returns the loss.

    Thickness sets are treated as ranges, unless `ranges_only` holds those layers still. Pass
    constants as NumPy scalars: numba would compile this again for each Python literal.
    """
    gradient, next_gradient = scratch.vectors[0], scratch.vectors[1]
    direction, trial, movable = scratch.vectors[2], scratch.vectors[3], scratch.vectors[4]
    layers, taken = len(coatings), 0
    loss = reflect(samples, coatings, thickness, scratch.rho, scratch.trip)
    thickness_gradient(samples, coatings, scratch.rho, scratch.trip, scratch.adjoint, gradient)
    for _ in range(most_steps):
        for i in range(layers):
            c = coatings[i]
            stop = choices.low[c] if gradient[i] > 0 else choices.high[c]
            movable[i] = thickness[i] != stop and not (ranges_only and choices.allowed_size[c])
            direction[i] = -gradient[i] * choices.scale[c] * movable[i]
        if not _dot(direction, direction) > 0:
            break
        if taken:
            _newton_direction(scratch, taken, direction)
        size = np.sqrt(_dot(direction, direction))
        length = min(1.0, 1.0 / size) if taken else 0.2 / size
        next_loss = np.inf
        for _ in range(5):
            for i in range(layers):
                c = coatings[i]
                moved = thickness[i] + length * direction[i] * choices.scale[c] * movable[i]
                trial[i] = min(max(moved, choices.low[c]), choices.high[c])
            next_loss = reflect(samples, coatings, trial, scratch.rho, scratch.trip)
            if next_loss < loss:
                break
            length *= 0.3
        if not next_loss < loss:
            break
        thickness_gradient(
            samples, coatings, scratch.rho, scratch.trip, scratch.adjoint, next_gradient
        )
        k = taken % MEMORY
        for i in range(layers):
            scale = choices.scale[coatings[i]]
            scratch.steps[0, k, i] = (trial[i] - thickness[i]) / scale
            scratch.steps[1, k, i] = (next_gradient[i] - gradient[i]) * scale * movable[i]
            thickness[i], gradient[i] = trial[i], next_gradient[i]
        scratch.products[0, k] = _dot(scratch.steps[0, k], scratch.steps[1, k])
        taken = taken + 1 if scratch.products[0, k] > 0 else 0
        gain, loss = loss - next_loss, next_loss
        if gain < tolerance * loss:
            break
    return loss


@kernel
def loss_and_gradient(
    samples: Samples, scratch: Scratch, rows: Ints, thickness: Floats, out: Floats
) -> float:
    loss = reflect(samples, rows, thickness, scratch.rho, scratch.trip)
    thickness_gradient(samples, rows, scratch.rho, scratch.trip, scratch.adjoint, out)
    return loss


@step
def descend(
    samples: Samples,
    choices: Choices,
    scratch: Scratch,
    coatings: Ints,
    thickness: Floats,
    limit: float,
    state: Ints,
) -> bool:
    """Reach a nearby allowed optimum; give up as soon as `limit` is out of reach."""
    if choices.free_order or uniform(state) < 0.5:
        sweep(samples, choices, scratch, coatings, thickness)
    for steps, tolerance, reach in ((10, 1e-3, 1.3), (30, 3e-4, 1.05)):
        loss = lbfgs(samples, choices, scratch, coatings, thickness, steps, tolerance, np.False_)
        if loss > limit * reach:
            return False
    if choices.any_sets:
        snap(choices, coatings, thickness)
        for _ in range(3):
            if not sweep(samples, choices, scratch, coatings, thickness):
                break
        return reflect(samples, coatings, thickness, scratch.rho, scratch.trip) < limit * 1.05
    return True


@step
def polish(
    samples: Samples,
    choices: Choices,
    scratch: Scratch,
    coatings: Ints,
    thickness: Floats,
    loss: float,
) -> float:
    """Try each layer one step either way, then descend to the end."""
    for i in range(len(coatings)):
        for way in (-1, 1):
            kept, thickness[i] = thickness[i], next_allowed(choices, coatings[i], thickness[i], way)
            if thickness[i] != kept:
                tried = reflect(samples, coatings, thickness, scratch.rho, scratch.trip)
                if tried < loss:
                    loss = tried
                    break
                thickness[i] = kept
    if choices.any_ranges:
        return lbfgs(samples, choices, scratch, coatings, thickness, np.int64(40), 1e-7, np.True_)
    return loss
