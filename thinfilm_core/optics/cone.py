"""A beam that converges in a cone: how its light is spread over the angles of incidence.

The pupil is evenly lit, behind a lens that keeps the sine condition. A stack responds only to a
ray's angle of incidence θ and to its mix of s and p, so a mean over the cone is two integrals over
θ alone. docs/methods.md ("Cones") derives their weights. Angles here are in radians, unless a name
says degrees.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.typing import NDArray

from thinfilm_core.arrays import Floats

Beam = tuple[tuple[float, str, float], ...]  # for each ray: degrees, s or p, share of the light

# The mix of s and p changes slowly along an arc; this many points give it to 1e-9.
_ARC_NODES, _ARC_WEIGHTS = leggauss(12)
# Enough fixed angles for a coating without sharp resonances. Its phases move as sin²θ does.
_FEWEST_ANGLES, _MOST_USUAL_ANGLES = 4, 24
_ANGLES_PER_SINE_SQUARED = 150


class Zones(NamedTuple):
    """Ranges of θ over which the weights are smooth. Each array has one entry per zone."""

    chief: Floats
    low: Floats
    high: Floats

    @property
    def exist(self) -> NDArray[np.bool_]:
        return self.high > self.low

    def take(self, chosen: np.ndarray) -> "Zones":
        return Zones(*(column[chosen] for column in self))


def zones(chief: Floats, half_angle: float) -> Zones:
    """For each chief angle in turn, its cone's inner zone and then its outer one.

    The rays of one θ form a circle about the surface's normal. In the inner zone the pupil holds
    all of that circle, and in the outer one an arc. A cone that misses the normal has no inner
    zone, and one that is centred on it no outer.
    """
    junction = np.abs(chief - half_angle)
    low = np.column_stack([0 * chief, junction])
    high = np.column_stack([junction * (chief < half_angle), chief + half_angle])
    return Zones(chief.repeat(2), low.ravel(), high.ravel())


def pupil_light(own: Zones, half_angle: float, position: Floats) -> tuple[Floats, Floats, Floats]:
    """θ, the light per unit of `position`, and the share of it that keeps its polarisation.

    `position` [zone, node] runs from 0 to 1 across a zone, and the results have its shape. θ moves
    as a cosine of it, which takes away the weights' square-root edges. The light is on a scale of
    its own for each cone. Every ray has its own plane of incidence, so where the chief ray is
    purely s, the others are partly p, and the reverse.
    """
    chief, low, high = (column[:, None] for column in own)
    angle = low + (high - low) * np.sin(np.pi * position / 2) ** 2
    angle_per_position = (high - low) * np.sin(np.pi * position)

    # Half the arc, in azimuth, by the law of haversines: it keeps its digits in a narrow cone.
    off_axis, sines = angle - chief, np.sin(angle) * np.sin(chief)
    room = np.sin((half_angle - off_axis) / 2) * np.sin((half_angle + off_axis) / 2)
    half_arc = 2 * np.arcsin(np.sqrt(np.clip(room / np.maximum(sines, 1e-300), 0, 1)))
    half_arc = np.where(high <= half_angle - chief, np.pi, half_arc)

    azimuth = half_arc[..., None] * (_ARC_NODES + 1) / 2  # [zone, node, point of the arc]
    sines = sines[..., None]
    # The cosine of a ray's angle to the chief ray is also the pupil's area per solid angle.
    to_chief = (np.cos(angle) * np.cos(chief))[..., None] + sines * np.cos(azimuth)
    kept_amplitude = np.cos(azimuth) + sines * np.sin(azimuth) ** 2 / (1 + to_chief)
    on_arc = to_chief @ _ARC_WEIGHTS
    kept = (to_chief * kept_amplitude**2) @ _ARC_WEIGHTS / on_arc
    return angle, on_arc * half_arc * np.sin(angle) * angle_per_position, np.minimum(kept, 1)


def s_share(kept: Floats, polarization: np.ndarray | str) -> Floats:
    """The share of s in a cone's light, given the chief ray's polarisation."""
    return np.where(polarization == "s", kept, np.where(polarization == "p", 1 - kept, 0.5))


def usual_angle_count(angle_deg: float, half_angle_deg: float) -> int:
    """How many fixed angles a cone has when no design is known."""
    nearest, farthest = np.radians([max(angle_deg - half_angle_deg, 0), angle_deg + half_angle_deg])
    spread = np.sin(farthest) ** 2 - np.sin(nearest) ** 2
    return min(_FEWEST_ANGLES + int(_ANGLES_PER_SINE_SQUARED * spread), _MOST_USUAL_ANGLES)


@lru_cache(maxsize=1024)
def fixed_rays(angle_deg: float, half_angle_deg: float, polarization: str, count: int) -> Beam:
    """The cone as `count` rays of s and as many of p: a Gaussian quadrature in cos θ.

    They are for solvers, which need the same rays for every design. A resonance can slip between
    them, so no result is taken from them: see `cone_mean`.
    """
    half_angle = float(np.radians(half_angle_deg))
    own = zones(np.radians([angle_deg]), half_angle)
    own = own.take(own.exist)
    nodes, weights = _legendre_rule(4 * count + 24)  # exact for the rule that is made from it
    position = np.tile((nodes + 1) / 2, (len(own.chief), 1))
    angle, light, kept = pupil_light(own, half_angle, position)
    light = light * weights / (light * weights).sum()
    haversine = np.sin(angle.ravel() / 2) ** 2  # (1 - cos θ) / 2, without its rounding near 0°
    in_s = s_share(kept, polarization)
    rays: list[tuple[float, str, float]] = []
    for plane, share in (("s", in_s), ("p", 1 - in_s)):
        values, shares = gauss_rule(haversine, (light * share).ravel(), count)
        degrees = np.degrees(2 * np.arcsin(np.sqrt(np.maximum(values, 0)))).round(9)
        rays += zip(degrees.tolist(), count * [plane], shares.tolist(), strict=True)
    return tuple(rays)


_legendre_rule = lru_cache(maxsize=None)(leggauss)


def gauss_rule(values: Floats, mass: Floats, count: int) -> tuple[Floats, Floats]:
    """Nodes and weights of the Gaussian quadrature of weighted values, by the Lanczos process."""
    middle, width = values.mean(), np.ptp(values)
    x, basis = (values - middle) / width, [np.sqrt(mass / mass.sum())]
    for _ in range(count - 1):
        new, known = x * basis[-1], np.array(basis)
        for _ in range(2):
            new = new - (known @ new) @ known
        basis.append(new / np.linalg.norm(new))
    nodes, vectors = np.linalg.eigh((np.array(basis) * x) @ np.transpose(basis))
    return middle + width * nodes, mass.sum() * vectors[0] ** 2
