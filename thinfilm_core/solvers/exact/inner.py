"""The proof's tables. A design is cut into outer layers, one middle layer, and an inner stack.

docs/methods.md derives the bounds. In short: passive layers never increase hyperbolic distance
between admittances. So if the inner stack lies at distance x from the middle layer's admittance,
and the outer layers carry that admittance to distance y from the air's, then whatever the middle
layer's thickness, 1 - R >= sech²((x + y) / 2) >= sech(x) sech(y). We call sech(x) a stack's
"leak". For R to be low, the size of the inner stack's reflection ρ must match the outer layers'.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from thinfilm_core import limits
from thinfilm_core.arrays import Complexes, Floats, Ints, Singles
from thinfilm_core.compiled import inline, kernel
from thinfilm_core.problem import Problem
from thinfilm_core.solvers.exact.bins import STAGE, Bins, bin_mean, sphere_mean
from thinfilm_core.solvers.exact.interface_bound import least_nearness
from thinfilm_core.solvers.exact.options import Options, options_per_layer
from thinfilm_core.solvers.exact.tree import Tree, minima_tree, similarity_order
from thinfilm_core.solvers.lanes import WIDTH, aligned

_BYTES_PER_FEATURE, _BYTES_PER_COLUMN = 16, 20  # with the copies made while building
_FEWEST_COLUMNS = 96
_MOST_STACKS, _MOST_TABLE_WORK = 400_000, 300_000_000  # stacks; and stacks x samples
_CHUNK = 200_000  # admittances held at a time


class MiddleLayer(NamedTuple):
    """The middle layer, made of one coating."""

    position: int
    coating: int
    first_option: int
    option_count: int
    round_trip: Singles  # [group of 16 options, column], complex
    least_trip: Floats  # [sample]: the least |trip| of its options
    trip_deviation: (
        Floats  # [bin]: the greatest standard deviation of an option's trip over the bin
    )


class InnerTable(NamedTuple):
    """Every inner stack, as seen from the middle layer."""

    middle: MiddleLayer
    bins: Bins
    limit_stages: int  # the first stages of `columns`
    columns: Singles  # [stage, stack] lanes: four numbers for each column; see `_summarise`
    number: Ints  # [stack]: its options as one mixed-radix number, outermost layer highest
    tree: Tree
    nearness: Floats  # [layer, coating, sample]: exp(-longest chain of interfaces to the middle)
    greatest_size: Floats  # [sample]: the greatest |ρ| of any inner stack


def _feature_count(bins: Bins) -> int:
    """A leak for each bin to reflect and each floor; the least and greatest |ρ| for the others."""
    return 2 * len(bins.weight) - bins.first_suppressed


def tabulate(
    problem: Problem, options: Options, admittance: Complexes, bins: Bins
) -> list[InnerTable]:
    """One table for each coating that the middle layer may use, as large as memory allows."""
    counts, tables = (
        options_per_layer(problem),
        max(map(len, map(problem.allowed, range(problem.layers)))),
    )
    budget = limits.PROOF_TABLE_BYTES // tables
    fixed = _BYTES_PER_FEATURE * (_feature_count(bins) + 2)
    fixed += _BYTES_PER_COLUMN * len(bins.limit_columns)
    least = (
        len(bins.sum_columns) if bins.phase_binned else min(len(bins.sum_columns), _FEWEST_COLUMNS)
    )
    room = min(
        budget // (fixed + _BYTES_PER_COLUMN * least),
        _MOST_STACKS // tables,
        _MOST_TABLE_WORK // (admittance.shape[1] + 1),
    )
    middle = problem.layers - 1
    while middle > 0 and math.prod(counts[middle:]) <= min(
        room, 2 * math.prod(counts[: middle - 1])
    ):
        middle -= 1
    affordable = (budget // math.prod(counts[middle + 1 :]) - fixed) // _BYTES_PER_COLUMN
    bins = bins._replace(sum_columns=bins.sum_columns[: max(affordable, least)].copy())
    return [
        _inner(problem, options, admittance, bins, _middle(options, bins, middle, coating))
        for coating in problem.allowed(middle)
    ]


def _stages(count: int) -> int:
    return -(-count // STAGE)


def _middle(options: Options, bins: Bins, position: int, coating: int) -> MiddleLayer:
    own = np.flatnonzero(options.coating == coating)
    trips = options.round_trip[
        own[np.minimum(np.arange(len(own) + -len(own) % WIDTH), len(own) - 1)]
    ]
    means = np.add.reduceat(trips * bins.share, bins.edges[:-1], axis=1) if trips.size else trips
    first = STAGE * _stages(len(bins.limit_columns))
    table = np.zeros((len(trips), first + STAGE * _stages(len(bins.sum_columns))), np.complex128)
    table[:, : len(bins.limit_columns)] = means[:, bins.limit_columns]
    table[:, first:][:, : len(bins.sum_columns)] = (means if bins.phase_binned else trips)[
        :, bins.sum_columns
    ]
    groups = table.reshape(len(trips) // WIDTH, WIDTH, -1).transpose(0, 2, 1)
    round_trip = aligned(*groups.shape[:2], 2)
    round_trip[:, :, 0], round_trip[:, :, 1] = groups.real, groups.imag
    trip_deviation = np.sqrt(np.maximum(1 - np.abs(means) ** 2, 0)).max(axis=0)
    return MiddleLayer(
        position,
        coating,
        int(own[0]),
        len(own),
        round_trip,
        np.abs(trips).min(axis=0),
        trip_deviation,
    )


def _inner(
    problem: Problem, options: Options, admittance: Complexes, bins: Bins, middle: MiddleLayer
) -> InnerTable:
    counts, samples = options_per_layer(problem), admittance.shape[1]

    def loads(layer: int) -> Iterator[tuple[int, Complexes]]:
        """The admittances of all stacks from this layer down, in numbered runs."""
        if layer == problem.layers:
            yield 0, admittance[-1:]
            return
        own, beneath = (
            np.arange(options.first[layer], options.end[layer]),
            math.prod(counts[layer + 1 :]),
        )
        for first, below in loads(layer + 1):
            at_once = max(_CHUNK // (below.size + 1), 1) if len(below) == beneath else 1
            for i in range(0, len(own), at_once):
                part = own[i : i + at_once]
                yield (
                    first + i * beneath,
                    _add_layer(admittance[options.coating[part]], options.round_trip[part], below),
                )

    count, limit_stages = math.prod(counts[middle.position + 1 :]), _stages(len(bins.limit_columns))
    stacks = aligned(limit_stages + _stages(len(bins.sum_columns)), count)
    features = np.zeros((count, _feature_count(bins)), np.float32)
    greatest_size = np.zeros(samples)
    for first, run in loads(middle.position + 1):
        _summarise(
            run, admittance[middle.coating], bins, middle, first, features, stacks, greatest_size
        )
    number = similarity_order(features)
    for stage in stacks:
        stage[:] = stage[number]
    reach = least_nearness(problem, admittance, middle.position, {middle.coating: np.ones(samples)})
    tree = minima_tree(features[number])
    return InnerTable(middle, bins, limit_stages, stacks, number, tree, reach, greatest_size)


@inline
def reciprocal(z: complex) -> complex:
    """1 / z without the branches and the zero check of complex division, so that it vectorises."""
    scale = 1 / (z.real**2 + z.imag**2)
    return complex(z.real * scale, -z.imag * scale)


@inline
def squared(z: complex) -> float:
    return z.real**2 + z.imag**2


@kernel
def _add_layer(own: Complexes, round_trip: Complexes, below: Complexes) -> Complexes:
    """The admittances of every option of a layer on top of every stack in `below`."""
    out = np.empty((len(own) * len(below), below.shape[1]), np.complex128)
    for option in range(len(own)):
        for stack in range(len(below)):
            for j in range(below.shape[1]):
                eta, load = own[option, j], below[stack, j]
                plus, minus = eta + load, (eta - load) * round_trip[option, j]
                out[option * len(below) + stack, j] = (
                    eta * (plus - minus) * reciprocal(plus + minus)
                )
    return out


@kernel
def _summarise(
    loads: Complexes,
    centre: Complexes,
    bins: Bins,
    middle: MiddleLayer,
    first: int,
    features: Singles,
    stacks: Singles,
    greatest_size: Floats,
) -> None:
    """Write the features and the sifting numbers of the stacks from `first` on.

    A limit has ρ, |ρ|² and 1. A clear bin has the mean of 2ρ / (1 + |ρ|²), the leak's harmonic
    mean, and the padded leak. Any other sample has ρ and its leak.
    """
    samples, bin_count = len(centre), len(bins.weight)
    x, y, leak = np.empty(samples), np.empty(samples), np.empty(samples)
    cosh, size, dimmed = np.empty(samples), np.empty(samples), np.empty(samples)
    sum_start = len(bins.limit_columns) + -len(bins.limit_columns) % STAGE
    for stack in range(first, first + len(loads)):
        own, out = loads[stack - first], features[stack]
        for j in range(samples):
            rho = (centre[j] - own[j]) * reciprocal(centre[j] + own[j])
            overlap = 2 * own[j].real * centre[j].real
            sech = overlap / (squared(own[j] - centre[j]) + overlap)
            leak[j] = sech if overlap > 0 and sech > 1e-30 else 0.0  # the safe value, if undefined
            x[j], y[j], cosh[j] = rho.real, rho.imag, 1 / leak[j]
        for j in range(bins.edges[bins.first_floor] if bins.phase_binned else 0):
            scale = 2 / (1 + x[j] ** 2 + y[j] ** 2)
            x[j], y[j], leak[j] = x[j] * scale, y[j] * scale, scale - 1
            cosh[j] = max(cosh[j], 1 / leak[j]) if leak[j] > 0 else np.inf
        for j in range(bins.edges[bins.first_suppressed], samples):
            size[j] = np.sqrt(x[j] ** 2 + y[j] ** 2) if np.isfinite(x[j] + y[j]) else np.inf
            dimmed[j] = size[j] * middle.least_trip[j] if size[j] < np.inf else 0.0
            greatest_size[j] = max(greatest_size[j], size[j])
        for b in range(bins.first_suppressed):
            out[b] = 1 / bin_mean(bins, b, cosh)
        for b in range(bins.first_suppressed, bin_count):
            out[b] = bin_mean(bins, b, dimmed)
            out[b + bin_count - bins.first_suppressed] = -bin_mean(bins, b, size)
        for k, b in enumerate(bins.limit_columns):
            j, to = bins.edges[b], stacks[k // STAGE, stack, 4 * (k % STAGE) :]
            to[0], to[1], to[2], to[3] = x[j], y[j], x[j] ** 2 + y[j] ** 2, 1.0
        for k, j in enumerate(bins.sum_columns):
            to = stacks[(sum_start + k) // STAGE, stack, 4 * (k % STAGE) :]
            if bins.phase_binned:
                to[0], to[1], to[3] = sphere_mean(bins, j, x, y, leak, middle.trip_deviation[j])
                to[2] = out[j]
            else:
                to[0], to[1], to[2] = x[j], y[j], leak[j]
