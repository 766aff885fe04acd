"""A design's mean over a cone, refined wherever its resonances or a critical angle need it.

Each wavelength has its own integral over the angle of incidence, for s and for p. The range starts
as one panel, and a panel is halved until R, T and 1 - R are smooth across it. Smoothness is judged
against the panel's own mean, however small: a faint but sharp T is the foot of a narrow resonance.

`cone.py` has the geometry: the two zones of angle that a cone has, and the light at each angle.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from thinfilm_core import limits
from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.errors import InputError
from thinfilm_core.materials.material import Material
from thinfilm_core.optics.cone import Zones, pupil_light, s_share, zones
from thinfilm_core.optics.rays import Rays

# Gauss-Lobatto, since it has nodes at a panel's ends: no critical angle can hide beyond the last.
_NODE_COUNT = 17
_HIGHEST = legendre.Legendre.basis(_NODE_COUNT - 1)
_NODES = np.concatenate([[-1], np.sort(_HIGHEST.deriv().roots().real), [1]])
_WEIGHTS = 1 / _HIGHEST(_NODES) ** 2  # on any scale, since each mean is divided by its light
_TO_LAST_TERMS = np.linalg.inv(legendre.legvander(_NODES, _NODE_COUNT - 1))[-3:].T  # [node, term]

# Smooth means that the last Legendre terms are below this share of the mean. The rule is exact to
# twice their degree, so its error is far smaller: see docs/methods.md ("Cones").
_SMOOTH = 1e-4
# Variations of R, T and 1 - R that are only rounding, or darker than any specification can ask.
_NEGLIGIBLE = np.array([1e-13, 1e-24, 1e-13])[:, None]
# A critical angle is never smooth. After so many halvings its panel holds under 1e-7 of the light.
_MOST_HALVINGS = 24
_PANELS_AT_ONCE = 2048  # which keeps the evaluator's arrays to a few megabytes


class ChiefRays(NamedTuple):
    """The cones to average over. Each array has one entry per cone."""

    wavelength_nm: Floats
    angle_deg: Floats
    polarization: NDArray[np.str_]  # s, p or unpolarized
    from_back: NDArray[np.bool_] | None = None  # as in `Rays`


class _Panels(NamedTuple):
    """Pieces of the integrals, all of one width. Each array has one entry per panel."""

    cone: Ints
    zone: Ints
    is_p: NDArray[np.bool_]
    number: Ints  # its place among the equal pieces that its zone is cut into

    def take(self, chosen: np.ndarray | slice) -> "_Panels":
        return _Panels(self.cone[chosen], self.zone[chosen], self.is_p[chosen], self.number[chosen])

    def halved(self) -> "_Panels":
        twice = self.take(np.arange(len(self.cone)).repeat(2))
        return twice._replace(number=2 * twice.number + np.tile([0, 1], len(self.cone)))


class _Settled(NamedTuple):
    """Panels that need no more halving."""

    cone: Ints  # [panel]
    is_p: NDArray[np.bool_]  # [panel]
    angle_deg: Floats  # [panel, node]
    light: Floats  # [panel, node], on a scale of its own for each cone
    values: Floats  # [quantity, panel, node]


def cone_mean(
    values_at: Callable[[Rays], Floats], chief: ChiefRays, half_angle_deg: float, medium: Material
) -> Floats:
    """The means [quantity, cone] of `values_at`, which gives [quantity, ray].

    Its first two quantities must be R and T, whose relative error is under 1e-4. Any others
    are averaged over the same angles.
    """
    count = len(chief.wavelength_nm)
    light = np.zeros(count)
    sums = np.zeros((1, count))  # it widens to [quantity, cone] with the first batch
    for panels in _refine(values_at, chief, half_angle_deg, medium):
        light += np.bincount(panels.cone, panels.light.sum(axis=1), count)
        integrals = np.einsum("qpn,pn->qp", panels.values, panels.light)
        sums = sums + np.array([np.bincount(panels.cone, own, count) for own in integrals])
    return sums / light


def settled_rays(
    values_at: Callable[[Rays], Floats], chief: ChiefRays, half_angle_deg: float, medium: Material
) -> tuple[Rays, Floats]:
    """The rays on which `cone_mean` ends for a single cone, and each one's share of the light."""
    settled = list(_refine(values_at, chief, half_angle_deg, medium))
    angle_deg = np.concatenate([panels.angle_deg for panels in settled]).ravel()
    is_p = np.concatenate([panels.is_p for panels in settled]).repeat(_NODE_COUNT)
    light = np.concatenate([panels.light for panels in settled]).ravel()
    rays = Rays(chief.wavelength_nm.repeat(len(light)), angle_deg, is_p, medium)
    return rays, light / light.sum()


