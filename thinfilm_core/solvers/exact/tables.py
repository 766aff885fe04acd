"""The proof's tables. A design is cut into outer layers, one middle layer, and an inner stack.

docs/methods.md derives the bound. In short: passive layers never increase hyperbolic distance
between admittances. So if the inner stack lies at distance x from the middle layer's admittance,
and the outer layers carry that admittance to distance y from the air's, then whatever the middle
layer's thickness, 1 - R >= sech²((x + y) / 2) >= sech(x) sech(y). We call sech(x) a stack's
"leak".
"""

import math
from typing import NamedTuple

import numpy as np

from thinfilm_core import limits
from thinfilm_core.arrays import Complexes, Floats, Ints, Singles
from thinfilm_core.compiled import inline, kernel
from thinfilm_core.optics.waves import Waves, conditioned, fresnel_table
from thinfilm_core.problem import Problem
from thinfilm_core.solvers.exact.reach import reach_above
from thinfilm_core.solvers.exact.tree import minima_tree, similarity_order
from thinfilm_core.solvers.lanes import WIDTH, aligned
from thinfilm_core.specification.light import Light

STAGE = 4  # samples that are sifted together; their numbers fill one set of lanes
_BYTES_PER_INNER_SAMPLE = 44  # the tables, and the copies made while building them


class Options(NamedTuple):
    """Every (coating, thickness) that a layer can be, in double precision."""

    coating: Ints  # [option]
    thickness_nm: Floats  # [option]
    first: Ints  # [layer]: its options run from here...
    end: Ints  # ...to here
    trip: Complexes  # [option, sample]: the round-trip factor exp(2iδ)
    fresnel: Complexes  # [above, below, sample]; the last row is the air, or the substrate
    base: Floats  # [sample]; the loss, 1 - score, is the sum of base + slope * R
    slope: Floats


class Inner(NamedTuple):
    """Every inner stack, as seen from a middle layer of one coating."""

    middle: int  # the middle layer's position
    coating: int
    first_option: int  # the middle layer's options
    option_count: int
    trip: Singles  # [group of 16 options, sample], complex
    lossless: bool  # clear films and nothing to suppress: `stacks` holds 2ρ / (1 + |ρ|²), not ρ
    stacks: Singles  # [stage, stack] lanes: for each sample Re ρ, Im ρ, and the leak twice
    number: Ints  # [stack]: its options as one mixed-radix number, outermost layer highest
    nodes: Singles  # the tree of least leaks
    level_first: Ints
    level_children: Ints
    reach: Floats  # [layer, coating, sample]: exp(-longest chain of interfaces to the middle)
    farthest: Floats  # [sample]: exp(-greatest distance of any inner stack)


def spread_order(light: Light) -> Ints:
    """An order of the samples whose every beginning is spread over all, the weighty ones first."""
    density = light.sample_weights / np.tile(light.wavelength_nm, len(light.rays)) ** 2
    count = len(density)
    golden = np.arange(4 * count) * (math.sqrt(5) - 1) / 2 % 1
    drawn = np.minimum(np.searchsorted(density.cumsum() / density.sum(), golden), count - 1)
    return np.argsort(np.unique(np.append(drawn, np.arange(count)), return_index=True)[1])


def options_per_layer(problem: Problem) -> list[int]:
    sizes = [len(coating.thicknesses_nm) for coating in problem.coatings]
    return [sum(sizes[c] for c in problem.allowed(i)) for i in range(problem.layers)]


def log_designs(problem: Problem) -> float:
    """log10 of the number of designs; a continuous range counts as 30 thicknesses."""
    sizes = [30] * problem.layers if problem.continuous else options_per_layer(problem)
    return sum(map(math.log10, sizes))


def fits_in_memory(problem: Problem) -> bool:
    rows = 2 * sum(len(c.thicknesses_nm) + WIDTH for c in problem.coatings) + 8 * problem.layers
    rows += (len(problem.coatings) + 1) ** 2 + 200
    return 16 * rows * len(problem.light.sample_weights) <= limits.PROOF_TABLE_BYTES


