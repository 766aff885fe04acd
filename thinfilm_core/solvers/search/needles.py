"""Needles: thin layers, put in where they lower the loss fastest.

The needle function is the loss's derivative by the thickness of a layer that has none yet. So a
trial needle is put in every layer at once, and one gradient rates them all; over coating runs, one
for each run. See docs/methods.md ("A free choice of layers").
"""

from thinfilm_core.arrays import Ints
from thinfilm_core.compiled import inline, part, step
from thinfilm_core.solvers.search.choices import Choices, Layers
from thinfilm_core.solvers.search.merit.derivatives import fill_columns
from thinfilm_core.solvers.search.merit.evaluation import evaluate_points
from thinfilm_core.solvers.search.merit.loss import loss_at, nominal_gradient
from thinfilm_core.solvers.search.merit.loss_arrays import LossArrays, has_runs
from thinfilm_core.solvers.search.merit.norms import smooth_loss
from thinfilm_core.solvers.search.merit.run_derivatives import needle_slopes_over_runs
from thinfilm_core.solvers.search.needle_gains import gain_of_needle, model_present_layers
from thinfilm_core.solvers.search.random_numbers import uniform
from thinfilm_core.solvers.search.structure import insert, other_coating
from thinfilm_core.solvers.search.workspace import Needles, Workspace

_NEEDLE_RADIANS = 0.05  # thin enough for the gradient to hold
_DRAWS, _DRAWS_BY_GAIN = 3, 6  # of a trial needle for each layer
_SPLIT_FACTOR = 0.6  # on the gain of a needle inside a layer, which takes two of the budget
_INSIDE_CHANCE = 0.7  # else at an interface, which needs a third material
_RATING_POWER = 8.0  # of the norms: a needle should help more than the single worst point
_USELESS = -1  # the position of a trial needle that only thickens its neighbour


@inline
def _draw_trial_needles(
    choices: Choices,
    random: Ints,
    design: Layers,
    count: int,
    may_split: bool,
    films: Ints,
    needles: Needles,
) -> int:
    """Write the design with its trial needles to `films` and `needles`; return its length.

    Needle i lies in layer i, or at its outer face if its depth is 0. The last lies under all the
    free layers.
    """
    coatings = design.coatings
    end, size = count - choices.inner, 0
    for i in range(count + 1):
        host, depth = coatings[min(i, count - 1)], 0.0
        if choices.outer <= i <= end:
            if i < end and may_split and (choices.free < 3 or uniform(random) < _INSIDE_CHANCE):
                depth = uniform(random)
            needle = other_coating(choices, random, host if i < end else coatings[max(i - 1, 0)])
            if depth:
                films[size], needles.host[size], needles.share[size] = choices.film[host], i, depth
                size += 1
            films[size], needles.host[size], needles.share[size] = choices.film[needle], 0, 0.0
            like_above = i > 0 and films[size] == films[size - 1]
            like_below = i < count and films[size] == choices.film[host]
            needles.position[i] = _USELESS if like_above or like_below else size
            needles.depth[i], needles.coating[i] = depth, needle
            size += 1
        if i < count:
            needles.row_of_layer[i] = size
            films[size], needles.host[size], needles.share[size] = choices.film[host], i, 1 - depth
            size += 1
    return size


@part
def _prepare_gains(
    arrays: LossArrays,
    choices: Choices,
    work: Workspace,
    design: Layers,
    count: int,
    size: int,
    is_first_draw: bool,
) -> None:
    """For `gain_of_needle`. The design with its needles is in `work.films` and `work.trial`."""
    needles, films, nm_per_radian = work.needles, work.films[:size], work.slopes
    for row in range(size):
        nm_per_radian[row] = choices.nm_per_radian[design.coatings[needles.host[row]]]
    for i in range(choices.outer, count - choices.inner + 1):
        if needles.position[i] != _USELESS:
            nm_per_radian[needles.position[i]] = choices.nm_per_radian[needles.coating[i]]
    evaluate_points(arrays.points, arrays.samples, work.evaluation, films, work.trial[:size])
    smooth_loss(arrays.points, arrays.norms, work.evaluation, _RATING_POWER)
    fill_columns(arrays.points, arrays.samples, work.evaluation, work.model, films, nm_per_radian)
    if is_first_draw:
        for i in range(count):
            work.plan.free[i] = choices.outer <= i < count - choices.inner
        model_present_layers(work, count)


@step
def add_needle(
    arrays: LossArrays,
    choices: Choices,
    work: Workspace,
    random: Ints,
    design: Layers,
    count: int,
    budget: int,
    by_gain: bool,
) -> int:
    """Insert the needle that helps most, if any helps and fits. Returns the new count.

    They are rated by their slope, or `by_gain`, which costs more and is not for runs.
    """
    (coatings, thickness), needles = design, work.needles
    may_split, films = count + 2 <= budget, needles.host_films[:count]
    if has_runs(arrays):  # this tells how much each run counts
        for i in range(count):
            work.films[i] = films[i] = choices.film[coatings[i]]
        loss_at(arrays, work, thickness[:count], _RATING_POWER)
    best, at, depth, coating = 0.0, 0, 0.0, 0
    for draw in range(_DRAWS_BY_GAIN if by_gain else _DRAWS):
        size = _draw_trial_needles(choices, random, design, count, may_split, work.films, needles)
        if has_runs(arrays):
            needle_slopes_over_runs(arrays, work, films, thickness[:count], size)
        else:
            for j in range(size):
                work.trial[j] = needles.share[j] * thickness[needles.host[j]]
            if by_gain:
                _prepare_gains(arrays, choices, work, design, count, size, not draw)
            else:
                nominal_gradient(arrays, work, work.films[:size], work.trial[:size], _RATING_POWER)
        for i in range(choices.outer, count - choices.inner + 1):
            row, own = needles.position[i], needles.coating[i]
            if row == _USELESS:
                continue
            if by_gain:
                thinnest = choices.low[own] / choices.nm_per_radian[own]
                rating = gain_of_needle(work, count, row, thinnest)
                rating *= _SPLIT_FACTOR if needles.depth[i] else 1
            else:
                rating = -work.slopes[row] * choices.nm_per_radian[own]
            if rating > best:
                best, at, depth, coating = rating, i, needles.depth[i], own
    if not best:
        return count
    if depth:
        count = insert(design, count, at, coatings[at], depth * thickness[at])
        at += 1
        thickness[at] *= 1 - depth
    return insert(design, count, at, coating, _NEEDLE_RADIANS * choices.nm_per_radian[coating])
