"""From a specification's points to the plane waves that they are taken on.

A *line* is one wavelength of one point. A colour has many, and any other point has one. A *beam*
is the rays of one angle, polarisation and side. Each line has a *term* for each ray of its beam.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import chain
from typing import NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.optics.cone import Beam
from thinfilm_core.optics.cone_mean import ChiefRays
from thinfilm_core.optics.rays import Rays
from thinfilm_core.specification.colour import VISIBLE, response, white_of
from thinfilm_core.specification.light import Light, Polarization
from thinfilm_core.specification.quantities import LAB, PHASE, QUANTITIES, RETARDANCE
from thinfilm_core.specification.source import Spectrum
from thinfilm_core.specification.targets import Target

# How a row's light is made of s and p. The last two are for phases, which tell s from p even at
# normal incidence.
_MIXES = (*get_args(Polarization), "p always", "p minus s")
_CUBIC = np.arange(4)  # the nodes that one piece of an interpolation goes through


class Lines(NamedTuple):
    first: Ints  # [point + 1]: a point's lines are those from first[point] up to first[point + 1]
    wavelength_nm: Floats  # [line]
    weights: Floats  # [2, line]: in a colour's sums U and V; for any other point, 1 and 0
    point: Ints  # [line]


class Terms(NamedTuple):
    rays: Rays  # the samples, ray after ray, and those from the front first
    first: Ints  # [point + 1], as for lines
    sample: Ints  # [term]: its position in `rays`
    shares: Floats  # [2, term]: its line's weights, times its ray's share of the beam


def beam_kind(target: Target, polarization: Polarization) -> int:
    """One number for the row's side and its mix of s and p: `polarization`, if it states none."""
    mix: str = target.polarization or polarization
    if target.kind.form == RETARDANCE:
        mix = "p minus s"
    elif target.kind.form == PHASE and mix == "p":
        mix = "p always"
    return _MIXES.index(mix) + len(_MIXES) * (target.side == "back")


def lines_of(targets: Sequence[Target], row: Ints, wavelength_nm: Floats, counts: Ints) -> Lines:
    """For points with these three arrays. Those that count several lines are colours."""
    first, point_of_line = edges(counts), np.arange(len(counts)).repeat(counts)
    line_nm, weights = wavelength_nm[point_of_line], np.zeros((2, len(point_of_line)))
    weights[0] = 1
    for point in (counts > 1).nonzero()[0]:
        target, own = targets[row[point]], slice(first[point], first[point + 1])
        rule = _colour_rule(target.quantity, target.illuminant, int(counts[point]))
        line_nm[own], weights[:, own] = rule
    return Lines(first, line_nm, weights, point_of_line)


@lru_cache(maxsize=64)
def _colour_rule(symbol: str, source: Spectrum, nodes: int) -> tuple[Floats, Floats]:
    """Wavelengths [node], and their weights [2, node] in a colour's two sums.

    Fewer nodes than `VISIBLE` has are even in 1 / λ, as fringes are, with cubics between them.
    """
    quantity, seen, grid_nm = QUANTITIES[symbol], response(source), VISIBLE.grid_nm
    if quantity.form == LAB:
        seen = seen / white_of(source)[:, None]
    weights = np.array(quantity.mixes) @ seen
    if nodes == len(grid_nm):
        return grid_nm, weights
    start, end = 1 / grid_nm[[0, -1]]
    position = (nodes - 1) * (1 / grid_nm - start) / (end - start)  # [wavelength], among the nodes
    first = np.clip(position.astype(int) - 1, 0, nodes - len(_CUBIC))
    interpolation = np.zeros((len(grid_nm), nodes))
    for own in _CUBIC:  # Lagrange's formula
        factors = [(position - first - other) / (own - other) for other in _CUBIC if other != own]
        interpolation[np.arange(len(grid_nm)), first + own] = np.prod(factors, axis=0)
    node_nm = np.clip(1 / np.linspace(start, end, nodes), *VISIBLE.range_nm)
    return node_nm, weights @ interpolation


