"""A specification's points as the blocks that Newton's descent takes, thinned or whole."""

from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats, Ints, Singles
from thinfilm_core.optics.evaluator import Evaluator
from thinfilm_core.optics.plate import crossing
from thinfilm_core.optics.waves import Waves, conditioned
from thinfilm_core.problem import Problem
from thinfilm_core.solvers.lanes import WIDTH, aligned
from thinfilm_core.solvers.search.merit.derivatives import Quadratic
from thinfilm_core.solvers.search.merit.norms import DENSITY, PHASE, POWER, Evaluation, PointBlocks
from thinfilm_core.solvers.search.newton import Workspace
from thinfilm_core.solvers.search.structure import ROOM
from thinfilm_core.solvers.search.tables import films_of, in_blocks, sample_blocks
from thinfilm_core.specification.goals import AIMS, FIRST_MEAN, Goals, Points

_WALL = 10.0
_EDGE_POINTS = 5  # more than its fringes need, for each band
_MERIT_POWERS = {"mean": 1.0, "rms": 2.0, "worst": 0.0}


class Layout(NamedTuple):
    arrays: PointBlocks
    point: Ints  # [block, lane]: the point of the goals that each lane holds
    constant: Floats  # [block, lane]: the part of y that the terms leave out


def thinned(goals: Goals, per_wavenumber: float, totals: tuple[int, int], offset: float) -> Points:
    """About `per_wavenumber` points per unit of 1 / λ, and closer towards a band's ends.

    `totals` are the fewest and the most in all. Rows of one wavelength are thinned together, as
    the curve that they make. `offset`, in [0, 1), shifts the points between the ends.
    """
    points = goals.points
    single = (
        np.bincount(points.row)[points.row] == np.bincount(points.row[_firsts(points)])[points.row]
    )
    keys = (
        np.where(single, -1, points.row),
        goals.by_r,
        goals.by_t,
        goals.logarithmic,
        goals.phase_order,
        goals.group,
        goals.polarization,
    )
    order = np.lexsort((points.wavelength_nm, points.angle_deg, *keys))
    changes = np.diff(np.array([points.angle_deg, *keys])[:, order], axis=1).any(axis=0)
    curves = np.split(order, np.flatnonzero(changes) + 1)
    spans = np.array([np.ptp(1 / points.wavelength_nm[curve]) for curve in curves])
    counts = np.minimum(per_wavenumber * spans + _EDGE_POINTS, [*map(len, curves)])
    counts *= np.clip(counts.sum(), *totals) / counts.sum()
    chosen, weights = [], []
    for curve, count in zip(curves, np.maximum(counts, 2).astype(int), strict=True):
        at = np.arange(len(curve))
        if len(curve) > 1.2 * count:
            even = np.clip((np.arange(-1, count) + offset) / (count - 1), 0, 1)
            rising = -1 / points.wavelength_nm[curve]
            wanted = rising[0] + np.ptp(rising) * (even + (1 - np.cos(np.pi * even)) / 2) / 2
            at = np.unique(np.interp(wanted, rising, at).round().astype(int))
        nearest = np.append(0, (at[1:] + at[:-1]) // 2 + 1)
        chosen.append(curve[at])
        own = np.add.reduceat(goals.weight[curve], nearest)
        weights.append(own / goals.rows.share[points.row[curve[at]]])
    return points.take(np.concatenate(chosen))._replace(weight=np.concatenate(weights))


def _firsts(points: Points) -> Ints:
    """The first point of each row at each of its angles."""
    moved_on = (np.diff(points.row) != 0) | (np.diff(points.angle_deg) != 0)
    return np.flatnonzero(np.append(True, moved_on))


def lay_out(problem: Problem, goals: Goals, n_errors: Floats | None = None) -> Layout:
    films = films_of(problem)
    evaluator = Evaluator([*films, problem.substrate], goals.rays, problem.plate).disturbed(
        n_errors
    )
    inside, count = evaluator.waves, len(goals.rays)
    # Wide enough for single precision, and narrow beside a stack's own delay.
    detuning = min(0.11 / problem.layers, 0.01)
    if goals.has_delays:
        sides = inside, evaluator.detuned(detuning), evaluator.detuned(-detuning)
        inside = Waves(*map(np.hstack, zip(*sides, strict=True)))
    step = detuning * goals.rays.radians_per_fs
    constant, by_r, by_t = _powers(
        goals, lossless=not (problem.plate or inside.turns_per_nm[:-1].imag.any())
    )
    kind = np.select([goals.phase_order > 0, goals.logarithmic], [PHASE, DENSITY], POWER)
    sizes = np.diff(goals.first)
    classes, own = np.unique(
        (goals.group * 3 + kind) * (sizes.max() + 1) + sizes, return_inverse=True
    )
    blocks, padding, samples, references, shares = (list[np.ndarray]() for _ in range(5))
    term_counts: list[int] = []
    for members in (np.flatnonzero(own == i) for i in range(len(classes))):
        lanes = np.arange(len(members) + -len(members) % WIDTH).reshape(-1, 1, WIDTH)
        point = members[np.minimum(lanes, len(members) - 1)]  # [block, 1, lane]
        terms = goals.first[point] + np.arange(sizes[members[0]])[:, None]
        sample, share = goals.sample[terms], goals.share[terms]
        reference, pair = sample, np.asarray(share * (by_r + 1j * by_t)[point], complex)
        if kind[members[0]] == PHASE:
            h, second = step[sample], goals.phase_order[point] == 2
            up, down = (share * np.where(second, 1 / h**2, sign / (2 * h)) for sign in (1, -1))
            pair = np.hstack([-up - down, up, down]) + 0j
            reference = np.hstack(3 * [sample])
            sample = np.hstack([sample, sample + count, sample + 2 * count])
        blocks.append(point[:, 0])
        padding.append(lanes[:, 0] >= len(members))
        term_counts += len(point) * [sample.shape[1]]
        for into, array in ((samples, sample), (references, reference), (shares, pair)):
            into.append(array.reshape(-1, WIDTH))
    point, counts = np.concatenate(blocks), ~np.concatenate(padding)
    distinct, used = np.unique(np.concatenate(samples + references), axis=0, return_inverse=True)
    thickest = [
        max(c.thicknesses_nm[-1] for c in problem.palette if c.material == m) for m in films
    ]
    inside = conditioned(
        Waves(*(array[:, distinct.ravel()] for array in inside)), thickest, 2.0**-24
    )
    unused = np.zeros(distinct.size)
    wanted = goals.specification
    averaged = (goals.group >= FIRST_MEAN) | ((goals.group == AIMS) & (wanted.merit != "worst"))
    bounded = (kind == POWER) & ((goals.centre == 0) | (goals.centre == 1))

    def lanes_of(values: np.ndarray) -> np.ndarray:
        return in_blocks((values[point] * counts).ravel().astype(float))

    arrays = PointBlocks(
        samples=sample_blocks(inside, unused, unused),
        entering=in_blocks(inside.admittance[-1].real),
        back=_back(evaluator, distinct.ravel() % count),
        kind=kind[point[:, 0]].astype(np.int64),
        group=goals.group[point[:, 0]].astype(np.int64),
        first=np.cumsum([0, *term_counts], dtype=np.int64),
        sample=used.ravel()[: used.size // 2].astype(np.int64),
        reference=used.ravel()[used.size // 2 :].astype(np.int64),
        shares=in_blocks(np.concatenate(shares).ravel()),
        centre=lanes_of(goals.centre - constant),
        slope=lanes_of(goals.slope),
        mirror=lanes_of(np.where(goals.two_sided, -1, goals.group >= FIRST_MEAN)),
        not_smooth=lanes_of(~bounded),
        weight=lanes_of(np.where(averaged, goals.weight, 1.0)),
        transmits=bool(by_t.any() or problem.plate),
        by_merit=wanted.has_aims,
        merit_power=_MERIT_POWERS[wanted.merit],
        penalty=_WALL,
        slack=0.01 if all(c.continuous for c in problem.coatings) else 0.0,
    )
    return Layout(arrays, point, constant[point])


def _back(evaluator: Evaluator, samples: Ints) -> Singles:
    """What a plate's back face returns and passes: a fixed part, and shares of the front's own."""
    if evaluator.plate is None:
        return aligned(0, 2, 2)
    kept, face = crossing(evaluator.waves, evaluator.plate.thickness_mm), evaluator.back_face
    fixed = face.reflectance * kept**2 + 1j * face.transmittance * kept
    parts = (0 * fixed, kept**2 + 1j * kept) if evaluator.plate.both_faces else (fixed, 0 * fixed)
    return np.ascontiguousarray(in_blocks(np.array(parts)[:, samples]).swapaxes(0, 1))


def _powers(goals: Goals, lossless: bool) -> tuple[Floats, Floats, Floats]:
    """y as a constant, plus shares of R and T. Without loss, the smaller is the more precise."""
    high = lossless & (goals.centre >= 0.5) & ~goals.logarithmic
    as_r = high & goals.is_power(by_r=0, by_t=1)
    as_t = high & goals.is_power(by_r=1, by_t=0) & (np.abs(goals.slope) > 1000)
    swapped = as_r | as_t
    return goals.constant + swapped, goals.by_r - swapped, goals.by_t - swapped


def room_needed(*lands: PointBlocks) -> tuple[int, int, int, int]:
    """The most sample blocks, point blocks, terms and groups of any of these."""
    sizes = [(len(x.entering), len(x.kind), len(x.sample), int(x.group[-1]) + 1) for x in lands]
    samples, blocks, terms, groups = np.max(sizes, axis=0).tolist()
    return samples, blocks, terms, groups


def work_for(problem: Problem, room: tuple[int, int, int, int]) -> Workspace:
    samples, blocks, terms, groups = room
    longest = ROOM * problem.layers + 8 if problem.up_to else problem.layers
    layers = problem.layers + 1
    side = layers + -layers % WIDTH

    def square() -> np.ndarray:
        return aligned(side, side // WIDTH).reshape(side, side)

    return Workspace(
        evaluation=Evaluation(
            rho=aligned(longest + 1, samples, 2),
            trip=aligned(longest, samples, 2),
            r=aligned(samples, 2),
            passed=aligned(samples),
            powers=aligned(samples, 2),
            value=aligned(blocks),
            error=aligned(blocks),
            by_value=aligned(blocks),
            curvature=aligned(blocks),
            share=np.zeros(groups),
            scalars=np.zeros(6),
        ),
        model=Quadratic(
            gradient=np.zeros(side, np.float32),
            hessian=square(),
            by_group=np.zeros((groups, layers)),
            active=np.zeros(blocks, np.int64),
            sizes=np.zeros(2, np.int64),
            column=np.zeros(samples, np.int64),
            pulls=aligned(samples, 3),
            rates=aligned(terms, 3),
            before=aligned(blocks, 2),
            left=aligned(layers, (3 * samples + blocks) | 1),
            right=aligned(layers, (3 * samples + blocks) | 1),
        ),
        rows=np.zeros(longest, np.int64),
        factor=square(),
        free=np.zeros(side, np.float32),
        **{
            name: np.zeros(longest + 1)
            for name in ("low", "high", "scale", "trial", "slopes", "move", "spare")
        },
    )
