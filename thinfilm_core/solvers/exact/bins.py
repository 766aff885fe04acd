"""The samples that the bounds look at, gathered into bins. See docs/methods.md ("Bins").

A *column* is what the scan tries in one step: a floor, a ceiling, or one part of the sum. It is
held as four numbers, so a *stage* of four columns fills one set of lanes.
"""

import math
from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Complexes, Floats, Ints, Singles
from thinfilm_core.compiled import inline
from thinfilm_core.optics.rays import Rays
from thinfilm_core.problem import Problem

STAGE = 4
_BINS_PER_FRINGE, _FEWEST_BINS, _MOST_BINS = 5.5, 12, 160  # tuned: more are tighter, but slower
_FEWEST_PER_BIN = 1.5  # tuned: with fewer samples than this, each is its own bin
_FAINT = 0.01  # tuned: the most absorption, on a round trip, at which the phase is binned


class Bins(NamedTuple):
    """Four kinds, in this order: to reflect, floors on R, to suppress, and ceilings on R.

    A floor or a ceiling is a *limit*, and is a bin of one sample. The others make up the sum.
    """

    edges: Ints  # [bin + 1]: a bin's samples run from edges[bin] up to edges[bin + 1]
    first_floor: int
    first_suppressed: int
    first_ceiling: int
    share: Floats  # [sample]: of its bin
    weight: Floats  # [bin]: in the sum
    limit_columns: Ints  # the limits' bins, in the order of the scan
    sum_columns: Ints  # then the sum's bins if `phase_binned`, or else its samples
    limit_stages: int  # how many stages the limits take; the sum starts a new one
    bin_of: Ints  # [sample]
    phase_binned: bool  # the films hardly absorb, and the sum is all to reflect


def make_bins(
    problem: Problem, turns_per_nm: Complexes, weights: Floats, floors: Ints, ceilings: Ints
) -> tuple[Ints, Bins]:
    """The goals' samples that are used, bin after bin; and their bins.

    weights [2, goals' sample]: on 1 - R and on R, in the sum.
    """
    rays, (reflect, suppress) = problem.goals.rays, weights
    path_nm, absorbed = _typical_round_trip(problem, turns_per_nm, reflect)
    reflected, suppressed = (_neighbours(weight > 0, rays, path_nm) for weight in weights)
    kinds = reflected, [*floors[:, None]], suppressed, [*ceilings[:, None]]
    first_floor, first_suppressed, first_ceiling, count = np.cumsum([*map(len, kinds)]).tolist()
    members = [own for kind in kinds for own in kind]
    samples = np.concatenate([*members, np.zeros(0, np.int64)])
    bin_of = np.repeat(np.arange(count), [*map(len, members)]).astype(np.int64)

    limits = np.r_[first_floor:first_suppressed, first_ceiling:count]
    in_turns = np.argsort(np.r_[: len(floors), : len(ceilings)], kind="stable")
    in_sum = ~np.isin(bin_of, limits)
    weight = np.where(in_sum, (reflect + suppress)[samples], 1.0)
    totals = np.bincount(bin_of, weight, count)
    density = weight / rays.wavelength_nm[samples] ** 2  # fringes are even in 1 / λ
    phase_binned = absorbed <= _FAINT * reflect.sum() and not suppressed
    if phase_binned:
        sum_columns = spread_order(np.bincount(bin_of, density, count)[:first_floor])
    else:
        sum_columns = np.flatnonzero(in_sum)[spread_order(density[in_sum])]
    return samples, Bins(
        edges=np.cumsum([0, *map(len, members)], dtype=np.int64),
        first_floor=first_floor,
        first_suppressed=first_suppressed,
        first_ceiling=first_ceiling,
        share=weight / totals[bin_of],
        weight=totals.astype(np.float64),
        limit_columns=limits[in_turns].astype(np.int64),
        sum_columns=sum_columns.astype(np.int64),
        limit_stages=math.ceil(len(limits) / STAGE),
        bin_of=bin_of,
        phase_binned=bool(phase_binned),
    )