class _Beams(NamedTuple):
    """Rays come beam after beam. Those with one angle, plane and side share a *path*."""

    first: Ints  # [beam + 1]: a beam's rays are those from first[beam] up to first[beam + 1]
    size: Ints  # [beam]
    share: Floats  # [ray]: of its beam
    path: Ints  # [ray]
    angle_deg: Floats  # [path], like the next two; those from the front come first
    is_p: NDArray[np.bool_]
    from_back: NDArray[np.bool_] | None


@lru_cache(maxsize=32)  # following a design's peaks asks for the same ones again and again
def _beams(beams: tuple[Beam, ...], from_back: tuple[bool, ...]) -> _Beams:
    size = np.array([len(beam) for beam in beams])
    ray_angle, ray_plane, share = map(np.array, zip(*chain(*beams), strict=True))
    angle_deg, is_p, direction = _distinct_pairs(ray_angle, ray_plane == "p")
    is_back, own, path = _distinct_pairs(np.repeat(from_back, size), direction)
    sides = is_back if is_back.any() else None
    return _Beams(edges(size), size, share, path, angle_deg[own], is_p[own], sides)


def terms_on(lines: Lines, angle_deg: Floats, kind: Ints, light: Light) -> Terms:
    """`angle_deg` and the `beam_kind` are [point]."""
    angles, kinds, beam_of_point = _distinct_pairs(angle_deg, kind)
    pairs = list(zip(angles.tolist(), kinds.tolist(), strict=True))
    beams = _beams(
        tuple(_beam(light, angle, _MIXES[own % len(_MIXES)]) for angle, own in pairs),
        tuple(own >= len(_MIXES) for _, own in pairs),
    )
    beam = beam_of_point[lines.point]  # [line]
    first_term, line = edges(beams.size[beam]), np.arange(len(beam)).repeat(beams.size[beam])
    ray = (beams.first[beam] - first_term[:-1])[line] + np.arange(len(line))  # [term], like `line`
    path, wavelength_nm, sample = _distinct_pairs(beams.path[ray], lines.wavelength_nm[line])
    from_back = None if beams.from_back is None else beams.from_back[path]
    rays = Rays(wavelength_nm, beams.angle_deg[path], beams.is_p[path], light.medium, from_back)
    shares = lines.weights.take(line, axis=1) * beams.share[ray]
    return Terms(rays, first_term[lines.first], sample, shares)


def cones_of(lines: Lines, angle_deg: Floats, kind: Ints) -> tuple[ChiefRays, Ints]:
    """Like `terms_on`, for light that converges: the distinct cones, and each line's among them."""
    angles, kinds, beam_of_point = _distinct_pairs(angle_deg, kind)
    beam, wavelength_nm, cone = _distinct_pairs(beam_of_point[lines.point], lines.wavelength_nm)
    is_back, mix = np.divmod(kinds[beam], len(_MIXES))
    from_back = is_back > 0 if is_back.any() else None
    return ChiefRays(wavelength_nm, angles[beam], np.array(_MIXES)[mix], from_back), cone


def edges(sizes: Ints) -> Ints:
    """[i + 1]: where each of some groups begins, and the last ends."""
    return np.concatenate(([0], sizes.cumsum()))


def _beam(light: Light, angle_deg: float, mix: str) -> Beam:
    if mix == "p minus s":
        return (angle_deg, "p", 1.0), (angle_deg, "s", -1.0)
    return ((angle_deg, "p", 1.0),) if mix == "p always" else tuple(light.beam(angle_deg, mix))


def _distinct_pairs(one: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray, Ints]:
    """The two halves of each distinct pair, sorted; and where each given pair is among those."""
    # As np.unique would, in half the time: peaks are followed by many calls on a few points.
    order = np.lexsort((other, one))
    one, other, is_new = one[order], other[order], np.ones(len(order), bool)
    is_new[1:] = (one[1:] != one[:-1]) | (other[1:] != other[:-1])
    position = np.empty(len(order), np.int64)
    position[order] = is_new.cumsum() - 1
    return one[is_new], other[is_new], position
