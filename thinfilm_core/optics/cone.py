"""A beam that converges in a cone, as a few plane waves."""

from functools import lru_cache

import numpy as np

from thinfilm_core.arrays import Floats

_PUPIL_POINTS = 48  # along a radius, and around half a circle
_FEWEST_RAYS, _MOST_RAYS = 4, 24
_RAYS_PER_SINE_SQUARED = 150


@lru_cache(maxsize=1024)
def cone_rays(
    angle_deg: float, half_angle_deg: float, polarization: str
) -> tuple[tuple[float, str, float], ...]:
    """(angle, s or p, share) for an evenly lit pupil behind a lens that keeps the sine condition.

    `polarization` is the chief ray's. Every other ray has its own plane of incidence, so some of
    its light is of the other kind.
    """
    chief, half = np.radians([angle_deg, half_angle_deg])
    nodes, weights = np.polynomial.legendre.leggauss(_PUPIL_POINTS)
    sine = (np.sin(half) * np.sqrt((nodes + 1) / 2))[:, None]  # even in area over the pupil
    cosine, turn = np.sqrt(1 - sine**2), np.pi * (np.arange(_PUPIL_POINTS) + 0.5) / _PUPIL_POINTS
    normal = cosine * np.cos(chief) + sine * np.cos(turn) * np.sin(chief)
    # The surface normal's parts along the ray's two field directions, which the lens has tilted.
    along_s = (
        -sine * np.sin(turn) * (np.cos(chief) + sine * np.cos(turn) * np.sin(chief) / (1 + cosine))
    )
    turned = np.clip(along_s**2 / np.maximum(1 - normal**2, 1e-300), 0, 1)
    p_share = {"s": turned, "p": 1 - turned}.get(polarization, np.full_like(turned, 0.5))
    spread = np.sin(chief + half) ** 2 - np.sin(max(chief - half, 0)) ** 2
    count = min(_FEWEST_RAYS + int(_RAYS_PER_SINE_SQUARED * spread), _MOST_RAYS)
    rays = []
    for plane, share in (("s", 1 - p_share), ("p", p_share)):
        mass = share * weights[:, None] / (2 * _PUPIL_POINTS)
        for value, weight in zip(*_gauss(normal.ravel(), mass.ravel(), count), strict=True):
            rays.append(
                (round(float(np.degrees(np.arccos(min(value, 1)))), 9), plane, float(weight))
            )
    return tuple(rays)


def _gauss(values: Floats, mass: Floats, count: int) -> tuple[Floats, Floats]:
    """The Gaussian quadrature of a weighted set of values, by the Lanczos process."""
    middle, width = values.mean(), np.ptp(values)
    x, basis = (values - middle) / width, [np.sqrt(mass / mass.sum())]
    for _ in range(count - 1):
        new, known = x * basis[-1], np.array(basis)
        for _ in range(2):
            new = new - (known @ new) @ known
        basis.append(new / np.linalg.norm(new))
    nodes, vectors = np.linalg.eigh((np.array(basis) * x) @ np.transpose(basis))
    return middle + width * nodes, mass.sum() * vectors[0] ** 2