def _refine(
    values_at: Callable[[Rays], Floats], chief: ChiefRays, half_angle_deg: float, medium: Material
) -> Iterator[_Settled]:
    """Batches of panels that together cover every cone once."""
    half_angle = float(np.radians(half_angle_deg))
    angles, angle_of_cone = np.unique(chief.angle_deg, return_inverse=True)
    all_zones = zones(np.radians(angles), half_angle)
    waiting = [(0, _whole_zones(all_zones, angle_of_cone))]  # (halvings so far, panels)
    traced = 0
    while waiting:
        halvings, panels = waiting.pop()
        if len(panels.cone) > _PANELS_AT_ONCE:
            waiting.append((halvings, panels.take(slice(_PANELS_AT_ONCE, None))))
            panels = panels.take(slice(_PANELS_AT_ONCE))
        traced += len(panels.cone) * _NODE_COUNT
        _check_work(traced, half_angle_deg)

        angle_deg, light = _nodes(panels, halvings, all_zones, half_angle, chief.polarization)
        rays = Rays(
            chief.wavelength_nm[panels.cone].repeat(_NODE_COUNT),
            angle_deg.ravel(),
            panels.is_p.repeat(_NODE_COUNT),
            medium,
            None if chief.from_back is None else chief.from_back[panels.cone].repeat(_NODE_COUNT),
        )
        values = values_at(rays).reshape(-1, *light.shape)  # [quantity, panel, node]
        done = _are_smooth(values) | (halvings == _MOST_HALVINGS)
        yield _Settled(
            panels.cone[done], panels.is_p[done], angle_deg[done], light[done], values[:, done]
        )
        if not done.all():
            waiting.append((halvings + 1, panels.take(~done).halved()))


def _whole_zones(all_zones: Zones, angle_of_cone: Ints) -> _Panels:
    """One panel for each cone, each zone that it has, and each of s and p."""
    # `zones` lists two for each chief angle: the inner, then the outer.
    cone, is_outer, is_p = np.indices((len(angle_of_cone), 2, 2)).reshape(3, -1)
    panels = _Panels(cone, 2 * angle_of_cone[cone] + is_outer, is_p == 1, np.zeros_like(cone))
    return panels.take(all_zones.exist[panels.zone])


def _nodes(
    panels: _Panels, halvings: int, all_zones: Zones, half_angle: float, polarization: np.ndarray
) -> tuple[Floats, Floats]:
    """Each node's angle of incidence in degrees and its weight in the mean, both [panel, node]."""
    pieces = 2**halvings
    # Most wavelengths share their panels, so the pupil's geometry is worked out once for each.
    distinct, own = np.unique(panels.zone * pieces + panels.number, return_inverse=True)
    zone, number = np.divmod(distinct, pieces)
    position = (number[:, None] + (_NODES + 1) / 2) / pieces
    angle, light, same_polarization = pupil_light(all_zones.take(zone), half_angle, position)
    in_s = s_share(same_polarization[own], polarization[panels.cone, None])
    share = np.where(panels.is_p[:, None], 1 - in_s, in_s)
    return np.degrees(angle)[own], (light * _WEIGHTS / pieces)[own] * share


def _are_smooth(values: Floats) -> NDArray[np.bool_]:
    reflectance, transmittance = values[:2]
    judged = np.array([reflectance, transmittance, 1 - reflectance])
    last_terms = np.abs(judged @ _TO_LAST_TERMS).max(axis=-1)  # [quantity, panel]
    mean = judged @ _WEIGHTS / _WEIGHTS.sum()
    return np.asarray(~(last_terms > _SMOOTH * mean + _NEGLIGIBLE).any(axis=0))


def _check_work(rays: int, half_angle_deg: float) -> None:
    if rays > limits.CONE_RAYS:
        raise InputError(
            f"This design has too many fringes across a cone of {half_angle_deg:g}°: the mean has "
            f"not settled after {limits.CONE_RAYS:,} rays. Use fewer wavelengths or a narrower "
            "cone, or give a very thick layer as the substrate's plate."
        )