def middle_layer(problem: Problem) -> int:
    """The cut that makes the inner table as large as memory allows, short of the outer count."""
    counts = options_per_layer(problem)
    per_stack = _BYTES_PER_INNER_SAMPLE * (len(problem.light.sample_weights) + 2)
    room = min(limits.PROOF_TABLE_BYTES // per_stack, 400_000) // len(problem.allowed(0))
    middle = problem.layers - 1
    while middle > 0 and math.prod(counts[middle:]) <= min(
        room, 2 * math.prod(counts[: middle - 1])
    ):
        middle -= 1
    return middle


def tabulate(problem: Problem, inside: Waves) -> tuple[Options, list[Inner]]:
    """The options, and one inner table for each coating that the middle layer may use."""
    light = problem.light
    order = spread_order(light)
    inside = conditioned(inside, problem.thickest_nm, 2.0**-53)
    admittance, turns = (np.ascontiguousarray(array[:, order]) for array in inside)
    weights, signs = light.sample_weights[order], np.tile(light.signs, len(light.rays))[order]
    sizes = [len(coating.thicknesses_nm) for coating in problem.coatings]
    starts = np.cumsum([0, *sizes], dtype=np.int64)
    coating = np.repeat(np.arange(len(sizes), dtype=np.int64), sizes)
    thickness = np.concatenate([c.thicknesses_nm for c in problem.coatings])
    options = Options(
        coating,
        thickness,
        first=starts[[problem.allowed(i)[0] for i in range(problem.layers)]],
        end=starts[[problem.allowed(i)[-1] + 1 for i in range(problem.layers)]],
        trip=np.exp(4j * np.pi * turns[coating] * thickness[:, None]),
        fresnel=fresnel_table(admittance),
        base=weights * (signs > 0),
        slope=-weights * signs,
    )
    middle = middle_layer(problem)
    lossless = light.reflects_only and not turns[:-1].imag.any()
    tables = [
        _inner(problem, options, admittance, middle, c, lossless) for c in problem.allowed(middle)
    ]
    return options, tables


@inline
def _leak(admittance: complex, centre: complex) -> float:
    """sech of the hyperbolic distance between two admittances; 0, the safe value, if undefined."""
    overlap, gap = 2 * admittance.real * centre.real, admittance - centre
    leak = overlap / (gap.real**2 + gap.imag**2 + overlap)
    return leak if overlap > 0 and leak > 1e-30 else 0.0


@kernel
def _add_layer(own: Complexes, trip: Complexes, below: Complexes) -> Complexes:
    """The admittances of every option of a layer on top of every stack in `below`."""
    out = np.empty((len(own) * len(below), below.shape[1]), np.complex128)
    for option in range(len(own)):
        for stack in range(len(below)):
            for j in range(below.shape[1]):
                eta, load = own[option, j], below[stack, j]
                plus, minus = eta + load, (eta - load) * trip[option, j]
                out[option * len(below) + stack, j] = (
                    eta * (plus - minus) * reciprocal(plus + minus)
                )
    return out


@kernel
def _describe(loads: Complexes, centre: Complexes, lossless: bool, out: Singles) -> None:
    """Write each admittance's four numbers, as `Inner.stacks` holds them."""
    for stack in range(len(loads)):
        for j in range(len(centre)):
            load = loads[stack, j]
            rho = (centre[j] - load) * reciprocal(centre[j] + load)
            rho *= 2 / (1 + rho.real**2 + rho.imag**2) if lossless else 1.0
            out[stack, j, 0], out[stack, j, 1] = rho.real, rho.imag
            out[stack, j, 2] = out[stack, j, 3] = _leak(load, centre[j])


def _inner(
    problem: Problem,
    options: Options,
    admittance: Complexes,
    middle: int,
    coating: int,
    lossless: bool,
) -> Inner:
    def add(chosen: slice, below: Complexes) -> Complexes:
        return _add_layer(admittance[options.coating[chosen]], options.trip[chosen], below)

    samples = admittance.shape[1]
    stages = -(-samples // STAGE)
    loads = admittance[-1:]
    for layer in range(problem.layers - 1, middle + 1, -1):
        loads = add(slice(options.first[layer], options.end[layer]), loads)
    # The top layer goes on one option at a time, so that the full table is only ever single.
    tops = (
        range(options.first[middle + 1], options.end[middle + 1])
        if middle + 1 < problem.layers
        else ()
    )
    stacks = aligned(max(len(tops), 1) * len(loads), stages)
    numbers = stacks.reshape(-1, len(loads), stages * STAGE, 4)
    for i, out in enumerate(numbers):
        topped = add(slice(tops[i], tops[i] + 1), loads) if tops else loads
        _describe(topped, admittance[coating], lossless, out)
    leaks = np.ascontiguousarray(stacks.reshape(len(stacks), -1, 4)[:, :samples, 2])
    number = similarity_order(leaks)
    by_stack, stacks, leaks = stacks, aligned(stages, len(stacks)), leaks[number]
    for stage in range(stages):
        stacks[stage] = by_stack[number, stage]

    own = np.flatnonzero(options.coating == coating)
    padded = options.trip[own[np.minimum(np.arange(len(own) + -len(own) % WIDTH), len(own) - 1)]]
    groups = padded.reshape(-1, WIDTH, samples).transpose(0, 2, 1)
    trip = aligned(len(groups), stages * STAGE, 2)
    trip[:, :samples, 0], trip[:, :samples, 1] = groups.real, groups.imag
    reach = reach_above(problem, admittance, middle, {coating: np.ones(samples)})
    least = leaks.min(axis=0) * np.float64(1 - 1e-6)
    bounds = *minima_tree(leaks), reach, least / (1 + np.sqrt(1 - least**2))
    return Inner(middle, coating, int(own[0]), len(own), trip, lossless, stacks, number, *bounds)


@inline
def reciprocal(z: complex) -> complex:
    """1 / z without the branches and the zero check of complex division, so that it vectorises."""
    scale = 1 / (z.real**2 + z.imag**2)
    return complex(z.real * scale, -z.imag * scale)