def _typical_round_trip(problem: Problem, turns: Complexes, weight: Floats) -> tuple[float, float]:
    """Through layers of mean thickness: the optical path in nm, and Σ weight · share absorbed."""
    films, mean_nm = turns[:-1], [np.mean(c.thicknesses_nm) for c in problem.palette]
    used = [problem.allowed(layer)[0] for layer in range(problem.layers)]
    optical_nm = (films.real * problem.goals.rays.wavelength_nm).mean(axis=1) * mean_nm
    absorbed = 8 * np.pi * (films.imag @ weight * mean_nm)[used].sum()  # 1 - |e|² ≈ 4 Im δ
    return 2 * float(optical_nm[used].sum()), absorbed


def _neighbours(chosen: np.ndarray, rays: Rays, path_nm: float) -> list[Ints]:
    """The chosen samples, in runs of one ray that are even in 1 / λ and narrow beside a fringe."""
    own = np.flatnonzero(chosen)
    if not len(own):
        return []
    ray = np.unique(rays.angle_deg[own] + 1j * rays.is_p[own], return_inverse=True)[1]
    wavenumber, ray_count = 1 / rays.wavelength_nm[own], ray.max() + 1
    span = np.ptp(wavenumber)
    wanted = min(max(_BINS_PER_FRINGE * path_nm * span, _FEWEST_BINS), _MOST_BINS / ray_count)
    per_ray = max(STAGE * round(wanted / STAGE), 1)
    if len(own) < _FEWEST_PER_BIN * per_ray * ray_count or not span:
        return [*own[:, None]]
    place = np.floor(np.minimum((wavenumber - wavenumber.min()) / span * per_ray, per_ray - 1))
    return np.split(own, np.flatnonzero(np.diff(ray * per_ray + place)) + 1)


def spread_order(density: np.ndarray) -> Ints:
    """An order whose every beginning is spread over all, the dense ones first.

    It draws by the golden-ratio sequence, four times for each; any never drawn come last.
    """
    count = len(density)
    if not count:
        return np.zeros(0, np.int64)
    golden = np.arange(4 * count) * (math.sqrt(5) - 1) / 2 % 1
    drawn = np.minimum(np.searchsorted(density.cumsum() / density.sum(), golden), count - 1)
    return np.argsort(np.unique(np.append(drawn, np.arange(count)), return_index=True)[1])


@inline
def bin_mean(bins: Bins, number: int, values: Floats) -> float:
    """The weighted mean of values [sample] over one bin."""
    mean = 0.0
    for j in range(np.uint64(bins.edges[number]), np.uint64(bins.edges[number + 1])):
        mean += bins.share[j] * values[j]
    return mean


@inline
def sphere_mean(
    bins: Bins, number: int, x: Floats, y: Floats, leak: Floats, trip_deviation: float
) -> tuple[float, float, float]:
    """Of the unit vectors P = (x, y, leak) [sample] over one bin: Re m̄, Im m̄ and the padded g̃."""
    mean_x = mean_y = mean_leak = 0.0
    for j in range(np.uint64(bins.edges[number]), np.uint64(bins.edges[number + 1])):
        share = bins.share[j]
        mean_x, mean_y = mean_x + share * x[j], mean_y + share * y[j]
        mean_leak += share * leak[j]
    deviation = np.sqrt(max(1 - mean_x**2 - mean_y**2 - mean_leak**2, 0.0))
    return mean_x, mean_y, np.sqrt(mean_leak**2 + (deviation + trip_deviation) ** 2)


@inline
def put_column(stage: Singles, column: int, numbers: tuple[float, ...]) -> None:
    """Write a column's four numbers to their place in the lanes of its stage."""
    first = np.uint64(column) % np.uint64(STAGE) * np.uint64(4)
    for i in range(4):
        stage[first + np.uint64(i)] = numbers[i]
