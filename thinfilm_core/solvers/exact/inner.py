"""The table of all inner stacks. See docs/methods.md ("The bound", "Bins", "Low reflectance").

If an inner stack's admittance lies at hyperbolic distance x from the middle layer's, its *leak* is
g = sech x. Outer stacks have a leak h, and whatever the middle thickness, 1 - R >= gh. For R to be
low instead, |ρe| must match a size that the outer stack sets.

So an inner stack's *features* are, in this order:

    for each bin to reflect, and each floor     the harmonic mean of g
    for each bin to suppress, and each ceiling  the mean of the least |ρe|
    for those again                             minus the mean of |ρ|, the greatest |ρe|
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from thinfilm_core import limits
from thinfilm_core.arrays import Complexes, Floats, Ints, Singles
from thinfilm_core.compiled import inline, kernel
from thinfilm_core.problem import Problem
from thinfilm_core.solvers.exact.bins import STAGE, Bins, bin_mean, put_column, sphere_mean
from thinfilm_core.solvers.exact.interface_bound import least_nearness
from thinfilm_core.solvers.exact.options import Options, options_per_layer
from thinfilm_core.solvers.exact.tree import Tree, minima_tree, similarity_order
from thinfilm_core.solvers.lanes import WIDTH, aligned

_STACK_BYTES, _FEATURE_BYTES, _COLUMN_BYTES = 32, 16, 20  # with the copies made while building
_FEWEST_COLUMNS = 96  # tuned: of single samples, however short memory is
_MOST_STACKS, _MOST_TABLE_WORK = 400_000, 300_000_000  # tuned: stacks; and stacks x samples
_MOST_INNER_PER_OUTER = 2  # tuned: the two halves should be about as many
_CHUNK = 200_000  # tuned: admittances held at a time
_LEAST_LEAK = 1e-30  # a smaller one counts as 0, which is safe, and keeps 1 / leak in range


class MiddleLayer(NamedTuple):
    """The middle layer, made of one coating."""

    position: int
    coating: int
    first_option: int
    option_count: int
    round_trip: Singles  # [group of 16 options, column] complex lanes: e, or its mean over a bin
    least_trip: Floats  # [sample]: the least |e| of its options
    trip_deviation: Floats  # [bin]: σe, the greatest deviation of an option's e over the bin


class InnerTable(NamedTuple):
    """Every inner stack, as seen from the middle layer."""

    middle: MiddleLayer
    bins: Bins
    columns: Singles  # [stage, stack] lanes: see `_write_columns`
    number: Ints  # [stack]: its options as one mixed-radix number, outermost layer highest
    tree: Tree  # of the stacks' features
    nearness: Floats  # [layer, coating, sample]: exp(-longest chain of interfaces to the middle)
    greatest_size: Floats  # [sample]: the greatest |ρ| of any inner stack


def tabulate(
    problem: Problem, options: Options, admittance: Complexes, bins: Bins
) -> list[InnerTable]:
    """One table for each coating that the middle layer may use. admittance: [material, sample]."""
    position, bins = _fit_to_memory(problem, bins)
    middles = (_middle_layer(options, bins, position, c) for c in problem.allowed(position))
    return [_table(problem, options, admittance, bins, middle) for middle in middles]


def _fit_to_memory(problem: Problem, bins: Bins) -> tuple[int, Bins]:
    """The middle layer's position, as far out as pays; and the bins with the columns that fit."""
    counts = options_per_layer(problem)
    tables = max(len(problem.allowed(layer)) for layer in range(problem.layers))
    table_bytes = limits.PROOF_TABLE_BYTES // tables
    fixed_bytes = _STACK_BYTES + _FEATURE_BYTES * _feature_count(bins)
    fixed_bytes += _COLUMN_BYTES * len(bins.limit_columns)
    fewest = len(bins.sum_columns if bins.phase_binned else bins.sum_columns[:_FEWEST_COLUMNS])
    fitting = table_bytes // (fixed_bytes + _COLUMN_BYTES * fewest)
    most_stacks = min(fitting, _MOST_STACKS // tables, _MOST_TABLE_WORK // (len(bins.share) + 1))
    middle = problem.layers - 1
    while middle > 0:
        outer, inner = math.prod(counts[: middle - 1]), math.prod(counts[middle:])  # if it moves
        if inner > min(most_stacks, _MOST_INNER_PER_OUTER * outer):
            break
        middle -= 1
    columns = (table_bytes // math.prod(counts[middle + 1 :]) - fixed_bytes) // _COLUMN_BYTES
    return middle, bins._replace(sum_columns=bins.sum_columns[: max(columns, fewest)].copy())


def _feature_count(bins: Bins) -> int:
    return 2 * len(bins.weight) - bins.first_suppressed


def _middle_layer(options: Options, bins: Bins, position: int, coating: int) -> MiddleLayer:
    own = np.flatnonzero(options.coating == coating)
    trips = options.round_trip[np.pad(own, (0, -len(own) % WIDTH), "edge")]  # [option, sample]
    means = np.add.reduceat(trips * bins.share, bins.edges[:-1], axis=1) if trips.size else trips
    of_sum = means if bins.phase_binned else trips
    kinds = means[:, bins.limit_columns], of_sum[:, bins.sum_columns]
    by_column = np.hstack([np.pad(kind, [(0, 0), (0, -kind.shape[1] % STAGE)]) for kind in kinds])
    groups = by_column.reshape(len(trips) // WIDTH, WIDTH, -1).transpose(0, 2, 1)
    in_lanes = aligned(*groups.shape[:2], 2)
    in_lanes[:, :, 0], in_lanes[:, :, 1] = groups.real, groups.imag
    least = np.abs(trips).min(axis=0)
    deviation = np.sqrt(np.maximum(1 - np.abs(means) ** 2, 0)).max(axis=0)
    return MiddleLayer(position, coating, int(own[0]), len(own), in_lanes, least, deviation)


def _table(
    problem: Problem, options: Options, admittance: Complexes, bins: Bins, middle: MiddleLayer
) -> InnerTable:
    count = math.prod(options_per_layer(problem)[middle.position + 1 :])
    columns = aligned(middle.round_trip.shape[1] // STAGE, count)
    features = np.zeros((count, _feature_count(bins)), np.float32)
    greatest, eta = np.zeros(len(bins.share)), admittance[middle.coating]
    for first, run in _admittances(options, admittance, middle.position + 1):
        _summarise(run, eta, bins, middle, first, features, columns, greatest)
    number = similarity_order(features)
    for stage in columns:
        stage[:] = stage[number]
    at_middle = {middle.coating: np.ones(len(eta))}
    nearness = least_nearness(problem, admittance, middle.position, at_middle)
    tree = minima_tree(features[number])
    return InnerTable(middle, bins, columns, number, tree, nearness, greatest)


def _admittances(options: Options, eta: Complexes, layer: int) -> Iterator[tuple[int, Complexes]]:
    """All stacks from this layer down, in runs: the first's number, and Y [stack, sample]."""
    if layer == len(options.first):
        yield 0, eta[-1:]
        return
    own = np.arange(options.first[layer], options.end[layer])
    beneath = int(np.prod((options.end - options.first)[layer + 1 :]))
    for first, below in _admittances(options, eta, layer + 1):
        # Several options give consecutive numbers only on top of all the stacks beneath.
        at_once = max(_CHUNK // (below.size + 1), 1) if len(below) == beneath else 1
        for i in range(0, len(own), at_once):
            some = own[i : i + at_once]
            run = _add_layer(eta[options.coating[some]], options.round_trip[some], below)
            yield first + i * beneath, run


@inline
def reciprocal(z: complex) -> complex:
    """1 / z without the branches and the zero check of complex division, so that it vectorises."""
    scale = 1 / (z.real**2 + z.imag**2)
    return complex(z.real * scale, -z.imag * scale)


@inline
def squared(z: complex) -> float:
    """|z|²"""
    return z.real**2 + z.imag**2


@kernel
def _add_layer(admittance: Complexes, round_trip: Complexes, below: Complexes) -> Complexes:
    """Y [option x stack, sample] of each layer [option, sample] on each Y [stack, sample]."""
    out = np.empty((len(admittance) * len(below), below.shape[1]), np.complex128)
    for option in range(len(admittance)):
        for stack in range(len(below)):
            row = option * len(below) + stack
            for j in range(below.shape[1]):
                eta, load = admittance[option, j], below[stack, j]
                plus, minus = eta + load, (eta - load) * round_trip[option, j]
                out[row, j] = eta * (plus - minus) * reciprocal(plus + minus)
    return out


@kernel
def _summarise(
    run: Complexes,
    eta: Complexes,
    bins: Bins,
    middle: MiddleLayer,
    first: int,
    features: Singles,
    columns: Singles,
    greatest_size: Floats,
) -> None:
    """Write features [stack, feature] and columns [stage, stack] for the stacks from `first` on.

    run [stack, sample] has their admittances, and eta [sample] the middle layer's.
    """
    x, y, leak = np.empty(len(eta)), np.empty(len(eta)), np.empty(len(eta))
    cosh, size, least_size = np.empty(len(eta)), np.empty(len(eta)), np.empty(len(eta))
    for stack in range(first, first + len(run)):
        _reflections(run[stack - first], eta, bins, x, y, leak, cosh)
        for j in range(bins.edges[bins.first_suppressed], len(eta)):
            size[j] = np.sqrt(x[j] ** 2 + y[j] ** 2) if np.isfinite(x[j] + y[j]) else np.inf
            least_size[j] = size[j] * middle.least_trip[j] if size[j] < np.inf else 0.0
            greatest_size[j] = max(greatest_size[j], size[j])
        own = features[stack]
        for b in range(bins.first_suppressed):
            own[b] = 1 / bin_mean(bins, b, cosh)
        for b in range(bins.first_suppressed, len(bins.weight)):
            own[b] = bin_mean(bins, b, least_size)
            own[b + len(bins.weight) - bins.first_suppressed] = -bin_mean(bins, b, size)
        _write_columns(bins, middle, x, y, leak, own, columns[:, stack])


@inline
def _reflections(
    load: Complexes, eta: Complexes, bins: Bins, x: Floats, y: Floats, leak: Floats, cosh: Floats
) -> None:
    """For one stack's admittance, write ρ = x + iy, the leak and 1 / leak. All are [sample].

    Where the phase is binned, (x, y, leak) becomes the unit vector P = (m, g).
    """
    for j in range(len(eta)):
        rho = (eta[j] - load[j]) * reciprocal(eta[j] + load[j])
        overlap = 2 * load[j].real * eta[j].real
        sech = overlap / (squared(load[j] - eta[j]) + overlap)
        leak[j] = sech if overlap > 0 and sech > _LEAST_LEAK else 0.0  # 0 if it is undefined
        x[j], y[j], cosh[j] = rho.real, rho.imag, 1 / leak[j]
    if bins.phase_binned:
        for j in range(bins.edges[bins.first_floor]):
            scale = 2 / (1 + x[j] ** 2 + y[j] ** 2)
            x[j], y[j], leak[j] = x[j] * scale, y[j] * scale, scale - 1
            cosh[j] = max(cosh[j], 1 / leak[j]) if leak[j] > 0 else np.inf


@inline
def _write_columns(
    bins: Bins, middle: MiddleLayer, x: Floats, y: Floats, g: Floats, own: Singles, out: Singles
) -> None:
    """One stack's columns, to out [stage] lanes. `own` is its features.

    a limit   Re ρ   Im ρ   |ρ|²   1
    a bin     Re m̄   Im m̄   G      g̃
    a sample  Re ρ   Im ρ   g      0
    """
    for k, b in enumerate(bins.limit_columns):
        j = bins.edges[b]
        put_column(out[k // STAGE], k, (x[j], y[j], x[j] ** 2 + y[j] ** 2, 1.0))
    for k, j in enumerate(bins.sum_columns):
        stage = out[bins.limit_stages + k // STAGE]
        if bins.phase_binned:
            mean_x, mean_y, padded = sphere_mean(bins, j, x, y, g, middle.trip_deviation[j])
            put_column(stage, k, (mean_x, mean_y, float(np.float64(own[j])), padded))
        else:
            put_column(stage, k, (x[j], y[j], g[j], 0.0))
